"""Spectral POD (Towne, Schmidt and Colonius 2018), by Welch's method on reduced coordinates."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import chdtri

from towerwake.analysis.fields import Data, check_arguments, slices_of
from towerwake.analysis.reduction import leading_modes, lift
from towerwake.analysis.result import Dims, Result, about
from towerwake.analysis.tones import peak_frequency
from towerwake.base.arrays import Array
from towerwake.base.welch import welch_blocks
from towerwake.pod.blocks import Workers
from towerwake.pod.projection import coefficients


@dataclass(frozen=True, kw_only=True)
class Spod(Result):
    """The eigenvalues are one-sided densities: summed and integrated, they give the variance."""

    method = "spod"

    frequency: Annotated[Array, Dims("frequency", "Hz")]
    eigenvalues: Annotated[Array, Dims("frequency order", "U2 s")]  # all of them, descending
    lower_bound: Annotated[Array, Dims("frequency order", "U2 s")]
    upper_bound: Annotated[Array, Dims("frequency order", "U2 s")]
    modes: Annotated[Array, Dims("frequency mode component point")]
    peak_frequency: float  # Hz, of the first eigenvalue, between the lines
    reduced_variance: float
    blocks: int
    confidence: float

    @property
    def integral(self) -> float:
        """It differs from `reduced_variance` as the window weights the snapshots unequally."""
        return float(self.eigenvalues.sum() * self.frequency[1])


def spod(
    data: Data,
    dt: float | None = None,
    *,
    rank: int = 200,
    segment: int | None = None,
    overlap: float = 0.5,
    window: str = "hamming",
    modes: int = 2,
    confidence: float = 0.95,
    workers: Workers | None = None,
) -> Spod:
    """Spectral POD. Several slices are samples of one plane, and each adds its blocks."""
    check_arguments(
        "spod",
        rank=rank,
        segment=segment,
        overlap=overlap,
        window=window,
        modes=modes,
        confidence=confidence,
    )
    slices = slices_of(data, dt)
    basis = leading_modes(slices, rank, workers)
    series = [coefficients(each, basis) for each in slices]
    blocks = welch_blocks(series, slices[0].dt, segment, overlap, window)
    count = blocks.lines.shape[1]
    _, singular_values, vectors = np.linalg.svd(blocks.lines, full_matrices=False)
    eigenvalues = singular_values**2 / count
    vectors = vectors[:, :modes]
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=2, keepdims=True), axis=2)
    # The lines at 0 Hz and at the Nyquist frequency are real, with half the freedom.
    freedom = blocks.degrees_of_freedom * (blocks.bandwidth.min() / blocks.bandwidth)[:, None]
    reduced_variance = float(np.mean(np.sum(np.vstack(series) ** 2, axis=1)))
    strongest = vectors[1 + np.argmax(eigenvalues[1:, 0]), 0]
    along = [each @ np.column_stack([strongest.real, strongest.imag]) for each in series]
    return Spod(
        **about(slices, reduced_variance),
        frequency=blocks.frequency,
        eigenvalues=eigenvalues,
        lower_bound=eigenvalues * freedom / chdtri(freedom, (1 - confidence) / 2),
        upper_bound=eigenvalues * freedom / chdtri(freedom, (1 + confidence) / 2),
        modes=lift(vectors * np.abs(largest) / largest, basis, slices[0].shape),
        peak_frequency=peak_frequency(along, slices[0].dt, blocks.frequency, eigenvalues[:, 0]),
        reduced_variance=reduced_variance,
        blocks=count,
        confidence=confidence,
    )

"""Spectral POD (Towne et al. 2018), by Welch's method on reduced coordinates."""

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


@dataclass(frozen=True, kw_only=True, repr=False)
class Spod(Result):
    """The result of `spod`.

    U stands for the unit of the analysed field. See `Result` for what all results hold.

    Attributes
    ----------
    frequency : ndarray, shape (frequency,)
        f in Hz.
    eigenvalues, lower_bound, upper_bound : ndarray, shape (frequency, order)
        Every λ in descending order, and its χ² bounds at the level `confidence`. They are one-sided
        densities in U²/Hz, so their sum integrates to the variance.
    modes : complex ndarray, shape (frequency, mode, component, point)
        ψ, each with an RMS of 1.
    peak_frequency : float
        Where the first eigenvalue peaks, in Hz. It may lie between the lines.
    reduced_variance : float
        The variance that the POD modes hold, in U².
    blocks : int
        The number of Welch's blocks.
    """

    method = "spod"

    frequency: Annotated[Array, Dims("frequency", "Hz")]
    eigenvalues: Annotated[Array, Dims("frequency order", "U2 s")]
    lower_bound: Annotated[Array, Dims("frequency order", "U2 s")]
    upper_bound: Annotated[Array, Dims("frequency order", "U2 s")]
    modes: Annotated[Array, Dims("frequency mode component point")]
    peak_frequency: float
    reduced_variance: float
    blocks: int
    confidence: float

    @property
    def integral(self) -> float:
        """It differs from `reduced_variance` as the window weights the snapshots unequally."""
        return float(self.eigenvalues.sum() * self.frequency[1])

    def _finding(self) -> str:
        return f"From {self.blocks} blocks, the first mode peaks at {self.peak_frequency:.4g} Hz."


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
    """Find the most energetic structures at each frequency: spectral POD.

    The modes solve S(f)·W·ψ = λ(f)·ψ, where S is Welch's estimate of the cross-spectral density and
    W holds the cell sizes (Towne et al. 2018). Several slices are samples of one
    plane, and each adds its blocks.

    Parameters
    ----------
    data : snapshots, a list of them, xarray object or array_like, shape (time, ...)
        The record u. `as_snapshots` tells how arrays and their labels are read.
    dt : float, optional
        The time step Δt in s, for an array. Default: that of its time coordinate, or else 1.
    rank : int
        The number of POD modes in which S is formed.
    segment : int, optional
        Snapshots in a block of Welch's method. Default: a power of two, 1/8 to 1/4 of the record.
    overlap : float
        The share of a block that the next one repeats.
    window : {"hamming", "hann", "blackman", "boxcar"}
        The taper of each block.
    modes : int
        The number of modes to keep at each frequency.
    confidence : float
        The level of the bounds on λ.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    Spod
        The eigenvalues with their bounds, and the leading modes.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import spod
    >>> t, x = 0.05 * np.arange(200)[:, None], np.arange(16) * np.pi / 8
    >>> wave = 5 + 2 * np.cos(2 * np.pi * 1.5 * t - x)  # travels at 1.5 Hz
    >>> result = spod(wave, dt=0.05)
    >>> round(result.peak_frequency, 3), round(result.integral, 3)  # Hz, and the variance
    (1.5, 2.0)
    """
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

"""POD as an analysis: which modes pair up, at what frequency, and whether the record is enough."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from towerwake.analysis.fields import (
    FEWEST_SNAPSHOTS,
    AnalysisInput,
    Data,
    check_arguments,
    slices_of,
)
from towerwake.analysis.reduction import leading_modes
from towerwake.analysis.result import Dims, Result, about
from towerwake.analysis.tones import peak_frequency
from towerwake.analysis.views import opening
from towerwake.base.arrays import Array
from towerwake.base.welch import welch_blocks
from towerwake.pod.basis import Basis
from towerwake.pod.blocks import Workers
from towerwake.pod.pairs import travelling_pairs
from towerwake.pod.projection import coefficients

FOLLOWED_MODES = 6
RECORD_SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4)


@dataclass(frozen=True, kw_only=True, repr=False)
class Pod(Result):
    """The result of `pod`: modes in order of energy.

    U stands for the unit of the analysed field. See `Result` for what all results hold.

    Attributes
    ----------
    modes : ndarray, shape (mode, component, point)
        φₖ, each with an RMS of 1.
    energy, energy_fraction : ndarray, shape (mode,)
        λₖ in U², and its share of the variance.
    time, coefficients : ndarray, shapes (time,) and (slice, time, mode)
        t in s, and aₖ(t) in U, which is NaN past the end of a slice.
    spectrum_frequency, spectrum : ndarray, shapes (line,) and (mode, line)
        The one-sided spectral density of each aₖ, in Hz and U²/Hz.
    frequency : ndarray, shape (mode,)
        The peak of each spectrum in Hz. The two modes of a pair share theirs.
    partner : ndarray, shape (mode,)
        The other mode of a travelling pair, counted from 1, or 0 for a mode that stands alone.
    record_length, convergence_energy, convergence_overlap : ndarray
        For ever longer openings of the record: their snapshots, the leading λₖ, and the share of
        the final mode k that lies in their first k + 1 modes.
    """

    method = "pod"

    modes: Annotated[Array, Dims("mode component point")]
    energy: Annotated[Array, Dims("mode", "U2")]
    energy_fraction: Annotated[Array, Dims("mode")]
    time: Annotated[Array, Dims("time", "s")]
    coefficients: Annotated[Array, Dims("slice time mode", "U")]
    spectrum_frequency: Annotated[Array, Dims("spectrum_frequency", "Hz")]
    spectrum: Annotated[Array, Dims("mode spectrum_frequency", "U2 s")]
    frequency: Annotated[Array, Dims("mode", "Hz")]
    partner: Annotated[Array, Dims("mode")]
    record_length: Annotated[Array, Dims("record_length")]
    convergence_energy: Annotated[Array, Dims("record_length leading_mode", "U2")]
    convergence_overlap: Annotated[Array, Dims("record_length leading_mode")]

    def _finding(self) -> str:
        return (
            f"{len(self.modes)} modes hold {1 - self.left_out:.1%} of the variance. The first has "
            f"{self.energy_fraction[0]:.1%}, and peaks at {self.frequency[0]:.4g} Hz."
        )


def pod(
    data: Data,
    dt: float | None = None,
    *,
    rank: int = 20,
    segment: int | None = None,
    workers: Workers | None = None,
) -> Pod:
    """Find the structures that hold the most energy: proper orthogonal decomposition (POD).

    The fluctuation is written as u′(x, t) = Σₖ aₖ(t)·φₖ(x), with orthonormal modes φₖ in order of
    their energy λₖ = mean(aₖ²). Several slices are samples of one plane.

    Parameters
    ----------
    data : snapshots, a list of them, xarray object or array_like, shape (time, ...)
        The record u. `as_snapshots` tells how arrays and their labels are read.
    dt : float, optional
        The time step Δt in s, for an array. Default: that of its time coordinate, or else 1.
    rank : int
        The number of modes to find.
    segment : int, optional
        Snapshots in a block of Welch's method. Default: a power of two, 1/8 to 1/4 of the record.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    Pod
        The modes and coefficients, their spectra and pairs, and their convergence.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import pod
    >>> t, x = 0.05 * np.arange(200)[:, None], np.arange(16) * np.pi / 8
    >>> wave = 5 + 2 * np.cos(2 * np.pi * 1.5 * t - x)  # travels at 1.5 Hz
    >>> result = pod(wave, dt=0.05)
    >>> result.energy_fraction.round(2), result.partner, result.frequency.round(3)
    (array([0.5, 0.5]), array([2, 1]), array([1.5, 1.5]))
    """
    check_arguments("pod", rank=rank, segment=segment)
    slices = slices_of(data, dt)
    first, basis = slices[0], leading_modes(slices, rank, workers)
    series = [coefficients(each, basis) for each in slices]
    blocks = welch_blocks(series, first.dt, segment)
    padded = np.full((len(slices), max(map(len, series)), basis.rank), np.nan)
    for row, values in zip(padded, series, strict=True):
        row[: len(values)] = values
    energy = basis.singular_values**2 / basis.snapshots
    lengths, energies, overlaps = _convergence(slices, basis, workers)
    partner, frequency = np.zeros(basis.rank, int), np.zeros(basis.rank)
    for one, other in travelling_pairs(series):
        partner[one], partner[other] = other + 1, one + 1
    for mode in range(basis.rank):
        group = [mode, partner[mode] - 1] if partner[mode] else [mode]
        records, density = [each[:, group] for each in series], blocks.density[:, group].sum(axis=1)
        frequency[mode] = frequency[group].max() or peak_frequency(
            records, first.dt, blocks.frequency, density
        )
    return Pod(
        **about(slices, energy.sum()),
        modes=basis.modes.reshape(basis.rank, *first.shape),
        energy=energy,
        energy_fraction=basis.energy_fraction,
        time=first.start + first.dt * np.arange(padded.shape[1]),
        coefficients=padded,
        spectrum_frequency=blocks.frequency,
        spectrum=blocks.density.T,
        frequency=frequency,
        partner=partner,
        record_length=lengths,
        convergence_energy=energies,
        convergence_overlap=overlaps,
    )


def _convergence(
    slices: list[AnalysisInput], basis: Basis, workers: Workers | None
) -> tuple[Array, Array, Array]:
    """Decompose ever longer openings of the record, and compare them with the whole."""
    count, followed = min(each.count for each in slices), min(FOLLOWED_MODES, basis.rank)
    lengths = np.unique([round(share * count) for share in RECORD_SHARES])
    lengths = np.append(lengths[lengths >= FEWEST_SNAPSHOTS], max(each.count for each in slices))
    energies, overlaps = np.zeros((2, len(lengths), followed))
    for row, length in enumerate(lengths):
        short = basis
        if row + 1 < len(lengths):
            cuts = [opening(each, int(length)) for each in slices]
            if not any(cut.total_variance for cut in cuts):  # a flow that starts at rest
                continue
            short = leading_modes(cuts, followed + 1, workers)
        found = short.singular_values[:followed] ** 2 / short.snapshots
        energies[row, : len(found)] = found
        dual = basis.modes[:followed] * basis.weights
        products = np.tensordot(dual, short.modes[: followed + 1], axes=([1, 2], [1, 2]))
        overlaps[row] = np.tril(products**2, 1).sum(axis=1)
    return lengths, energies, overlaps

"""Dynamic mode decomposition (Schmid 2010), with exact modes after Tu et al. (2014)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from towerwake.analysis.exponentials import (
    Candidates,
    Expansion,
    candidates,
    expansion,
    step_operator,
)
from towerwake.analysis.fields import AnalysisInput, Data, check_arguments, combine
from towerwake.analysis.reduction import RESOLVED, Reduction, reduce
from towerwake.analysis.result import Dims, warned
from towerwake.analysis.views import stacked
from towerwake.base.arrays import Array, pieces
from towerwake.base.welch import welch_blocks
from towerwake.pod.blocks import Workers

DEFAULT_RANK = 100
SPARE_MODES = 10
RESIDUAL_COUNTS = 10


@dataclass(frozen=True, kw_only=True, repr=False)
class Dmd(Expansion):
    """The result of `dmd`: an `Expansion`, and two checks of it.

    Attributes
    ----------
    record_length, residual : ndarray, shape (length,)
        Numbers of snapshots, and the RMS error of one step over the whole record for the operator
        that is fitted to so many. It is taken in the POD modes, relative to the fluctuation.
    spectrum_frequency, spectrum : ndarray, shape (line,)
        Welch's amplitude spectrum, in Hz and the unit of the field.
    """

    method = "dmd"

    record_length: Annotated[Array, Dims("record_length")]
    residual: Annotated[Array, Dims("record_length")]
    spectrum_frequency: Annotated[Array, Dims("spectrum_frequency", "Hz")]
    spectrum: Annotated[Array, Dims("spectrum_frequency", "U")]


@dataclass(frozen=True)
class ReducedDmd:
    """DMD before its amplitudes are fitted."""

    reduction: Reduction
    found: Candidates
    projected: Array  # (time, rank) the data in the POD modes that the operator acts on

    @property
    def held(self) -> float:
        return float(self.projected.var(axis=0).sum())


def dmd(
    data: Data,
    dt: float | None = None,
    *,
    rank: int | None = None,
    exact: bool = False,
    subtract_mean: bool = False,
    segment: int | None = None,
    workers: Workers | None = None,
) -> Dmd:
    """Find the flow's tones and their growth rates: dynamic mode decomposition (DMD).

    The modes are the eigenvectors of the linear map that best takes each snapshot to the next, uₙ₊₁
    ≈ A·uₙ (Schmid 2010). An eigenvalue is λ = exp((δ + 2πi·f)·Δt). Amplitudes are fitted to all
    snapshots, and several slices are stacked into one state. A standing wave needs `hodmd`.

    Parameters
    ----------
    data : snapshots, a list of them, xarray object or array_like, shape (time, ...)
        The record u. `as_snapshots` tells how arrays and their labels are read.
    dt : float, optional
        The time step Δt in s, for an array. Default: that of its time coordinate, or else 1.
    rank : int, optional
        The number r of POD modes that the operator acts on, the mean included. Default: 100, or
        half the snapshots if that is less.
    exact : bool
        Whether to give the exact modes of Tu et al. (2014), in place of projected ones.
    subtract_mean : bool
        Whether to decompose the fluctuation alone.
    segment : int, optional
        Snapshots in a block of Welch's method. Default: a power of two, 1/8 to 1/4 of the record.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    Dmd
        The modes with their frequencies f, growth rates δ and amplitudes. It warns if they miss
        most of the variance.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import dmd
    >>> t, x = 0.05 * np.arange(200)[:, None], np.arange(16) * np.pi / 8
    >>> wave = 5 + 2 * np.cos(2 * np.pi * 1.5 * t - x)  # travels at 1.5 Hz
    >>> result = dmd(wave, dt=0.05)
    >>> result.frequency.round(3), result.amplitude.round(3)
    (array([ 0. ,  1.5, -1.5]), array([5., 1., 1.]))
    """
    check_arguments("dmd", rank=rank, exact=exact, subtract_mean=subtract_mean, segment=segment)
    fields = stacked(data, dt)
    fit = reduced_dmd(fields, rank, exact, subtract_mean, workers)
    blocks = welch_blocks([fit.projected - fit.projected.mean(axis=0)], fields.dt, segment)
    lengths = np.unique(np.geomspace(4, fields.count, RESIDUAL_COUNTS).round().astype(int))
    result = Dmd(
        **expansion(fit.reduction, fit.found, fit.held, subtract_mean),
        record_length=lengths,
        residual=np.array([_residual(fit.projected, length) for length in lengths]),
        spectrum_frequency=blocks.frequency,
        spectrum=np.sqrt(blocks.density.sum(axis=1) * blocks.bandwidth),
    )
    return warned(result)


def reduced_dmd(
    fields: AnalysisInput,
    rank: int | None,
    exact: bool,
    subtract_mean: bool,
    workers: Workers | None,
) -> ReducedDmd:
    """DMD factorises the snapshots with their mean and without the last, and POD the other way
    round. So the reduction holds those two fields and some spare modes, and is then cut again."""
    rank = rank or min(DEFAULT_RANK, max(3, fields.count // 2))
    groups = pieces(len(fields.points), fields.chunks[1])
    last = np.hstack([fields.fluctuation[fields.count - 1 :, :, points][0] for points in groups])
    holding = [last] if subtract_mean else [last, fields.mean]
    reduction = reduce(fields, rank + SPARE_MODES, workers, holding)
    series = state(reduction, subtract_mean)
    floor = RESOLVED * float(np.linalg.norm(reduction.fluctuation))
    axes, inverse, operator = step_operator(series, rank, floor)
    eigenvalues, vectors = np.linalg.eig(operator)
    projected = series @ axes
    if exact:  # YVΣ⁻¹ reaches outside the POD modes
        reduction = reduction.widened(combine(fields, np.pad(inverse.T, ((0, 0), (1, 0)))))
        series = state(reduction, subtract_mean)
        axes = series[1:].T @ inverse
    return ReducedDmd(reduction, candidates(eigenvalues, (axes @ vectors).T, series), projected)


def state(reduction: Reduction, subtract_mean: bool) -> Array:
    """The (time, direction) series that is decomposed."""
    return reduction.fluctuation if subtract_mean else reduction.fluctuation + reduction.mean


def _residual(series: Array, length: int) -> float:
    before, after = series[: length - 1], series[1:length]
    energies, axes = np.linalg.eigh(before.T @ before)
    # A short opening would fit as many modes as it has steps exactly, noise and all.
    rank = len(energies) if length == len(series) else length // 2
    kept = np.flatnonzero(energies > 1e-14 * energies[-1])[-rank:]
    operator = (axes[:, kept] / energies[kept]) @ (axes[:, kept].T @ (before.T @ after))
    spread = float(np.linalg.norm(series[1:] - series.mean(axis=0)))
    return float(np.linalg.norm(series[1:] - series[:-1] @ operator) / max(spread, 1e-300))

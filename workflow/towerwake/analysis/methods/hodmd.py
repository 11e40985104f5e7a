"""Higher-order DMD as a forecast model (Le Clainche and Vega 2017; Le Clainche and Ferrer 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towerwake.analysis.exponentials import (
    Candidates,
    Expansion,
    candidates,
    expansion,
    poor_fit,
    step_operator,
)
from towerwake.analysis.fields import (
    FEWEST_SNAPSHOTS,
    AnalysisInput,
    Data,
    check_arguments,
    read_chunks,
)
from towerwake.analysis.methods.dmd import state
from towerwake.analysis.reduction import RESOLVED, reduce
from towerwake.analysis.result import Dims, warned
from towerwake.analysis.views import opening, stacked
from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.pod.blocks import Workers
from towerwake.pod.truncation import hard_threshold

MOST_DEFAULT_ROWS = 2000  # of the delayed matrix
FEWEST_FOR_THRESHOLD = 20  # singular values, for their median to be one of the noise
POOR_FORECAST = 0.5  # of the RMS fluctuation


@dataclass(frozen=True, kw_only=True, repr=False)
class Hodmd(Expansion):
    """The result of `hodmd`: an `Expansion` of the first `snapshots`, and its test on the rest.

    Attributes
    ----------
    delays, spatial_rank, spectral_rank : int
        d, and the sizes after the first and the second reduction.
    index : ndarray, shape (mode,)
        Iₘ = Σₜ aₘ·exp(δₘt)·Δt, by which the modes are ranked.
    time, error_history : ndarray, shape (time,)
        t in s, and the RMS error of each snapshot over the record's RMS with the mean.
    forecast_error, forecast_fluctuation_error : float or None
        As `error` and `fluctuation_error`, on the snapshots left out of the fit, if there are any.
    probe_component, probe_point : int
        The indices of the value that varies the most.
    probe_record, probe_forecast : ndarray, shape (time,)
        That value in the record and in the model.
    forecast_time, forecast : ndarray or None, shapes (time,) and (time, component, point)
        The times that were asked for, and the field at them.
    """

    method = "hodmd"

    delays: int
    spatial_rank: int
    spectral_rank: int
    index: Annotated[Array, Dims("mode", "U s")]
    time: Annotated[Array, Dims("time", "s")]
    error_history: Annotated[Array, Dims("time")]
    forecast_error: float | None
    forecast_fluctuation_error: float | None
    probe_component: int
    probe_point: int
    probe_record: Annotated[Array, Dims("time", "U")]
    probe_forecast: Annotated[Array, Dims("time", "U")]
    forecast_time: Annotated[Array | None, Dims("forecast_time", "s")]
    forecast: Annotated[Array | None, Dims("forecast_time component point", "U")]

    @property
    def warnings(self) -> list[str]:
        found = poor_fit(self.fluctuation_error, "try more `delays`, or `spod` for turbulence")
        if (missed := self.forecast_fluctuation_error or 0.0) > POOR_FORECAST:
            found.append(
                f"the forecast misses {100 * missed:.3g} % of the RMS fluctuation; only a flow of "
                "a few steady tones can be forecast"
            )
        return found


def hodmd(
    data: Data,
    dt: float | None = None,
    *,
    rank: int = 100,
    fit_snapshots: int | None = None,
    delays: int | None = None,
    svd_tolerance: float | None = None,
    amplitude_tolerance: float = 1e-4,
    modes: int = 100,
    growth_tolerance: float | None = None,
    subtract_mean: bool = False,
    forecast_times: Sequence[float] = (),
    workers: Workers | None = None,
) -> Hodmd:
    """Forecast a flow of steady tones: higher-order DMD (Le Clainche and Vega 2017).

    Each snapshot is predicted from the d before it, uₙ ≈ A₁·uₙ₋₁ + … + A_d·uₙ₋d, so one probe or a
    standing wave is enough. Several slices are stacked into one state.

    Parameters
    ----------
    data : snapshots, a list of them, xarray object or array_like, shape (time, ...)
        The record u. `as_snapshots` tells how arrays and their labels are read.
    dt : float, optional
        The time step Δt in s, for an array. Default: that of its time coordinate, or else 1.
    rank : int
        The greatest number of POD modes in the first reduction.
    fit_snapshots : int, optional
        Fit this many, and test the forecast on the rest. Default: three quarters.
    delays : int, optional
        d. Default: a third of the fitted snapshots, up to 2,000 rows of the delayed matrix.
    svd_tolerance : float, optional
        ε₁, the relative RMS error of each reduction. Default: cut where the noise begins.
    amplitude_tolerance : float
        ε₂. Modes below this share of the largest amplitude are dropped.
    modes : int
        Keep at most this many. A conjugate pair counts as two.
    growth_tolerance : float, optional
        Keep only the modes that grow or decay more slowly than this, in 1/s, and hold them steady.
    subtract_mean : bool
        Whether to decompose the fluctuation alone.
    forecast_times : sequence of float
        The times in s at which to store the forecast field.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    Hodmd
        The modes, and the error of their forecast.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import hodmd
    >>> probe = 3 + np.sin(np.pi * 0.05 * np.arange(200))  # 10 s of a tone at 0.5 Hz
    >>> hodmd(probe, dt=0.05).at([20.5, 21.5]).round(3)
    array([4., 2.])
    """
    check_arguments(
        "hodmd",
        rank=rank,
        fit_snapshots=fit_snapshots,
        delays=delays,
        svd_tolerance=svd_tolerance,
        amplitude_tolerance=amplitude_tolerance,
        modes=modes,
        growth_tolerance=growth_tolerance,
        subtract_mean=subtract_mean,
        forecast_times=forecast_times,
    )
    fields = stacked(data, dt)
    count = int(fit_snapshots or max(FEWEST_SNAPSHOTS, 3 * fields.count // 4))
    if count > fields.count:
        raise ConfigError(f"fit_snapshots: {count} is more than the record's {fields.count}")
    if delays is not None and delays > count - 2:
        raise ConfigError(f"delays: {count} fitted snapshots allow at most {count - 2}")
    fitted = opening(fields, count)
    reduction = reduce(fitted, rank, workers, [] if subtract_mean else [fitted.mean])
    series = state(reduction, subtract_mean)
    floor = RESOLVED * float(np.linalg.norm(reduction.fluctuation))

    spatial, axes = _compress(series, svd_tolerance or 0.0, floor, rank)
    delays = int(delays or max(1, min(count // 3, max(2, MOST_DEFAULT_ROWS // len(axes)))))
    delayed = sliding_window_view(spatial, delays, axis=0).transpose(0, 2, 1)
    delayed = delayed.reshape(len(delayed), -1)
    spectral, delayed_axes = _compress(
        delayed, svd_tolerance, floor * delays**0.5, len(delayed) - 1
    )
    turn, _, operator = step_operator(spectral, len(delayed_axes), floor)
    eigenvalues, vectors = np.linalg.eig(operator)
    # Every delay repeats a mode's shape, so the first one gives it in physical space.
    shapes = (turn @ vectors).T @ delayed_axes[:, : len(axes)] @ axes
    found = candidates(eigenvalues, shapes, series)
    if growth_tolerance is not None:
        found = _permanent(found, growth_tolerance, fields.dt)
    found = _strongest(found, amplitude_tolerance, modes)

    entries = expansion(reduction, found, float(spatial.var(axis=0).sum()), subtract_mean)
    model = Expansion(**entries)
    misfit, square, variance = _compare(model, fields)
    component, point = map(int, np.unravel_index(fields.variance.argmax(), fields.mean.shape))
    probe = fields.fluctuation[:, :, point : point + 1][:, component, 0]
    at_probe = model.modes.reshape(-1, *fields.mean.shape)[:, component, point]
    offset = model.offset.reshape(fields.mean.shape)[component, point]
    asked = np.atleast_1d(np.asarray(forecast_times, dtype=float))
    result = Hodmd(
        **entries,
        delays=delays,
        spatial_rank=len(axes),
        spectral_rank=len(eigenvalues),
        index=model.mean_amplitude * count * fields.dt,
        time=fields.times,
        error_history=np.sqrt(misfit / square.mean()),
        forecast_error=_relative(misfit[count:], square[count:]),
        forecast_fluctuation_error=_relative(misfit[count:], variance[count:]),
        probe_component=component,
        probe_point=point,
        probe_record=probe + fields.mean[component, point],
        probe_forecast=offset + (_bounded(model, fields.times) @ at_probe).real,
        forecast_time=asked if len(asked) else None,
        forecast=model.at(asked).astype(np.float32) if len(asked) else None,
    )
    return warned(result)


def _compress(
    series: Array, tolerance: float | None, floor: float, most: int
) -> tuple[Array, Array]:
    """(time, k) coordinates and (k, column) axes, with √(Σ dropped σ² / Σσ²) ≤ tolerance.

    Without a tolerance, noisy data are cut at the optimal hard threshold: modes that are fitted to
    noise may grow, and ruin a forecast. Clean data show themselves by a deficient rank.
    """
    left, values, axes = np.linalg.svd(series, full_matrices=False)
    if tolerance is None and len(values) >= FEWEST_FOR_THRESHOLD and values[-1] > floor:
        floor = hard_threshold(float(np.median(values)), (len(series), series.shape[1]))
    dropped = np.cumsum(values[::-1] ** 2)[::-1]  # if the cut comes before each value
    needed = (dropped > (tolerance or 0) ** 2 * dropped[0]) & (values > floor)
    kept = max(1, min(most, int(needed.sum())))
    return left[:, :kept] * values[:kept], axes[:kept]


def _permanent(found: Candidates, tolerance: float, dt: float) -> Candidates:
    rates = np.abs(found.exponents.real) / dt
    if rates.min() > tolerance:
        raise ConfigError(
            f"growth_tolerance: no mode is that steady; the slowest rate is {rates.min():.3g} 1/s"
        )
    kept = found[rates <= tolerance]
    return Candidates(kept.eigenvalues / np.abs(kept.eigenvalues), kept.vectors, kept.series)


def _strongest(found: Candidates, tolerance: float, most: int) -> Candidates:
    """At most `most` modes by Iₘ, in whole pairs, of those above the amplitude tolerance."""
    amplitudes = found.amplitudes()
    sizes = np.abs(amplitudes * found.powers[0])
    sizes = np.maximum(sizes, sizes[found.partner])
    index = np.where(sizes >= tolerance * sizes.max(), found.mean_amplitudes(amplitudes), -1)
    kept = index > np.append(np.sort(index)[::-1], -1)[min(most, len(index))]
    if not kept.any():
        raise ConfigError("modes: the strongest mode is one of a conjugate pair, so ask for 2")
    return found[kept]


def _bounded(model: Expansion, times: Array) -> Array:
    """The dynamics, of which those that explode stop at a size whose square is still a number."""
    with np.errstate(over="ignore", invalid="ignore"):
        dynamics = model.dynamics(times)
        return np.where(np.abs(dynamics) < 1e100, dynamics, 1e100)


def _compare(model: Expansion, fields: AnalysisInput) -> Array:
    """(3, time) domain means of the squared error, field and fluctuation, from one read."""
    dynamics, shape = _bounded(model, fields.times), fields.mean.shape
    modes, offset = model.modes.reshape(-1, *shape), model.offset.reshape(shape)
    sums = np.zeros((3, fields.count))
    for times, points, chunk in read_chunks(fields):
        truth = chunk + fields.mean[:, points]
        error = (
            np.tensordot(dynamics[times], modes[:, :, points], 1).real + offset[:, points] - truth
        )
        for row, values in zip(sums, (error, truth, chunk), strict=True):
            row[times] += np.sum(values**2, axis=1) @ fields.weights[points]
    return sums


def _relative(misfit: Array, square: Array) -> float | None:
    return float(np.sqrt(misfit.sum() / square.sum())) if square.sum() > 0 else None

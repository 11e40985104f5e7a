"""The growth of tip-vortex instabilities along the stream (Sarmast et al. 2014)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from towerwake.analysis.exponentials import DMD_ADVICE, expansion, poor_fit
from towerwake.analysis.fields import Data, check_arguments, require_points
from towerwake.analysis.methods.dmd import reduced_dmd
from towerwake.analysis.operators import cross_sections
from towerwake.analysis.result import Dims, Result, about, warned
from towerwake.analysis.views import stacked
from towerwake.base.arrays import Array
from towerwake.errors import ConfigError, DataError
from towerwake.geometry.lattice import resolution
from towerwake.pod.blocks import Workers

FEWEST_STATIONS = 3
SHORTEST_RISE = 0.2  # of the stations
STANDARD_ERRORS = 3  # from a slope to its lower bound


@dataclass(frozen=True, kw_only=True, repr=False)
class SpatialGrowth(Result):
    """The result of `spatial_growth`: the strongest DMD modes of positive frequency.

    U stands for the unit of the analysed field. See `Result` for what all results hold.

    Attributes
    ----------
    frequency, growth_rate, amplitude, mean_amplitude, modes, fluctuation_error
        As in `Expansion`. The growth rate is that in time, and the error is that of the whole DMD.
    station, peak_amplitude : ndarray, shapes (station,) and (mode, station)
        x in m, and a(x) in U.
    fit_range, fit_amplitude : ndarray, shape (mode, 2)
        The ends of each fitted line, in m and U.
    r_squared : ndarray, shape (mode,)
        How straight the fitted stretch is, from 0 to 1.
    spatial_growth_rate : ndarray, shape (mode,)
        σ in 1/m.
    scaled_growth_rate : ndarray or None, shape (mode,)
        σ·2h²U_c/Γ, which is π/2 for vortex pairing.
    """

    method = "spatial_growth"

    frequency: Annotated[Array, Dims("mode", "Hz")]
    growth_rate: Annotated[Array, Dims("mode", "s-1")]
    amplitude: Annotated[Array, Dims("mode", "U")]
    mean_amplitude: Annotated[Array, Dims("mode", "U")]
    modes: Annotated[Array, Dims("mode component point")]
    station: Annotated[Array, Dims("station", "m")]
    peak_amplitude: Annotated[Array, Dims("mode station", "U")]
    fit_range: Annotated[Array, Dims("mode end", "m")]
    fit_amplitude: Annotated[Array, Dims("mode end", "U")]
    r_squared: Annotated[Array, Dims("mode")]
    spatial_growth_rate: Annotated[Array, Dims("mode", "m-1")]
    scaled_growth_rate: Annotated[Array | None, Dims("mode")]
    fluctuation_error: float | None = None

    @property
    def warnings(self) -> list[str]:
        return poor_fit(self.fluctuation_error or 0.0, DMD_ADVICE)

    def _finding(self) -> str:
        return (
            f"The strongest of {len(self.modes)} modes, at {self.frequency[0]:.4g} Hz, grows along "
            f"x at {self.spatial_growth_rate[0]:.3g} 1/m."
        )


def spatial_growth(
    data: Data,
    *,
    rank: int | None = None,
    modes: int = 12,
    fit_range: tuple[float, float] | None = None,
    spacing: float | None = None,
    convection_speed: float | None = None,
    circulation: float | None = None,
    workers: Workers | None = None,
) -> SpatialGrowth:
    """Find how fast each DMD mode grows along the stream (Sarmast et al. 2014).

    The rate σ is the slope of ln a(x), where a is a mode's peak amplitude in a cross-section.

    Parameters
    ----------
    data : snapshots, a list of them or xarray.Dataset
        The velocity u with its coordinates; see `as_snapshots`.
    rank : int, optional
        The number r of POD modes that the operator acts on, the mean included. Default: 100, or
        half the snapshots if that is less.
    modes : int
        How many of the strongest frequencies to follow.
    fit_range : (float, float), optional
        The lowest and highest x of the fit, in m. Default: each mode's steepest straight stretch,
        because noise upstream and saturation downstream both flatten the curve.
    spacing : float, optional
        h, the distance between successive tip vortices, in m.
    convection_speed : float, optional
        U_c, their speed, in m/s.
    circulation : float, optional
        Γ, the circulation of each, in m²/s. With all three, the result holds σ·2h²U_c/Γ.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    SpatialGrowth
        The modes, their amplitudes along x, and their rates.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import as_snapshots, spatial_growth
    >>> x, y = np.mgrid[0:20:41j, -2:2:5j].reshape(2, -1)
    >>> t, points = 0.1 * np.arange(100)[:, None], np.column_stack([x, y])
    >>> wave = 10 + np.exp(0.1 * x) * np.cos(np.pi * t - x)
    >>> spatial_growth(as_snapshots(wave[:, None], 0.1, points)).spatial_growth_rate.round(3)
    array([0.1])
    """
    check_arguments(
        "spatial_growth",
        rank=rank,
        modes=modes,
        fit_range=fit_range,
        spacing=spacing,
        convection_speed=convection_speed,
        circulation=circulation,
    )
    fields = stacked(data)
    require_points(fields, "the spatial growth rate")
    x, section = cross_sections(fields.points)
    if len(x) < FEWEST_STATIONS:
        raise DataError(
            f"{fields.source}: a growth rate needs {FEWEST_STATIONS} values of x or more"
        )
    given = None if fit_range is None else _between(x, fit_range, resolution(fields.points))
    fit = reduced_dmd(fields, rank, False, False, workers)
    every = expansion(fit.reduction, fit.found, fit.held, False)
    chosen = np.flatnonzero(every["frequency"] > 0)[:modes]
    if not len(chosen):
        raise DataError(f"{fields.source}: no DMD mode oscillates; try a higher `rank`")
    kept = {
        k: every[k][chosen] for k in ("frequency", "growth_rate", "amplitude", "mean_amplitude")
    }

    peaks = np.zeros((len(chosen), len(x)))
    for peak, number in zip(peaks, chosen, strict=True):
        np.maximum.at(peak, section, np.linalg.norm(every["modes"][number], axis=0))
    peaks *= 2 * kept["mean_amplitude"][:, None]
    logs = np.log(np.maximum(peaks, 1e-12 * peaks.max(axis=1, keepdims=True) + 1e-300))
    parts = [given or _steepest_rise(x, row) for row in logs]
    fits = np.array([_line(x[part], row[part]) for part, row in zip(parts, logs, strict=True)])
    slope, intercept, r_squared = fits.T
    ends = np.array([x[part][[0, -1]] for part in parts])
    scaled = None
    if spacing and convection_speed and circulation:
        scaled = slope * 2 * spacing**2 * convection_speed / circulation
    result = SpatialGrowth(
        **about([fields], fit.held),
        **kept,
        modes=every["modes"][chosen],
        station=x,
        peak_amplitude=peaks,
        fit_range=ends,
        fit_amplitude=np.exp(intercept[:, None] + slope[:, None] * ends),
        r_squared=r_squared,
        spatial_growth_rate=slope,
        scaled_growth_rate=scaled,
        fluctuation_error=every["fluctuation_error"],
    )
    return warned(result)


def near_wake_length(
    *,
    blades: int,
    tip_speed_ratio: ArrayLike,
    thrust_coefficient: ArrayLike,
    turbulence_intensity: ArrayLike,
    c1: float,
    c2: float,
) -> Array:
    """Estimate the distance to the breakdown of a rotor's tip vortices (Sarmast et al. 2014).

        l/R = −16·U_c³ / (N_b·λ·C_T) · ln(C₁·TI),    U_c = 1 + C₂·(√(1 − C_T) − 1)

    Parameters
    ----------
    blades : int
        N_b, the number of blades.
    tip_speed_ratio : array_like
        λ.
    thrust_coefficient : array_like
        C_T, above 0 and at most 1.
    turbulence_intensity : array_like
        TI, as a fraction and not a percentage.
    c1 : float
        C₁. The first disturbance is C₁·TI of the wind speed. It needs calibration.
    c2 : float
        C₂ places the vortices' speed between the wind's (0) and the far wake's (1). It needs
        calibration too.

    Returns
    -------
    ndarray
        l/R, in rotor radii, in the broadcast shape of the arguments.

    Examples
    --------
    >>> from towerwake.analysis import near_wake_length
    >>> rotor = {"blades": 3, "tip_speed_ratio": 7, "thrust_coefficient": 0.75}
    >>> near_wake_length(**rotor, turbulence_intensity=[0.02, 0.1], c1=0.3, c2=0.5).round(1)
    array([2.2, 1.5])
    """
    ratio, thrust = np.asarray(tip_speed_ratio, float), np.asarray(thrust_coefficient, float)
    disturbance = c1 * np.asarray(turbulence_intensity, float)
    rules = {
        "blades: should be 1 or more": blades >= 1,
        "tip_speed_ratio: should be greater than 0": np.all(ratio > 0),
        "thrust_coefficient: should be above 0 and at most 1": np.all((thrust > 0) & (thrust <= 1)),
        "turbulence_intensity: times c1, should be above 0 and at most 1": np.all(
            (disturbance > 0) & (disturbance <= 1)
        ),
        "c2: should be between 0 and 1": 0 <= c2 <= 1,
    }
    for message, holds in rules.items():
        if not holds:
            raise ConfigError(message)
    convection = 1 + c2 * (np.sqrt(1 - thrust) - 1)
    length: Array = -16 * convection**3 / (blades * ratio * thrust) * np.log(disturbance)
    return length


def _between(x: Array, bounds: tuple[float, float], margin: float) -> slice:
    first, last = np.searchsorted(x, [bounds[0] - margin, bounds[1] + margin])
    if last - first < FEWEST_STATIONS:
        raise ConfigError(
            f"fit_range: holds {last - first} of the stations from x = {x[0]:g} to {x[-1]:g} m, "
            f"and a fit needs {FEWEST_STATIONS}"
        )
    return slice(first, last)


def _line(x: Array, y: Array) -> tuple[float, float, float]:
    """Slope, intercept and R²."""
    slope, intercept = np.polyfit(x, y, 1)
    return slope, intercept, min(1.0, slope**2 * x.var() / y.var()) if y.var() else 1.0


def _steepest_rise(x: Array, y: Array) -> slice:
    """The run of stations whose slope has the greatest lower bound."""
    shortest = min(len(x), max(5, round(SHORTEST_RISE * len(x))))
    first, last = np.triu_indices(len(x) + 1, shortest)
    x, y = x - x.mean(), y - y.mean()
    sums = np.pad(np.cumsum([x, y, x * x, x * y, y * y], axis=1), ((0, 0), (1, 0)))
    mx, my, mxx, mxy, myy = (sums[:, last] - sums[:, first]) / (last - first)
    spread, slope = mxx - mx**2, (mxy - mx * my) / (mxx - mx**2)
    scatter = np.maximum(myy - my**2 - slope**2 * spread, 1e-8)
    score = slope - STANDARD_ERRORS * np.sqrt(scatter / (spread * (last - first - 2)))
    best = score.argmax()
    return slice(first[best], last[best])

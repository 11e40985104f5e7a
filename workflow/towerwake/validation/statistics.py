"""The statistics of velocity histories at the probes, pooled over heights and realisations."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import get_window

from towerwake.base.arrays import Array
from towerwake.base.welch import segment_spectra
from towerwake.load_math.fatigue import damage_rate, equivalent_range
from towerwake.model.wake import WakeModel
from towerwake.validation.blade import Moment, mean_maxima, measure_moment, slice_weights
from towerwake.validation.sites import Sites

MOST_RUNS = 8
PERIODS_IN_A_SEGMENT = 9
BAND_STARTS = np.array([1, 4, 7, 12, 22, 40])  # bins; the third band holds the shedding
SCORE_EDGES = np.linspace(-6, 6, 49)  # of the densities' bins, in the record's standard deviations
SCORES = (SCORE_EDGES[1:] + SCORE_EDGES[:-1]) / 2

Moments = dict[str, Array]  # what can be averaged over heights and runs


@dataclass(frozen=True)
class Plan:
    """What must be the same for two sets of statistics to be compared."""

    sites: Sites
    diameter: float  # m
    dt: float  # s
    segment: int  # samples in a Welch segment, for the bands
    long_segment: int  # for the spectra, the shedding frequency and the phases
    spread: Array  # (component, site) m/s, the record's standard deviations
    shedding: float  # Hz
    blade: Array | None = None  # (height,) the weights of a blade's moment, if there is one


@dataclass(frozen=True)
class Statistics:
    """In SI units. The last two axes are (component, site) unless a comment says otherwise."""

    variance: Array
    kurtosis: Array
    density: Array  # (bin, ...) of u′/σ between SCORE_EDGES
    fatigue_range: Array  # (exponent, ...) damage-equivalent, at 1 Hz
    span_fatigue_range: Array  # (exponent, ...) of the velocity averaged over the heights
    band_power: Array  # (band, ...)
    spectrum: Array  # (frequency, ...) one-sided density
    phase: Array  # (frequency, ...) radians by which the site's partner leads it
    coherence: Array  # (frequency, ...) with the partner, squared
    correlation: Array  # (pair of heights, ...)
    enstrophy: Array  # (site,) half the variance of the vertical vorticity
    peak: Array  # () the shedding frequency, in bins of `spectrum`
    blade: Moment | None = None  # of u and v, along a blade that spans the heights
    maxima: Array | None = None  # (2, ...) as `mean_maxima` gives; formats 1 and 2 lack it

    @property
    def peak_bin(self) -> int:
        return min(round(float(self.peak)), len(self.spectrum) - 1)

    @property
    def strong(self) -> Array:
        """The probes whose variance is above 5 % of the largest."""
        return np.asarray(self.variance > 0.05 * self.variance.max())


def make_plan(sites: Sites, record: Array, diameter: float, dt: float, shedding: float) -> Plan:
    """The plan for a (height, time, component, needed point) record that sheds at `shedding` Hz.

    A segment is the power of two nearest to nine periods, and fits in half of the record.
    """
    segment = 2 ** round(np.log2(PERIODS_IN_A_SEGMENT / (shedding * dt)))
    half, spread = (
        record.shape[1] // 2,
        np.sqrt(record[..., sites.index].var(axis=1, dtype=float).mean(axis=0)),
    )
    return Plan(sites, diameter, dt, min(segment, half), min(2 * segment, half), spread, shedding)


def plan_for(wake: WakeModel, sites: Sites, record: Array) -> Plan:
    """The plan for a model's own record."""
    origin = wake.origin
    shedding = wake.shedding.strouhal * origin.wind_speed / origin.diameter
    plan = make_plan(sites, record, origin.diameter, origin.dt, shedding)
    return replace(plan, blade=slice_weights(origin.span)) if np.ptp(origin.span) else plan


def measure(runs: Iterable[Array], plan: Plan) -> Statistics:
    """The statistics of (height, time, component, needed point) runs, held one at a time."""
    moments, blades = [], []
    for run in runs:
        moments.append(_of_run(run, plan))
        if plan.blade is not None:
            blades.append(np.einsum("ztcs,z->cst", run[:, :, :2, plan.sites.index], plan.blade))
    mean = _mean(moments)
    covariance, spectrum, cross = mean["covariance"], mean["spectrum"], mean["cross"]
    by_height = np.einsum("iics->ics", covariance)
    variance = by_height.mean(axis=0)
    low, high = np.triu_indices(len(covariance), 1)
    return Statistics(
        variance=variance,
        kurtosis=_ratio(mean["fourth"], variance**2),
        density=mean["density"],
        fatigue_range=equivalent_range(mean["damage"]),
        span_fatigue_range=equivalent_range(mean["span_damage"]),
        band_power=mean["band_power"],
        spectrum=spectrum,
        phase=np.angle(cross),
        coherence=_ratio(np.abs(cross) ** 2, spectrum * spectrum[..., plan.sites.partner]),
        correlation=_ratio(covariance[low, high], np.sqrt(by_height[low] * by_height[high])),
        enstrophy=mean["enstrophy"],
        peak=_peak(spectrum.sum(axis=(1, 2)), mean["periodogram"], plan.long_segment),
        blade=measure_moment(blades, plan.dt, plan.shedding) if blades else None,
        maxima=mean["maxima"],
    )


def _of_run(run: Array, plan: Plan) -> Moments:
    series = np.array(np.moveaxis(run[..., plan.sites.index], 1, -1), float, order="C")
    series -= series.mean(axis=-1, keepdims=True)
    return {
        **_mean(_of_height(*pair, plan) for pair in zip(run, series, strict=True)),
        "covariance": np.einsum("icst,jcst->ijcs", series, series) / series.shape[-1],
        "span_damage": damage_rate(series.mean(axis=0), plan.dt),
    }


def _of_height(values: Array, series: Array, plan: Plan) -> Moments:
    """The moments of (time, component, needed point) values and (component, site, time) series."""
    sites, dt = plan.sites, plan.dt
    vorticity = (sites.slopes[0](values[:, 1]) - sites.slopes[1](values[:, 0])) / plan.diameter
    coarse = _welch(np.abs(segment_spectra(series, plan.segment, dt)) ** 2) / (plan.segment * dt)
    lines = segment_spectra(series, plan.long_segment, dt)
    whole = np.fft.fft(series * get_window(("tukey", 0.2), series.shape[-1]))
    return {
        "fourth": np.square(series**2).mean(axis=-1),
        "density": _density(_ratio(series, plan.spread[..., None])),
        "maxima": mean_maxima(series, dt, plan.shedding),
        "damage": damage_rate(series, dt),
        "band_power": np.add.reduceat(coarse, BAND_STARTS[len(coarse) > BAND_STARTS]),
        "spectrum": _welch(np.abs(lines) ** 2),
        "cross": _welch(lines.conj() * lines[:, sites.partner]),
        "periodogram": np.sum(np.abs(whole) ** 2, axis=(0, 1)),
        "enstrophy": vorticity.var(axis=0, dtype=float) / 2,
    }


def _mean(moments: Iterable[Moments]) -> Moments:
    each = list(moments)
    return {name: np.mean([found[name] for found in each], axis=0) for name in each[0]}


def _peak(smooth: Array, periodogram: Array, segment: int) -> Array:
    """The centroid of the two-sided `periodogram` about the highest bin of the `smooth` spectrum.

    The frequency wanders, and Welch's segments would not weigh all times alike.
    """
    highest, bins = 2 + smooth[2:].argmax(), np.fft.rfftfreq(len(periodogram)) * segment
    weights = periodogram[: len(bins)] * (np.abs(bins - highest) <= 2.5)
    return np.asarray(bins @ weights / weights.sum() if weights.any() else highest, float)


def _welch(products: Array) -> Array:
    """Average (component, site, segment, frequency) to (frequency, component, site)."""
    return np.asarray(np.moveaxis(products.mean(axis=2), -1, 0))


def _density(scores: Array) -> Array:
    """(bin, component, site) from (component, site, time) values."""
    counts = np.apply_along_axis(lambda row: np.histogram(row, SCORE_EDGES)[0], -1, scores)
    return np.asarray(np.moveaxis(counts / np.diff(SCORE_EDGES), -1, 0) / scores.shape[-1])


def _ratio(above: Array, below: Array) -> Array:
    """Zero where `below` is: a component may be constant at a probe."""
    return np.asarray(above / np.where(below > 0, below, np.inf))

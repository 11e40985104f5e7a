"""What a blade feels: the wake summed along it, as its root moment sums the lift.

The moment is a mean of the velocity over the blade's heights with the weights r·(1 − 0.7r), for r
from 0 at the root to 1 at the tip: the lever arm times a tapering chord. It is in m/s, and needs no
turbine. Its probes are u and v at each (x, y).
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.welch import segment_spectra
from towerwake.load_math.fatigue import EXPONENTS, damage_rate, equivalent_range

BAND_EDGES = np.array([0.1, 0.6, 0.87, 1.13, 1.6, 4.0])  # over the shedding frequency
BLADE_HEIGHTS = 24  # of a curtain, which has one every half diameter
BLADE_ROOTS = (4, 8, 12)  # the first height of each blade
SEPARATIONS = (1, 2, 4, 6, 8, 12, 16, 20)  # in heights, of the correlation
PERIODS_IN_A_SEGMENT = 18  # of the spectrum, to the nearest power of two in samples
STRONG = 0.25  # of the largest standard deviation


@dataclass(frozen=True)
class Moment:
    """The statistics of a blade's moment in m/s. The last axes are the probes."""

    deviation: Array
    fatigue_range: Array  # damage-equivalent at 1 Hz, for m = 10
    amplitude: Array  # (band, ...) the root of the power between BAND_EDGES

    @property
    def strong(self) -> Array:
        return np.asarray(self.deviation > STRONG * self.deviation.max())


@dataclass(frozen=True)
class BladeErrors:
    """RMS errors over the strong probes. All but the correlation's are relative."""

    deviation: float
    fatigue_range: float
    bands: float
    correlation: float
    band_ratios: Array  # (band,) the mean amplitude over the record's


def moment_weights(r: Array) -> Array:
    """(height,) for points that each stand for the same length of blade. They sum to 1."""
    weights = r * (1 - 0.7 * r)
    return np.asarray(weights / weights.sum())


def slice_weights(span: Array) -> Array:
    """(slice,) for a blade that hangs from the last slice to the first, at any spacing.

    Each slice stands for the part of the blade that is nearest to it.
    """
    r = (span[-1] - span) / (span[-1] - span[0])
    edges = np.concatenate([[1], (r[1:] + r[:-1]) / 2, [0]])
    weights = -np.diff(edges**2 / 2 - 0.7 * edges**3 / 3)
    return np.asarray(weights / weights.sum())


def measure_moment(moments: Iterable[Array], dt: float, shedding: float) -> Moment:
    """Pool (..., time) histories of the moment, for a wake that sheds at `shedding` Hz."""
    variance, damage, power = [], [], []
    for moment in moments:
        segment = min(2 ** round(np.log2(PERIODS_IN_A_SEGMENT / (shedding * dt))), moment.shape[-1])
        series = moment - moment.mean(axis=-1, keepdims=True, dtype=float)
        lines = np.mean(np.abs(segment_spectra(series, segment, dt)) ** 2, axis=-2) / (segment * dt)
        band = np.digitize(np.fft.rfftfreq(segment, dt), BAND_EDGES * shedding)
        variance.append(series.var(axis=-1))
        damage.append(damage_rate(series, dt))
        power.append([lines[..., band == k].sum(axis=-1) for k in range(1, len(BAND_EDGES))])
    ranges = equivalent_range(np.mean(damage, axis=0))[EXPONENTS.tolist().index(10)]
    return Moment(np.sqrt(np.mean(variance, axis=0)), ranges, np.sqrt(np.mean(power, axis=0)))


def moment_errors(found: Moment, record: Moment, empty: float = 0.0) -> tuple[Array, Array, Array]:
    """The relative errors at the strong probes: of the deviation, the range and the bands.

    A band that holds less than the share `empty` of the variance counts as holding that share.
    """
    strong = record.strong
    floor = np.sqrt(empty) * record.deviation[strong]
    amplitude, wanted = (np.maximum(each.amplitude[:, strong], floor) for each in (found, record))
    return (
        found.deviation[strong] / record.deviation[strong] - 1,
        found.fatigue_range[strong] / record.fatigue_range[strong] - 1,
        amplitude / wanted - 1,
    )


def blade_check(made: Iterable[Array], record: Array, dt: float, shedding: float) -> BladeErrors:
    """Compare realisations with a record on a curtain of evenly spaced heights.

    Each is (u and v, time, z, y, x) in m/s. Three blades are pooled, and the correlation is that of
    v at the middle y and x, pooled over all pairs of heights at each separation.
    """
    sources = list(made), [record]
    found, wanted = (measure_moment(_blades(each), dt, shedding) for each in sources)
    errors = moment_errors(found, wanted)
    correlations = [_correlation(each) for each in sources]
    deviation, fatigue_range, bands, correlation = (
        float(np.sqrt(np.mean(each**2))) for each in (*errors, np.subtract(*correlations))
    )
    return BladeErrors(deviation, fatigue_range, bands, correlation, 1 + errors[2].mean(axis=1))


def _blades(curtains: Iterable[Array]) -> Iterable[Array]:
    weights = moment_weights(np.linspace(0, 1, BLADE_HEIGHTS))
    for curtain in curtains:
        for root in BLADE_ROOTS:
            yield np.einsum("ctzyx,z->cyxt", curtain[:, :, root : root + BLADE_HEIGHTS], weights)


def _correlation(curtains: Iterable[Array]) -> Array:
    lateral = (each[1, :, :, each.shape[3] // 2, each.shape[4] // 2] for each in curtains)
    matrix = np.mean([np.corrcoef(each.T) for each in lateral], axis=0)
    return np.array([matrix.diagonal(k).mean() for k in SEPARATIONS])

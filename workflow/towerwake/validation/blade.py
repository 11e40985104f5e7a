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
PERIODS_IN_A_BLOCK = 16  # of the shedding, over which a maximum is taken
PERIODS_IN_A_SEGMENT = 18  # of the spectrum, to the nearest power of two in samples
STRONG = 0.25  # of the largest standard deviation


@dataclass(frozen=True)
class Moment:
    """The statistics of a blade's moment in m/s. The last axes are the probes."""

    deviation: Array
    fatigue_range: Array  # damage-equivalent at 1 Hz, for m = 10
    amplitude: Array  # (band, ...) the root of the power between BAND_EDGES
    maxima: Array | None = None  # (2, ...) as `mean_maxima` gives; formats 1 and 2 lack it

    @property
    def strong(self) -> Array:
        return np.asarray(self.deviation > STRONG * self.deviation.max())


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
    variance, damage, power, maxima = [], [], [], []
    for moment in moments:
        segment = min(2 ** round(np.log2(PERIODS_IN_A_SEGMENT / (shedding * dt))), moment.shape[-1])
        series = moment - moment.mean(axis=-1, keepdims=True, dtype=float)
        lines = np.mean(np.abs(segment_spectra(series, segment, dt)) ** 2, axis=-2) / (segment * dt)
        band = np.digitize(np.fft.rfftfreq(segment, dt), BAND_EDGES * shedding)
        variance.append(series.var(axis=-1))
        maxima.append(mean_maxima(series, dt, shedding))
        damage.append(damage_rate(series, dt))
        power.append([lines[..., band == k].sum(axis=-1) for k in range(1, len(BAND_EDGES))])
    ranges = equivalent_range(np.mean(damage, axis=0))[EXPONENTS.tolist().index(10)]
    std, amplitude = (np.sqrt(np.mean(each, axis=0)) for each in (variance, power))
    return Moment(std, ranges, amplitude, np.mean(maxima, axis=0))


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


def mean_maxima(series: Array, dt: float, shedding: float) -> Array:
    """(2, ...) the mean `block_maxima` over blocks of some periods, at a `shedding` in Hz."""
    block = np.clip(round(PERIODS_IN_A_BLOCK / (shedding * dt)), 1, series.shape[-1])
    return block_maxima(series, block).mean(axis=-1)


def block_maxima(series: Array, block: int) -> Array:
    """(2, ..., block) the largest rise above its mean, and fall below it, of (..., time) series."""
    series = series - series.mean(axis=-1, keepdims=True)
    whole = series.shape[-1] // block * block
    blocks = series[..., :whole].reshape(*series.shape[:-1], -1, block)
    return np.array([blocks.max(axis=-1), -blocks.min(axis=-1)])

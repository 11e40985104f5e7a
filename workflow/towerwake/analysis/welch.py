"""Welch's overlapping blocks (Welch 1967), for the spectra of reduced coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError

WINDOWS: dict[str, Callable[[int], Array]] = {
    "hamming": np.hamming,
    "hann": np.hanning,
    "blackman": np.blackman,
    "boxcar": np.ones,
}


@dataclass(frozen=True)
class Blocks:
    """Fourier transforms of tapered blocks."""

    frequency: Array  # (frequency,) Hz
    lines: Array  # (frequency, block, series); a tone c·exp(iωt) on a line has the size |c|
    bandwidth: Array  # (frequency,) Hz; |line|² over this is a one-sided density
    degrees_of_freedom: float  # of a mean over the blocks, away from the two ends

    @property
    def density(self) -> Array:
        """(frequency, series) one-sided."""
        return np.asarray(np.mean(np.abs(self.lines) ** 2, axis=1) / self.bandwidth[:, None])


def welch_blocks(
    records: Sequence[Array],
    dt: float,
    segment: int | None = None,
    overlap: float = 0.5,
    window: str = "hamming",
) -> Blocks:
    """The blocks of all (time, series) records. No mean is removed."""
    count = min(len(record) for record in records)
    size = int(segment or min(count, max(16, 2 ** int(np.log2(count / 4)))))
    if size > count:
        raise ConfigError(f"segment: {size} is more than the record's {count} snapshots")
    taper, hop = WINDOWS[window](size + 1)[:-1], size - min(round(overlap * size), size - 1)
    cuts = [sliding_window_view(record, size, axis=0)[::hop] for record in records]
    lines = np.fft.rfft(np.concatenate(cuts) * (taper / taper.sum())).transpose(2, 0, 1)
    sides = np.where(2 * np.arange(len(lines)) % size == 0, 1, 2)
    # Blocks that share samples are not independent.
    shared = (np.correlate(taper, taper, "full")[size - 1 :: hop] / (taper @ taper)) ** 2
    shared[1:] *= 2
    pairs = sum(np.maximum(len(cut) - np.arange(len(shared)), 0) @ shared for cut in cuts)
    return Blocks(
        np.fft.rfftfreq(size, dt),
        lines,
        (taper @ taper) / (taper.sum() ** 2 * dt * sides),
        float(2 * lines.shape[1] ** 2 / pairs),
    )


def peak_frequency(frequency: Array, density: Array) -> float:
    """The top of a parabola through the log of the highest line above 0 Hz and its neighbours."""
    top = 1 + int(np.argmax(density[1:]))
    if top + 1 == len(density) or density[top - 1] >= density[top]:
        return float(frequency[top])
    left, middle, right = np.log(np.maximum(density[top - 1 : top + 2], 1e-30 * density[top]))
    return float(frequency[top] + frequency[1] * (left - right) / (2 * (left + right) - 4 * middle))


def tone_frequency(series: Array, dt: float) -> float:
    """The frequency of the strongest tone in (time, series) values, from the whole record."""
    size = 8 * len(series)
    tapered = (series - series.mean(axis=0)) * np.hanning(len(series))[:, None]
    power = sum(np.abs(np.fft.rfft(column, size)) ** 2 for column in tapered.T)
    return peak_frequency(np.fft.rfftfreq(size, dt), np.asarray(power))

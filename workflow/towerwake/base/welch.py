"""Spectra from overlapping, tapered blocks of a record (Welch 1967)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import get_window, spectrogram

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError


def segment_spectra(
    series: Array,
    segment: int,
    dt: float,
    overlap: int | None = None,
    window: str = "hann",
    detrend: str | bool = "constant",
) -> Array:
    """(..., block, frequency) transforms of (..., time) series. Blocks overlap by half by default.

    The mean of their squared moduli over the blocks is the one-sided density.
    """
    overlap = segment // 2 if overlap is None else overlap
    lines = spectrogram(series, 1 / dt, window, segment, overlap, None, detrend, mode="complex")[2]
    lines[..., 1 : (segment + 1) // 2, :] *= np.sqrt(2)
    return np.asarray(lines.swapaxes(-1, -2))


@dataclass(frozen=True)
class Blocks:
    """The blocks of several records, pooled."""

    frequency: Array  # (frequency,) Hz
    lines: Array  # (frequency, block, series) as `segment_spectra` scales them
    bandwidth: Array  # (frequency,) Hz; a tone c·exp(iωt) on a line has the density |c|² over this
    degrees_of_freedom: float  # of a mean over the blocks, away from the two ends

    @cached_property
    def density(self) -> Array:
        """(frequency, series) one-sided."""
        return np.asarray(np.mean(np.abs(self.lines) ** 2, axis=1))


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
    taper, hop = get_window(window, size), size - min(round(overlap * size), size - 1)
    cuts = [segment_spectra(record.T, size, dt, size - hop, window, False).T for record in records]
    lines = np.hstack(cuts)
    sides = np.where(2 * np.arange(len(lines)) % size == 0, 1, 2)
    # Blocks that share samples are not independent.
    shared = (np.correlate(taper, taper, "full")[size - 1 :: hop] / (taper @ taper)) ** 2
    shared[1:] *= 2
    pairs = sum(np.maximum(cut.shape[1] - np.arange(len(shared)), 0) @ shared for cut in cuts)
    bandwidth = (taper @ taper) / (taper.sum() ** 2 * dt * sides)
    return Blocks(np.fft.rfftfreq(size, dt), lines, bandwidth, 2 * lines.shape[1] ** 2 / pairs)

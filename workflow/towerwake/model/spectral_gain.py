"""Give each point the record's power in each range of frequency.

A POD is cut by energy, so it is least exact in the weak ranges. At a quiet point the modes may hold
many times the record's power at high frequencies, which only the modes left out would cancel.
"""

from collections.abc import Sequence

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.snapshots.matrix import Snapshots

RANGES = np.array([0.6, 1.4, 2.4, 4.0])  # the edges between them, over the Strouhal number


def range_of(frequency: Array, strouhal: float) -> Array:
    return np.asarray(np.searchsorted(RANGES * strouhal, frequency))


def spectral_gain(
    slices: Sequence[Snapshots],
    steps: Array,
    speed: float,
    strouhal: float,
    modes: Array,
    modal: Array,
    remainder: Array,
) -> Array:
    """(range, component, point) factors on the remainder, which leave its variance as it is.

    gain² ∝ 1 + (record − modal) / remainder, in power. The series are (slice, time, mode), and each
    slice has its own step tU/D.
    """
    of_record = np.zeros((len(RANGES) + 1, *modes.shape[1:]))
    for each, step in zip(slices, steps, strict=True):
        for points in pieces(modes.shape[2], max(2**22 // each.count, each.chunks[1])):
            fourier, ranges = _by_range(each.fluctuation[:, :, points], step, strouhal)
            within = np.equal.outer(range(len(of_record)), ranges).astype(np.float32)
            of_record[..., points] += np.tensordot(within, np.abs(fourier) ** 2, 1)
    of_record /= len(slices) * speed**2
    of_modes, own = (_power(each, steps, strouhal, modes) for each in (modal, remainder))
    squares = (1 + (of_record - of_modes) / (own + 1e-30)).clip(0.01, 4)
    squares *= (own.sum(axis=0) + 1e-30) / (np.sum(squares * own, axis=0) + 1e-30)
    return np.asarray(np.sqrt(squares), np.float32)


def _power(series: Array, steps: Array, strouhal: float, modes: Array) -> Array:
    """(range, component, point) the variance that (slice, time, mode) series give."""
    found = [_by_range(*pair, strouhal) for pair in zip(series.astype("f4"), steps, strict=True)]
    fourier, ranges = map(np.concatenate, zip(*found, strict=True))
    rows, power = modes.reshape(len(modes), -1), []
    for number in range(len(RANGES) + 1):
        parts = np.vstack([fourier[ranges == number].real, fourier[ranges == number].imag])
        power.append(np.sum(parts.T @ parts @ rows * rows, axis=0, dtype=float) / len(series))
    return np.reshape(power, (-1, *modes.shape[1:]))


def _by_range(series: Array, step: float, strouhal: float) -> tuple[Array, Array]:
    """(bin, ...) Fourier coefficients whose squares sum to the variance, and each bin's range."""
    from scipy import fft

    fourier = fft.rfft(series, axis=0)[1:] * np.float32(np.sqrt(2) / len(series))
    return fourier, range_of(fft.rfftfreq(len(series), step)[1:], strouhal)

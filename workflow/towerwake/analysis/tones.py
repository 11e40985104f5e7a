"""The frequency of the strongest tone in a spectrum or a record."""

import numpy as np

from towerwake.base.arrays import Array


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

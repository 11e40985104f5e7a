"""The frequency of the strongest tone in a record, between the lines of its spectrum."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize_scalar
from scipy.signal import get_window

from towerwake.base.arrays import Array


def peak_frequency(records: Sequence[Array], dt: float, frequency: Array, density: Array) -> float:
    """The peak near the highest line above 0 Hz of a Welch spectrum of (time, series) records."""
    count = min(len(record) for record in records)
    segment = min(count, round(1 / (frequency[1] * dt)))
    return _best_sinusoid(records, segment, frequency[1 + np.argmax(density[1:])] * dt) / dt


def tone_frequency(series: Array, dt: float) -> float:
    """The frequency of the strongest tone in (time, series) values, from the whole record."""
    size = 8 * len(series)
    tapered = (series - series.mean(axis=0)) * np.hanning(len(series))[:, None]
    power = sum(np.abs(np.fft.rfft(column, size)) ** 2 for column in tapered.T)
    return _best_sinusoid([series], len(series), int(np.argmax(power)) / size) / dt


def _best_sinusoid(records: Sequence[Array], segment: int, guess: float) -> float:
    """The f in cycles a step, within a line of `guess`, that fits Welch's blocks best.

    It minimises Σ w(t)·(x(t) − m − a·cos 2πft − b·sin 2πft)², with w the Hann window, a and b free
    in each block, and m in each series. With many periods in a block, this is the top of the
    spectrum. With few, the spectrum's top is moved by the leakage from −f and 0, and this is not.
    """
    root, steps = np.sqrt(get_window("hann", segment + 1)[1:]), np.arange(segment)
    hop = segment - segment // 2
    cuts = [sliding_window_view(each, segment, axis=0)[::hop] * root for each in records]

    def misfit(cycles: float) -> float:
        """Less Σ w·x², which does not depend on f."""
        angle = 2 * np.pi * cycles * steps
        waves = np.linalg.qr((root * [np.cos(angle), np.sin(angle)]).T)[0]
        offset = root - waves @ (root @ waves)
        offset /= np.linalg.norm(offset)
        return -sum(
            float(np.sum((cut @ waves) ** 2) + np.sum((cut @ offset).sum(axis=0) ** 2) / len(cut))
            for cut in cuts
        )

    slowest = 0.5 / max(len(record) for record in records)
    trials = np.clip(guess + np.linspace(-1, 1, 9) / segment, slowest, 0.5 - 1e-6)
    best = min(trials, key=misfit)
    bounds = np.clip(best + np.array([-0.25, 0.25]) / segment, trials[0], trials[-1])
    return float(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9 * best}).x)

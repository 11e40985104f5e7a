"""Signals between their samples, as cubic B-splines."""

from typing import TypeVar

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import inner

Late = TypeVar("Late", float, Array)


def spline_taps(late: Late) -> tuple[Late, Late, Late, Late]:
    """The weights of four knots, for a time that lies `late` of a step after the second."""
    early = 1 - late
    return (
        early**3 / 6,
        (4 - 3 * late**2 * (1 + early)) / 6,
        (4 - 3 * early**2 * (1 + late)) / 6,
        late**3 / 6,
    )


scalar_taps = inner(spline_taps)


def spline_gain(frequency: Array) -> Array:
    """The filter from a series to the knots of its spline, at frequencies in cycles a step."""
    return (3 / (2 + np.cos(2 * np.pi * frequency))).astype(np.float32)


def on_clock(fourier: Array, steps: int, clock: Array) -> Array:
    """(row, time) `irfft(fourier, steps)` at the fractional steps `clock`, with its period.

    The spline has two knots a step, and passes through the series at both.
    """
    gain = 2 * spline_gain(np.arange(fourier.shape[1]) / (2 * steps))
    if steps % 2 == 0:
        gain[-1] /= 2  # the Nyquist bin gains a twin
    knots = np.fft.irfft(fourier * gain, 2 * steps)
    knot, late = np.divmod(2 * clock, 1)
    values = np.zeros((len(fourier), len(clock)), knots.dtype)
    for offset, tap in enumerate(spline_taps(late.astype(np.float32)), -1):
        values += tap * knots.take((knot.astype(np.intp) + offset) % (2 * steps), axis=1)
    return values


def delayed_taps(step: Array, delay: Array, steps: int) -> list[tuple[Array, Array]]:
    """The steps and the weights that read a periodic series `delay` steps before each `step`.

    They are those of the cubic through four samples, or of one sample if nothing is delayed.
    """
    if not delay.any():
        return [(step, np.ones(len(step), np.float32))]
    before, late = np.divmod(step - delay, 1)
    knots = np.array([-1, 0, 1, 2])
    weights = (np.prod([(late - m) / (n - m) for m in knots if m != n], axis=0) for n in knots)
    return [
        ((before.astype(np.intp) + n) % steps, weight.astype(np.float32))
        for n, weight in zip(knots, weights, strict=True)
    ]

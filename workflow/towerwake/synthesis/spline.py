"""Signals between their samples, as cubic B-splines."""

from typing import TypeVar

import numpy as np

from towerwake.base.arrays import Array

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


def on_clock(fourier: Array, steps: int, clock: Array) -> Array:
    """(row, time) `irfft(fourier, steps)` at the fractional steps `clock`, with its period.

    The spline has two knots a step, and passes through the series at both.
    """
    gain = 6 / (2 + np.cos(np.pi * np.arange(fourier.shape[1]) / steps))
    if steps % 2 == 0:
        gain[-1] /= 2  # the Nyquist bin gains a twin
    knots = np.fft.irfft(fourier * gain.astype(np.float32), 2 * steps)
    knot, late = np.divmod(2 * clock, 1)
    values = np.zeros((len(fourier), len(clock)), knots.dtype)
    for offset, tap in enumerate(spline_taps(late.astype(np.float32)), -1):
        values += tap * knots.take((knot.astype(np.intp) + offset) % (2 * steps), axis=1)
    return values

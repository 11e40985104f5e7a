"""The modal series of one realisation at one height."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.model.shedding import features
from towerwake.synthesis.noise import Draw
from towerwake.synthesis.spline import on_clock


@dataclass(frozen=True)
class ModalSeries:
    """a(t) = patternsᵀ·periodic + remainder, with the remainder still in the frequency domain."""

    patterns: Array  # (feature, mode) float32
    driver: Array  # (time,) complex, with unit mean square
    kept: Array  # (feature,) whether it lies below the Nyquist frequency
    periodic: Array  # (feature, time) float32
    fourier: Array  # (mode, bin) complex64, as `numpy.fft.rfft` would give them
    steps: int  # in the remainder's period
    clock: Array | None  # (time,) the remainder's step at each time, unless it is the same

    @property
    def values(self) -> Array:
        """(mode, time)"""
        return np.asarray(self.sources[: len(self.fourier)] + self.patterns.T @ self.periodic)

    def remainder(self, loadings: Array) -> Array:
        """(row, time) of the (row, mode) combinations."""
        return self._in_time((loadings @ self.fourier.view(np.float32)).view(np.complex64))

    def combine(self, loadings: Array, rows_to_come: int) -> Array:
        """(row, time) `loadings @ values`, for the first of `rows_to_come` rows."""
        ((_, values),) = self.slabs(loadings, rows_to_come, self.periodic.shape[1])
        return values

    def slabs(
        self, loadings: Array, rows_to_come: int, steps: int
    ) -> Iterator[tuple[slice, Array]]:
        """`combine`, in runs of time that are `steps` long if there are many rows.

        A few rows are formed before the inverse FFT. Many are formed after it, by a product that
        lays them out a time step at a time, as a realisation holds them.
        """
        periodic, count = loadings @ self.patterns.T, self.periodic.shape[1]
        if 2 * rows_to_come > len(self.fourier):
            both = np.hstack([loadings, periodic]).T
            for times in pieces(count, steps):
                yield times, (self.sources[:, times].T @ both).T
        else:
            yield slice(0, count), self.remainder(loadings) + periodic @ self.periodic

    @cached_property
    def sources(self) -> Array:
        """(mode + feature, time) the remainder, then the shedding's features."""
        return np.concatenate([self._in_time(self.fourier), self.periodic])

    def _in_time(self, fourier: Array) -> Array:
        if self.clock is None:
            return np.fft.irfft(fourier, self.steps)
        return on_clock(fourier, self.steps, self.clock)


def modal_series(draw: Draw, level: int, clock: Array | None = None) -> ModalSeries:
    """Scale a draw to its target variance, mode by mode, and add the shedding.

    Without the scaling, the few independent values in a narrow peak make a realisation's energy
    scatter several times more than a real record's does.
    """
    wake = draw.wake
    nyquist = 0.5 / (draw.dt * draw.levels.rate[level])
    fourier = draw.remainder(level)
    parts = fourier.view(np.float32)
    drawn = np.vecdot(parts, parts).astype(float) / 2
    target = wake.spectrum.variance_below(nyquist)
    scale = np.sqrt(np.divide(target, drawn, out=np.zeros_like(drawn), where=drawn > 0))
    parts *= (scale * draw.steps / 2).astype(np.float32)[:, None]

    driver = _unit_mean_square(draw.driver(level))
    if clock is not None:
        real, imaginary = on_clock(np.fft.rfft([driver.real, driver.imag]), draw.steps, clock)
        driver = real + 1j * imaginary
    stored = len(wake.shedding.harmonics)
    kept = np.tile(np.arange(stored) < wake.orders_below(nyquist), 2)
    carrier = _unit_mean_square(wake.shedding.carrier(driver))
    periodic = features(carrier.astype(np.complex64), stored) * kept[:, None]
    periodic -= periodic.mean(axis=1, keepdims=True)
    patterns = wake.shedding.patterns.astype(np.float32)
    return ModalSeries(patterns, driver, kept, periodic, fourier, draw.steps, clock)


def _unit_mean_square(signal: Array) -> Array:
    return np.asarray(signal / np.sqrt(np.mean(np.abs(signal) ** 2)))

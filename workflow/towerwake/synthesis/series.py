"""The modal series of one realisation at one height."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.model.shedding import features
from towerwake.synthesis.noise import Draw


@dataclass(frozen=True)
class ModalSeries:
    """a(t) = patternsᵀ·periodic + remainder, with the remainder still in the frequency domain."""

    patterns: Array  # (feature, mode) float32
    periodic: Array  # (feature, time) float32
    fourier: Array  # (mode, bin) complex64, as `numpy.fft.rfft` would give them

    @property
    def values(self) -> Array:
        """(mode, time)"""
        return np.asarray(self._sources[: len(self.fourier)] + self.patterns.T @ self.periodic)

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
                yield times, (self._sources[:, times].T @ both).T
        else:
            fourier = (loadings @ self.fourier.view(np.float32)).view(np.complex64)
            yield slice(0, count), np.fft.irfft(fourier, count) + periodic @ self.periodic

    @cached_property
    def _sources(self) -> Array:
        """(mode + feature, time) the remainder, then the shedding's features."""
        modes, steps = len(self.fourier), self.periodic.shape[1]
        sources: Array = np.empty((modes + len(self.periodic), steps), np.float32)
        np.fft.irfft(self.fourier, steps, out=sources[:modes])
        sources[modes:] = self.periodic
        return sources


def modal_series(draw: Draw, level: int) -> ModalSeries:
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

    orders, stored = wake.orders_below(nyquist), len(wake.shedding.harmonics)
    carrier = _unit_mean_square(wake.shedding.carrier(_unit_mean_square(draw.driver(level))))
    periodic = features(carrier.astype(np.complex64), orders)
    periodic -= periodic.mean(axis=1, keepdims=True)
    patterns = wake.shedding.patterns[np.r_[:orders, stored : stored + orders]]
    return ModalSeries(patterns.astype(np.float32), periodic, fourier)


def _unit_mean_square(signal: Array) -> Array:
    return np.asarray(signal / np.sqrt(np.mean(np.abs(signal) ** 2)))

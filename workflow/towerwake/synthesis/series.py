"""The modal series of one realisation, a height at a time."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.model.shedding import harmonic_signals
from towerwake.model.tower import Levels
from towerwake.model.wake import WakeModel
from towerwake.synthesis.bands import BandDraw, GridFactors, Roots, band_factors
from towerwake.synthesis.carriers import Carriers, Nodes, run_chain
from towerwake.synthesis.noise import ModeDraw, draw_modes
from towerwake.synthesis.spline import on_clock
from towerwake.velocity.fixed import Probes

VALUES_IN_CACHE = 2**17


@dataclass(frozen=True)
class ModalSeries:
    """a(t) = patternsᵀ·periodic + remainder. Rows of loadings run through (component, point)."""

    wake: WakeModel
    driver: Array  # (time,) complex, with unit mean square
    kept: Array  # (feature,) whether it lies below the Nyquist frequency
    periodic: Array  # (feature, time) float32
    remainder: Callable[[Array, Array | None], Array]  # (row, time) of loadings and gains
    remainder_at: Callable[[Probes], Array] | None = None  # the same, if probes have a faster way

    @property
    def values(self) -> Array:
        """(mode, time), as a projection of the realisation on the modes would give them."""
        wake = self.wake
        apart = wake.coherence is not None and wake.coherence.weights.shape[1] > 1
        if not apart:
            return self._combine(np.eye(wake.rank, dtype=np.float32))
        modes = (wake.modes * np.sqrt(wake.weights)).swapaxes(0, 1)
        overlaps = modes @ modes.mT  # (component, mode, mode)
        shares = np.linalg.pinv(overlaps.sum(axis=0), 1e-6, hermitian=True) @ overlaps
        parts = self._combine(shares.reshape(-1, wake.rank).astype(np.float32))
        return np.asarray(parts.reshape(len(modes), wake.rank, -1).sum(axis=0))

    def at(self, probes: Probes) -> Array:
        """(row, time) the series s, of unit variance, that `probes.velocity` takes."""
        if self.remainder_at is None:
            values = self.remainder(probes.loadings, probes.gains)
        else:
            values = self.remainder_at(probes)
        for rows in pieces(len(values), VALUES_IN_CACHE // values.shape[1]):
            values[rows] += probes.patterns[rows] @ self.periodic
        return values

    def _combine(self, loadings: Array) -> Array:
        patterns = loadings @ self.wake.shedding.patterns.T.astype(np.float32)
        return np.asarray(self.remainder(loadings, None) + patterns @ self.periodic)


class SeriesDraw:
    """One draw of a periodic record of `steps` samples, `dt` s apart, at heights with a wake.

    `clock` is the step of the record that each step of the series reads, unless it is the same.
    `carriers` is a run of the model's oscillators in the series' own time; the default is steady.
    """

    def __init__(
        self,
        wake: WakeModel,
        levels: Levels,
        steps: int,
        dt: float,
        seed: np.random.SeedSequence,
        clock: Array | None = None,
        carriers: Carriers | None = None,
    ) -> None:
        self.wake, self.levels, self.steps, self.dt, self.clock = wake, levels, steps, dt, clock
        if wake.oscillator and not carriers:
            nodes, stream = Nodes(levels.extended(), levels), side_stream(seed, 0)
            carriers = run_chain(wake.oscillator, wake.shedding.strouhal, nodes, steps * dt, stream)
        self.carriers, self._factors = carriers, GridFactors(wake)
        self._last: tuple[Probes, Array] | None = None
        self._seed, self._roots = (
            seed,
            Roots(wake.coherence, levels.span) if wake.coherence else None,
        )

    def block(self, number: int, steps: int) -> "SeriesDraw":
        """A draw of `steps` samples with a remainder of its own, for each `number`."""
        seed = side_stream(self._seed, 2, number)
        other = SeriesDraw(self.wake, self.levels, steps, self.dt, seed, carriers=self.carriers)
        other._roots = self._roots
        return other

    def shedding(self, level: int) -> tuple[Array, Array]:
        """The `driver` and the `kept` of `series`.

        The driver is scaled to its mean square. Without that, the few independent values in a
        narrow peak make a realisation's energy scatter several times more than a record's does.
        """
        clock, orders = self.clock, len(self.wake.shedding.harmonics)
        if self.carriers:
            driver = self.carriers.at(level, self.steps if clock is None else len(clock))
            driver = _unit_mean_square(driver)
        else:
            driver = _unit_mean_square(self._drivers.driver(level))
            if clock is not None:
                parts = on_clock(np.fft.rfft([driver.real, driver.imag]), self.steps, clock)
                driver = parts[0] + 1j * parts[1]
        return driver, np.tile(np.arange(orders) < self.wake.orders_below(self._nyquist(level)), 2)

    def series(self, level: int) -> ModalSeries:
        wake, (driver, kept) = self.wake, self.shedding(level)
        carrier = _unit_mean_square(wake.carrier(driver))
        periodic = harmonic_signals(carrier.astype(np.complex64), len(kept) // 2) * kept[:, None]
        periodic -= periodic.mean(axis=1, keepdims=True)
        if wake.coherence:
            ways = partial(self._by_bands, level), partial(self._at_probes, level)
            return ModalSeries(wake, driver, kept, periodic, *ways)
        return ModalSeries(wake, driver, kept, periodic, _ByModes(self, level))

    def factors(self, loadings: Array, gains: Array | None) -> Array:
        """What `spectra` needs of the rows (component, node). Every `block` takes the same."""
        wake = self.wake
        if not wake.coherence:
            return loadings.reshape(len(wake.mean), -1, wake.rank)
        factors = band_factors(wake, loadings, gains)
        return np.ascontiguousarray(factors).reshape(
            len(factors), len(wake.mean), -1, factors.shape[3]
        )

    def spectra(self, level: int, factors: Array, nodes: Array, response: Array) -> Array:
        """(component, node, bin) the remainder at some `nodes` of `factors`, filtered.

        These are coefficients in the record's own time, as `numpy.fft.rfft` would give them.
        """
        if self.wake.coherence:
            fourier = self._bands.fourier(level, factors, nodes)
        else:
            modes = _ByModes(self, level).fourier.view(np.float32)
            fourier = (factors[:, nodes] @ modes).view(np.complex64)
        fourier.view(np.float32)[:] *= response.repeat(2)
        return fourier

    @cached_property
    def _bands(self) -> BandDraw:
        assert self._roots is not None
        grid = self.levels, self.steps, self.dt
        return BandDraw(
            self.wake, self._roots, *grid, side_stream(self._seed, 1), gain=self.steps / 2
        )

    @cached_property
    def _modes(self) -> ModeDraw:
        return draw_modes(self.wake, self.levels, self.steps, self.dt, copy(self._seed))

    @cached_property
    def _drivers(self) -> ModeDraw:
        """`_modes` without the remainder, which a long record takes from its blocks."""
        return draw_modes(self.wake, self.levels, self.steps, self.dt, copy(self._seed), False)

    def _nyquist(self, level: int) -> float:
        """fD/U"""
        return 0.5 / (self.dt * self.levels.rate[level])

    def in_time(self, fourier: Array) -> Array:
        """(row, time) from (row, bin) coefficients, as `numpy.fft.rfft` would give them."""
        if self.clock is None:
            return np.fft.irfft(fourier, self.steps)
        return on_clock(fourier, self.steps, self.clock)

    def _by_bands(self, level: int, loadings: Array, gains: Array | None) -> Array:
        fourier = self._bands.fourier(level, band_factors(self.wake, loadings, gains))
        return self.in_time(fourier.reshape(len(loadings), -1))

    def _at_probes(self, level: int, probes: Probes) -> Array:
        if (
            self._last is None or self._last[0] is not probes
        ):  # a straight tower's heights share them
            self._last = probes, self._factors(probes)
        fourier = self._bands.fourier(level, self._last[1])
        return self.in_time(fourier.reshape(len(probes.loadings), -1))


class _ByModes:
    """The remainder of a model with a correlation for each mode, scaled to each mode's variance."""

    def __init__(self, draw: SeriesDraw, level: int) -> None:
        self.in_time, self.fourier, self.rows = draw.in_time, draw._modes.remainder(level), 0
        parts = self.fourier.view(np.float32)
        drawn = np.vecdot(parts, parts).astype(float) / 2
        target = draw.wake.spectrum.variance_below(draw._nyquist(level))
        scale = np.sqrt(np.divide(target, drawn, out=np.zeros_like(drawn), where=drawn > 0))
        parts *= (scale * draw.steps / 2).astype(np.float32)[:, None]

    def __call__(self, loadings: Array, gains: Array | None) -> Array:
        """A few rows are formed before the inverse FFT, and many after it."""
        self.rows += len(loadings)
        if self.rows > len(self.fourier):
            return np.asarray(loadings @ self.modes)
        return self.in_time((loadings @ self.fourier.view(np.float32)).view(np.complex64))

    @cached_property
    def modes(self) -> Array:
        return self.in_time(self.fourier)


def side_stream(root: np.random.SeedSequence, *key: int) -> np.random.SeedSequence:
    """A stream that is none of the root's own children."""
    return np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, 2**31, *key))


def _unit_mean_square(signal: Array) -> Array:
    return np.asarray(signal / np.sqrt(np.mean(np.abs(signal) ** 2)))

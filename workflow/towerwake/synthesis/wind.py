"""One periodic draw of the wind round a tower, at any points."""

from functools import cached_property
from typing import Literal

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.errors import ConfigError
from towerwake.model.fields import PlaneStatistics, blend_fields
from towerwake.model.shedding import harmonic_signals
from towerwake.model.tower import TowerModel, lock_in, sine_phasor
from towerwake.synthesis.carriers import Carriers, Nodes, run_chain
from towerwake.synthesis.gusts import Ambient, SteeringWind, steering_gusts
from towerwake.synthesis.series import ModalSeries, SeriesDraw, side_stream
from towerwake.synthesis.spline import delayed_taps
from towerwake.velocity.fixed import locate, probes
from towerwake.velocity.kernels import blended_std
from towerwake.velocity.moving import Corners, NodeModel, between_levels, node_model
from towerwake.velocity.placement import ROUNDING, may_reach, place

Taps = list[tuple[Array, Array]]  # see `delayed_taps`
SAMPLES_AT_ONCE = 2**19  # pairs of a moving point and a time step


class TowerWind:
    """The wind of one realisation, drawn at the heights `z` in m, for `steps` steps of `dt` s.

    An `ambient` wind replaces the steady one. The wake follows its gusts, or is added to it.
    """

    def __init__(
        self,
        model: TowerModel,
        z: Array,
        dt: float,
        steps: int,
        seed: int = 0,
        index: int = 0,
        ambient: Ambient | None = None,
        gusts: Literal["follow", "add"] = "follow",
    ) -> None:
        if gusts not in ("follow", "add"):
            raise ConfigError(f"gusts: should be 'follow' or 'add' (got {gusts!r})")
        z = np.unique(np.asarray(z, float))
        self.model, self.dt, self.steps, self.ambient = model, dt, steps, ambient
        self.levels, self.time = model.levels(z[model.has_wake(z)]), dt * np.arange(steps)
        self._heights = float(z[0]), float(z[-1])
        self._stream = seed, model.speed, index
        self.gusts: SteeringWind | None = None
        if ambient is not None and gusts == "follow" and self.levels.z.size:
            self.gusts = steering_gusts(model, self.levels.z, self.time, ambient)

    def at(self, points: Array) -> Array:
        """(time, point, 3) m/s at fixed (point, 3) or moving (time, point, 3) coordinates in m.

        Fixed points at the heights `z` cost least. A point inside the tower is NaN.
        """
        values = self.disturbance(points := np.asarray(points, float))
        if self.ambient is None:
            values[..., 0] += self.model.wind_speed(points[..., 2]).astype(np.float32)
        else:
            values += self.ambient.at(points, self.time)
        return values

    def disturbance(self, points: Array) -> Array:
        """`at`, less the wind that there would be without the tower."""
        if points.shape[-1:] != (3,) or points.shape[:-2] not in ((), (self.steps,)):
            raise ConfigError(
                f"points: should be (n, 3) or ({self.steps}, n, 3), not {points.shape}"
            )
        values = np.zeros((self.steps, *points.shape[-2:]), np.float32)
        if points.ndim == 3:
            self._moving(points, values)
            return values
        heights, height = np.unique(points[:, 2], return_inverse=True)
        x, y = points[:, :2].T / self.model.diameter(points[:, 2])
        reached = may_reach(self.model.wake, x, y, self.turn) & self.model.has_wake(points[:, 2])
        continued = x > self.model.wake.bounds[1][0] + ROUNDING
        for number, z in enumerate(heights):
            (group,) = np.nonzero((height == number) & reached)
            if self.gusts is None and z in self.levels.z:
                self._fixed(points, group[~continued[group]], values)
                group = group[continued[group]]
            for part in pieces(len(group), SAMPLES_AT_ONCE // self.steps):
                some = points[group[part]]
                out = np.zeros((self.steps, *some.shape), np.float32)
                self._moving(np.broadcast_to(some, out.shape), out)
                values[:, group[part]] = out
        return values

    def series(self, level: int) -> ModalSeries:
        """The modal series at one of `levels`. The last two are kept."""
        if level not in self._series:
            self._series[level] = self.draw.series(level)
            for old in list(self._series)[:-2]:
                del self._series[old]
        return self._series[level]

    def fields(self, z: float) -> PlaneStatistics | None:
        """The blend of still and locked wakes at z in steady wind, or None if nothing locks."""
        shares = lock_in(self.model, np.array(z))[0] if self.sways else np.ones(1)
        return blend_fields(self.model.wakes, shares) if shares[0] < 1 else None

    @cached_property
    def sway_frequency(self) -> float:
        """Hz. It is moved to a whole number of cycles where that changes it by under 0.5 %."""
        given = self.model.tower.sway.frequency if self.model.tower.sway else 0.0
        whole = round(given * self.steps * self.dt) / (self.steps * self.dt)
        return whole if abs(whole - given) < 0.005 * given else given

    @cached_property
    def turn(self) -> float:
        """The largest angle between a gust and the x axis, rad."""
        return float(np.abs(np.angle(self.gusts.values)).max()) if self.gusts else 0.0

    @cached_property
    def period(self) -> int:
        return period(self.model, self.levels.z, self.dt, self.steps)

    @cached_property
    def _series(self) -> dict[int, ModalSeries]:
        return {}

    @cached_property
    def draw(self) -> SeriesDraw:
        dt, seed = (
            self.dt * (self.gusts.speed_ratio if self.gusts else 1),
            random_stream(*self._stream),
        )
        carriers = self._run_chain(side_stream(seed, 0))
        return SeriesDraw(self.model.wake, self.levels, self.period, dt, seed, self.clock, carriers)

    def _run_chain(self, seed: np.random.SeedSequence) -> Carriers | None:
        wake, gusts = self.model.wake, self.gusts
        if wake.oscillator is None:
            return None
        nodes = Nodes(self.model.surroundings(self.levels.z), self.levels)

        def speed_ratio(time: Array, z: Array) -> Array:
            return gusts.speed(time / self.dt, z) if gusts else np.ones((1, len(z)))

        def pull(time: Array, z: Array) -> Array:
            phasor = sine_phasor(self.sway_frequency, time)
            return np.asarray(lock_in(self.model, z, speed_ratio(time, z))[1] * phasor[:, None])

        duration, strouhal = self.steps * self.dt, wake.shedding.strouhal
        driven = speed_ratio if gusts else None, pull if self.sways else None
        return run_chain(wake.oscillator, strouhal, nodes, duration, seed, *driven)

    @cached_property
    def sways(self) -> bool:
        sway = self.model.tower.sway
        return bool(self.model.locking and sway and sway.amplitude)

    @cached_property
    def clock(self) -> Array | None:
        """The step of the draw that each step of the wind reads, unless it is the same."""
        if self.gusts:
            return self.gusts.clock
        return np.arange(self.steps, dtype=float) if self.period < self.steps else None

    @cached_property
    def nodes(self) -> NodeModel:
        return node_model(self.model.wake, self.model.wakes[1:] if self.sways else ())

    def _fixed(self, points: Array, group: Array, out: Array) -> None:
        """Write the disturbance at a group of fixed points on one of the levels."""
        at, wake = place(self.model, points[group]), self.model.wake
        if not at.near.size:
            return
        values = np.zeros((self.steps, len(at.near), len(wake.mean)), np.float32)
        if np.any(at.share != 0):
            z = points[group[0], 2]
            series = self.series(int(np.searchsorted(self.levels.z, z)))
            rows = probes(wake, locate(wake, np.column_stack([at.x, at.y])), self.fields(z))
            standard = series.at(rows)
            velocity = rows.velocity(standard, 1.0).reshape(len(wake.mean), len(at.near), -1)
            velocity[0] -= 1
            values = velocity.T
        out[:, group[at.near]] = at.disturbance(values)

    def _moving(self, points: Array, out: Array) -> None:
        flat, gust = points.reshape(-1, 3), None
        step = np.repeat(np.arange(self.steps), points.shape[1])
        if self.gusts:
            gust = self.gusts.at(step, flat[:, 2])
        at = place(self.model, flat, gust)
        values = np.zeros((len(at.near), len(self.model.wake.mean)), np.float32)
        (reached,) = np.nonzero(at.share > 0)
        if reached.size:
            z = flat[at.near[reached], 2]
            level, shares = between_levels(self.levels.z, z, *self._heights)
            for below in np.unique(level).tolist():
                some = reached[level == below]
                corners = self.nodes.corners(at.x[some], at.y[some])
                taps = delayed_taps(step[at.near[some]], at.delay[some] / self.dt, self.steps)
                values[some] = self._between(corners, taps, below, shares[level == below])
        out.reshape(-1, 3)[at.near] = at.disturbance(values)

    def _between(self, at: Corners, taps: Taps, level: int, shares: Array) -> Array:
        """(sample, component) u/U between a level and the next."""

        def read(series: Array) -> Array:
            return sum(weight * series[..., step] for step, weight in taps)  # type: ignore[return-value]

        below, (a, b) = self.series(level), shares.T
        remainder, periodic = self._remainder(below, at, taps), read(below.periodic)
        if b.any():
            above = self.series(level + 1)
            other = self._remainder(above, at, taps)
            std = blended_std(a, b, decorrelation(remainder, other)[:, None])
            remainder = (a * remainder + b * other) / std
            if len(periodic):
                driver = a * read(below.driver) + b * read(above.driver)
                driver /= blended_std(a, b, decorrelation(below.driver, above.driver))
                periodic = harmonic_signals(self.model.wake.carrier(driver), len(periodic) // 2)
                periodic = (periodic * below.kept[:, None]).astype(np.float32)
        wakes = None
        if self.sways:
            z, step = (
                shares @ self.levels.z.take([level, level + 1], mode="clip"),
                taps[len(taps) // 4][0],
            )
            wakes = lock_in(self.model, z, np.abs(self.gusts.at(step, z)) if self.gusts else 1.0)[0]
        return self.nodes.disturbance(at, periodic, remainder.T, wakes)

    def _remainder(self, series: ModalSeries, at: Corners, taps: Taps) -> Array:
        """(component, sample) Σ weights·r(step, node), forming only the nodes that points pass."""
        loadings = self.nodes.loadings
        passed = np.bincount(at.nodes.ravel(), minlength=len(loadings)) > 0
        rows = series.remainder(*self.nodes.rows(passed)).reshape(loadings.shape[1], -1)
        first = (passed.cumsum() - 1)[at.nodes] * self.steps
        corners = (weight[:, None] * rows.take(first + step[:, None], 1) for step, weight in taps)
        return np.vecdot(sum(corners), at.weights)


def random_stream(seed: int, speed: float, index: int) -> np.random.SeedSequence:
    """Independent for each seed, wind speed and index."""
    return np.random.SeedSequence(seed, spawn_key=(round(speed * 1e6), index))


def period(model: TowerModel, z: Array, dt: float, steps: int) -> int:
    """The steps after which a realisation repeats: all of them, or a periodogram's record."""
    if model.wake.spectrum.method == "smoothed" or not model.has_wake(z).any():
        return steps
    origin = model.wake.origin
    rate = np.median(model.levels(z).rate[model.has_wake(z)])
    return int(np.clip(round(origin.snapshots * origin.step / (rate * dt)), 4, steps))


def decorrelation(below: Array, above: Array) -> Array:
    """1 − ρ along the last axis."""
    scale = np.sqrt(np.vecdot(below, below).real * np.vecdot(above, above).real)
    return np.asarray(1 - (np.vecdot(below, above).real / (scale + 1e-30)).clip(-0.5, 1))

"""The wake one time step at a time, at any points, for a simulation to call."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from math import isfinite
from operator import index as whole_number
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.generator.blocks import RemainderBlock, remainder_schedule
from towerwake.generator.driver import Driver
from towerwake.generator.levels import filled_levels
from towerwake.generator.state import STATE_VERSION, check_state, model_digest
from towerwake.generator.sway import Sway, shares
from towerwake.model.shedding import features
from towerwake.model.tower import TowerModel
from towerwake.synthesis.wind import random_stream
from towerwake.velocity.moving import between_levels, blending_loss, node_model
from towerwake.velocity.placement import place

RESPONSE_PERIODS = 10  # of the shedding, in which it takes up the correlation of a new amplitude


class WakeGenerator:
    """An endless realisation, in steps of `dt` s from t = 0.

    `z` holds heights in m that span all points to come; the default is the whole tower. The wake
    is drawn at these and at enough others to leave no gap over `spacing` diameters.
    `amplitude` is the tower's double amplitude 2a/D; None keeps the model's own correlation.
    """

    def __init__(
        self,
        model: TowerModel,
        dt: float,
        z: Sequence[float] | None = None,
        seed: int = 0,
        index: int = 0,
        amplitude: float | None = None,
        spacing: float = 0.5,
    ) -> None:
        if not (isfinite(dt) and dt > 0 and spacing > 0):
            raise ConfigError(f"dt and spacing should be above 0 (got {dt} and {spacing})")
        if min(seed, index) < 0:
            raise ConfigError(f"seed and index should be 0 or more (got {seed} and {index})")
        if z is None:
            z = (0, 2 * model.wind.reference_height if model.tower.top is None else model.tower.top)
        self.model, self.dt, self.amplitude = model, float(dt), amplitude
        self._z, self._spacing = sorted(map(float, z)), float(spacing)
        self._seed, self._index = whole_number(seed), whole_number(index)
        self._levels = levels = filled_levels(model, self._z, spacing)
        wake = model.wake
        self._plane, self._sway = node_model(wake), Sway(wake)
        self._schedule = remainder_schedule(wake, levels, self.dt)
        self._streams = partial(_stream, random_stream(self._seed, model.speed, self._index))
        self._driver = Driver(self._sway, levels, self._streams)
        # As in a realisation, harmonics above the Nyquist frequency are left out.
        orders = [wake.orders_below(0.5 / (self.dt * rate)) for rate in levels.rate]
        kept = np.arange(len(wake.shedding.harmonics))[:, None] < orders
        self._kept = None if kept.all() else np.vstack([kept, kept])  # (feature, level)
        frequency = wake.shedding.strouhal * float(np.median(levels.rate))
        self._ramp = self.dt * frequency / RESPONSE_PERIODS

        self._count = 0
        self._weights = self._target  # of a driver for each of `shares`
        self._drawn_at = {0: self.amplitude}  # for each block of the remainder that is in use
        self._remainders: dict[int, RemainderBlock] = {}
        self._rows = 0  # that the last block came to hold
        self._live = self._schedule.at(0)

    @property
    def time(self) -> float:
        """The time of the next step, s."""
        return self._count * self.dt

    @property
    def heights(self) -> Array:
        """Where the wake is drawn, m. Between these it is interpolated."""
        return self._levels.z.copy()

    @property
    def block_interval(self) -> float:
        """The time between two blocks of the remainder, s."""
        return self._schedule.hop

    @property
    def amplitude(self) -> float | None:
        """2a/D. It may be set before any step."""
        return self._amplitude

    @amplitude.setter
    def amplitude(self, amplitude: float | None) -> None:
        self._target = [share**0.5 for share in shares(amplitude)]
        self._amplitude = None if amplitude is None else float(amplitude)

    def step(self, points: ArrayLike, amplitude: float | None = None) -> Array:
        """`velocity(points)`, after which time moves on by `dt`. An `amplitude` stays in force."""
        values = self.velocity(points)
        if amplitude is not None and amplitude != self.amplitude:
            self.amplitude = amplitude
        self._count += 1
        if self._weights != self._target:
            self._weights = [
                min(max(target, weight - self._ramp), weight + self._ramp)
                for weight, target in zip(self._weights, self._target, strict=True)
            ]
        self._live = self._schedule.at(self.time)
        self._drawn_at = {n: self._drawn_at.get(n, self.amplitude) for n, _, _ in self._live}
        for number in self._remainders.keys() - self._drawn_at.keys():
            self._rows = self._remainders.pop(number).used
        return values

    def velocity(self, points: ArrayLike) -> Array:
        """(..., 3) u, v and w in m/s at (..., 3) points x, y and z in m, at `time`.

        The mean wind is included, and a point inside the tower is NaN.
        """
        given = np.asarray(points, dtype=float)
        if given.shape[-1:] != (3,) or not np.isfinite(given).all():
            raise ConfigError(f"points: should be finite, of shape (..., 3) (got {given.shape})")
        flat = given.reshape(-1, 3)
        at, values = place(self.model, flat), np.zeros(flat.shape)
        values[:, 0] = at.undisturbed
        if at.near.size:
            values[at.near] += at.disturbance(self._disturbance(at.x, at.y, flat[at.near, 2]))
        return values.reshape(given.shape)

    def state(self) -> dict[str, Any]:
        """All that `restore` needs beside the model, as a few plain JSON values."""
        return {
            "version": STATE_VERSION,
            "model": self._digest,
            "settings": {
                "dt": self.dt,
                "z": list(self._z),
                "seed": self._seed,
                "index": self._index,
                "amplitude": self.amplitude,
                "spacing": min(self._spacing, 1e300),  # JSON has no infinity
            },
            "steps": self._count,
            "weights": list(self._weights),
            "blocks": [list(block) for block in self._drawn_at.items()],
        }

    @classmethod
    def restore(cls, model: TowerModel, state: Mapping[str, Any]) -> Self:
        """A generator that goes on exactly as the one that gave `state` would have."""
        check_state(state, model)
        generator = cls(model, **state["settings"])
        generator._count, generator._weights = state["steps"], list(state["weights"])
        generator._drawn_at = dict(state["blocks"])
        generator._live = generator._schedule.at(generator.time)
        return generator

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restore, (self.model, self.state())

    @cached_property
    def _digest(self) -> str:
        return model_digest(self.model)

    def _disturbance(self, x: Array, y: Array, z: Array) -> Array:
        """(point, component) u/U less the undisturbed wind, at x/D, y/D and z.

        Blocks, amplitudes and heights are all blended while the signals are still Gaussian, with
        their variance kept. The envelope, the harmonics and the quantile tables come after.
        """
        shedding, at = self.model.wake.shedding, self._plane.corners(x, y)
        level, shares = between_levels(self._levels.z, z, self._z[0], self._z[-1])
        parts = [
            self._remainder(number).sample(at, level, shares, knot, taps)
            for number, knot, taps in self._live
        ]
        periodic = np.empty((0, len(z)), np.float32)
        if orders := len(shedding.harmonics):
            values, mismatch = self._driver.at(self.time, self._weights)
            driver = np.vecdot(shares, values.take(np.add.outer(level, [0, 1]), mode="clip"))
            driver /= blending_loss(shares, mismatch.take(level))
            periodic = features(shedding.carrier(driver).astype(np.complex64), orders)
            if self._kept is not None:
                periodic *= self._kept.take(level, 1)
        return self._plane.disturbance(at, periodic, sum(parts[1:], parts[0]))

    def _remainder(self, number: int) -> RemainderBlock:
        if number not in self._remainders:
            wake, seed = self._sway.blended(self._drawn_at[number]), self._streams(0, number)
            rows = max([self._rows, *(block.used for block in self._remainders.values())])
            self._remainders[number] = RemainderBlock(
                wake, self._levels, self._plane, self._schedule, seed, rows
            )
        return self._remainders[number]


def _stream(root: np.random.SeedSequence, kind: int, block: int) -> np.random.SeedSequence:
    """A realisation's streams are the root's first children, so these share none with it."""
    return np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, 2**31, kind, block))

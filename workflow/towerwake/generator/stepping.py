"""The wake one time step at a time, at any points, for a simulation to call."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from math import isfinite
from operator import index as whole_number
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.generator.forcing import Displacement, Forced, GustFilter
from towerwake.generator.inputs import (
    checked_displacement,
    checked_points,
    checked_wind,
    gust_of,
    wind_at_tower,
)
from towerwake.generator.levels import default_spacing, filled_levels
from towerwake.generator.remainder import Remainder
from towerwake.generator.shedding import LiveShedding
from towerwake.generator.state import STATE_VERSION, check_state, from_plain, model_hash, to_plain
from towerwake.model.presets import Presets, preset_weights
from towerwake.model.tower import TowerModel, lock_in, sine_phasor
from towerwake.synthesis.gusts import WEAKEST, never_calm, steering_levels
from towerwake.synthesis.series import side_stream
from towerwake.synthesis.wind import random_stream
from towerwake.velocity.moving import between_levels, node_model
from towerwake.velocity.placement import Placement, place

RESPONSE_PERIODS = 10  # of the shedding, in which it takes up the correlation of a new amplitude
AT_REST = 0.005  # 2a/D


class WakeGenerator:
    """An endless realisation, one time step at a time, that follows gusts and the tower's motion.

    Parameters
    ----------
    model : TowerModel
        The wake of one tower at one wind speed.
    dt : float
        The time step, s. Energy above its Nyquist frequency is left out.
    z : sequence of float, optional
        Heights in m that span all points to come. The default is the whole tower.
    seed, index : int, optional
        Each pair is an independent wind, and none equals a stored realisation.
    amplitude : float, optional
        The tower's double amplitude 2a/D, which picks the spanwise correlation of Wijngaarde
        (2025) and no more. None keeps the model's own. Prefer the `displacement` of `step`.
    spacing : float, optional
        The largest gap between the levels at which the wake is drawn, in diameters. The default
        suits the model: 0.125 up to a span of 32 diameters, or 0.5 without a measured coherence.
    gusts : {"follow", "add"}, optional
        Whether the wake follows the `wind` of `step`, or is only added to it.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(folder)
    ...     model = tw.learn({"cases": [case]})[19.0]
    >>> wind = tw.WakeGenerator(model, dt=0.05, z=(40, 60))
    >>> wind.step([[15.0, 2.0, 50.0], [15.0, 80.0, 50.0]], wind=(21.0, 1.0))[1]
    array([21.,  1.,  0.])
    """

    def __init__(
        self,
        model: TowerModel,
        dt: float,
        z: Sequence[float] | None = None,
        seed: int = 0,
        index: int = 0,
        amplitude: float | None = None,
        spacing: float | None = None,
        gusts: Literal["follow", "add"] = "follow",
    ) -> None:
        if not (isfinite(dt) and dt > 0 and (spacing is None or spacing > 0)):
            raise ConfigError(f"dt and spacing should be above 0 (got {dt} and {spacing})")
        if min(seed, index) < 0:
            raise ConfigError(f"seed and index should be 0 or more (got {seed} and {index})")
        if gusts not in ("follow", "add"):
            raise ConfigError(f"gusts: should be 'follow' or 'add' (got {gusts!r})")
        if z is None:
            z = (0, 2 * model.wind.reference_height if model.tower.top is None else model.tower.top)
        self.model, self.dt, self.amplitude = model, float(dt), amplitude
        self._given_z, self._z, self._gusts = list(map(float, z)), sorted(map(float, z)), gusts
        self._spacing = float(spacing or default_spacing(model, self._z))
        self._seed, self._index = whole_number(seed), whole_number(index)
        self._levels = levels = filled_levels(model, self._z, self._spacing)
        self._steering, self._rate = steering_levels(model, levels.z), float(np.median(levels.rate))
        self._frequency = model.wake.shedding.strouhal * self._rate  # Hz
        self._plane = node_model(model.wake, model.wakes[1:])
        presets, root = Presets(model.wake), random_stream(self._seed, model.speed, self._index)
        streams = partial(side_stream, root)
        self._shedding = LiveShedding(model, presets, levels, self.dt, streams)
        self._remainder = Remainder(presets, levels, self._plane, self.dt, streams, self.amplitude)

        self._count, self._drift = 0, 0.0  # the step count; ∫(W/U − 1) dt in s
        self._weights = self._target  # of a driver for each of `preset_weights`
        self._gust: GustFilter | None = None
        self._motion: Displacement | None = None
        self._forced = Forced()
        self._run_chain()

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
        return self._remainder.schedule.hop

    @property
    def amplitude(self) -> float | None:
        """2a/D of the presets' correlation, or None. It may be set before any step."""
        return self._amplitude

    @amplitude.setter
    def amplitude(self, amplitude: float | None) -> None:
        self._target = [share**0.5 for share in preset_weights(amplitude)]
        self._amplitude = None if amplitude is None else float(amplitude)

    def step(
        self,
        points: ArrayLike,
        amplitude: float | None = None,
        wind: ArrayLike | None = None,
        displacement: ArrayLike | None = None,
    ) -> Array:
        """The velocity at `time`, which then moves on by `dt`.

        Parameters
        ----------
        points : array_like, shape (..., 3)
            x, y and z in m, from the tower's axis.
        amplitude : float, optional
            A new `amplitude`, which stays in force.
        wind : array_like, shape (2,), (3,) or that of `points`, optional
            The momentary wind without the tower, in m/s: u, v and perhaps w at the reference
            height, or at each point. Its u and v stay in force until the next is given. Only points
            near the tower steer the wake, so give `force` the tower's own wind if you have it.
        displacement : float or array_like, shape (len(z),), (1, 2) or (len(z), 2), optional
            The tower's position across the wind, in m: of its top, or at each height of `z`. Rows
            of x and y are projected across the momentary wind. The wake locks to it, and lets go
            when it stops. Until one is given, the tower moves as the model's `tower.sway` says.

        Returns
        -------
        ndarray, shape (..., 3)
            u, v and w in m/s, with the mean wind. A point inside the tower is NaN.
        """
        given, forced = checked_points(points), self._forced
        ambient = None if wind is None else checked_wind(wind, given)
        if ambient is not None and forced.wind is None:
            found = gust_of(self.model, self._steering, ambient, given.reshape(-1, 3))
            forced = forced._replace(wind=found)
        forced = self._displaced(forced, displacement)
        gust = self._filtered(forced)
        values = self._velocity(given, ambient, gust)
        if amplitude is not None and amplitude != self.amplitude:
            self.amplitude = amplitude
        self._advance(gust, forced.position)
        return values

    def force(self, wind: ArrayLike | None = None, displacement: ArrayLike | None = None) -> None:
        """Set what drives the wake at `time`. Until `advance`, another call replaces it.

        Parameters
        ----------
        wind : array_like, shape (2,), (3,), (len(z), 2) or (len(z), 3), optional
            The wind at the tower but without it, in m/s: at the reference height, or at each height
            of `z`. It stays in force, and in this step the `wind` of `step` is only added.
        displacement : float or array_like, optional
            The tower's position in m, as in `step`.
        """
        forced = self._forced
        if wind is not None:
            given = wind_at_tower(wind, self._given_z)
            forced = forced._replace(wind=gust_of(self.model, self._steering, *given))
        self._forced = self._displaced(forced, displacement)

    def advance(self) -> None:
        """Move on by `dt`. `step` is `force`, `at` and this in one call."""
        self._advance(self._filtered(self._forced), self._forced.position)

    def at(self, points: ArrayLike, wind: ArrayLike | None = None) -> Array:
        """The velocity at `time`, without moving on: for a corrector, or a second set of points.

        Parameters
        ----------
        points : array_like, shape (..., 3)
            x, y and z in m, from the tower's axis.
        wind : array_like, shape (2,), (3,) or that of `points`, optional
            The wind without the tower in m/s, as in `step`. Here it is only added.

        Returns
        -------
        ndarray, shape (..., 3)
            u, v and w in m/s, with the mean wind. A point inside the tower is NaN.
        """
        given = checked_points(points)
        ambient = None if wind is None else checked_wind(wind, given)
        return self._velocity(given, ambient, self._filtered(self._forced))

    velocity = at

    def state(self) -> dict[str, Any]:
        """All that `restore` needs beside the model.

        Returns
        -------
        dict
            Plain JSON values.
        """
        chain = self._shedding.chain
        return {
            "version": STATE_VERSION,
            "model": self._hash,
            "settings": {
                "dt": self.dt,
                "z": list(self._given_z),
                "seed": self._seed,
                "index": self._index,
                "amplitude": self.amplitude,
                "spacing": min(self._spacing, 1e300),  # JSON has no infinity
                "gusts": self._gusts,
            },
            "steps": self._count,
            "drift": self._drift,
            "weights": list(self._weights),
            "blocks": [list(block) for block in self._remainder.drawn_at.items()],
            "gust": self._gust and list(map(to_plain, self._gust)),
            "motion": self._motion and list(map(to_plain, self._motion)),
            "forced": [None if each is None else to_plain(each) for each in self._forced],
            "chain": chain and chain.state(),
        }

    @classmethod
    def restore(cls, model: TowerModel, state: Mapping[str, Any]) -> Self:
        """A generator that goes on exactly as the one that gave `state` would have.

        Parameters
        ----------
        model : TowerModel
            That generator's model. Another is refused.
        state : dict
            What `state` gave, in this release or an earlier one.

        Returns
        -------
        WakeGenerator
        """
        check_state(state, model)
        self = cls(model, **state["settings"])
        self._count, self._drift = state["steps"], state.get("drift", 0.0)
        self._weights, self._remainder.drawn_at = list(state["weights"]), dict(state["blocks"])
        self._remainder.move_to(self.time + self._drift, self.amplitude)
        if state.get("gust"):
            self._gust = GustFilter(*map(from_plain, state["gust"]))
        if state.get("motion"):
            self._motion = Displacement(*map(from_plain, state["motion"]))
        self._forced = Forced(*(each and from_plain(each) for each in state.get("forced", ())))
        if self._shedding.chain:
            self._shedding.chain.restore(state["chain"])
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        from towerwake.model.store import model_to_arrays

        return type(self)._unpickle, (model_to_arrays(self.model), self.state())

    @classmethod
    def _unpickle(cls, model: tuple[Any, Any], state: Mapping[str, Any]) -> Self:
        """Pickles name this method, so it must stay."""
        from towerwake.model.store import model_from_arrays

        return cls.restore(model_from_arrays(*model), state)

    @cached_property
    def _hash(self) -> str:
        return model_hash(self.model)

    def _filtered(self, forced: Forced) -> GustFilter | None:
        """The gusts at `time`: those of the last step, a step nearer to the wind in force."""
        wind = self._gust.given if self._gust and forced.wind is None else forced.wind
        if wind is None:
            return None
        return (self._gust or GustFilter(wind, wind, wind)).towards(wind, self.dt * self._rate)

    def _displaced(self, forced: Forced, displacement: ArrayLike | None) -> Forced:
        if displacement is None:
            return forced
        gust = self._filtered(forced) if np.ndim(displacement) == 2 else None
        direction = complex(gust.steering.mean()) if gust else 1
        return forced._replace(position=checked_displacement(displacement, self._z, direction))

    def _velocity(self, points: Array, ambient: Array | None, gust: GustFilter | None) -> Array:
        flat = points.reshape(-1, 3)
        z, follows = flat[:, 2], gust and self._gusts == "follow"
        steering = (
            np.interp(z, self._steering.z, never_calm(gust.steering)) if gust and follows else None
        )
        at, values = place(self.model, flat, steering), np.zeros(flat.shape)
        if ambient is not None:
            values += (
                ambient
                if ambient.ndim > 1
                else at.undisturbed[:, None] * (ambient / self.model.speed)
            )
        elif gust:
            held = at.undisturbed * np.interp(z, self._steering.z, gust.given)
            values[:, 0], values[:, 1] = held.real, held.imag
        else:
            values[:, 0] = at.undisturbed
        if at.near.size:
            wake = at.disturbance(self._disturbance(at, z.take(at.near)))
            values[at.near] = values.take(at.near, 0) + wake
        return values.reshape(points.shape)

    def _disturbance(self, placed: Placement, z: Array) -> Array:
        """(point, component) u/U less the undisturbed wind, at the heights z."""
        at, chain, time = self._plane.corners(placed.x, placed.y), self._shedding.chain, self.time
        level, up = between_levels(self._levels.z, z, self._z[0], self._z[-1])
        periodic = self._shedding.features(
            time, time + self._drift, self._weights, level, up, placed.delay
        )
        wakes = chain.wakes(time, level, up) if chain else None
        return self._plane.disturbance(
            at, periodic, self._remainder.sample(at, level, up, placed.delay), wakes
        )

    def _advance(self, gust: GustFilter | None, position: Array | None) -> None:
        self._count, self._gust, self._forced = self._count + 1, gust, Forced()
        position = self._motion.given if self._motion and position is None else position
        if position is not None:
            if self._motion is None or self._motion.given.shape != position.shape:
                self._motion = Displacement.at_rest(position)
            self._motion = self._motion.moved_to(position, self.dt, self._frequency)
        if self._gust and self._gusts == "follow":
            speed_ratio = float(np.abs(self._gust.steering).sum()) / len(self._steering.z)
            self._drift += self.dt * (max(speed_ratio, WEAKEST) - 1)
        if self._motion and not self.model.locking:
            # No swaying case was learnt, so the amplitude only picks a correlation preset.
            size = 2 * np.sqrt(2 * self._motion.square.max()) / self._levels.diameter[-1]
            self.amplitude = round(float(size), 2) if size > AT_REST else None
        if self._weights != self._target:
            ramp = self.dt * self._frequency / RESPONSE_PERIODS
            self._weights = [
                min(max(target, weight - ramp), weight + ramp)
                for weight, target in zip(self._weights, self._target, strict=True)
            ]
        self._remainder.move_to(self.time + self._drift, self.amplitude)
        self._run_chain()

    def _run_chain(self) -> None:
        if self._shedding.chain:
            self._shedding.chain.reach(self.time, self._drive)

    def _drive(self, time: float) -> tuple[Array | float, Array | None, Array | None]:
        """W/U, the wakes' weights and the tower's pull at the chain's nodes, at a time to come."""
        assert self._shedding.chain is not None
        model, z, speed_ratio = self.model, self._shedding.chain.nodes.z, np.ones(1)
        if self._gust and self._gusts == "follow":
            speed_ratio = np.interp(z, self._steering.z, np.abs(never_calm(self._gust.steering)))
        if model.locking and self._motion:
            phasor, rate = self._motion.harmonic(self.dt)
            phasor = phasor * np.exp(1j * rate * (time - self.time + self.dt))
            if len(phasor) == 1:
                phasor = phasor * model.sway_shape(z)
            else:
                phasor = np.interp(z, self._z, phasor[np.argsort(self._given_z)])
            sway = 2 * np.abs(phasor) / model.diameter(z), rate / (2 * np.pi)
            phasor = np.exp(1j * np.angle(phasor))
        elif model.locking and model.tower.sway:
            sway, phasor = None, sine_phasor(model.tower.sway.frequency, time)
        else:
            return speed_ratio, None, None
        wakes, pull = lock_in(model, z, speed_ratio, sway)
        return speed_ratio, wakes, pull * phasor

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
from towerwake.generator.forcing import Displacement, Gust
from towerwake.generator.inputs import checked_displacement, checked_points, checked_wind, gust_of
from towerwake.generator.levels import default_spacing, filled_levels
from towerwake.generator.remainder import Remainder
from towerwake.generator.shedding import LiveShedding
from towerwake.generator.state import STATE_VERSION, check_state, from_plain, model_digest, to_plain
from towerwake.model.presets import Presets, shares
from towerwake.model.tower import TowerModel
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

        self._count, self._drift = 0, 0.0  # steps, and the s that the gusts' clock is ahead
        self._weights = self._target  # of a driver for each of `shares`
        self._gust: Gust | None = None
        self._motion: Displacement | None = None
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
        self._target = [share**0.5 for share in shares(amplitude)]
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
            height, or at each point. Its u and v stay in force until the next is given.
        displacement : float or array_like, shape (len(z),), optional
            The tower's position across the wind, in m: of its top, or at each height of `z`. The
            wake locks to it, and lets go when it stops. Until one is given, the tower moves as the
            model's `tower.sway` says.

        Returns
        -------
        ndarray, shape (..., 3)
            u, v and w in m/s, with the mean wind. A point inside the tower is NaN.
        """
        given, gust, motion = checked_points(points), self._gust, self._motion
        ambient = None if wind is None else checked_wind(wind, given)
        target = gust and gust.given
        if ambient is not None:
            found = gust_of(self.model, self._steering, ambient, given.reshape(-1, 3)[:, 2])
            target = target if found is None else found
        if target is not None:
            gust = (gust or Gust(target, target, target)).towards(target, self.dt * self._rate)
        if displacement is not None or motion:
            position = motion.given if motion and displacement is None else None
            if position is None:
                position = checked_displacement(np.asarray(displacement), self._z)
            if motion is None or motion.given.shape != position.shape:
                motion = Displacement.at_rest(position)
            motion = motion.moved_to(position, self.dt, self._frequency)
        values = self._velocity(given, ambient, gust)
        if amplitude is not None and amplitude != self.amplitude:
            self.amplitude = amplitude
        self._gust, self._motion = gust, motion
        self._advance()
        return values

    def velocity(self, points: ArrayLike, wind: ArrayLike | None = None) -> Array:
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
        return self._velocity(
            given, None if wind is None else checked_wind(wind, given), self._gust
        )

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
            "model": self._digest,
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
            self._gust = Gust(*map(from_plain, state["gust"]))
        if state.get("motion"):
            self._motion = Displacement(*map(from_plain, state["motion"]))
        if self._shedding.chain:
            self._shedding.chain.restore(state["chain"])
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restore, (self.model, self.state())

    @cached_property
    def _digest(self) -> str:
        return model_digest(self.model)

    def _velocity(self, points: Array, ambient: Array | None, gust: Gust | None) -> Array:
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

    def _advance(self) -> None:
        self._count += 1
        if self._gust and self._gusts == "follow":
            pace = float(np.abs(self._gust.steering).sum()) / len(self._steering.z)
            self._drift += self.dt * (max(pace, WEAKEST) - 1)
        if self._motion and not self.model.locking:  # the presets are all that there is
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
        """At the chain's nodes and a time to come: W/U, the wakes' shares and the tower's pull."""
        assert self._shedding.chain is not None
        model, z, pace = self.model, self._shedding.chain.nodes.z, np.ones(1)
        if self._gust and self._gusts == "follow":
            pace = np.interp(z, self._steering.z, np.abs(never_calm(self._gust.steering)))
        if model.locking and self._motion:
            phasor, rate = self._motion.harmonic(self.dt)
            phasor = phasor * np.exp(1j * rate * (time - self.time + self.dt))
            if len(phasor) == 1:
                phasor = phasor * model.sway_shape(z)
            else:
                phasor = np.interp(z, self._z, phasor[np.argsort(self._given_z)])
            amplitude, frequency = 2 * np.abs(phasor) / model.diameter(z), rate / (2 * np.pi)
            phasor = np.exp(1j * np.angle(phasor))
        elif model.locking and model.tower.sway:
            amplitude, frequency = model.sway_amplitude(z), model.tower.sway.frequency
            phasor = -1j * np.exp(2j * np.pi * frequency * time)
        else:
            return pace, None, None
        wakes, pull = model.locking(amplitude, model.frequency_ratio(frequency, z) / pace)
        return pace, wakes, pull * phasor

"""The chain of oscillators, run alongside the generator."""

from collections.abc import Callable
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.generator.state import from_plain, to_plain
from towerwake.model.oscillator import SETTLING_PERIODS, Oscillator
from towerwake.model.tower import Levels, TowerModel
from towerwake.synthesis.carriers import Nodes

STEPS_PER_PERIOD = 8
NOISE_STEPS = 256  # drawn at a time
SCALE_PERIODS = 50  # over which the carrier is held to a mean square of 1

# It takes a time in s, and gives each node's W/U and any sway's wake weights and pull.
Drive = Callable[[float], tuple[Array | float, Array | None, Array | None]]
# The attribute for each key of a saved state: of the `LiveChain`, and of its `Chain`.
SAVED = {key: key for key in ("count", "before", "after", "angle")}
SAVED |= {"square": "mean_square", "product": "cross_power", "shares": "wake_weights"}
SAVED_OF_CHAIN = {"carrier": "carrier", "push": "forcing", "carried": "convected"}


class LiveChain:
    """It keeps up to one of its own steps ahead of the generator, which reads between the two."""

    def __init__(
        self,
        model: TowerModel,
        oscillator: Oscillator,
        levels: Levels,
        stream: Callable[[int], np.random.SeedSequence],
    ) -> None:
        self.nodes, self.stream = Nodes(model.surroundings(levels.z), levels), stream
        self.frequency = model.wake.shedding.strouhal * self.nodes.rate
        self.dt = 1 / (STEPS_PER_PERIOD * float(np.median(self.nodes.at_levels(self.frequency))))
        self.chain = self.nodes.chain(oscillator, 1 / STEPS_PER_PERIOD)
        self.chain.start(np.random.default_rng(stream(0)))
        self._noise = -1, np.empty(0)
        self._line: tuple[Array, ...] = ()  # what `at` needs between two steps
        self.count = 0  # of steps, of which the first settle the chain before t = 0
        # At the levels: the carrier a step ago and now, its own turn in that step, its mean square,
        # its mean product with the next level's, and the wakes' weights a step ago and now.
        self.before = self.after = np.zeros(len(levels.z), complex)
        self.angle = self.mean_square = self.cross_power = np.zeros(len(levels.z))
        self.wake_weights = np.ones((2, len(levels.z), 1))

    @property
    def time(self) -> float:
        return (self.count - SETTLING_PERIODS * STEPS_PER_PERIOD) * self.dt

    def reach(self, time: float, drive: Drive) -> None:
        """Step on to the first time after `time` s."""
        while self.time <= time:
            self.count, self._line = self.count + 1, ()
            speed_ratio, wake_weights, pull = drive(self.time)
            angle = 2 * np.pi * self.dt * self.frequency * speed_ratio
            carrier = self.chain.advance(np.exp(1j * angle), self._next_noise()[None], pull)[0]
            self.before, self.after = self.after, self.nodes.at_levels(carrier)
            self.angle = self.nodes.at_levels(angle)
            share = 1 / min(self.count, SCALE_PERIODS * STEPS_PER_PERIOD)
            product = (self.after.conj() * np.append(self.after[1:], self.after[-1])).real
            self.mean_square = self.mean_square + share * (
                np.abs(self.after) ** 2 - self.mean_square
            )
            self.cross_power = self.cross_power + share * (product - self.cross_power)
            if wake_weights is not None:
                now = self.nodes.at_levels(wake_weights.T).T
                last, self.wake_weights = self.wake_weights[1], np.zeros((2, *now.shape))
                self.wake_weights[0, :, : last.shape[1]], self.wake_weights[1] = last, now

    def at(self, time: float) -> tuple[Array, Array]:
        """(level,) the carrier with unit mean square, and 1 − ρ to the next level."""
        if not self._line:
            scale = np.sqrt(self.mean_square)
            change = self.before * np.exp(1j * self.angle) - self.after
            decorrelation = 1 - self.cross_power / (scale * np.append(scale[1:], scale[-1]))
            self._line = self.after / scale, change / scale, -1j * self.angle, decorrelation
        (after, change, turn, decorrelation), early = self._line, (self.time - time) / self.dt
        return (after + early * change) * np.exp(early * turn), decorrelation

    def wakes(self, time: float, level: Array, level_weights: Array) -> Array | None:
        """(point, wake) the weights of the still wake and each locked one, if the tower moves."""
        if self.wake_weights.shape[2] == 1:
            return None
        return _between(self.wake_weights, (self.time - time) / self.dt, level, level_weights)

    def state(self) -> dict[str, Any]:
        own = {key: to_plain(getattr(self, name)) for key, name in SAVED.items()}
        return own | {k: to_plain(getattr(self.chain, name)) for k, name in SAVED_OF_CHAIN.items()}

    def restore(self, state: dict[str, Any]) -> None:
        for owner, names in ((self, SAVED), (self.chain, SAVED_OF_CHAIN)):
            for key, name in names.items():
                setattr(owner, name, from_plain(state[key]))
        self._line = ()

    def _next_noise(self) -> Array:
        block, row = divmod(self.count, NOISE_STEPS)
        if self._noise[0] != block:
            rng = np.random.default_rng(self.stream(1 + block))
            self._noise = block, self.chain.noise(rng, NOISE_STEPS)
        return np.asarray(self._noise[1][row])


@compiled
def _between(values: Array, early: float, level: Array, level_weights: Array) -> Array:
    """(point, wake) from (2, level, wake) a step ago and now, straight in time and in height."""
    out = np.zeros((len(level), values.shape[2]), np.float32)
    for point in range(len(level)):
        for side in range(2):
            height = min(level[point] + side, values.shape[1] - 1)
            for wake in range(values.shape[2]):
                now = early * values[0, height, wake] + (1 - early) * values[1, height, wake]
                out[point, wake] += level_weights[point, side] * now
    return out

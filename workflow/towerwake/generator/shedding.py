"""The generator's shedding: the model's own, the presets', or on the way from one to the other."""

from collections.abc import Callable
from functools import partial
from math import hypot

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.generator.chain import LiveChain
from towerwake.generator.driver import Driver
from towerwake.model.presets import Presets
from towerwake.model.shedding import harmonic_signals
from towerwake.model.tower import Levels, TowerModel
from towerwake.velocity.kernels import scalar_blended_std

CHAIN_STREAM = 9  # after those of the remainder and of each Gaussian driver


class LiveShedding:
    def __init__(
        self,
        model: TowerModel,
        presets: Presets,
        levels: Levels,
        dt: float,
        streams: Callable[[int, int], np.random.SeedSequence],
    ) -> None:
        self.wake = wake = model.wake
        self.frequency = wake.shedding.strouhal * levels.rate
        self.driver, self.chain = Driver(presets, levels, streams), None
        if wake.oscillator:
            self.chain = LiveChain(model, wake.oscillator, levels, partial(streams, CHAIN_STREAM))
        # As in a realisation, harmonics above the Nyquist frequency are left out.
        orders = [wake.orders_below(0.5 / (dt * rate)) for rate in levels.rate]
        kept = np.arange(len(wake.shedding.harmonics))[:, None] < orders
        self.kept = None if kept.all() else np.vstack([kept, kept])  # (feature, level)

    def features(
        self,
        time: float,
        clock: float,
        weights: list[float],
        level: Array,
        level_weights: Array,
        delay: Array,
    ) -> Array:
        """(feature, point) between levels, with `weights` of the model's own and of each preset.

        The chain runs in `time`, and a Gaussian driver on the gusts' `clock`, both in s. Drivers
        are blended while they are Gaussian, with their variance kept, and then get their envelope.
        The carrier is narrow-banded, so a `delay` in s is a turn of its phase.
        """
        if not (orders := len(self.wake.shedding.harmonics)):
            return np.empty((0, len(level)), np.float32)

        def between(values: Array, decorrelation: Array) -> Array:
            return _between(
                np.asarray(values, complex), np.asarray(decorrelation, float), level, level_weights
            )

        own = weights[0] / hypot(*weights) if self.chain else 0.0
        carrier = own * between(*self.chain.at(time)) if self.chain and own else 0
        if own < 1:
            driver = between(*self.driver.at(clock, [0.0, *weights[1:]] if self.chain else weights))
            carrier = carrier + (1 - own**2) ** 0.5 * self.wake.shedding.carrier(driver)
        if delay.any():
            carrier = carrier * np.exp(-2j * np.pi * delay * self.frequency.take(level))
        periodic = harmonic_signals(np.asarray(carrier, np.complex64), orders)
        return periodic if self.kept is None else periodic * self.kept.take(level, 1)


@compiled
def _between(values: Array, decorrelation: Array, level: Array, level_weights: Array) -> Array:
    """(point,) a·r₁ + b·r₂ of a level and the next, over its `blended_std`."""
    out = np.empty(len(level), np.complex64)
    for point, below in enumerate(level):
        a, b, above = (
            level_weights[point, 0],
            level_weights[point, 1],
            min(below + 1, len(values) - 1),
        )
        out[point] = (a * values[below] + b * values[above]) / scalar_blended_std(
            a, b, decorrelation[below]
        )
    return out

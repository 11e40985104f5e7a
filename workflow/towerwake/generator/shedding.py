"""The generator's shedding: the model's own, the presets', or on the way from one to the other."""

from collections.abc import Callable
from functools import partial
from math import hypot

import numpy as np

from towerwake.base.arrays import Array
from towerwake.generator.chain import LiveChain
from towerwake.generator.driver import Driver
from towerwake.model.presets import Presets
from towerwake.model.shedding import features
from towerwake.model.tower import Levels, TowerModel
from towerwake.velocity.moving import blending_loss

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
        self.driver, self.chain = Driver(presets, levels, streams), None
        if wake.oscillator:
            self.chain = LiveChain(model, wake.oscillator, levels, partial(streams, CHAIN_STREAM))
        # As in a realisation, harmonics above the Nyquist frequency are left out.
        orders = [wake.orders_below(0.5 / (dt * rate)) for rate in levels.rate]
        kept = np.arange(len(wake.shedding.harmonics))[:, None] < orders
        self.kept = None if kept.all() else np.vstack([kept, kept])  # (feature, level)

    def features(
        self, time: float, clock: float, weights: list[float], level: Array, shares: Array
    ) -> Array:
        """(feature, point) between levels, with `weights` of the model's own and of each preset.

        The chain runs in `time`, and a Gaussian driver on the gusts' `clock`, both in s. Drivers
        are blended while they are Gaussian, with their variance kept, and then get their envelope.
        """
        orders, pairs = len(self.wake.shedding.harmonics), np.add.outer(level, [0, 1])
        if not orders:
            return np.empty((0, len(level)), np.float32)

        def between(values: Array, mismatch: Array) -> Array:
            blend = np.vecdot(shares, values.take(pairs, mode="clip"))
            return np.asarray(blend / blending_loss(shares, mismatch.take(level)))

        own = weights[0] / hypot(*weights) if self.chain else 0.0
        carrier = own * between(*self.chain.at(time)) if self.chain and own else 0
        if own < 1:
            driver = between(*self.driver.at(clock, [0.0, *weights[1:]] if self.chain else weights))
            carrier = carrier + (1 - own**2) ** 0.5 * self.wake.shedding.carrier(driver)
        periodic = features(np.asarray(carrier, np.complex64), orders)
        return periodic if self.kept is None else periodic * self.kept.take(level, 1)

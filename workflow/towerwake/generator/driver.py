"""The shedding's Gaussian driver for the step-by-step generator."""

from collections.abc import Callable
from math import hypot

import numpy as np
from scipy import fft

from towerwake.base.arrays import Array, complex_normal
from towerwake.generator.schedule import Schedule
from towerwake.model.presets import Presets
from towerwake.model.tower import Levels
from towerwake.model.wake import WakeModel
from towerwake.synthesis.noise import ModeDraw
from towerwake.synthesis.spline import spline_taps

BINS_PER_LINE = 6  # in a block of the driver, over one standard deviation of the shedding's line
KNOTS_PER_PERIOD = 8  # of the shedding


class Driver:
    """The shedding's driver without end, for any blend of a swaying tower's correlations.

    Each correlation has an independent driver. Their weighted sum has the blend of the
    correlations, and so can follow the amplitude at once, however long the blocks are.
    """

    def __init__(
        self, presets: Presets, levels: Levels, stream: Callable[[int, int], np.random.SeedSequence]
    ) -> None:
        self.presets, self.levels, self.stream = presets, levels, stream
        self.schedule = driver_schedule(presets[0], levels)
        self.blocks: dict[tuple[int, int], Array] = {}
        self.decorrelation: dict[int, Array] = {}

    def at(self, time: float, weights: list[float]) -> tuple[Array, Array]:
        """(level,) the driver, and 1 − ρ to the next level. Time never goes back."""
        live, norm = self.schedule.at(time), hypot(*weights)
        values, decorrelation = [], []
        for kind, weight in enumerate(weights):
            if weight:
                for number, position, window in live:
                    knot, taps = int(position), np.array(spline_taps(position % 1), np.float32)
                    if (kind, number) not in self.blocks:
                        self._draw(kind, number, oldest=live[0][0])
                    values.append(
                        window * weight / norm * taps @ self.blocks[kind, number][knot : knot + 4]
                    )
                decorrelation.append((weight / norm) ** 2 * self.decorrelation[kind])
        return sum(values[1:], values[0]).view(np.complex64), sum(
            decorrelation[1:], decorrelation[0]
        )

    def _draw(self, kind: int, number: int, oldest: int) -> None:
        wake, seed = self.presets[kind], self.stream(1 + kind, number)
        self.blocks = {key: block for key, block in self.blocks.items() if key[1] >= oldest}
        self.blocks[kind, number] = driver_block(wake, self.levels, self.schedule, seed)
        self.decorrelation[kind] = driver_mismatch(wake, self.levels)


def driver_schedule(wake: WakeModel, levels: Levels) -> Schedule:
    """Many times the shedding's coherence time, so that the fades do not widen its line."""
    frequency = wake.shedding.strouhal * levels.rate
    step = 1 / (KNOTS_PER_PERIOD * frequency.max())
    duration = BINS_PER_LINE / (min(wake.shedding.bandwidth, 0.05) * np.median(frequency))
    return Schedule(fft.next_fast_len(int(duration / step)), float(step))


def driver_block(
    wake: WakeModel, levels: Levels, schedule: Schedule, seed: np.random.SeedSequence
) -> Array:
    """(knot, 2·level) the real and imaginary parts of the driver."""
    shape = (len(levels.z), schedule.steps // 2 + 1)
    noise = complex_normal(np.random.Generator(np.random.SFC64(seed)), shape).view(np.float32)
    noise = (wake.driver_correlation.factors(levels.span)[0] @ noise).view(np.complex64)
    drawn = ModeDraw(wake, levels, schedule.steps, schedule.dt, np.empty(0), noise, [])
    # The spline's gain is all but constant over a narrow line.
    gain = np.sinc(wake.shedding.strouhal * levels.rate * schedule.dt) ** 4
    knots = np.column_stack([drawn.driver(level) for level in range(len(gain))]) / gain
    parts = knots.astype(np.complex64).view(np.float32)
    return np.take(parts, np.arange(-1, schedule.steps + 2), 0, mode="wrap")


def driver_mismatch(wake: WakeModel, levels: Levels) -> Array:
    """(level,) 1 − ρ between the driver and that of the next level, whose line may lie beside."""
    low, high = levels.rate[:-1], levels.rate[1:]
    squares = low**2 + high**2
    apart = (high - low) ** 2 / (4 * wake.shedding.bandwidth**2 * squares)
    overlap = np.sqrt(2 * low * high / squares) * np.exp(-apart)
    correlation = wake.driver_correlation(np.diff(levels.span))[0] * overlap
    return np.append(1 - correlation, 0).astype(np.float32)

"""Gaussian signals without end: periodic blocks, each faded into the next.

The fades' squares sum to one and the blocks are independent, so the variance holds across a join.
Blocks are cubic B-splines in time, which makes their cost independent of the caller's time step.
"""

from dataclasses import dataclass
from functools import cached_property
from math import cos, pi, sin

FADE = 0.25  # of the time between two blocks' starts


@dataclass(frozen=True)
class Schedule:
    """Blocks of `steps` knots, `dt` s apart."""

    steps: int
    dt: float

    @property
    def duration(self) -> float:
        return self.steps * self.dt

    @cached_property
    def hop(self) -> float:
        """The time between two blocks' starts, s."""
        return self.duration / (1 + FADE)

    def at(self, time: float) -> list[tuple[int, float, float]]:
        """The blocks in use: each one's number, its fractional knot, and its weight."""
        # The run starts where the first block has faded in.
        whole, part = divmod(time / self.hop + FADE, 1)
        turn = pi / 2 * part / FADE
        live = [(0, 1.0)] if part >= FADE else [(1, cos(turn)), (0, sin(turn))]
        return [
            (int(whole) - age, min((part + age) * self.hop / self.dt, self.steps - 1e-9), window)
            for age, window in live
        ]

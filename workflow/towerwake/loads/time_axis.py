"""The time axis of a load case."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Sampling
from towerwake.model.tower import TowerModel
from towerwake.synthesis.grid import resolve_grid
from towerwake.turbine.rotor import Turbine

LONGEST_STEP = 0.05  # s, unless one is given: ten samples to a cycle of the second modes


@dataclass(frozen=True)
class TimeAxis:
    dt: float  # s
    steps: int
    periodic: bool = True  # whether the wind repeats after the last step
    has_gusts: bool = False

    @property
    def time(self) -> Array:
        return self.dt * np.arange(self.steps)


def along_blade(turbine: Turbine, model: TowerModel, sampling: Sampling) -> Sampling:
    """The heights of a hanging blade, with a step that keeps the wake's frequencies there.

    Only the time axis of `sampling` counts, and its own step holds if it has one.
    """
    z = tuple(turbine.node_positions(turbine.behind_tower)[::-1, 2].round(3))
    line = Sampling(y=(0.0,), z=z, duration=sampling.duration)
    dt = sampling.dt or min(resolve_grid(model, line).dt, LONGEST_STEP)
    return line.model_copy(update={"dt": dt})

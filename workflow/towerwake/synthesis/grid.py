"""The output grid, with the defaults that suit a model filled in."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Sampling, axis_values
from towerwake.config.output import default_heights
from towerwake.errors import ConfigError
from towerwake.geometry.lattice import resolution
from towerwake.model.tower import TowerModel

DEFAULT_POINTS = 33


@dataclass(frozen=True)
class Grid:
    """Where and when a realisation is sampled."""

    x: Array  # m
    y: Array  # m
    z: Array  # m
    dt: float  # s
    steps: int

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.steps, len(self.z), len(self.y), len(self.x)

    @property
    def time(self) -> Array:
        return self.dt * np.arange(self.steps)


def resolve_grid(model: TowerModel, sampling: Sampling) -> Grid:
    """The grid that the settings ask for. An x that the data do not reach is an error."""
    z = np.array(axis_values(sampling.z or default_heights(model.wind.reference_height)))
    levels = model.levels(z[model.has_wake(z)] if model.has_wake(z).any() else z)
    widest = float(levels.diameter.max())
    reach = np.outer(
        levels.diameter, [model.wake.points[:, 0].min(), model.wake.points[:, 0].max()]
    )
    nearest, farthest = reach[:, 0].max(), reach[:, 1].min()

    x = np.array([3 * widest if nearest <= 3 * widest <= farthest else (nearest + farthest) / 2])
    if sampling.x is not None:
        x = np.array(axis_values(sampling.x))
    margin = resolution(model.wake.points) * levels.diameter.min()
    if (beyond := (x < nearest - margin) | (x > farthest + margin)).any():
        raise ConfigError(
            f"output.x: {x[beyond][0]:g} m lies outside the data of case {model.wake.origin.name}, "
            f"which cover {nearest:g} to {farthest:g} m at every output height of this tower"
        )
    y = np.linspace(-2, 2, DEFAULT_POINTS) * widest
    if sampling.y is not None:
        y = np.array(axis_values(sampling.y))

    fastest = float(levels.rate.max()) or model.speed / widest
    dt = sampling.dt or _round_down(min(model.wake.origin.step / fastest, sampling.duration / 4))
    return Grid(x, y, z, dt, round(sampling.duration / dt))


def dropped_energy(model: TowerModel, grid: Grid) -> float:
    """The largest share of the modes' energy, at any height, above the Nyquist frequency."""
    rate = model.levels(grid.z).rate[model.has_wake(grid.z)]
    if not rate.size:
        return 0.0
    kept = model.wake.variance_below(0.5 / (grid.dt * rate.max()))
    return max(0.0, float(1 - kept.sum() / np.trace(model.wake.covariance)))


def _round_down(value: float) -> float:
    """The largest of 1, 2, 2.5, 4, 5 and 8 times a power of ten that is at most `value`."""
    power = int(np.floor(np.log10(value * (1 + 1e-9))))
    steps = (float(f"{digits}e{power}") for digits in (8, 5, 4, 2.5, 2, 1))
    return next(step for step in steps if step <= value * (1 + 1e-9))

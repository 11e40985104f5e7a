"""The output grid, with the defaults that suit a model filled in."""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Sampling, axis_values
from towerwake.config.output import default_heights, distance_at, is_curtain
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
    curtain: Array | None = None  # (z,) m: the x of each height, if they differ. `x` is their mean

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.steps, len(self.z), len(self.y), len(self.x)

    @property
    def time(self) -> Array:
        return self.dt * np.arange(self.steps)

    @property
    def distances(self) -> Array:
        """(z, x) m downwind of the tower's axis."""
        x = self.x if self.curtain is None else self.curtain[:, None]
        return np.broadcast_to(x, (len(self.z), len(self.x)))

    @property
    def window(self) -> tuple[slice, slice, slice]:
        """All of z, y and x."""
        return slice(0, len(self.z)), slice(0, len(self.y)), slice(0, len(self.x))

    def ascending(self) -> "Grid":
        """The grid with each value of an axis once, in rising order."""
        z, at = np.unique(self.z, return_index=True)
        curtain = None if self.curtain is None else self.curtain[at]
        return replace(self, x=np.unique(self.x), y=np.unique(self.y), z=z, curtain=curtain)


def resolve_grid(model: TowerModel, sampling: Sampling) -> Grid:
    """The grid that the settings ask for. An x before the start of the data is an error."""
    z = np.array(axis_values(sampling.z or default_heights(model.wind.reference_height)))
    levels = model.levels(z[model.has_wake(z)] if model.has_wake(z).any() else z)
    widest = float(levels.diameter.max())
    reach = np.outer(
        levels.diameter, [model.wake.points[:, 0].min(), model.wake.points[:, 0].max()]
    )
    nearest, farthest = reach[:, 0].max(), reach[:, 1].min()

    x = np.array([3 * widest if nearest <= 3 * widest <= farthest else (nearest + farthest) / 2])
    curtain, margin = None, resolution(model.wake.points) * levels.diameter.min()
    if sampling.x == "blade":
        raise ConfigError(
            "output.x: `blade` needs the study's `turbine`. Without a study, give "
            "`Sampling(x=blade_curtain(turbine, pose))`"
        )
    if is_curtain(sampling.x):
        curtain = np.array([distance_at(height, sampling.x) for height in z])
        x = np.array([curtain.mean()])
        _check_curtain(model, z, curtain, margin)
    elif sampling.x is not None:
        x = np.array(sampling.axis("x"))
    if curtain is None and x.min() < nearest - margin:
        raise ConfigError(
            f"output.x: {x.min():g} m lies outside the data of case {model.wake.origin.name}, "
            f"which start {nearest:g} m behind the axis of this tower"
        )
    y = np.linspace(-2, 2, DEFAULT_POINTS) * widest
    if sampling.y is not None:
        y = np.array(axis_values(sampling.y))

    fastest = float(levels.rate.max()) or model.speed / widest
    dt = sampling.dt or _round_down(min(model.wake.origin.step / fastest, sampling.duration / 4))
    return Grid(x, y, z, dt, round(sampling.duration / dt), curtain)


def _check_curtain(model: TowerModel, z: Array, x: Array, margin: float) -> None:
    """Upwind of the tower there is potential flow, but behind it the data must have started."""
    first = model.wake.bounds[0][0] * model.diameter(z)
    missed = model.has_wake(z) & (x > 0) & (x < first - margin)
    for at in np.flatnonzero(missed)[:1]:
        raise ConfigError(
            f"output.x: {x[at]:g} m at z = {z[at]:g} m lies outside the data of case "
            f"{model.wake.origin.name}, which start at {first[at]:g} m there"
        )


def dropped_energy(model: TowerModel, z: Array, dt: float) -> float:
    """The largest share of the modes' energy, at any height, above the Nyquist frequency."""
    rate = model.levels(z).rate[model.has_wake(z)]
    if not rate.size:
        return 0.0
    kept = model.wake.variance_below(0.5 / (dt * rate.max()))
    return max(0.0, float(1 - kept.sum() / np.trace(model.wake.covariance)))


def _round_down(value: float) -> float:
    """The largest of 1, 2, 2.5, 4, 5 and 8 times a power of ten that is at most `value`."""
    power = int(np.floor(np.log10(value * (1 + 1e-9))))
    steps = (float(f"{digits}e{power}") for digits in (8, 5, 4, 2.5, 2, 1))
    return next(step for step in steps if step <= value * (1 + 1e-9))

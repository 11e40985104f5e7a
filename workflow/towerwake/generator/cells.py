"""Where the generator's points lie among its levels and the nodes of its plane."""

from itertools import pairwise
from math import ceil, isnan

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.generator.lookup import Lookup
from towerwake.geometry.lattice import resolution
from towerwake.model.tower import Levels, TowerModel

MOST_LEVELS = 2000
FAR = 1e9  # diameters


class Cells:
    """The boxes between two levels and four nodes, for points from `low` to `high` m."""

    def __init__(
        self, model: TowerModel, plane: Lookup, levels: Levels, low: float, high: float
    ) -> None:
        self.model, self.plane, self.low, self.high = model, plane, low, high
        margin, count = resolution(model.wake.points), len(levels.z)
        self.axes = (
            _numbered(plane.x, plane.x[0] - margin, plane.x[-1] + margin),
            _numbered(plane.y, -FAR, FAR),
            _numbered(levels.z, low - 1e-6, high + 1e-6),
        )
        self.pairs = np.minimum(np.add.outer(range(count), [0, 1]), count - 1)  # a level, the next
        self._level_keys = np.repeat(self.pairs * len(plane.loadings), 4, axis=1)
        self._node_keys = np.tile(plane.corners, 2)

    def place(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array, Array]:
        """For x/D, y/D and z: the cell, its (point, 1, 4) weights, the level, its (point, 2)."""
        axes = zip((x, y, z), self.axes, strict=True)
        position = np.array([np.interp(values, *axis, np.nan, np.nan) for values, axis in axes])
        if isnan(position.sum()):
            axis, point = np.argwhere(np.isnan(position))[0]
            raise self._outside(axis, x[point], z[point])
        lower, weights = position.astype(np.intp), np.empty((*position.shape, 2), np.float32)
        weights[..., 1] = position - lower
        weights[..., 0] = 1 - weights[..., 1]
        corners = (weights[0, :, :, None] * weights[1, :, None]).reshape(-1, 1, 4)
        return lower[0] * len(self.plane.y) + lower[1], corners, lower[2], weights[2]

    def keys(self, cell: Array, level: Array) -> Array:
        """(point, 8) the flat (level, node) of each corner, with the lower level's first."""
        return np.asarray(self._level_keys.take(level, 0) + self._node_keys.take(cell, 0))

    def _outside(self, axis: int, x: float, z: float) -> ConfigError:
        if axis:
            return ConfigError(
                f"points: z = {z:g} m is in the wake, and outside the generator's `z` of "
                f"{self.low:g} to {self.high:g} m"
            )
        x, first, last = np.array([x, *self.plane.x[[0, -1]]]) * self.model.diameter(np.array(z))
        return ConfigError(
            f"points: x = {x:g} m lies outside the data of case {self.model.wake.origin.name}, "
            f"which cover {first:g} to {last:g} m at z = {z:g} m"
        )


def filled_levels(model: TowerModel, z: list[float], spacing: float) -> Levels:
    """The ascending heights `z` as far as they have a wake, with their gaps filled evenly."""
    if not z or not np.isfinite(z).all():
        raise ConfigError("z: should hold finite heights")
    top = np.inf if model.tower.top is None else model.tower.top
    given = model.levels(np.unique(np.minimum(z, top)))
    counts = [max(ceil(gap / spacing - 1e-9), 1) for gap in np.diff(given.span)]
    if sum(counts) > MOST_LEVELS:
        raise ConfigError(f"z and spacing: make {sum(counts)} levels, of at most {MOST_LEVELS}")
    gaps = [np.linspace(*ends, n + 1) for ends, n in zip(pairwise(given.z), counts, strict=True)]
    heights = np.unique(np.concatenate([given.z, *gaps]))
    if z[0] > top or not model.has_wake(heights).any():
        raise ConfigError(f"z: the tower has no wake from {z[0]:g} to {z[-1]:g} m")
    return model.levels(heights[model.has_wake(heights)])


def _numbered(axis: Array, low: float, high: float) -> tuple[Array, Array]:
    """Coordinates and their indices, with the ends held as far as `low` and `high`."""
    return np.r_[low, axis, high], np.r_[0.0, : len(axis), len(axis) - 1]

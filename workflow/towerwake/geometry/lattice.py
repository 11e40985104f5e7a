"""The Cartesian grid that a set of points lies on, if there is one."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array

# Solvers print coordinates to about six digits, so closer values than this are the same value.
RELATIVE_TOLERANCE = 2e-5


@dataclass(frozen=True)
class Lattice:
    """Points that lie on the product of some axes. Nodes may be absent."""

    axes: tuple[Array, ...]  # each ascending
    index: Array  # (point, axis) the node of each point

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    def spread(self, values: Array, fill: float = np.nan) -> Array:
        """Values of shape (..., point) as (..., first axis, second axis, ...)."""
        grid = np.full((*values.shape[:-1], *self.shape), fill, np.result_type(values, fill))
        grid[(..., *self.index.T)] = values
        return grid


def levels(values: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct values, ascending, and the level of each value."""
    order = np.argsort(values, kind="stable")
    level = np.empty(len(values), dtype=np.intp)
    level[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > tolerance)])
    return np.bincount(level, values) / np.bincount(level), level


def linear_weights(axis: Array, values: Array) -> tuple[Array, Array]:
    """The node below each value, and the (value, 2) weights of it and the next. Ends are held."""
    position = np.interp(values, axis, np.arange(len(axis), dtype=float))
    lower, weights = position.astype(np.intp), np.empty((len(position), 2))
    weights[:, 1] = position - lower
    weights[:, 0] = 1 - weights[:, 1]
    return lower, weights


def resolution(points: Array) -> float:
    """The distance below which two coordinates of this set are the same."""
    return RELATIVE_TOLERANCE * float(np.ptp(points, axis=0).max())


def find_lattice(points: Array, tolerances: tuple[float, ...] | None = None) -> Lattice | None:
    """The Cartesian grid, even or stretched, that the points fill for the most part."""
    tolerances = tolerances or (resolution(points),) * points.shape[1]
    found = [levels(*pair) for pair in zip(points.T, tolerances, strict=True)]
    lattice = Lattice(tuple(axis for axis, _ in found), np.column_stack([at for _, at in found]))
    # The coordinates of many scattered points lie so close that they run together into a level.
    for (axis, at), values, tolerance in zip(found, points.T, tolerances, strict=True):
        if np.abs(values - axis[at]).max() > 2 * tolerance:
            return None
    if np.prod(lattice.shape, dtype=float) > 2 * len(points):
        return None
    # Absent nodes make a few holes. Where they alternate with the others, the cells are not these.
    present = lattice.spread(np.ones(len(points)), fill=0)
    for number in range(present.ndim):
        if np.count_nonzero(np.diff(present, 2, axis=number) == 2) > 4 + 0.02 * len(points):
            return None
    return lattice

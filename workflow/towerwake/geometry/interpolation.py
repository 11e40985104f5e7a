"""Linear interpolation from one set of points to another."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable
from towerwake.geometry.lattice import RELATIVE_TOLERANCE, Lattice, find_lattice, resolution


@dataclass(frozen=True)
class Stencil:
    """Linear interpolation: each target is a weighted sum of a few source points."""

    index: Array  # (target, corner)
    weight: Array  # (target, corner); all zero for a target beyond the source

    @property
    def covered(self) -> Array:
        return np.asarray(self.weight.any(axis=1))

    def __call__(self, values: Array) -> Array:
        """Interpolate (..., source point) to (..., target)."""
        weight = self.weight.astype(values.real.dtype)
        result = values[..., self.index[:, 0]] * weight[:, 0]
        for corner in range(1, weight.shape[1]):
            result += values[..., self.index[:, corner]] * weight[:, corner]
        return np.asarray(result)

    def __getitem__(self, targets: Any) -> "Stencil":
        return Stencil(self.index[targets], self.weight[targets])

    def read(self, values: Sliceable, *leading: slice) -> Array:
        """Interpolate stored values, reading only the run of source points that is needed."""
        first, last = int(self.index.min()), int(self.index.max())
        part = values[(*leading, ..., slice(first, last + 1))]
        return Stencil(self.index - first, self.weight)(part)


def stencil(source: Array, targets: Array, bridge_holes: bool = True) -> Stencil:
    """Multilinear interpolation on a Cartesian grid, and otherwise linear on simplices.

    At the edge of a grid's hole, a cell's remaining corners share the weight. Deeper in the hole,
    simplices bridge it, or the targets are left uncovered.
    """
    lattice = find_lattice(source)
    if lattice is None:
        return _barycentric(source, targets)
    found = _multilinear(lattice, targets, resolution(source))
    within = np.all((targets >= source.min(axis=0)) & (targets <= source.max(axis=0)), axis=1)
    if bridge_holes and (in_hole := within & ~found.covered).any() and min(lattice.shape) > 1:
        across = _barycentric(source, targets[in_hole])
        spare = [(0, 0), (0, found.index.shape[1] - across.index.shape[1])]
        found.index[in_hole] = np.pad(across.index, spare, "edge")
        found.weight[in_hole] = np.pad(across.weight, spare)
    return found


def lateral_extent(points: Array, x: Array) -> tuple[Array, Array]:
    """The lowest and highest y of the points' convex outline at each x."""
    low, high = points.min(axis=0), points.max(axis=0)
    corners = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    if np.abs(points - corners[:, None]).max(axis=2).min(axis=1).max() <= resolution(points):
        return np.full(len(x), low[1]), np.full(len(x), high[1])
    from scipy.spatial import ConvexHull

    a, b, c = ConvexHull(points).equations.T  # inside, a·x + b·y + c ≤ 0 for every edge
    below, above = b < -1e-6, b > 1e-6
    bound = -(np.outer(x, a) + c)
    return (bound[:, below] / b[below]).max(axis=1), (bound[:, above] / b[above]).min(axis=1)


def _multilinear(lattice: Lattice, targets: Array, tolerance: float) -> Stencil:
    node = lattice.spread(np.arange(len(lattice.index)), fill=-1)
    sides = []
    for axis, value in zip(lattice.axes, targets.T, strict=True):
        position = np.interp(value, axis, np.arange(len(axis), dtype=float))
        position = np.where(np.abs(position - position.round()) < 1e-6, position.round(), position)
        lower = position.astype(np.intp)
        within = (value >= axis[0] - tolerance) & (value <= axis[-1] + tolerance)
        upper, share = np.minimum(lower + 1, len(axis) - 1), position - lower
        sides.append([(lower, (1 - share) * within), (upper, share * within)])
    corners = [tuple(zip(*corner, strict=True)) for corner in product(*sides)]
    index = np.column_stack([node[at] for at, _ in corners])
    weight = np.column_stack([np.prod(shares, axis=0) for _, shares in corners]) * (index >= 0)
    total = weight.sum(axis=1, keepdims=True)
    index = np.where(index >= 0, index, np.maximum(index.max(axis=1, keepdims=True), 0))
    return Stencil(index, weight / np.where(total > 0, total, 1))


def _barycentric(source: Array, targets: Array) -> Stencil:
    from scipy.spatial import Delaunay

    centre = source.mean(axis=0)
    mesh = Delaunay(source - centre)
    targets = targets - centre
    simplex = mesh.find_simplex(targets)
    # A target on the outline may fall just outside it by rounding.
    outside = simplex < 0
    simplex[outside] = mesh.find_simplex(targets[outside] * (1 - 10 * RELATIVE_TOLERANCE))
    transform = mesh.transform[simplex]
    leading = np.einsum("nij,nj->ni", transform[:, :-1], targets - transform[:, -1])
    weight = np.clip(np.column_stack([leading, 1 - leading.sum(axis=1)]), 0, None)
    weight = np.where((simplex >= 0)[:, None], weight / weight.sum(axis=1, keepdims=True), 0)
    return Stencil(mesh.simplices[simplex].astype(np.intp), weight)

"""Derivatives and interpolation on any set of points, as sparse matrices."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree, QhullError

from towerwake.base.arrays import Array, pieces
from towerwake.errors import DataError
from towerwake.geometry.interpolation import stencil
from towerwake.geometry.lattice import Lattice, find_lattice, levels, resolution

Sparse = Any  # scipy.sparse.csr_array, (target, point)
MOST_SECTIONS = 64  # along scattered points


def derivatives(points: Array, dimensions: int, source: str) -> list[Sparse]:
    """∂/∂x, ∂/∂y and, in three dimensions, ∂/∂z.

    On a Cartesian grid they are three-point differences, one-sided at an edge or a hole. Among
    scattered points they are the slopes of a plane fitted to each point's neighbours.
    """
    for name, extent in zip("xyz"[:dimensions], np.ptp(points, axis=0), strict=False):
        if extent <= resolution(points):
            raise DataError(f"{source}: has a single {name}, so it has no derivative along {name}")
    if lattice := find_lattice(points):
        return [_differences(lattice, axis) for axis in range(dimensions)]
    return _fitted_slopes(points, dimensions)


def interpolation(points: Array, targets: Array) -> Sparse:
    """`stencil` as a matrix. A target beyond the points, or in a grid's hole, has an empty row."""
    try:
        onto = stencil(points, targets, bridge_holes=False)
    except QhullError:
        raise DataError(
            "the points lie on a line or a plane that is oblique to the axes, or are too few to "
            "interpolate between; set `downwind` to the angle of a vertical plane"
        ) from None
    return _matrix(onto.index, onto.weight, len(points))


def cross_sections(points: Array) -> tuple[Array, Array]:
    """The x of each cross-section, and the section of each point. Scattered points are binned."""
    x, section = levels(points[:, 0], resolution(points))
    if len(x) > len(points) / 4 and find_lattice(points) is None:
        count = min(MOST_SECTIONS, max(2, round(len(points) ** (1 / points.shape[1]))))
        edges = np.linspace(x[0], x[-1], count + 1)[1:-1]
        section = np.unique(np.digitize(points[:, 0], edges), return_inverse=True)[1]
        x = np.bincount(section, points[:, 0]) / np.bincount(section)
    return x, section


def _matrix(index: Array, weight: Array, columns: int) -> Sparse:
    """The sparse matrix with these (row, entry) columns and weights."""
    rows, entries = np.nonzero(weight)
    return csr_array((weight[rows, entries], (rows, index[rows, entries])), (len(index), columns))


def _differences(lattice: Lattice, axis: int) -> Sparse:
    own = np.arange(len(lattice.index))
    node = np.pad(lattice.spread(own, fill=-1), 1, constant_values=-1)
    step = np.eye(len(lattice.axes), dtype=int)[axis]
    before, after = (node[tuple((lattice.index + 1 + side * step).T)] for side in (-1, 1))
    position = lattice.axes[axis][lattice.index[:, axis]]
    back = np.where(before >= 0, position - position[before], np.inf)
    ahead = np.where(after >= 0, position[after] - position, np.inf)
    # Each side's slope counts by its nearness, which is of second order on a stretched grid too.
    nearness = 1 / np.column_stack([back, ahead])
    slopes = nearness**2 / np.maximum(nearness.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    weight = np.column_stack([-slopes[:, 0], slopes[:, 0] - slopes[:, 1], slopes[:, 1]])
    return _matrix(np.column_stack([before, own, after]), weight, len(own))


def _fitted_slopes(points: Array, dimensions: int) -> list[Sparse]:
    tree, count = KDTree(points), min(len(points), 3 ** points.shape[1])
    index = np.empty((len(points), count), np.intp)
    weight = np.empty((len(points), points.shape[1], count))
    for part in pieces(len(points), 2**15):
        distance, index[part] = tree.query(points[part], count)
        nearness = 1 / np.where(distance > 0, distance, np.inf)
        directions = (points[index[part]] - points[part, None]) * nearness[..., None]
        weight[part] = np.linalg.pinv(directions, rcond=1e-6) * nearness[:, None]
    weight[:, :, 0] -= weight.sum(axis=2)  # the nearest point is the point itself
    return [_matrix(index, weight[:, axis], len(points)) for axis in range(dimensions)]

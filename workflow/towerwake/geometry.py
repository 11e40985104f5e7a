"""Point sets: their cell sizes, and interpolation from one set to another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from towerwake.arrays import Array, Sliceable
from towerwake.voronoi import voronoi_areas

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


@dataclass(frozen=True)
class Stencil:
    """Linear interpolation: each target is a weighted sum of a few source points."""

    index: Array  # (target, corner)
    weight: Array  # (target, corner); all zero for a target beyond the source

    @property
    def covered(self) -> Array:
        return np.asarray(self.weight.any(axis=1))

    def __call__(self, values: Array) -> Array:
        """From (..., source point) to (..., target)."""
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


def levels(values: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct values, ascending, and the level of each value."""
    order = np.argsort(values, kind="stable")
    level = np.empty(len(values), dtype=np.intp)
    level[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > tolerance)])
    return np.bincount(level, values) / np.bincount(level), level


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


def cell_sizes(points: Array, tower_radius: float) -> Array:
    """The area, or volume, that each point stands for. The tower's axis is the origin."""
    if lattice := find_lattice(points):
        widths = [_widths(axis)[at] for axis, at in zip(lattice.axes, lattice.index.T, strict=True)]
        return np.asarray(np.prod(widths, axis=0) / _sharing(lattice.index))
    if points.shape[1] == 2 and (polar := _polar_areas(points)) is not None:
        return polar
    if points.shape[1] == 3 and (layered := _layered_sizes(points, tower_radius)) is not None:
        return layered
    centred = points - points.mean(axis=0)
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2].T
    spanned = np.ptp(along, axis=0) > 10 * resolution(points)
    if spanned.sum() < points.shape[1]:  # a slanting line or plane
        return cell_sizes(along[:, spanned], 0.0)
    nearest = float(np.hypot(*points.T[:2]).min())
    hole = min(nearest, tower_radius) if nearest > 0.95 * tower_radius else 0.0
    sizes = (voronoi_areas if points.shape[1] == 2 else _tetrahedral_volumes)(points, hole)
    return np.asarray(np.maximum(sizes, 1e-6 * np.median(sizes)))


def is_polar(points: Array) -> bool:
    """Whether points in a plane lie on rings and rays about the origin."""
    return _polar_areas(points) is not None


def stencil(source: Array, targets: Array) -> Stencil:
    """Interpolation in a plane: bilinear on a Cartesian grid, otherwise on triangles."""
    lattice = find_lattice(source)
    if lattice is None:
        return _triangular(source, targets)
    found = _bilinear(lattice, targets, resolution(source))
    within = np.all((targets >= source.min(axis=0)) & (targets <= source.max(axis=0)), axis=1)
    if (in_hole := within & ~found.covered).any() and min(lattice.shape) > 1:
        across = _triangular(source, targets[in_hole])
        found.index[in_hole] = across.index[:, [0, 1, 2, 2]]
        found.weight[in_hole, :3] = across.weight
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


def _widths(axis: Array) -> Array:
    """Cell widths. End cells are whole, so that an even grid has equal weights."""
    return np.asarray(np.gradient(axis)) if len(axis) > 1 else np.ones(1)


def _sharing(nodes: Array) -> Array:
    """How many points stand on the node of each point, as at the seam of an O-grid."""
    flat = np.ravel_multi_index(tuple(nodes.T), tuple(nodes.max(axis=0) + 1))
    return np.asarray(np.bincount(flat)[flat])


def _layered_sizes(points: Array, tower_radius: float) -> Array | None:
    """Area times thickness, if the points lie in planes across an axis, as on a cylinder's grid."""
    tolerance = resolution(points)
    for axis in (2, 0, 1):
        planes, plane = levels(points[:, axis], tolerance)
        counts = np.bincount(plane)
        flat = np.abs(points[:, axis] - planes[plane]).max() <= 2 * tolerance
        if flat and counts.min() >= max(4, counts.max() / 2):
            across, sizes = np.delete(points, axis, axis=1), np.empty(len(points))
            for number, thickness in enumerate(_widths(planes)):
                areas = cell_sizes(across[plane == number], tower_radius * (axis == 2))
                sizes[plane == number] = thickness * areas
            return sizes
    return None


def _polar_areas(points: Array) -> Array | None:
    """r·Δr·Δθ, if the points lie on rings and rays about the origin."""
    radius, angle = np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])
    angle_tolerance = 1e-3
    angle = np.where(angle < angle_tolerance - np.pi, angle + 2 * np.pi, angle)
    lattice = find_lattice(np.column_stack([radius, angle]), (resolution(points), angle_tolerance))
    if lattice is None or min(lattice.shape) < 3 or radius.min() <= resolution(points):
        return None
    rings, rays = lattice.axes
    ahead = np.diff(rays, append=rays[0] + 2 * np.pi)
    behind = np.roll(ahead, 1)
    # Where a sector ends, the gap to the next ray is not a cell.
    arcs = np.where(
        np.maximum(ahead, behind) > 3 * np.minimum(ahead, behind),
        np.minimum(ahead, behind),
        (ahead + behind) / 2,
    )
    ring, ray = lattice.index.T
    return np.asarray(radius * _widths(rings)[ring] * arcs[ray] / _sharing(lattice.index))


def _tetrahedral_volumes(points: Array, hole: float) -> Array:
    """Each Delaunay tetrahedron outside the radius `hole` is shared among its corners."""
    from scipy.spatial import Delaunay

    simplices = Delaunay(points - points.mean(axis=0)).simplices
    corners = points[simplices]
    size = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    size[np.hypot(*corners.mean(axis=1).T[:2]) < hole] = 0
    return np.bincount(simplices.ravel(), np.repeat(size / 4, 4), minlength=len(points))


def _bilinear(lattice: Lattice, targets: Array, tolerance: float) -> Stencil:
    node = lattice.spread(np.arange(len(lattice.index)), fill=-1)
    sides = []
    for axis, value in zip(lattice.axes, targets.T, strict=True):
        position = np.interp(value, axis, np.arange(len(axis), dtype=float))
        position = np.where(np.abs(position - position.round()) < 1e-6, position.round(), position)
        lower = position.astype(np.intp)
        within = (value >= axis[0] - tolerance) & (value <= axis[-1] + tolerance)
        upper, share = np.minimum(lower + 1, len(axis) - 1), position - lower
        sides.append([(lower, (1 - share) * within), (upper, share * within)])
    index = np.column_stack([node[i, j] for i, _ in sides[0] for j, _ in sides[1]])
    weight = np.column_stack([a * b for _, a in sides[0] for _, b in sides[1]]) * (index >= 0)
    total = weight.sum(axis=1, keepdims=True)
    index = np.where(index >= 0, index, np.maximum(index.max(axis=1, keepdims=True), 0))
    return Stencil(index, weight / np.where(total > 0, total, 1))


def _triangular(source: Array, targets: Array) -> Stencil:
    from scipy.spatial import Delaunay

    centre = source.mean(axis=0)
    mesh = Delaunay(source - centre)
    targets = targets - centre
    triangle = mesh.find_simplex(targets)
    # A target on the outline may fall just outside it by rounding.
    outside = triangle < 0
    triangle[outside] = mesh.find_simplex(targets[outside] * (1 - 10 * RELATIVE_TOLERANCE))
    transform = mesh.transform[triangle]
    first_two = np.einsum("nij,nj->ni", transform[:, :2], targets - transform[:, 2])
    weight = np.clip(np.column_stack([first_two, 1 - first_two.sum(axis=1)]), 0, None)
    weight = np.where((triangle >= 0)[:, None], weight / weight.sum(axis=1, keepdims=True), 0)
    return Stencil(mesh.simplices[triangle].astype(np.intp), weight)

"""The area, or volume, that each point of a grid or a cloud stands for."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.geometry.lattice import find_lattice, levels, resolution
from towerwake.geometry.voronoi import voronoi_areas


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

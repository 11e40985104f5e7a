"""The areas of the Voronoi cells of scattered points."""

import numpy as np

from towerwake.base.arrays import Array


def voronoi_areas(points: Array, hole: float) -> Array:
    """The area nearest to each point, within their convex outline and outside the radius `hole`.

    Unlike shares of Delaunay triangles, these do not jump when rounding flips a diagonal.
    """
    from scipy.spatial import ConvexHull, Delaunay, Voronoi

    middle, size = points.mean(axis=0), float(np.ptp(points, axis=0).max())
    sites, axis, hole = (points - middle) / size, -middle / size, hole / size
    # Four far sites close every cell, and are too far to reach inside the outline.
    diagram = Voronoi(np.vstack([sites, [(-4, -4), (-4, 4), (4, -4), (4, 4)]]))
    corners, regions = diagram.vertices, diagram.point_region
    real = diagram.ridge_points.min(axis=1) < len(sites)
    pairs, ends = diagram.ridge_points[real], np.array(diagram.ridge_vertices)[real]
    # A cell is a fan of triangles, each from its site to a ridge half-way to a neighbour.
    fans = _length(corners[ends]) * _length(diagram.points[pairs]) / 4
    areas = np.bincount(regions[pairs].ravel(), np.repeat(fans, 2), regions.max() + 1)

    hull = ConvexHull(sites)
    beyond = Delaunay(sites[hull.vertices]).find_simplex(corners) < 0
    beyond |= np.hypot(*(corners - axis).T) < hole
    cut = np.unique(pairs[beyond[ends].any(axis=1)])
    for site in cut[cut < len(sites)]:
        cell = corners[diagram.regions[regions[site]]]
        cell = cell[np.argsort(np.arctan2(*(cell - cell.mean(axis=0)).T))]
        edges = hull.equations[(cell @ hull.equations[:, :2].T + hull.equations[:, 2] > 0).any(0)]
        for edge in edges:
            cell = _clipped(cell, edge[:2], edge[2])
        if hole and (np.hypot(*(cell - axis).T) < hole).any():
            outwards = (sites[site] - axis) / np.hypot(*(sites[site] - axis))
            cell = _clipped(cell, -outwards, hole + outwards @ axis)  # at the wall's tangent
        x, y = (cell - sites[site]).T
        areas[regions[site]] = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    own = regions[: len(sites)]
    return np.asarray(size**2 * areas[own] / np.bincount(own)[own])


def _length(segments: Array) -> Array:
    return np.asarray(np.hypot(*(segments[:, 0] - segments[:, 1]).T))


def _clipped(polygon: Array, normal: Array, offset: float) -> Array:
    """The part of a convex polygon where normal·x + offset ≤ 0."""
    height = polygon @ normal + offset
    kept = []
    for here in range(len(polygon)):
        before = here - 1
        if (height[before] > 0) != (height[here] > 0):
            share = height[before] / (height[before] - height[here])
            kept.append(polygon[before] + share * (polygon[here] - polygon[before]))
        if height[here] <= 0:
            kept.append(polygon[here])
    return np.reshape(kept, (-1, 2))

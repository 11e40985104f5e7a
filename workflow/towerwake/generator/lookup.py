"""The model on a lattice, arranged so that moving points cost a few gathers and no modes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.geometry.lattice import find_lattice
from towerwake.model.marginals import NODES
from towerwake.model.wake import WakeModel
from towerwake.synthesis.probes import BLEND_WIDTH, locate, probes

NODES_PER_POINT = 4  # at most, in a lattice laid over scattered data
JOINTS = NODES[1:-1].astype(np.float32)  # between the segments of a quantile table


@dataclass(frozen=True)
class Lookup:
    """Nodes run through y first. A cell has the number of its lowest node. Velocities are u/U."""

    x: Array  # x/D
    y: Array  # y/D
    corners: Array  # (cell, 4) nodes
    loadings: Array  # (node, component, mode)
    linear: (
        Array  # (node, component · (feature + 1)) the shedding's patterns, then the mean deficit
    )
    products: Array  # (cell, component, 16) covariances between the corners
    lines: Array | None  # (node, component, segment, 2) the quantile tables' intercepts and slopes

    @cached_property
    def _sides(self) -> tuple[Array, Array]:
        low, high = self.y[0], self.y[-1]
        return np.array([low - BLEND_WIDTH, low, high, high + BLEND_WIDTH]), np.array(
            [0.0, 1, 1, 0]
        )

    @cached_property
    def _first_segments(self) -> Array:
        """(cell, component, 4) where each corner's table starts among all segments."""
        components = self.loadings.shape[1]
        rows = self.corners[:, None] * components + np.arange(components)[:, None]
        return np.asarray(rows * (len(NODES) - 1))

    def nearness(self, y: Array) -> Array:
        """1 over the lattice, and falling straight to 0 where the undisturbed wind begins."""
        return np.asarray(np.interp(y, *self._sides))

    def disturbance(self, cell: Array, weights: Array, periodic: Array, remainder: Array) -> Array:
        """(point, component) the velocity less the undisturbed wind.

        `weights` is (point, 1, 4), `periodic` (feature, point), `remainder` (point, component).
        """
        linear = weights @ self.linear.take(self.corners.take(cell, 0), 0)
        linear = linear.reshape(*remainder.shape, -1)
        values = np.vecdot(linear[..., :-1], periodic.T[:, None]) + remainder
        if self.lines is not None:
            pairs = (weights.mT * weights).reshape(-1, 1, 16)
            values /= np.sqrt(np.abs(np.vecdot(self.products.take(cell, 0), pairs)) + 1e-30)
            index = self._first_segments.take(cell, 0)
            index += JOINTS.searchsorted(values)[..., None]
            line = (weights[:, None] @ self.lines.reshape(-1, 2).take(index, 0))[:, :, 0]
            values = line[..., 0] + line[..., 1] * values
        return np.asarray(values + linear[..., -1])


def lookup(wake: WakeModel) -> Lookup:
    """On the data's own lattice, where it has one, this interpolates exactly as `probes` does."""
    x, y = _axes(wake)
    if wake.stream:  # these modes go on beside the data
        beside = np.linspace(0, BLEND_WIDTH, 17)[1:]
        y = np.concatenate([y[0] - beside[::-1], y, y[-1] + beside])
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    # A node inside the tower stands in for the wall, so that the cells which it touches are whole.
    inside, angle = np.hypot(*points.T) < 0.5, np.arctan2(points[:, 1], points[:, 0])
    points[inside] = 0.5 * np.column_stack([np.cos(angle), np.sin(angle)])[inside]
    at, components = probes(wake, locate(wake, points)), len(wake.mean)

    def by_node(rows: Array) -> Array:
        nodes = rows.reshape(components, len(points), -1).swapaxes(0, 1)
        return np.ascontiguousarray(np.nan_to_num(nodes), np.float32)

    loadings = by_node(at.loadings * at.spread.astype(np.float32)[:, None])
    mean = by_node(at.mean - np.repeat(np.eye(components)[0], len(points)))
    patterns = loadings @ wake.shedding.patterns.T.astype(np.float32)
    column, row = np.divmod(np.arange(len(points))[:, None], len(y))
    column, row = column + np.array([0, 0, 1, 1]), row + np.array([0, 1, 0, 1])
    corners = np.minimum(column, len(x) - 1) * len(y) + np.minimum(row, len(y) - 1)

    rows = loadings.reshape(-1, wake.rank)
    weighted = (rows @ wake.covariance.astype(np.float32)).reshape(loadings.shape)
    products = np.empty((len(points), components, 4, 4), np.float32)
    for cells in pieces(len(points), 128):
        left, right = weighted[corners[cells]], loadings[corners[cells]]
        products[cells] = left.transpose(0, 2, 1, 3) @ right.transpose(0, 2, 3, 1)
    lines = None
    if at.tables is not None:
        slopes = np.diff(at.tables) / np.diff(NODES)
        lines = np.stack([by_node(at.tables[:, :-1] - slopes * NODES[:-1]), by_node(slopes)], -1)
    linear = np.dstack([patterns, mean]).reshape(len(points), -1)
    return Lookup(x, y, corners, loadings, linear, products.reshape(len(points), -1, 16), lines)


def _axes(wake: WakeModel) -> tuple[Array, ...]:
    if lattice := find_lattice(wake.points):
        return lattice.axes
    low, high = wake.points.min(axis=0), wake.points.max(axis=0)
    coarsest = np.sqrt(np.prod(high - low) / (NODES_PER_POINT * len(wake.points)))
    step = max(np.sqrt(np.quantile(wake.weights, 0.25)) / 2, coarsest)
    return tuple(np.linspace(a, b, int((b - a) / step) + 2) for a, b in zip(low, high, strict=True))

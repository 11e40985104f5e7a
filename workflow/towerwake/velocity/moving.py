"""The model at points that move: fixed nodes on a lattice, and interpolation between them.

A moving point then costs a few gathers and no modes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.errors import ConfigError
from towerwake.geometry.lattice import find_lattice
from towerwake.model.fields import PlaneStatistics
from towerwake.model.wake import WakeModel
from towerwake.velocity.fixed import locate, probes
from towerwake.velocity.kernels import between_nodes, bilinear, linear
from towerwake.velocity.placement import FADE_WIDTH, in_tower

NODES_PER_POINT = 4  # at most, in a lattice laid over scattered data
_LAST: list[Any] = [(), None]  # the arguments of `node_model`, and its result


@dataclass(frozen=True)
class Corners:
    """The four nodes round each point."""

    nodes: Array  # (point, 4); the first also numbers the cell
    weights: Array  # (point, 4) bilinear, float32
    fade: Array  # (point, 1)


@dataclass(frozen=True)
class NodeModel:
    """A wake at the nodes of a lattice, which run through y first. Velocities are u/U."""

    x: Array  # x/D
    y: Array  # y/D
    loadings: Array  # (node, component, mode) φₖ
    gains: Array | None  # (node, component, range), as in `Probes`
    covariance: Array  # (cell, component, 4, 4) of the remainder, between the corners
    # For the still wake and for each locked one:
    steady: Array  # (wake, node, component, feature + 2) patterns, remainder's gain², mean − eₓ
    marginals: Array  # (wake, node, component, quantile) Q, or empty

    def rows(self, nodes: Array | slice) -> tuple[Array, Array | None]:
        """The loadings and the gains of some nodes, in rows of (component, node)."""

        def by_row(values: Array) -> Array:
            return values[nodes].swapaxes(0, 1).reshape(-1, values.shape[2])

        return by_row(self.loadings), None if self.gains is None else by_row(self.gains)

    def corners(self, x: Array, y: Array) -> Corners:
        """The cells of points at x/D within the lattice, and at any y/D."""
        return Corners(*bilinear(self.x, self.y, x, y))

    def disturbance(
        self, at: Corners, features: Array, remainder: Array, shares: Array | None = None
    ) -> Array:
        """(point, component) from (feature, point) shedding and a (point, component) remainder.

        With the corners' weights wᵢ it is fade·Σ wᵢ·[meanᵢ − eₓ + Qᵢ(g/σ)], where
        g = patterns·features + remainder, and σ² = ½·Σ patterns² + Σ wᵢ·wⱼ·covarianceᵢⱼ.
        `shares` is (point, wake), behind a swaying tower. Each wake's corners then count by those.
        """
        if shares is None:
            shares = np.ones((len(remainder), 1))
        signals = (np.ascontiguousarray(e, np.float32) for e in (features, remainder, shares))
        own = self.steady, self.covariance, self.marginals
        return np.asarray(between_nodes(*own, at.nodes, at.weights, *signals) * at.fade)


def node_model(wake: WakeModel, locked: Sequence[PlaneStatistics] = ()) -> NodeModel:
    """On the data's own lattice, where it has one, this interpolates exactly as `probes` does.

    The last one is kept, since one realisation after another asks for it.
    """
    parts = wake, *locked
    if len(_LAST[0]) != len(parts) or any(a is not b for a, b in zip(_LAST[0], parts, strict=True)):
        _LAST[:] = parts, _node_model(wake, locked)
    return _LAST[1]


def _node_model(wake: WakeModel, locked: Sequence[PlaneStatistics]) -> NodeModel:
    x, y = _axes(wake)
    if wake.stream:  # these modes go on beside the data
        beside = np.linspace(0, FADE_WIDTH, 17)[1:]
        y = np.concatenate([y[0] - beside[::-1], y, y[-1] + beside])
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    # A node inside the tower stands in for the wall, so that the cells which it touches are whole.
    inside, angle = in_tower(*points.T), np.arctan2(points[:, 1], points[:, 0])
    points[inside] = 0.5 * np.column_stack([np.cos(angle), np.sin(angle)])[inside]
    location, components = locate(wake, points), len(wake.mean)

    def by_node(rows: Array) -> Array:
        nodes = rows.reshape(components, len(points), -1).swapaxes(0, 1)
        return np.ascontiguousarray(np.nan_to_num(nodes), np.float32)

    steady, tables = [], []
    for fields in (None, *locked):
        at = probes(wake, location, fields)
        gain = location.stencil((fields or wake.fields).remainder)
        if fields is None:
            loadings = by_node(at.loadings * at.spread.astype(np.float32)[:, None])
        mean = at.mean - np.repeat(np.eye(components)[0], len(points))
        parts = np.column_stack([at.patterns * at.spread[:, None], gain.ravel(), mean])
        steady.append(by_node(parts))
        if at.tables is not None:
            tables.append(by_node(at.tables))

    covariance = cell_covariance(wake, loadings, len(y))
    gains = None if at.gains is None else by_node(at.gains)
    marginals = np.array(tables) if tables else np.empty((0, 0, 0, 0), np.float32)
    return NodeModel(x, y, loadings, gains, covariance, np.array(steady), marginals)


def cell_covariance(wake: WakeModel, loadings: Array, across: int) -> Array:
    """(cell, component, 4, 4) the remainder's covariance between the corners of each cell.

    `loadings` is (node, component, mode), on a lattice with `across` nodes along y.
    """
    column, row = np.divmod(np.arange(len(loadings))[:, None], across)
    column, row = column + np.array([0, 0, 1, 1]), row + np.array([0, 1, 0, 1])
    cells = np.minimum(column, len(loadings) // across - 1) * across + np.minimum(row, across - 1)
    rows = loadings.reshape(-1, wake.rank)
    weighted = (rows @ wake.spectrum.covariance.astype(np.float32)).reshape(loadings.shape)
    covariance = np.empty((*loadings.shape[:2], 4, 4), np.float32)
    for part in pieces(len(loadings), 128):
        left, right = weighted[cells[part]], loadings[cells[part]]
        covariance[part] = left.transpose(0, 2, 1, 3) @ right.transpose(0, 2, 3, 1)
    return covariance


def between_levels(levels: Array, z: Array, low: float, high: float) -> tuple[Array, Array]:
    """The level below each height z, and the (point, 2) shares of it and of the next."""
    level, shares, within = linear(levels, z, low - 1e-6, high + 1e-6)
    if not within:
        raise ConfigError(
            f"points: z = {z[np.abs(2 * z - low - high).argmax()]:g} m is in the wake, and outside "
            f"the heights `z` of {low:g} to {high:g} m"
        )
    return level, shares


def _axes(wake: WakeModel) -> tuple[Array, ...]:
    if lattice := find_lattice(wake.points):
        return lattice.axes
    low, high = wake.points.min(axis=0), wake.points.max(axis=0)
    coarsest = np.sqrt(np.prod(high - low) / (NODES_PER_POINT * len(wake.points)))
    step = max(np.sqrt(np.quantile(wake.weights, 0.25)) / 2, coarsest)
    return tuple(np.linspace(a, b, int((b - a) / step) + 2) for a, b in zip(low, high, strict=True))

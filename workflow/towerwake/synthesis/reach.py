"""The nodes and levels of a draw that some moving points can come to."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.site import top_of
from towerwake.geometry.lattice import linear_weights
from towerwake.synthesis.wind import TowerWind
from towerwake.velocity.placement import FADE_WIDTH, may_reach, outline_of, widening

# The spacings in x/D and y/D that are tried in turn, until at most MOST_ROWS nodes are held.
SPACINGS = (
    (0, 0),
    (0.25, 0.17),
    (0.25, 0.25),
    (0.375, 0.25),
    (0.5, 0.25),
    (0.5, 0.375),
    (0.75, 0.375),
)
MOST_ROWS = 5000
CORE = 1.25  # |y|/D; further out the remainder is weak and smooth, and needs half as many lines


@dataclass(frozen=True)
class Reach:
    """A lattice of some of the lines of `TowerWind.nodes`. Its nodes run through y first."""

    columns: Array  # the indices of its x
    lines: Array  # and of its y
    held: Array  # (level, node) whether a point can come there
    nearest: Array  # (level, node) the flat index of the nearest that is held


def reach_of(wind: TowerWind, points: Array, margin: float | Array, finest: float = 0.0) -> Reach:
    """The reach of (point, 3) m that may move by `margin` m horizontally, in any gust.

    Lines closer than `finest` diameters are thinned, even if there is room for them.
    """
    from scipy.ndimage import distance_transform_edt

    plane, marked = wind.nodes, _marked(wind, points, margin)
    outer = np.sign(plane.y) * np.maximum(np.abs(plane.y) - CORE, 0)
    for along, across in SPACINGS:
        columns = _thinned(plane.x, max(along, finest))
        lines = _thinned(plane.y - outer / 2, max(across, finest))
        held = _supports(columns) @ marked @ _supports(lines).T > 0
        if held.sum() <= MOST_ROWS:
            break
    held[0, 0, 0] |= not held.any()
    nearest = distance_transform_edt(~held, (1e3, 1, 3), False, True)
    nearest = np.ravel_multi_index(tuple(nearest), held.shape)
    return Reach(columns, lines, held.reshape(len(held), -1), nearest.reshape(len(held), -1))


def _marked(wind: TowerWind, points: Array, margin: float | Array) -> Array:
    """(level, x, y) 1 at the corners of each cell of the wake's own lattice that can be reached."""
    model, plane, outline = wind.model, wind.nodes, outline_of(wind.model.wake)
    diameter = model.diameter(points[:, 2])
    position, margin = (points[:, 0] + 1j * points[:, 1]) / diameter, margin / diameter
    inward = np.maximum(np.abs(position.imag) - margin, 0)
    near = may_reach(model.wake, np.abs(position.real) + margin, inward, wind.turn)
    near &= points[:, 2] - margin * diameter <= top_of(model.tower)
    position, margin = position[near], margin[near]
    levels = _bracket(wind.levels.z, points[near, 2], points[near, 2])

    mean = np.angle(wind.gusts.values.mean()) if wind.gusts else 0.0
    turns = mean + np.angle(wind.gusts.values * np.exp(-1j * mean)) if wind.gusts else np.zeros(1)
    count = min(ceil(np.ptp(turns) / 0.05), 64) or 1
    margin = margin + np.abs(position) * np.ptp(turns) / (2 * count)
    # Each point's box is marked by ±1 at its corners, which sums along the axes then fill in.
    steps = np.zeros((len(wind.levels.z) + 1, len(plane.x) + 1, len(plane.y) + 1), np.int64)
    for angle in turns.min() + np.ptp(turns) * (np.arange(count) + 0.5) / count:
        turned = position * np.exp(-1j * angle)
        x, y = (np.array([each - margin, each + margin]) for each in (turned.real, turned.imag))
        y = y[:, None] / widening(x, outline.last)
        low, high = y.min(axis=(0, 1)), y.max(axis=(0, 1))
        within = (high > outline.low - FADE_WIDTH) & (low < outline.high + FADE_WIDTH)
        within &= x[1] > outline.first - 1
        ends = (
            levels[:, within],
            _bracket(plane.x, *x[:, within]),
            _bracket(plane.y, low[within], high[within]),
        )
        for corner in np.ndindex(2, 2, 2):
            at = tuple(each[side] for each, side in zip(ends, corner, strict=True))
            np.add.at(steps.reshape(-1), np.ravel_multi_index(at, steps.shape), (-1) ** sum(corner))
    return (steps.cumsum(0).cumsum(1).cumsum(2)[:-1, :-1, :-1] > 0).astype(np.float32)


def _bracket(axis: Array, low: Array, high: Array) -> Array:
    """(2, value) the first node that values from `low` to `high` need, and one past the last."""
    start, end = (np.interp(each, axis, np.arange(len(axis))) for each in (low, high))
    return np.array([np.floor(start + 1e-3), np.ceil(end - 1e-3) + 1], np.intp)


def _thinned(axis: Array, spacing: float) -> Array:
    """The indices of both ends of an axis, and of nodes about `spacing` apart."""
    if not spacing:
        return np.arange(len(axis))
    wanted = np.linspace(axis[0], axis[-1], max(round(np.ptp(axis) / spacing), 1) + 1)
    return np.unique(np.interp(wanted, axis, np.arange(len(axis))).round().astype(np.intp))


def _supports(kept: Array) -> Array:
    """(kept, node) whether each node of an axis is interpolated from each of those `kept`."""
    nodes = np.arange(kept[-1] + 1)
    lower, weights = linear_weights(kept, nodes)
    found = np.zeros((len(kept) + 1, len(nodes)), np.float32)
    found[lower, nodes], found[lower + 1, nodes] = weights.T > 0
    return found[:-1]

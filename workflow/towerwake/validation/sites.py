"""Where a model is compared with its record.

Every site is one of the record's own points, because interpolation would smooth the record.
Coordinates are x/D and y/D.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from towerwake.base.arrays import Array
from towerwake.geometry.interpolation import Stencil, stencil
from towerwake.geometry.lattice import find_lattice, resolution

ROWS = (2.0, 3.0, 5.0)  # x/D: where the blades of a downwind rotor pass
ACROSS = tuple(np.linspace(-1.5, 1.5, 13).tolist())  # y/D


@dataclass(frozen=True)
class Sites:
    """Rows of points across the wake. A probe is one component at one site."""

    points: Array  # (site, 2)
    row: Array  # (site,) the number of its row, from upwind
    partner: Array  # (site,) the nearest site in the next row; its own number in the last row
    needed: Array  # the plane's points to sample: the sites, and the neighbours that give slopes
    index: Array  # (site,) into `needed`
    slopes: tuple[Stencil, Stencil]  # ∂/∂x and ∂/∂y from `needed`; zero where they are unknown


def row_positions(points: Array) -> tuple[float, ...]:
    """ROWS, or rows over the part of the wake that the points do cover."""
    first, last, margin = points[:, 0].min(), points[:, 0].max(), resolution(points)
    if first - margin <= ROWS[0] and ROWS[-1] <= last + margin:
        return ROWS
    if last > 1:
        first = max(first, 0.75)
    return tuple(np.unique(first + (last - first) * np.array([0.3, 0.5, 0.9])).tolist())


def choose_sites(
    points: Array, along: Sequence[float] | None = None, across: Sequence[float] = ACROSS
) -> Sites:
    """The distinct points nearest to a grid of x/D `along` the wake and y/D `across` it."""
    along, tree = along or row_positions(points), KDTree(points)
    nudge = resolution(points)  # a row half-way between two grid lines takes one of them
    nearest = tree.query([(x - nudge, y) for x in along for y in across])[1]
    first = np.sort(np.unique(nearest, return_index=True)[1])
    chosen, row = nearest[first], np.unique(first // len(across), return_inverse=True)[1]
    at = points[chosen]

    partner = np.arange(len(at))
    for number in range(row.max()):
        following = np.flatnonzero(row == number + 1)
        partner[row == number] = following[KDTree(at[following]).query(at[row == number])[1]]

    spacing = np.nan_to_num(tree.query(at, k=[2])[0], posinf=1.0)
    slopes = _slopes(points, at, spacing)
    needed = np.unique(np.concatenate([chosen, *(slope.index.ravel() for slope in slopes)]))
    along_x, along_y = (Stencil(np.searchsorted(needed, s.index), s.weight) for s in slopes)
    return Sites(at, row, partner, needed, np.searchsorted(needed, chosen), (along_x, along_y))


def thin(points: Array, most: int) -> Array:
    """Ascending indices of about `most` points at most, spread over the plane. A grid stays one."""
    if len(points) <= most:
        return np.arange(len(points))
    lattice = find_lattice(points)
    if lattice is None:
        return np.sort(np.random.default_rng(0).choice(len(points), most, replace=False))
    stride = 2
    while (kept := np.flatnonzero((lattice.index % stride == 0).all(axis=1))).size > most:
        stride += 1
    return kept


def _slopes(points: Array, at: Array, spacing: Array) -> list[Stencil]:
    """Central differences of the interpolated field, over (site, 1) distances."""
    steps = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[:, None] * spacing
    around = stencil(points, (at + steps).reshape(-1, 2))
    known = around.covered.reshape(4, -1, 1).all(axis=0)
    weight = around.weight.reshape(4, len(at), -1) * known / (2 * spacing)
    index = around.index.reshape(weight.shape)
    index = np.where(weight > 0, index, index[0, 0, 0])  # so that no idle point is sampled
    return [
        Stencil(np.hstack([index[k], index[k + 1]]), np.hstack([weight[k], -weight[k + 1]]))
        for k in (0, 2)
    ]

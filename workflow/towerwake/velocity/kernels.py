"""The compiled loops of the velocity: at moving points, and on to a grid."""

from math import sqrt
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled, inner
from towerwake.model.quantile_map import segment
from towerwake.velocity.placement import scalar_fade

STEPS_IN_CACHE = 64
FEATURES, OWN, BLEND, SIZES = range(4)  # the rows of the scratch array of `in_cell`
Four = tuple[float, float, float, float]
Cell = tuple[int, int, int, int]


@inner
def cell_of(xs: Array, ys: Array, x: float, y: float) -> tuple[Cell, Four]:
    """The four nodes round a point, in a lattice that runs through y first, and their weights."""
    (column, a), (row, b) = along(xs, x), along(ys, y)
    near, far = column * len(ys), min(column + 1, len(xs) - 1) * len(ys)
    beside = min(row + 1, len(ys) - 1)
    weights = (1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b
    return (near + row, near + beside, far + row, far + beside), weights


@compiled
def bilinear(xs: Array, ys: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The (point, 4) nodes of the cell that holds each point, their weights, and its fade."""
    nodes, weights = np.empty((len(x), 4), np.intp), np.empty((len(x), 4), np.float32)
    strength = np.empty((len(x), 1), np.float32)
    for point in range(len(x)):
        cell, shares = cell_of(xs, ys, x[point], y[point])
        for i in range(4):
            nodes[point, i], weights[point, i] = cell[i], shares[i]
        strength[point, 0] = scalar_fade(y[point], ys[0], ys[-1])
    return nodes, weights, strength


@compiled
def linear(axis: Array, values: Array, low: float, high: float) -> tuple[Array, Array, bool]:
    """The `linear_weights`, and whether all values lie between `low` and `high`."""
    lower, weights = np.empty(len(values), np.intp), np.empty((len(values), 2), np.float32)
    within = True
    for n, value in enumerate(values):
        lower[n], share = along(axis, value)
        weights[n, 0], weights[n, 1] = 1 - share, share
        within &= low <= value <= high
    return lower, weights, within


@inner
def along(axis: Array, value: float) -> tuple[int, float]:
    """`linear_weights` of one value: the node below, and the weight of the next."""
    below, above = 0, len(axis) - 1
    if not axis[0] < value < axis[above]:
        return (above if value >= axis[above] else 0), 0.0
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if axis[middle] <= value else (below, middle)
    return below, (value - axis[below]) / (axis[above] - axis[below])


@compiled
def between_nodes(
    steady: Array,
    covariance: Array,
    tables: Array,
    nodes: Array,
    weights: Array,
    features: Array,
    remainder: Array,
    shares: Array,
) -> Array:
    """`NodeModel.disturbance` before the fade. `tables` is empty for Gaussian marginals."""
    out, scratch = np.empty_like(remainder), np.empty((4, len(features) + 2), np.float32)
    for p in range(len(out)):
        cell = nodes[p, 0], nodes[p, 1], nodes[p, 2], nodes[p, 3]
        w = weights[p, 0], weights[p, 1], weights[p, 2], weights[p, 3]
        for n in range(len(features)):
            scratch[FEATURES, n] = features[n, p]
        for k in range(out.shape[1]):
            signal = remainder[p, k], cell_variance(covariance, cell[0], k, w)
            out[p, k] = in_cell(steady, tables, cell, w, k, signal, shares, p, scratch)
    return out


@inner
def cell_variance(covariance: Array, cell: int, k: int, w: Four) -> float:
    """Σ wᵢ·wⱼ·covarianceᵢⱼ of component k."""
    variance = np.float32(0)
    for i in range(4):
        for j in range(4):
            variance += w[i] * w[j] * covariance[cell, k, i, j]
    return abs(variance)  # type: ignore[return-value]


@inner
def in_cell(
    steady: Array,
    tables: Array,
    cell: Cell,
    w: Four,
    k: int,
    signal: tuple[float, float],
    shares: Array,
    row: int,
    scratch: Array,
) -> float:
    """Component k at one point, from its remainder and that remainder's variance in `signal`.

    `shares[row]` weighs the wakes. `scratch` is (4, feature + 2), with the row FEATURES set.
    """
    count, (a, b, c, d) = steady.shape[3] - 2, cell
    orders, blended = count // 2, False
    for n in range(count + 2):
        scratch[BLEND, n] = scratch[SIZES, n] = 0
    for wake in range(shares.shape[1]):
        share = shares[row, wake]
        if share > 0:
            for n in range(count + 2):
                near = w[0] * steady[wake, a, k, n] + w[1] * steady[wake, b, k, n]
                far = w[2] * steady[wake, c, k, n] + w[3] * steady[wake, d, k, n]
                scratch[OWN, n] = near + far
                scratch[BLEND, n] += share * (near + far)
            blended |= share < 1
            for m in range(orders if share < 1 else 0):
                size = sqrt(scratch[OWN, m] ** 2 + scratch[OWN, m + orders] ** 2)
                scratch[SIZES, m] += share * size
    for m in range(orders if blended else 0):  # as in `blend_patterns`
        size = sqrt(scratch[BLEND, m] ** 2 + scratch[BLEND, m + orders] ** 2) + 1e-12
        scratch[BLEND, m] *= scratch[SIZES, m] / size
        scratch[BLEND, m + orders] *= scratch[SIZES, m] / size

    value = sqrt(scratch[BLEND, count]) * np.float32(signal[0])
    variance = scratch[BLEND, count] * np.float32(signal[1])
    for n in range(count):
        value += scratch[BLEND, n] * scratch[FEATURES, n]
        variance += np.float32(0.5) * scratch[BLEND, n] * scratch[BLEND, n]
    mapped = 0.0 if len(tables) else value
    below, part = segment(np.float32(value / sqrt(variance + 1e-30)))
    for wake in range(min(len(tables), shares.shape[1])):
        share = shares[row, wake]
        if share > 0:
            for i in range(4):
                low, high = tables[wake, cell[i], k, below], tables[wake, cell[i], k, below + 1]
                mapped += share * w[i] * (low + part * (high - low))
    return mapped + scratch[BLEND, count + 1]


def blended_std(a: Any, b: Any, decorrelation: Any) -> Any:
    """The standard deviation of a·r₁ + b·r₂ over that of r, for a + b = 1: √(1 − 2ab·(1 − ρ))."""
    return np.sqrt(1 - 2 * a * b * decorrelation)


scalar_blended_std = inner(blended_std)


@compiled
def copy_out(series: Array, rows: Array, scale: Array, offset: Array, out: Array) -> None:
    """out[point, time] = scale[point]·series[rows[point], time] + offset[point]"""
    for point in range(len(rows)):
        source, target, factor, added = series[rows[point]], out[point], scale[point], offset[point]
        for step in range(len(source)):
            target[step] = factor * source[step] + added


@compiled
def weighted_rows(values: Array, index: Array, weights: Array, out: Array) -> None:
    """out[row] = Σ weights[row, corner]·values[index[row, corner]]"""
    for row in range(len(index)):
        target = out[row]
        target[:] = 0
        for corner in range(index.shape[1]):
            source, weight = values[index[row, corner]], weights[row, corner]
            for n in range(len(target)):
                target[n] += weight * source[n]


@compiled
def lay_out(series: Array, rows: Array, scale: Array, offset: Array, out: Array) -> None:
    """out[time, point] = scale[point]·series[rows[point], time] + offset[point]

    It goes through a small block, since either side's long stride would thrash the cache.
    """
    block = np.empty((STEPS_IN_CACHE, len(rows) + 1), np.float32)
    for start in range(0, len(out), STEPS_IN_CACHE):
        steps = min(STEPS_IN_CACHE, len(out) - start)
        for point in range(len(rows)):
            part = series[rows[point], start : start + steps]
            for step in range(steps):
                block[step, point] = scale[point] * part[step] + offset[point]
        for step in range(steps):
            target, source = out[start + step], block[step]
            for point in range(len(rows)):
                target[point] = source[point]

"""The compiled loops of the velocity: at moving points, and on to a grid."""

from math import sqrt
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.model.quantile_map import segment
from towerwake.velocity.placement import fade

STEPS_IN_CACHE = 64


_fade: Any = compiled(fade)


@compiled
def bilinear(xs: Array, ys: Array, cells: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The (point, 4) nodes of the cell that holds each point, their weights, and its fade."""
    nodes, weights = np.empty((len(x), 4), cells.dtype), np.empty((len(x), 4), np.float32)
    strength = np.empty((len(x), 1), np.float32)
    for point in range(len(x)):
        (column, a), (row, b) = _along(xs, x[point]), _along(ys, y[point])
        for i, weight in enumerate(((1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b)):
            nodes[point, i], weights[point, i] = cells[column * len(ys) + row, i], weight
        strength[point, 0] = _fade(y[point], ys[0], ys[-1])
    return nodes, weights, strength


@compiled
def linear(axis: Array, values: Array, low: float, high: float) -> tuple[Array, Array, bool]:
    """As `linear_weights`, and whether all values lie between `low` and `high`."""
    lower, weights = np.empty(len(values), np.intp), np.empty((len(values), 2), np.float32)
    within = True
    for n, value in enumerate(values):
        lower[n], share = _along(axis, value)
        weights[n, 0], weights[n, 1] = 1 - share, share
        within &= low <= value <= high
    return lower, weights, within


@compiled
def _along(axis: Array, value: float) -> tuple[int, float]:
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
    out, count, orders = np.empty_like(remainder), len(features), len(features) // 2
    own, blend, sizes = np.empty(count + 2), np.empty(count + 2), np.empty(orders)
    for p in range(len(out)):
        a, b, c, d = nodes[p, 0], nodes[p, 1], nodes[p, 2], nodes[p, 3]
        w = weights[p, 0], weights[p, 1], weights[p, 2], weights[p, 3]
        for k in range(out.shape[1]):
            blend[:], sizes[:], blended = 0, 0, False
            for wake in range(shares.shape[1]):
                share = shares[p, wake]
                if share > 0:
                    for n in range(count + 2):
                        own[n] = w[0] * steady[wake, a, k, n] + w[1] * steady[wake, b, k, n]
                        own[n] += w[2] * steady[wake, c, k, n] + w[3] * steady[wake, d, k, n]
                        blend[n] += share * own[n]
                    blended |= share < 1
                    for m in range(orders if share < 1 else 0):
                        sizes[m] += share * sqrt(own[m] ** 2 + own[m + orders] ** 2)
            for m in range(orders if blended else 0):  # as in `blend_patterns`
                scale = sizes[m] / (sqrt(blend[m] ** 2 + blend[m + orders] ** 2) + 1e-12)
                blend[m], blend[m + orders] = scale * blend[m], scale * blend[m + orders]

            variance = 0.0
            for i in range(4):
                for j in range(4):
                    variance += w[i] * w[j] * covariance[a, k, i, j]
            value, variance = sqrt(blend[count]) * remainder[p, k], abs(variance) * blend[count]
            for n in range(count):
                value += blend[n] * features[n, p]
                variance += blend[n] ** 2 / 2

            mapped = 0.0 if len(tables) else value
            below, along = segment(np.float32(value / sqrt(variance + 1e-30)))
            for wake in range(min(len(tables), shares.shape[1])):
                for i in range(4 if shares[p, wake] > 0 else 0):
                    low = tables[wake, nodes[p, i], k, below]
                    high = tables[wake, nodes[p, i], k, below + 1]
                    mapped += shares[p, wake] * w[i] * (low + along * (high - low))
            out[p, k] = mapped + blend[count + 1]
    return out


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

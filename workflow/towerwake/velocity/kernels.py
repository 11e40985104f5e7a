"""The compiled loops of the velocity: at moving points, and on to a grid."""

from math import sqrt

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.model.quantile_map import quantile

STEPS_IN_CACHE = 64


@compiled
def bilinear(xs: Array, ys: Array, cells: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """The (point, 4) nodes of the cell that holds each point, and their weights."""
    nodes, weights = np.empty((len(x), 4), cells.dtype), np.empty((len(x), 4), np.float32)
    for point in range(len(x)):
        (column, a), (row, b) = _along(xs, x[point]), _along(ys, y[point])
        for i, weight in enumerate(((1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b)):
            nodes[point, i], weights[point, i] = cells[column * len(ys) + row, i], weight
    return nodes, weights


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
    out, count = np.empty_like(remainder), len(features)
    blend: Array = np.empty(count + 2, np.float32)
    scratch = np.empty((2, count + 2), np.float32)
    for point in range(len(out)):
        corners, w, of_wakes = nodes[point], weights[point], shares[point]
        for component in range(out.shape[1]):
            _blend(steady, component, corners, w, of_wakes, scratch, blend)
            variance = 0.0
            for i in range(4):
                for j in range(4):
                    variance += w[i] * w[j] * covariance[corners[0], component, i, j]
            variance = abs(variance) * blend[count]
            value = sqrt(blend[count]) * remainder[point, component]
            for n in range(count):
                value += blend[n] * features[n, point]
                variance += blend[n] ** 2 / 2
            mapped = 0.0 if tables.size else value
            standard = np.float32(value / sqrt(variance + 1e-30))
            for wake in range(min(len(tables), len(of_wakes))):
                for i in range(4 if of_wakes[wake] > 0 else 0):
                    table = tables[wake, corners[i], component]
                    mapped += of_wakes[wake] * w[i] * quantile(table, standard)
            out[point, component] = mapped + blend[count + 1]
    return out


@compiled
def _blend(
    steady: Array, component: int, nodes: Array, w: Array, shares: Array, scratch: Array, out: Array
) -> None:
    """Σ shares·Σ wᵢ·steadyᵢ, with each harmonic at its mean amplitude as in `blend_patterns`."""
    orders = len(out) // 2 - 1
    for n in range(len(out)):
        out[n] = scratch[1, n] = 0
    for wake in range(len(shares)):
        if shares[wake] > 0:
            for n in range(len(out)):
                value = np.float32(0)
                for i in range(4):
                    value += w[i] * steady[wake, nodes[i], component, n]
                scratch[0, n] = value
                out[n] += shares[wake] * value
            if shares[wake] == 1:
                return
            for m in range(orders):
                scratch[1, m] += shares[wake] * sqrt(
                    scratch[0, m] ** 2 + scratch[0, m + orders] ** 2
                )
    for m in range(orders):
        scale = scratch[1, m] / (sqrt(out[m] ** 2 + out[m + orders] ** 2) + 1e-12)
        out[m] *= scale
        out[m + orders] *= scale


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

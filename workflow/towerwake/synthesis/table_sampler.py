"""The compiled sampler of a `WakeTable`."""

from math import floor, sqrt
from typing import Any, NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled, inner, internal
from towerwake.model.shedding import MODULI
from towerwake.synthesis.spline import scalar_taps
from towerwake.velocity.kernels import (
    FEATURES,
    Cell,
    Four,
    along,
    cell_of,
    cell_variance,
    in_cell,
    scalar_blended_std,
)
from towerwake.velocity.placement import (
    FADE_WIDTH,
    VIRTUAL_ORIGIN,
    Outline,
    along_wind,
    place_point,
    scalar_fade,
)

PER_MODULUS = 1 / MODULI[1]


def _empty(dtype: type, axes: int) -> Array:
    return np.empty((0,) * axes, dtype)


class WakeTable(NamedTuple):
    """What `add_wake` reads. Every table has the same Numba type, and the defaults are no wake.

    Histories are cubic B-splines with a knot at each step, and three more that wrap round.
    """

    top: float = -np.inf  # m
    speed: float = 0.0  # m/s, at the reference height
    reference_height: float = 1.0  # m
    shear_exponent: float = 0.0
    stations: Array = _empty(np.float64, 1)  # heights in m
    diameters: Array = _empty(np.float64, 1)  # m, at the stations
    outline: Outline = Outline(0.0, 0.0, 0.0, 0.0)
    widest: float = 1.0  # m, the largest diameter
    turn: complex = 1 + 0j  # exp(iθ) of the gust that is turned the most, up to 90°
    continued: float = 1.0  # the weight of the wake beyond the data
    dt: float = 1.0  # s
    gust_z: Array = _empty(np.float64, 1)  # m; empty without gusts
    gusts: Array = _empty(np.complex64, 2)  # (step, height) (W/U)·exp(iθ)
    clock: Array = _empty(np.float64, 1)  # (step + 1,) the knot of `rows` that each step reads
    z: Array = _empty(np.float64, 1)  # (level,) m
    # The shedding:
    driver: Array = _empty(np.complex64, 2)  # (level, knot)
    envelope: Array = _empty(np.float64, 1)  # at MODULI, or empty if the driver is the carrier
    gain: Array = _empty(np.float32, 2)  # (level, feature), 0 above the Nyquist frequency
    offset: Array = _empty(np.float32, 2)  # (level, feature), which removes the draw's mean
    decorrelation: Array = _empty(np.float32, 2)  # (level, component + driver) 1 − ρ to the next
    wake_weights: Array = _empty(np.float32, 2)  # (step · level, wake), or (level, wake)
    # The wake's own lattice, as in `NodeModel`:
    x: Array = _empty(np.float64, 1)
    y: Array = _empty(np.float64, 1)
    steady: Array = _empty(np.float32, 4)
    covariance: Array = _empty(np.float32, 4)
    marginals: Array = _empty(np.float32, 4)
    # The remainder, on some of that lattice's lines:
    row_x: Array = _empty(np.float64, 1)
    row_y: Array = _empty(np.float64, 1)
    row_covariance: Array = _empty(np.float32, 4)
    row_scale: Array = _empty(np.float32, 2)  # (node, component) u/U for one count
    row_of: Array = _empty(np.int32, 2)  # (level, node) its row, or that of the nearest held node
    rows: Array = _empty(np.int16, 3)  # (row, component, knot) see `RemainderRows`


NO_WAKE = WakeTable()


@compiled
def add_wake(table: WakeTable, time: float, points: Array, out: Array) -> None:
    """Add the tower's disturbance at `time` s and at (point, 3) m to (point, 3) `out`, in m/s.

    It repeats after the draw's duration. A point inside the tower is taken at the wall, and one
    beyond the table's rows or levels takes the nearest.
    """
    if len(table.z) and abs(time) < 1e12:
        scratch = np.empty((4, table.steady.shape[3]), np.float32)
        weights = np.ones((1, table.wake_weights.shape[1]), np.float32)
        _add_all(table, time, points, out, weights, scratch)


@internal(inline=False)
def _add_all(
    table: WakeTable, time: float, points: Array, out: Array, weights: Array, scratch: Array
) -> None:
    outline, steps = table.outline, len(table.clock) - 1
    half_width = (max(-outline.low, outline.high) + FADE_WIDTH) * table.widest
    growth = 1 / (table.widest * max(outline.last - VIRTUAL_ORIGIN, 1.0))
    now = (time / table.dt) % steps
    step = min(int(now), steps - 1)
    late, after = now - step, (step + 1) % steps
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        beside, extent = abs(y) * table.turn.real - abs(x) * table.turn.imag, abs(x) + abs(y)
        if not (z <= table.top and extent - z < 1e12):  # this leaves out NaN too
            continue
        if beside > 0 and beside**2 > half_width**2 * (1 + growth * extent):
            continue
        station, part = along(table.stations, z)
        diameter = table.diameters[station]
        if part > 0:
            diameter += part * (table.diameters[station + 1] - diameter)
        gust = 1 + 0j
        if len(table.gust_z):
            low, part = along(table.gust_z, z)
            high = min(low + 1, len(table.gust_z) - 1)
            gust = (1 - late) * (
                (1 - part) * table.gusts[step, low] + part * table.gusts[step, high]
            )
            gust += late * ((1 - part) * table.gusts[after, low] + part * table.gusts[after, high])
        x, y = along_wind(x / diameter, y / diameter, gust)
        square = x * x + y * y
        if square < 0.25:
            x, y = (
                (0.5 * x / sqrt(square), 0.5 * y / sqrt(square)) if square > 1e-20 else (-0.5, 0.0)
            )
        disturbed, x, y, share, flow, delay = place_point(outline, x, y)
        speed = table.speed
        if disturbed and table.shear_exponent:
            speed *= (max(z, 0.0) / table.reference_height) ** table.shear_exponent
        if not (disturbed and speed > 0):
            continue
        u = v = w = 0.0
        share *= table.continued if delay > 0 else 1.0
        if share > 0:
            then = (now - delay * diameter / (speed * table.dt)) % steps if delay > 0 else now
            u, v, w = _of_data(table, x, y, z, then, weights, scratch)
            share *= scalar_fade(y, table.y[0], table.y[-1])
        horizontal = (share * complex(u, v) + flow) * gust * speed
        out[p, 0] += horizontal.real
        out[p, 1] += horizontal.imag
        out[p, 2] += share * w * speed * sqrt(gust.real**2 + gust.imag**2)


@inner
def _of_data(
    table: WakeTable,
    x: float,
    y: float,
    z: float,
    now: float,
    weights: Array,
    scratch: Array,
) -> tuple[float, float, float]:
    """The disturbance over U at x/D and y/D within the data, at the fractional step `now`."""
    level, b = along(table.z, z)
    a, above, levels = 1 - b, min(level + 1, len(table.z) - 1), len(table.z)
    step = min(int(now), len(table.clock) - 2)
    first = step * levels if len(table.wake_weights) > levels else 0
    for wake in range(weights.shape[1] if weights.shape[1] > 1 else 0):
        weights[0, wake] = a * table.wake_weights[first + level, wake]
        weights[0, wake] += b * table.wake_weights[first + above, wake]
    cell, corners = _single(*cell_of(table.x, table.y, x, y))
    held, held_corners = _single(*cell_of(table.row_x, table.row_y, x, y))
    _set_features(table, level, above, b, step, now - step, scratch)
    knot = table.clock[step] + (now - step) * (table.clock[step + 1] - table.clock[step])
    whole = floor(knot)
    taps = _single(cell, scalar_taps(knot - whole))[1]
    start = whole % (table.rows.shape[2] - 3)

    summed = _held_remainder(table, (level, above, np.float32(b), held, held_corners), start, taps)
    u = v = w = 0.0
    for k in range(table.steady.shape[2]):
        # Between thinned rows, the remainder is scaled to the variance that it should have.
        variance = cell_variance(table.covariance, cell[0], k, corners)
        found = cell_variance(table.row_covariance, held[0], k, held_corners) + 1e-30
        std = scalar_blended_std(a, b, table.decorrelation[level, k])
        signal = summed[k] * sqrt(variance / found) / std, variance
        mapped = in_cell(
            table.steady, table.marginals, cell, corners, k, signal, weights, 0, scratch
        )
        u, v, w = (mapped, v, w) if k == 0 else (u, mapped, w) if k == 1 else (u, v, mapped)
    return u, v, w


@inner
def _held_remainder(
    table: WakeTable, place: tuple[int, int, Any, Cell, Four], knot: int, taps: Four
) -> tuple[Any, Any, Any]:
    """The weighted sum of the rows over 4 nodes, 2 levels and 4 knots, for u, v and w."""
    (level, above, b, cell, weights), last = place, np.uint32(table.rows.shape[1] - 1)
    u = v = w = np.float32(0)
    for i in range(4):
        node = np.uint32(cell[i])
        for height, share in ((level, np.float32(1) - b), (above, b)):
            row = table.rows[np.uint32(table.row_of[np.uint32(height), node])]
            own_u = own_v = own_w = np.float32(0)
            for n in range(4):
                at = np.uint32(knot) + np.uint32(n)
                own_u += taps[n] * np.float32(row[0, at])
                own_v += taps[n] * np.float32(row[1, at])
                own_w += taps[n] * np.float32(row[last, at])
            u += share * weights[i] * table.row_scale[node, 0] * own_u
            v += share * weights[i] * table.row_scale[node, 1] * own_v
            w += share * weights[i] * table.row_scale[node, last] * own_w
    return u, v, w


@inner
def _set_features(
    table: WakeTable, level: int, above: int, b: float, step: int, late: float, scratch: Array
) -> None:
    """Write the shedding's `features` into `scratch`, at a share b of the way up."""
    taps, carrier, orders = scalar_taps(late), 0j, table.gain.shape[1] // 2
    for n in range(4):
        lower, upper = table.driver[level, step + n], table.driver[above, step + n]
        real, imag = lower.real + b * (upper - lower).real, lower.imag + b * (upper - lower).imag
        carrier += complex(taps[n] * real, taps[n] * imag)
    modulus = sqrt(carrier.real**2 + carrier.imag**2) + 1e-12
    wave = turn = complex(carrier.real / modulus, carrier.imag / modulus)
    modulus /= scalar_blended_std(1 - b, b, table.decorrelation[level, -1])
    if len(table.envelope):
        position = min(modulus * PER_MODULUS, len(table.envelope) - 1.000001)
        low, high = table.envelope[int(position)], table.envelope[int(position) + 1]
        modulus = low + position % 1 * (high - low)
    nearest = above if b > 0.5 else level
    for m in range(orders):
        for n, part in ((m, wave.real), (m + orders, wave.imag)):
            scratch[FEATURES, n] = (modulus * part - table.offset[nearest, n]) * table.gain[
                nearest, n
            ]
        wave *= turn


@inner
def _single(cell: Cell, weights: Four) -> tuple[Cell, Any]:
    """The weights in single precision, which the tables have."""
    a, b, c, d = weights
    return cell, (np.float32(a), np.float32(b), np.float32(c), np.float32(d))

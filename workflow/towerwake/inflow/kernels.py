"""The wind at moving points, compiled: a solver asks for it in each of its time steps."""

from math import floor, hypot, pi, sin, sqrt
from typing import Any, NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled, inlined
from towerwake.load_math.shadow import powles_at
from towerwake.synthesis.table_sampler import WakeTable, add_wake

COLUMN_STEP = 0.25  # m

_powles: Any = compiled(powles_at)


class Planes(NamedTuple):
    """Some planes of an ambient wind, as `Ambient` interpolates them. They repeat at their end."""

    values: Array  # (time, z, y, 3) float32 m/s, or empty
    start: float  # s, at which the first passes x = 0
    dt: float  # s
    speed: float  # m/s, which carries them downstream
    bottom: float  # m
    dz: float
    dy: float


class WindField(NamedTuple):
    """All but the wake."""

    mean: Array  # (height,) m/s that is added to the planes, every COLUMN_STEP from z = 0
    diameter: Array  # (height,) m of the tower, and 0 above it
    planes: Planes
    shadow_drag: float  # Cd of a steady shadow, or 0 for none
    settling: float  # s before time 0, at which the wind starts from rest
    rise: float  # s that it takes to reach its strength
    wake_lead: float  # s by which the wake's clock is ahead
    # The wake is sampled several times in each node's strip.
    sample_nodes: Array  # (sample, 2) the strip's node, and the node inboard of the sample
    sample_shares: Array  # (sample, 2) of the strip, and of the way on to the next node


@compiled(allocates=False)
def undisturbed(field: WindField, time: float, points: Array, out: Array) -> None:
    """The (point, 3) wind without the tower."""
    planes, strength = field.planes, _strength(field, time)
    values = planes.values
    steps, rows, columns = values.shape[:3]
    for n in range(len(points)):
        x, y, z = points[n, 0], points[n, 1], points[n, 2]
        u, v, w = _at_height(field.mean, z), 0.0, 0.0
        if steps:
            position = (time - x / planes.speed - planes.start) / planes.dt
            step, a = floor(position), position - floor(position)
            row, b = _cell((z - planes.bottom) / planes.dz, rows)
            column, c = _cell(y / planes.dy + (columns - 1) / 2, columns)
            for i, in_time in ((step % steps, 1 - a), ((step + 1) % steps, a)):
                for j, up in ((row, 1 - b), (min(row + 1, rows - 1), b)):
                    for k, across in ((column, 1 - c), (min(column + 1, columns - 1), c)):
                        weight = in_time * up * across
                        u += weight * values[i, j, k, 0]
                        v += weight * values[i, j, k, 1]
                        w += weight * values[i, j, k, 2]
        out[n, 0], out[n, 1], out[n, 2] = strength * u, strength * v, strength * w


@compiled
def at_blades(field: WindField, wake: WakeTable, time: float, nodes: Array, out: Array) -> None:
    """The (blade, node, 3) wind of each node's strip: the one with the strip's mean of |v|·v.

    Drag goes with that, and so does lift until it stalls. The mean of v would lose a part of both.
    """
    where, shares, strength = field.sample_nodes, field.sample_shares, _strength(field, time)
    points, added = np.empty((len(where), 3)), np.empty((len(where), 3))
    for blade in range(len(nodes)):
        own, wind = nodes[blade], out[blade]
        undisturbed(field, time, own, wind)
        if field.shadow_drag:
            _shadow(field, own, wind)
        for n in range(len(where)):
            inboard, share = where[n, 1], shares[n, 1]
            for d in range(3):
                points[n, d] = (1 - share) * own[inboard, d] + share * own[inboard + 1, d]
                added[n, d] = 0.0
        add_wake(wake, time + field.wake_lead, points, added)
        x = y = z = 0.0
        for n in range(len(where)):
            node = where[n, 0]
            u, v = wind[node, 0] + strength * added[n, 0], wind[node, 1] + strength * added[n, 1]
            w = wind[node, 2] + strength * added[n, 2]
            weight = shares[n, 0] * sqrt(u * u + v * v + w * w)
            x, y, z = x + weight * u, y + weight * v, z + weight * w
            if n + 1 == len(where) or where[n + 1, 0] != node:
                speed = sqrt(sqrt(x * x + y * y + z * z)) + 1e-30
                wind[node, 0], wind[node, 1], wind[node, 2] = x / speed, y / speed, z / speed
                x = y = z = 0.0


@compiled
def at_turbine(
    field: WindField, wake: WakeTable, times: Array, blades: Array, others: Array
) -> tuple[Array, Array]:
    """`at_blades` and `undisturbed` at each of some times, which the positions' first axis has."""
    on_blades, on_others = np.empty_like(blades), np.empty_like(others)
    for step, time in enumerate(times):
        at_blades(field, wake, time, blades[step], on_blades[step])
        undisturbed(field, time, others[step], on_others[step])
    return on_blades, on_others


@compiled(allocates=False)
def _shadow(field: WindField, points: Array, wind: Array) -> None:
    """Take Powles's deficit from the wind, along the direction that it has at each point."""
    for n in range(len(points)):
        x, y, u, v = points[n, 0], points[n, 1], wind[n, 0], wind[n, 1]
        scale = hypot(u, v) * _at_height(field.diameter, points[n, 2])
        if scale > 0 and x * u + y * v > 0:
            left = 1 - _powles((x * u + y * v) / scale, (y * u - x * v) / scale, field.shadow_drag)
            wind[n, 0], wind[n, 1] = left * u, left * v


@inlined
def _strength(field: WindField, time: float) -> float:
    """A wind that started with a blow would ring the lightly damped modes for minutes."""
    elapsed = max(time + field.settling, 0.0)
    return 1.0 if elapsed >= field.rise else sin(pi / 2 * elapsed / field.rise) ** 2


@inlined
def _at_height(column: Array, z: float) -> float:
    below, share = _cell(z / COLUMN_STEP, len(column) - 1)
    return (1 - share) * column[below] + share * column[below + 1]


@inlined
def _cell(position: float, count: int) -> tuple[int, float]:
    """The node below a fractional index, and the next one's weight. The ends hold beyond."""
    held = min(position, count - 1.0) if position > 0 else 0.0
    return int(held), held - int(held)

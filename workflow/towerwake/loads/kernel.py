"""Strip theory and the blade's motion, compiled: both run once for every fraction of a time step.

Velocities are in each node's section axes: x normal to the span on the suction side, y towards the
trailing edge of an untwisted section, and z along the span.
"""

from math import atan2, floor, pi, sqrt
from typing import NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled, inlined


class Strips(NamedTuple):
    """A blade as the kernels take it. Its outputs are the modal forces, then flap and edge."""

    twist: Array  # (node,) rad
    polars: Array  # (node, angle, 3) ½ρc·Cl, ½ρc·Cd and ½ρc²·Cm, evenly from −180° to 180°
    shape: Array  # (node, mode, 2) deflection along x and y
    slope: Array  # (node, mode, 2)
    weights: Array  # (node, output, 3) what fx, fy and the pitching moment add to each output
    stiffness: Array  # (mode,) ω²
    damping: Array  # (mode, mode) structural, 1/s


@inlined
def section_forces(
    twist: Array, polars: Array, node: int, vx: float, vy: float
) -> tuple[float, float, float]:
    """fx, fy and the pitching moment on a metre of blade, in the wind across its section.

    φ = atan2(vx, vy),  α = φ − twist,  p = ½ρc·(vx² + vy²)
    fx = p·(Cl·cos φ + Cd·sin φ),  fy = −p·(Cl·sin φ − Cd·cos φ)
    """
    intervals = polars.shape[1] - 1
    turns = (atan2(vx, vy) - twist[node]) / (2 * pi) + 0.5
    position = (turns - floor(turns)) * intervals
    row = min(max(int(position), 0), intervals - 1)
    after = position - row
    lift = (1 - after) * polars[node, row, 0] + after * polars[node, row + 1, 0]
    drag = (1 - after) * polars[node, row, 1] + after * polars[node, row + 1, 1]
    pitching = (1 - after) * polars[node, row, 2] + after * polars[node, row + 1, 2]
    speed = sqrt(vx * vx + vy * vy)
    return speed * (lift * vy + drag * vx), speed * (drag * vy - lift * vx), speed**2 * pitching


@inlined
def across(wind: float, along: float, slope: float) -> float:
    """The wind across a bent section, which has turned by its slope into the wind `along` it."""
    return (wind - slope * along) / sqrt(1 + slope * slope)


@compiled
def _air_loads(blade: Strips, wind: Array, state: Array, outputs: Array) -> None:
    """The outputs in a (node, 3) wind, for a (2, mode) state of deflections q and rates q̇."""
    twist, polars, shape, slope, weights = blade[:5]
    outputs[:] = 0.0
    for node in range(len(twist)):
        vx, vy, sx, sy = wind[node, 0], wind[node, 1], 0.0, 0.0
        for mode in range(state.shape[1]):
            vx -= shape[node, mode, 0] * state[1, mode]
            vy -= shape[node, mode, 1] * state[1, mode]
            sx += slope[node, mode, 0] * state[0, mode]
            sy += slope[node, mode, 1] * state[0, mode]
        vx, vy = across(vx, wind[node, 2], sx), across(vy, wind[node, 2], sy)
        fx, fy, moment = section_forces(twist, polars, node, vx, vy)
        for n in range(len(outputs)):
            outputs[n] += (
                weights[node, n, 0] * fx + weights[node, n, 1] * fy + weights[node, n, 2] * moment
            )


@compiled
def air_loads(blade: Strips, wind: Array, state: Array) -> Array:
    """(time, output) in a (time, node, 3) wind, with the blade held in one (2, mode) state."""
    outputs = np.empty((len(wind), blade.weights.shape[1]))
    for step in range(len(wind)):
        _air_loads(blade, wind[step], state, outputs[step])
    return outputs


@inlined
def cubic_weights(share: float) -> tuple[float, float, float, float]:
    """The weights of four even steps, at `share` of the way from the second to the third."""
    outer, inner = share * (share - 1) / 6, (share + 1) * (share - 2) / 2
    return outer * (2 - share), inner * (share - 1), -inner * share, outer * (share + 1)


@compiled
def _between(values: Array, step: int, share: float, out: Array) -> None:
    """(time, ...) values at `step + share`, on the cubic through the four nearest steps."""
    a, b, c, d = max(step - 1, 0), step, step + 1, min(step + 2, len(values) - 1)
    wa, wb, wc, wd = cubic_weights(share)
    va, vb, vc, vd = values[a].flat, values[b].flat, values[c].flat, values[d].flat
    for n in range(out.size):
        out.flat[n] = wa * va[n] + wb * vb[n] + wc * vc[n] + wd * vd[n]


@compiled
def motion(
    blade: Strips, wind: Array, body: Array, start: Array, advance: Array, parts: int
) -> tuple[Array, Array]:
    """The (time, 2, mode) states and the (time, output) air loads, from the state `start`.

    `wind` is (time, node, 3) and `body` is the (time, mode) forces that are not the air's. Each
    step has `parts` parts, over which the state becomes `advance`·(state, forces, next forces).
    The next forces are extrapolated, found anew in the state that this gives, and used again.
    """
    steps, modes = len(wind), start.shape[1]
    states, outputs = np.empty((steps, 2, modes)), np.empty((steps, modes + 2))
    known, state = np.empty((4, modes)), start.copy()
    air, now, weight = np.empty(modes + 2), wind[0].copy(), body[0].copy()
    _air_loads(blade, now, state, air)
    states[0], outputs[0] = state, air
    for m in range(modes):
        known[2, m] = known[3, m] = air[m] + weight[m]
    for step in range(steps - 1):
        for part in range(1, parts + 1):
            for m in range(modes):
                known[0, m], known[1, m] = state[0, m], state[1, m]
                known[2, m], known[3, m] = known[3, m], 2 * known[3, m] - known[2, m]
            _apply(advance, known, state)
            _between(wind, step, part / parts, now)
            _between(body, step, part / parts, weight)
            _air_loads(blade, now, state, air)
            for m in range(modes):
                known[3, m] = air[m] + weight[m]
            _apply(advance, known, state)
        states[step + 1], outputs[step + 1] = state, air
    return states, outputs


@compiled
def _apply(matrix: Array, values: Array, out: Array) -> None:
    """out = matrix·values, with both taken as flat. A call to BLAS would cost more than this."""
    for row in range(out.size):
        total = 0.0
        for column in range(values.size):
            total += matrix[row, column] * values.flat[column]
        out.flat[row] = total

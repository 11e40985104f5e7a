"""The air's loads on the moving turbine, compiled. Arrays end with the node, for SIMD loops."""

from math import pi, sqrt
from typing import NamedTuple

from towerwake.base.arrays import Array
from towerwake.loads.kernel import across, section_forces
from towerwake.loads.whole.machine import Machine, Sections
from towerwake.loads.whole.vectors import (
    ZERO,
    Matrix,
    Vector,
    back,
    column,
    combine,
    cross,
    dot,
    inner,
    kernel,
    matrix,
    minus,
    plus,
    product,
    put,
    row,
    scaled,
    times,
    turn,
)

NUDGE = pi / 720  # rad, by which the wind is turned for the slope of a polar: a row of its table


class Top(NamedTuple):
    """The motion of the tower's top and of the rotor, in the tower's frame."""

    shift: Vector
    frame: Matrix  # the top's axes, as columns
    spin: Vector
    apex: Vector  # from the top
    apex_velocity: Vector
    shaft: Vector
    rotor: Matrix
    rotor_spin: Vector


class Air(NamedTuple):
    """The loads, and the room in which they are found."""

    blades: Array  # (blade, 6 · node) the force and the moment on a metre, in the root frame
    tower: Array  # (strip, 3) the force
    bent: Array  # (4 · node,) one blade's deflection and slope
    rate: Array  # (2 · node,) the velocity of its deflection
    flow: Array  # (4, node) the wind across its sections, and their slopes


@kernel
def top_motion(modes: Array, shaft: Array, x: Array, v: Array) -> Top:
    """From the tower's (mode, 6) `top` and the machine's `shaft`."""
    shift, angle, velocity, spin, count = ZERO, ZERO, ZERO, ZERO, len(modes)
    for n in range(count):
        moves, turns = row(modes, n, 0), row(modes, n, 3)
        shift, velocity = plus(shift, scaled(x[n], moves)), plus(velocity, scaled(v[n], moves))
        angle, spin = plus(angle, scaled(x[n], turns)), plus(spin, scaled(v[n], turns))
    frame = turn(angle)
    axes, apex = product(frame, matrix(shaft, 0)), times(frame, row(shaft, 3, 0))
    along = axes[0][0], axes[1][0], axes[2][0]
    rotor = product(axes, turn((x[count] + x[count + 1], 0.0, 0.0)))
    rotor_spin = plus(spin, scaled(v[count] + v[count + 1], along))
    return Top(
        shift, frame, spin, apex, plus(velocity, cross(spin, apex)), along, rotor, rotor_spin
    )


@inner
def root_frame(top: Top, roots: Array, blade: int) -> Matrix:
    return product(top.rotor, matrix(roots, 3 * blade))


@inner
def _axes(axes: Array, node: int) -> Matrix:
    return column(axes, 0, node), column(axes, 3, node), column(axes, 6, node)


@kernel
def _flow(
    sections: Sections,
    blade: int,
    frame: Matrix,
    top: Top,
    q: Array,
    dq: Array,
    wind: Array,
    air: Air,
) -> None:
    """Fill `air.flow` for a blade with these modal amounts and rates, in its (3, node) wind."""
    combine(sections.shape, q, air.bent)
    combine(sections.shape, dq, air.rate)
    nodes, flow, axes, place = len(sections.twist), air.flow, sections.axes[blade], sections.place
    dx, dy, sx, sy = air.bent, air.bent[nodes:], air.bent[2 * nodes :], air.bent[3 * nodes :]
    ux, uy, spin = air.rate, air.rate[nodes:], back(frame, top.rotor_spin)
    shaft, sideways = row(sections.dropped, blade, 0), row(sections.dropped, blade, 3)
    for n in range(nodes):
        bent = plus(column(place, 0, n), (dx[n], dy[n], 0.0))
        past = back(frame, minus(column(wind, 0, n), top.apex_velocity))
        relative = minus(minus(past, cross(spin, bent)), (ux[n], uy[n], 0.0))
        radial = cross(cross(shaft, bent), shaft)
        outwards = dot(radial, relative) / (dot(radial, radial) + 1e-12)
        vx, vy, vz = times(_axes(axes, n), minus(relative, scaled(outwards, radial)))
        slope = sx[n], sy[n], 0.0
        slope = minus(slope, scaled(dot(sideways, slope), sideways))
        flow[0, n], flow[1, n] = across(vx, vz, slope[0]), across(vy, vz, slope[1])
        flow[2, n], flow[3, n] = slope[0], slope[1]


@kernel
def air_loads(
    machine: Machine, top: Top, x: Array, v: Array, wind: Array, linear: Array, air: Air
) -> None:
    """The loads in a (3, blade · node + strip) wind.

    Unless it is empty, `linear` stands for the polars: (blade · node · 3, 3) by (vx, vy, 1).
    """
    sections, tower, core, flow = machine.sections, machine.tower, len(machine.core_mass), air.flow
    nodes, blades, modes = len(sections.twist), len(air.blades), len(sections.shape)
    for blade in range(blades):
        first, frame = core + blade * modes, root_frame(top, machine.roots, blade)
        _flow(sections, blade, frame, top, x[first:], v[first:], wind[:, blade * nodes :], air)
        out, axes = air.blades[blade], sections.axes[blade]
        for n in range(nodes):
            vx, vy, sx, sy = flow[0, n], flow[1, n], flow[2, n], flow[3, n]
            if len(linear):
                fx, fy, moment = times(matrix(linear, 3 * (blade * nodes + n)), (vx, vy, 1.0))
            else:
                fx, fy, moment = section_forces(sections.twist, sections.polars, n, vx, vy)
            fx, fy, own = fx / sqrt(1 + sx * sx), fy / sqrt(1 + sy * sy), _axes(axes, n)
            out[n], out[nodes + n], out[2 * nodes + n] = back(own, (fx, fy, -sx * fx - sy * fy))
            turning = back(own, (moment * sx, moment * sy, moment))
            out[3 * nodes + n], out[4 * nodes + n], out[5 * nodes + n] = turning
    for strip in range(len(tower.drag)):
        u, w = wind[0, blades * nodes + strip], wind[1, blades * nodes + strip]
        for mode in range(core - 2):
            u -= tower.shape[strip, mode, 0] * v[mode]
            w -= tower.shape[strip, mode, 1] * v[mode]
        put(air.tower, strip, 0, scaled(tower.drag[strip] * sqrt(u * u + w * w), (u, w, 0.0)))


@kernel
def add_derivatives(
    machine: Machine, x: Array, v: Array, wind: Array, air: Air, winds: Array, sums: Array
) -> None:
    """Add to the `wind` and the `air` of `Sums`."""
    sections, core, flow = machine.sections, len(machine.core_mass), air.flow
    nodes, top = len(sections.twist), top_motion(machine.tower.top, machine.shaft, x, v)
    twist, polars = sections.twist, sections.polars
    for n in range(len(sums), len(winds)):
        put(winds, n, 0, plus(row(winds, n, 0), column(wind, 0, n)))
    for blade in range(len(air.blades)):
        first, frame = core + blade * len(sections.shape), root_frame(top, machine.roots, blade)
        _flow(sections, blade, frame, top, x[first:], v[first:], wind[:, blade * nodes :], air)
        for node in range(nodes):
            n, vx, vy = blade * nodes + node, flow[0, node], flow[1, node]
            # The forces go with the square of the speed, so only the angle needs a difference.
            ahead = section_forces(twist, polars, node, vx + NUDGE * vy, vy - NUDGE * vx)
            behind = section_forces(twist, polars, node, vx - NUDGE * vy, vy + NUDGE * vx)
            square = vx * vx + vy * vy + 1e-12
            for d in range(3):
                twice, slope = ahead[d] + behind[d], (ahead[d] - behind[d]) / (2 * NUDGE)
                sums[n, d] += twice / 2
                sums[n, 3 + d] += (twice * vx + slope * vy) / square
                sums[n, 6 + d] += (twice * vy - slope * vx) / square
            sums[n, 9] += vx
            sums[n, 10] += vy
            put(winds, n, 0, plus(row(winds, n, 0), back(frame, column(wind, 0, n))))

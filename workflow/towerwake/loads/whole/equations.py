"""The whole turbine's equations of motion, compiled.

Each blade is a flexible body in a frame that moves with the rotor. With the apex's acceleration a,
less gravity, and the frame's ω and α, a place p of it has the acceleration

    a + α × p + ω × (ω × p) + 2ω × ṗ + p̈,    p = p₀ + Φ·q − ½·qᵀ·G·q·ẑ

Its sums over the blade come from `Pieces`. The rotor's angle may be anything. The tower's top turns
through small angles, and the term in G lets gravity and rotation stiffen a blade.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled, inlined
from towerwake.loads.kernel import across, section_forces
from towerwake.loads.whole.machine import Machine, Pieces, Sections
from towerwake.loads.whole.vectors import (
    ZERO,
    Matrix,
    Vector,
    back,
    cross,
    dot,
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


class Work(NamedTuple):
    """What the kernels hand to each other. Loads are those that the air and the inertia exert."""

    air: Array  # (blade · node + strip, 6) force and moment on a metre of blade; force on a strip
    inertia: Array  # (blade · 4, 3) each bent blade's first moment, and its inertia tensor
    coupling: Array  # (coordinate, 6) the momentum and angular momentum of a unit rate of a mode
    loads: Array  # (blade + 1, 6) each blade's about the apex in its axes, and all about the top
    forces: Array  # (coordinate,)
    mass: Array  # (core, core)
    border: Array  # (coordinate, core) the mass between a blade's mode and the core
    reduced: Array  # the same, after the blade's own matrix is divided out
    twists: Array  # (core, 6) the velocity and spin of a body for a unit rate of each


def new_work(machine: Machine) -> Work:
    blades, size, core = len(machine.roots) // 3, len(machine.moves), len(machine.core_mass)
    points = blades * len(machine.sections.twist) + len(machine.tower.drag)
    shapes = (points, 6), (4 * blades, 3), (size, 6), (blades + 1, 6), size, (core, core)
    return Work(*map(np.zeros, (*shapes, (size, core), (size, core), (core, 6))))


@compiled(allocates=False)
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


@inlined
def bending(shape: Array, n: int, values: Array, first: int, column: int) -> Vector:
    """Two columns of `shape[n]`, summed over the modes whose amounts start at `values[first]`."""
    x = y = 0.0
    for mode in range(shape.shape[1]):
        x += shape[n, mode, column] * values[first + mode]
        y += shape[n, mode, column + 1] * values[first + mode]
    return x, y, 0.0


@inlined
def section_wind(
    sections: Sections,
    blade: int,
    node: int,
    wind: Vector,
    spin: Vector,
    x: Array,
    v: Array,
    first: int,
) -> tuple[float, float, Vector]:
    """The wind across a section and its slope, from the wind past the apex in the root frame."""
    shape, axes = sections.shape, matrix(sections.axes, 3 * (blade * len(sections.twist) + node))
    place = plus(row(sections.place, node, 0), bending(shape, node, x, first, 0))
    relative = minus(minus(wind, cross(spin, place)), bending(shape, node, v, first, 0))
    shaft, sideways = row(sections.dropped, blade, 0), row(sections.dropped, blade, 3)
    radial = cross(cross(shaft, place), shaft)
    outwards = dot(radial, relative) / (dot(radial, radial) + 1e-12)
    vx, vy, vz = times(axes, minus(relative, scaled(outwards, radial)))
    slope = bending(shape, node, x, first, 2)
    slope = minus(slope, scaled(dot(sideways, slope), sideways))
    return across(vx, vz, slope[0]), across(vy, vz, slope[1]), slope


@compiled(allocates=False)
def air_loads(
    machine: Machine, top: Top, x: Array, v: Array, wind: Array, linear: Array, air: Array
) -> None:
    """The loads in a (blade · node + strip, 3) wind.

    Unless it is empty, `linear` stands for the polars: (blade · node · 3, 3) by (vx, vy, 1).
    """
    sections, tower, core = machine.sections, machine.tower, len(machine.core_mass)
    nodes, blades, modes = len(sections.twist), len(machine.roots) // 3, sections.shape.shape[1]
    for blade in range(blades):
        frame, first = product(top.rotor, matrix(machine.roots, 3 * blade)), core + blade * modes
        spin = back(frame, top.rotor_spin)
        for node in range(nodes):
            n = blade * nodes + node
            past = back(frame, minus(row(wind, n, 0), top.apex_velocity))
            vx, vy, (sx, sy, _) = section_wind(sections, blade, node, past, spin, x, v, first)
            if len(linear):
                fx, fy, moment = times(matrix(linear, 3 * n), (vx, vy, 1.0))
            else:
                fx, fy, moment = section_forces(sections.twist, sections.polars, node, vx, vy)
            fx, fy, axes = (
                fx / sqrt(1 + sx * sx),
                fy / sqrt(1 + sy * sy),
                matrix(sections.axes, 3 * n),
            )
            put(air, n, 0, back(axes, (fx, fy, -sx * fx - sy * fy)))
            put(air, n, 3, scaled(moment, back(axes, (sx, sy, 1.0))))
    for strip in range(len(tower.drag)):
        u, w, _ = row(wind, blades * nodes + strip, 0)
        for mode in range(core - 2):
            u -= tower.shape[strip * (core - 2) + mode, 0] * v[mode]
            w -= tower.shape[strip * (core - 2) + mode, 1] * v[mode]
        put(
            air,
            blades * nodes + strip,
            0,
            scaled(tower.drag[strip] * sqrt(u * u + w * w), (u, w, 0.0)),
        )


@inlined
def _inertia_tensor(second: Matrix) -> Matrix:
    """J = tr(E)·I − E, for the symmetric part of E = Σm·p·pᵀ."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = second
    xy, xz, yz = -(xy + yx) / 2, -(xz + zx) / 2, -(yz + zy) / 2
    return (yy + zz, xy, xz), (xy, xx + zz, yz), (xz, yz, xx + yy)


@inlined
def _rigid_rates(
    mass: float, first: Vector, inertia: Matrix, a: Vector, spin: Vector, alpha: Vector
) -> tuple[Vector, Vector]:
    """The force and the moment that give a rigid body these accelerations."""
    force = plus(plus(scaled(mass, a), cross(alpha, first)), cross(spin, cross(spin, first)))
    return force, plus(
        plus(cross(first, a), times(inertia, alpha)), cross(spin, times(inertia, spin))
    )


@compiled(allocates=False)
def piece_loads(
    pieces: Pieces,
    piece: int,
    blade: int,
    first: int,
    motion: tuple[Vector, Vector, Vector],
    x: Array,
    v: Array,
    acceleration: Array,
    work: Work,
) -> tuple[Vector, Vector]:
    """The force and the moment about the apex that a piece exerts. `motion` is a, ω and α.

    It leaves the piece's first moment and inertia tensor in `work.inertia`, and for each of its
    modes, whose coordinates start at `first`, the coupling and the force.
    """
    (a, spin, alpha), whole, single, pairs = motion, pieces.whole, pieces.single, pieces.pairs
    air, spread, modes, nodes = work.air, pieces.spread, single.shape[1], pieces.levers.shape[1]
    centre, ex, ey, ez = (
        row(whole, piece, 1),
        row(whole, piece, 4),
        row(whole, piece, 7),
        row(whole, piece, 10),
    )
    force, moment, rate, rate_x, rate_y, rate_z = ZERO, ZERO, ZERO, ZERO, ZERO, 0.0
    for k in range(modes):
        xx = xy = yx = yy = inwards = inwards_z = inwards_rate = coriolis = 0.0
        for n in range(modes):
            q, dq = x[first + n], v[first + n]
            xx += q * pairs[piece, k, n, 0]
            xy += q * pairs[piece, k, n, 1]
            yx += q * pairs[piece, k, n, 2]
            yy += q * pairs[piece, k, n, 3]
            inwards += q * pairs[piece, k, n, 4]
            inwards_z += q * pairs[piece, k, n, 5]
            inwards_rate += dq * pairs[piece, k, n, 4]
            coriolis += dq * (pairs[piece, k, n, 1] - pairs[piece, k, n, 2])
        q, dq, ddq = x[first + k], v[first + k], acceleration[first + k]
        # Σm·p·Φx and Σm·p·Φy, unbent and then bent
        px = single[piece, k, 2], single[piece, k, 3], single[piece, k, 4]
        py = single[piece, k, 5], single[piece, k, 6], single[piece, k, 7]
        cx, cy = plus(px, (xx, yx, 0.0)), plus(py, (xy, yy, 0.0))
        linear = single[piece, k, 0], single[piece, k, 1], -inwards
        angular = -cy[2], cx[2], cy[0] - cx[1]
        put(work.coupling, first + k, 0, linear)
        put(work.coupling, first + k, 3, angular)
        centre = plus(centre, scaled(q, (linear[0], linear[1], linear[2] / 2)))
        ex, ey = plus(ex, scaled(q, plus(px, cx))), plus(ey, scaled(q, plus(py, cy)))
        ez = ez[0], ez[1], ez[2] - q * inwards_z
        rate, rate_z = plus(rate, scaled(dq, linear)), rate_z - dq * inwards_z
        rate_x, rate_y = plus(rate_x, scaled(dq, cx)), plus(rate_y, scaled(dq, cy))
        force = minus(force, plus(scaled(ddq, linear), (0.0, 0.0, -dq * inwards_rate)))
        moment = minus(moment, scaled(ddq, angular))
        outwards = dot(spin, spin) * (cx[0] + cy[1] - inwards_z) + inwards_z * spin[2] ** 2
        outwards -= dot(spin, cx) * spin[0] + dot(spin, cy) * spin[1]
        modal = outwards - dot(linear, a) - dot(angular, alpha) - 2 * spin[2] * coriolis
        for node in range(nodes):
            n = blade * nodes + node
            modal += spread[piece, node, k, 0] * air[n, 0] + spread[piece, node, k, 1] * air[n, 1]
        work.forces[first + k] = modal

    inertia = _inertia_tensor((ex, ey, ez))
    put(work.inertia, 4 * blade, 0, centre)
    for n in range(3):
        put(work.inertia, 4 * blade + 1 + n, 0, inertia[n])
    pulled, turned = _rigid_rates(whole[piece, 0], centre, inertia, a, spin, alpha)
    swelling = scaled(rate_x[0] + rate_y[1] + rate_z, spin)
    swelling = minus(swelling, (dot(spin, rate_x), dot(spin, rate_y), rate_z * spin[2]))
    force = minus(force, plus(pulled, scaled(2.0, cross(spin, rate))))
    moment = minus(moment, plus(turned, scaled(2.0, swelling)))
    levers, bent = pieces.levers[piece], spread[piece]
    for node in range(nodes):
        load, length = row(air, blade * nodes + node, 0), levers[node, 0]
        lever = plus(row(levers, node, 1), bending(bent, node, x, first, 0))
        force = plus(force, scaled(length, load))
        moment = plus(
            plus(moment, cross(lever, load)), scaled(length, row(air, blade * nodes + node, 3))
        )
    return force, moment


@compiled(allocates=False)
def top_loads(
    machine: Machine, top: Top, x: Array, v: Array, acceleration: Array, work: Work
) -> tuple[Vector, Vector, Vector]:
    """Fill `work.loads` and the modes' `work.forces`, and return the rotor's a, ω and α."""
    modes, tower = machine.sections.shape.shape[1], machine.tower.top
    count, blades = len(tower), len(machine.roots) // 3
    a, alpha = (0.0, 0.0, machine.gravity), ZERO
    for n in range(count):
        a = plus(a, scaled(acceleration[n], row(tower, n, 0)))
        alpha = plus(alpha, scaled(acceleration[n], row(tower, n, 3)))

    mass, centre, inertia = nacelle_body(machine.nacelle)
    frame, hub, generator = top.frame, machine.spinning[0], machine.spinning[1]
    pulled, turned = _rigid_rates(
        mass, centre, inertia, back(frame, a), back(frame, top.spin), back(frame, alpha)
    )
    speed, gain = v[count] + v[count + 1], acceleration[count] + acceleration[count + 1]
    swing = cross(top.spin, top.shaft)
    turned = plus(times(frame, turned), scaled(hub * speed + generator * v[count], swing))
    turned = plus(turned, scaled(hub * gain + generator * acceleration[count], top.shaft))
    force, moment = scaled(-1.0, times(frame, pulled)), scaled(-1.0, turned)

    a = plus(plus(a, cross(alpha, top.apex)), cross(top.spin, cross(top.spin, top.apex)))
    alpha = plus(plus(alpha, scaled(gain, top.shaft)), scaled(speed, swing))
    torque = 0.0
    for blade in range(blades):
        frame, first = (
            product(top.rotor, matrix(machine.roots, 3 * blade)),
            count + 2 + blade * modes,
        )
        motion = back(frame, a), back(frame, top.rotor_spin), back(frame, alpha)
        pull, bend = piece_loads(
            machine.pieces, np.intp(0), blade, first, motion, x, v, acceleration, work
        )
        put(work.loads, blade, 0, pull)
        put(work.loads, blade, 3, bend)
        pull, bend = times(frame, pull), times(frame, bend)
        force, moment = plus(force, pull), plus(plus(moment, bend), cross(top.apex, pull))
        torque += dot(bend, top.shaft)
    put(work.loads, blades, 0, force)
    put(work.loads, blades, 3, moment)
    work.forces[count] = work.forces[count + 1] = torque
    for n in range(count):
        work.forces[n] = dot(row(tower, n, 0), force) + dot(row(tower, n, 3), moment)
        for strip in range(len(machine.tower.drag)):
            load = row(work.air, len(work.air) - len(machine.tower.drag) + strip, 0)
            work.forces[n] += dot(row(machine.tower.shape, strip * count + n, 0), load)
    return a, top.rotor_spin, alpha


@inlined
def nacelle_body(moments: Array) -> tuple[float, Vector, Matrix]:
    """Its mass, first moment and inertia tensor."""
    second = row(moments, 0, 4), row(moments, 0, 7), row(moments, 0, 10)
    return moments[0, 0], row(moments, 0, 1), _inertia_tensor(second)


@compiled(allocates=False)
def mass_matrix(machine: Machine, top: Top, work: Work) -> None:
    """Fill `work.mass` and `work.border`, after `top_loads`. A blade mode's own mass is 1."""
    tower, twists, mass = machine.tower.top, work.twists, work.mass
    core, blades, modes = len(mass), len(machine.roots) // 3, machine.sections.shape.shape[1]
    for i in range(core):
        for j in range(core):
            mass[i, j] = machine.core_mass[i, j]
    for body in range(blades + 1):
        if body < blades:
            frame, origin, shaft = (
                product(top.rotor, matrix(machine.roots, 3 * body)),
                top.apex,
                top.shaft,
            )
            weight, centre = machine.pieces.whole[0, 0], row(work.inertia, 4 * body, 0)
            inertia = matrix(work.inertia, 4 * body + 1)
        else:
            frame, origin, shaft = top.frame, ZERO, ZERO
            weight, centre, inertia = nacelle_body(machine.nacelle)
        for i in range(core):
            moves, turns = ZERO, shaft
            if i < core - 2:
                turns = row(tower, i, 3)
                moves = plus(row(tower, i, 0), cross(turns, origin))
            moves, turns = back(frame, moves), back(frame, turns)
            put(twists, i, 0, moves)
            put(twists, i, 3, turns)
            linear, angular = _rigid_rates(weight, centre, inertia, moves, ZERO, turns)
            for j in range(i + 1):
                mass[i, j] += dot(linear, row(twists, j, 0)) + dot(angular, row(twists, j, 3))
                mass[j, i] = mass[i, j]
            for k in range(core + body * modes, core + (body + (body < blades)) * modes):
                linear, angular = row(work.coupling, k, 0), row(work.coupling, k, 3)
                work.border[k, i] = dot(linear, moves) + dot(angular, turns)


@compiled(allocates=False)
def accelerations(
    machine: Machine,
    scheme: Array,
    states: Array,
    wind: Array,
    linear: Array,
    work: Work,
    out: Array,
) -> None:
    """Solve (M + A)·ẍ = f(x, v) − K·x̃ − C·ṽ, for the rows x, v, x̃ and ṽ of `states`.

    The core's block of `scheme` is A, and each blade's is the inverse of its M + A. The blades are
    divided out first, which leaves only the core to be factorised.
    """
    x, v, forces, mass = states[0], states[1], work.forces, work.mass
    size, core, modes = len(x), len(mass), machine.sections.shape.shape[1]
    border, reduced = work.border, work.reduced
    top = top_motion(machine.tower.top, machine.shaft, x, v)
    for i in range(size):
        out[i] = 0.0
    air_loads(machine, top, x, v, wind, linear, work.air)
    top_loads(machine, top, x, v, out, work)
    mass_matrix(machine, top, work)
    for i in range(size):
        first = 0 if i < core else i - (i - core) % modes
        for j in range(first, first + (core if i < core else modes)):
            forces[i] -= (
                machine.stiffness[i, j] * states[2, j] + machine.damping[i, j] * states[3, j]
            )
    for k in range(core, size):
        first = k - (k - core) % modes
        for i in range(core):
            reduced[k, i] = 0.0
        for n in range(first, first + modes):
            out[k] += scheme[k, n] * forces[n]
            for i in range(core):
                reduced[k, i] += scheme[k, n] * border[n, i]
    for i in range(core):
        for k in range(core, size):
            forces[i] -= border[k, i] * out[k]
        for j in range(i + 1):
            total = mass[i, j] + scheme[i, j]
            for k in range(core, size):
                total -= border[k, i] * reduced[k, j]
            both = machine.moves[i] and machine.moves[j]
            mass[i, j] = mass[j, i] = total if both else 1.0 * (i == j)
        forces[i] *= machine.moves[i]
    for i in range(core):  # Gauss's elimination; the matrix is positive definite
        for j in range(i + 1, core):
            factor = mass[j, i] / mass[i, i]
            forces[j] -= factor * forces[i]
            for n in range(i + 1, core):
                mass[j, n] -= factor * mass[i, n]
    for i in range(core - 1, -1, -1):
        for j in range(i + 1, core):
            forces[i] -= mass[i, j] * out[j]
        out[i] = forces[i] / mass[i, i]
        for k in range(core, size):
            out[k] -= reduced[k, i] * out[i]

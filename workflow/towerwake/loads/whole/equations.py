"""The whole turbine's equations of motion, compiled.

Each blade is a flexible body in a frame that moves with the rotor. With the apex's acceleration a,
less gravity, and the frame's ω and α, a place p of it has the acceleration

    a + α × p + ω × (ω × p) + 2ω × ṗ + p̈,    p = p₀ + Φ·q − ½·qᵀ·G·q·ẑ

Its sums over the blade come from `Pieces`. The rotor's angle may be anything. The tower's top turns
through small angles, and the term in G lets gravity and rotation stiffen a blade.
"""

from typing import Any, NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.loads.whole.air import Air, Top, air_loads, root_frame, top_motion
from towerwake.loads.whole.machine import Machine, Pieces
from towerwake.loads.whole.vectors import (
    FIRST,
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
    put,
    row,
    scaled,
    summed,
    times,
)

SLOW_PHASE_STEP = 0.5  # ω·h


class Work(NamedTuple):
    """What the kernels hand to each other. Loads are those that the air and the inertia exert."""

    sums: Array  # (2, 6 · mode + 2 · node) one piece's sums over its modes, by q and by q̇
    inertia: Array  # (blade · 4, 3) each bent blade's first moment, and its inertia tensor
    coupling: Array  # (coordinate, 6) the momentum and angular momentum of a unit rate of a mode
    loads: Array  # (blade + 1, 6) each blade's about the apex in its axes, and all about the top
    forces: Array  # (coordinate,)
    mass: Array  # (core, coordinate) the core's rows of the mass matrix
    twists: Array  # (core, 6) the velocity and spin of a body for a unit rate of each


def new_work(machine: Machine) -> tuple[Air, Work]:
    blades, size, core = len(machine.roots) // 3, len(machine.moves), len(machine.core_mass)
    nodes, strips = len(machine.sections.twist), len(machine.tower.drag)
    air: tuple[Any, ...] = (blades, 6 * nodes), (strips, 3), 4 * nodes, 2 * nodes, (4, nodes)
    work = (2, machine.pieces.products.shape[2]), (4 * blades, 3), (size, 6), (blades + 1, 6), size
    shapes: tuple[Any, ...] = *work, (core, size), (core, 6)
    return Air(*map(np.zeros, air)), Work(*map(np.zeros, shapes))


@inner
def _inertia_tensor(second: Matrix) -> Matrix:
    """J = tr(E)·I − E, for the symmetric part of E = Σm·p·pᵀ."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = second
    xy, xz, yz = -(xy + yx) / 2, -(xz + zx) / 2, -(yz + zy) / 2
    return (yy + zz, xy, xz), (xy, xx + zz, yz), (xz, yz, xx + yy)


@inner
def _body(moments: Array, n: int) -> tuple[float, Vector, Matrix]:
    """Σm, Σm·p and Σm·p·pᵀ from a row of 13."""
    return (
        moments[n, 0],
        row(moments, n, 1),
        (row(moments, n, 4), row(moments, n, 7), row(moments, n, 10)),
    )


@inner
def _rigid_rates(
    mass: float, first: Vector, inertia: Matrix, a: Vector, spin: Vector, alpha: Vector
) -> tuple[Vector, Vector]:
    """The force and the moment that give a rigid body these accelerations."""
    force = plus(plus(scaled(mass, a), cross(alpha, first)), cross(spin, cross(spin, first)))
    return force, plus(
        plus(cross(first, a), times(inertia, alpha)), cross(spin, times(inertia, spin))
    )


@kernel
def piece_loads(
    pieces: Pieces,
    piece: int,
    blade: int,
    first: int,
    motion: tuple[Vector, Vector, Vector],
    state: tuple[Array, Array, Array],
    air: Array,
    work: Work,
) -> tuple[Vector, Vector]:
    """The force and the moment about the apex that a piece exerts, under its blade's `air` loads.

    `motion` is a, ω and α, and `state` is x, v and ẍ. The piece's first moment and inertia tensor
    are left in `work`, and so are the coupling and the force of its modes, which start at `first`.
    """
    (a, spin, alpha), single, products = motion, pieces.single[piece], pieces.products[piece]
    q, dq, ddq = state[0][first:], state[1][first:], state[2][first:]
    modes, levers, by_q, by_dq = len(single), pieces.levers[piece], work.sums[0], work.sums[1]
    combine(products, q, by_q)
    combine(products, dq, by_dq[: 6 * modes])
    mass, centre, (ex, ey, ez) = _body(pieces.whole, piece)
    force, moment, rate, rate_x, rate_y, rate_z = ZERO, ZERO, ZERO, ZERO, ZERO, 0.0
    for k in range(modes):
        inwards, inwards_z = by_q[6 * k + 4], by_q[6 * k + 5]
        px, py = row(single, k, 2), row(single, k, 5)  # Σm·p·Φx and Σm·p·Φy, and then bent:
        cx = plus(px, (by_q[6 * k], by_q[6 * k + 2], 0.0))
        cy = plus(py, (by_q[6 * k + 1], by_q[6 * k + 3], 0.0))
        linear, angular = (single[k, 0], single[k, 1], -inwards), (-cy[2], cx[2], cy[0] - cx[1])
        put(work.coupling, first + k, 0, linear)
        put(work.coupling, first + k, 3, angular)
        centre = plus(centre, scaled(q[k], (linear[0], linear[1], linear[2] / 2)))
        ex, ey = plus(ex, scaled(q[k], plus(px, cx))), plus(ey, scaled(q[k], plus(py, cy)))
        ez = ez[0], ez[1], ez[2] - q[k] * inwards_z
        rate, rate_z = plus(rate, scaled(dq[k], linear)), rate_z - dq[k] * inwards_z
        rate_x, rate_y = plus(rate_x, scaled(dq[k], cx)), plus(rate_y, scaled(dq[k], cy))
        force = minus(force, plus(scaled(ddq[k], linear), (0.0, 0.0, -dq[k] * by_dq[6 * k + 4])))
        moment = minus(moment, scaled(ddq[k], angular))
        outwards = dot(spin, spin) * (cx[0] + cy[1] - inwards_z) + inwards_z * spin[2] ** 2
        outwards -= dot(spin, cx) * spin[0] + dot(spin, cy) * spin[1]
        coriolis = 2 * spin[2] * (by_dq[6 * k + 1] - by_dq[6 * k + 2])
        modal = summed(products[k, 6 * modes :], air) + outwards - coriolis
        work.forces[first + k] = modal - dot(linear, a) - dot(angular, alpha)

    inertia = _inertia_tensor((ex, ey, ez))
    put(work.inertia, 4 * blade, 0, centre)
    for n in range(3):
        put(work.inertia, 4 * blade + 1 + n, 0, inertia[n])
    pulled, turned = _rigid_rates(mass, centre, inertia, a, spin, alpha)
    swelling = scaled(rate_x[0] + rate_y[1] + rate_z, spin)
    swelling = minus(swelling, (dot(spin, rate_x), dot(spin, rate_y), rate_z * spin[2]))
    force = minus(force, plus(pulled, scaled(2.0, cross(spin, rate))))
    moment = minus(moment, plus(turned, scaled(2.0, swelling)))
    nodes = levers.shape[1]
    dx, dy = by_q[6 * modes :], by_q[6 * modes + nodes :]
    fx, fy, fz = air, air[nodes:], air[2 * nodes :]
    mx, my, mz = air[3 * nodes :], air[4 * nodes :], air[5 * nodes :]
    for n in range(nodes):
        load, lever = (fx[n], fy[n], fz[n]), plus(column(levers, 1, n), (dx[n], dy[n], 0.0))
        force = plus(force, scaled(levers[0, n], load))
        moment = plus(plus(moment, cross(lever, load)), scaled(levers[0, n], (mx[n], my[n], mz[n])))
    return force, moment


@kernel
def top_loads(
    machine: Machine, top: Top, state: tuple[Array, Array, Array], air: Air, work: Work
) -> tuple[Vector, Vector, Vector]:
    """Fill `work.loads` and `work.forces`, and return the rotor's a, ω and α."""
    (_, v, acceleration), tower = state, machine.tower.top
    count, blades, modes = len(tower), len(air.blades), len(machine.sections.shape)
    a, alpha = (0.0, 0.0, machine.gravity), ZERO
    for n in range(count):
        a = plus(a, scaled(acceleration[n], row(tower, n, 0)))
        alpha = plus(alpha, scaled(acceleration[n], row(tower, n, 3)))

    (mass, centre, second), frame = _body(machine.nacelle, 0), top.frame
    pulled, turned = _rigid_rates(
        mass,
        centre,
        _inertia_tensor(second),
        back(frame, a),
        back(frame, top.spin),
        back(frame, alpha),
    )
    speed, gain = v[count] + v[count + 1], acceleration[count] + acceleration[count + 1]
    (hub, generator), swing = machine.spinning, cross(top.spin, top.shaft)
    turned = plus(times(frame, turned), scaled(hub * speed + generator * v[count], swing))
    turned = plus(turned, scaled(hub * gain + generator * acceleration[count], top.shaft))
    force, moment = scaled(-1.0, times(frame, pulled)), scaled(-1.0, turned)

    a = plus(plus(a, cross(alpha, top.apex)), cross(top.spin, cross(top.spin, top.apex)))
    alpha = plus(plus(alpha, scaled(gain, top.shaft)), scaled(speed, swing))
    torque = 0.0
    for blade in range(blades):
        frame, first = root_frame(top, machine.roots, blade), count + 2 + blade * modes
        motion = back(frame, a), back(frame, top.rotor_spin), back(frame, alpha)
        pull, bend = piece_loads(
            machine.pieces, FIRST, blade, first, motion, state, air.blades[blade], work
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
        total = dot(row(tower, n, 0), force) + dot(row(tower, n, 3), moment)
        for strip in range(len(air.tower)):
            total += dot(row(machine.tower.shape[strip], n, 0), row(air.tower, strip, 0))
        work.forces[n] = total
    return a, top.rotor_spin, alpha


@kernel
def _mass_matrix(machine: Machine, top: Top, work: Work) -> None:
    """Fill `work.mass`, after `top_loads`. Of the core's own block only the lower half counts."""
    tower, twists, mass = machine.tower.top, work.twists, work.mass
    core, blades, modes = len(mass), len(machine.roots) // 3, len(machine.sections.shape)
    for i in range(core):
        for j in range(i + 1):
            mass[i, j] = machine.core_mass[i, j]
    for body in range(blades + 1):
        if body < blades:
            frame, origin, shaft = root_frame(top, machine.roots, body), top.apex, top.shaft
            weight, centre = machine.pieces.whole[0, 0], row(work.inertia, 4 * body, 0)
            inertia = matrix(work.inertia, 4 * body + 1)
        else:
            frame, origin, shaft = top.frame, ZERO, ZERO
            weight, centre, second = _body(machine.nacelle, 0)
            inertia = _inertia_tensor(second)
        coupling = work.coupling[core + body * modes : core + (body + 1) * modes]
        for i in range(core):
            moves, turns = ZERO, shaft
            if i < core - 2:
                turns = row(tower, i, 3)
                moves = plus(row(tower, i, 0), cross(turns, origin))
            moves, turns, border = (
                back(frame, moves),
                back(frame, turns),
                mass[i, core + body * modes :],
            )
            put(twists, i, 0, moves)
            put(twists, i, 3, turns)
            linear, angular = _rigid_rates(weight, centre, inertia, moves, ZERO, turns)
            for j in range(i + 1):
                mass[i, j] += dot(linear, row(twists, j, 0)) + dot(angular, row(twists, j, 3))
            for k in range(len(coupling)):
                border[k] = dot(row(coupling, k, 0), moves) + dot(row(coupling, k, 3), turns)


@inner
def newmark_beta(stiffness: float, h: float) -> float:
    """1/12 keeps a mode's frequency to the fourth order in h. 1/4 is stable at any frequency.

    A mode's stiffness is its ω². The shaft's is in N·m/rad, so it always counts as fast.
    """
    return 1 / 12 if stiffness * h * h < SLOW_PHASE_STEP**2 else 1 / 4


@kernel
def accelerations(
    machine: Machine,
    h: float,
    states: Array,
    wind: Array,
    linear: Array,
    air: Air,
    work: Work,
    out: Array,
) -> None:
    """Solve (M + h·c/2 + β·h²·k)·ẍ = f(x, v) − k·x̃ − c·ṽ, for the rows x, v, x̃ and ṽ of `states`.

    k and c are the diagonals of the stiffness and the damping, and f holds the rest. The blades'
    modes have a mass of 1 and are divided out first, which leaves only the core to be factorised.
    """
    x, v, forces, mass = states[0], states[1], work.forces, work.mass
    size, core, stiffness, damping = len(x), len(mass), machine.stiffness, machine.damping
    top = top_motion(machine.tower.top, machine.shaft, x, v)
    for i in range(size):
        out[i] = 0.0
    air_loads(machine, top, x, v, wind, linear, air)
    top_loads(machine, top, (x, v, out), air, work)
    _mass_matrix(machine, top, work)
    for i in range(size):
        forces[i] -= stiffness[i] * states[2, i] + summed(damping[i], v)
        forces[i] -= damping[i, i] * (states[3, i] - v[i])
        added = h * (damping[i, i] / 2 + h * stiffness[i] * newmark_beta(stiffness[i], h))
        if i < core:
            mass[i, i] += added
        else:
            out[i] = 1 / (1 + added)
    inverse, modal = out[core:], forces[core:]
    for i in range(core):
        own = mass[i, core:]
        for j in range(i + 2):  # and last the force
            other, total = mass[j, core:] if j <= i else modal, 0.0
            for k in range(len(own)):
                total += own[k] * inverse[k] * other[k]
            if j <= i:
                both = machine.moves[i] and machine.moves[j]
                mass[i, j] = mass[j, i] = mass[i, j] - total if both else 1.0 * (i == j)
            else:
                forces[i] = (forces[i] - total) * machine.moves[i]
    for i in range(core):  # Gauss's elimination; the matrix is positive definite
        for j in range(i + 1, core):
            factor = mass[j, i] / mass[i, i]
            forces[j] -= factor * forces[i]
            for n in range(i + 1, core):
                mass[j, n] -= factor * mass[i, n]
    for i in range(core - 1, -1, -1):
        out[i] = (forces[i] - summed(mass[i, i + 1 : core], out[i + 1 :])) / mass[i, i]
        own, value = mass[i, core:], out[i]
        for k in range(len(own)):
            modal[k] -= own[k] * value
    for k in range(len(modal)):
        inverse[k] *= modal[k]

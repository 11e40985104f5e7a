"""The whole turbine through time, compiled.

A step of the record has several parts, each by the trapezoidal rule in the stiffness and the
structural damping, which adds no damping of its own. All other forces are found once a part, in the
state that is extrapolated to its end. The wind is sampled once a step, at the bent blades.
"""

from math import cos, exp, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.inflow.kernels import WindField, at_blades, undisturbed
from towerwake.loads.kernel import between_steps, section_forces
from towerwake.loads.whole.equations import (
    Top,
    Work,
    accelerations,
    bending,
    piece_loads,
    section_wind,
    top_loads,
    top_motion,
)
from towerwake.loads.whole.machine import Machine
from towerwake.loads.whole.vectors import (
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
)
from towerwake.synthesis.wake_table import WakeTable

KUESSNER = (0.13, 1.0)  # each of two lags takes half of a gust, at this rate a half chord travelled
NUDGE = pi / 720  # rad, by which the wind is turned for the slope of a polar: a row of its table
AIR_EVERY = 2  # steps between the samples of the air's derivatives


class Motion(NamedTuple):
    """What one call hands to the next."""

    state: Array  # (5, coordinate) x, v, ẍ, and v one part and one step earlier
    winds: Array  # (4, point, 3) at the step before, this one and the next two
    lags: Array  # (blade · node, 3) the wind across the chord, and its two lags; empty for none


class Sums(NamedTuple):
    """Sums over some steps, about whose means the turbine is linearised."""

    state: Array  # (2, coordinate)
    wind: Array  # (point, 3) at the blades in their root frames, and at the tower
    air: Array  # (blade · node, 11) fx, fy and the moment; their slopes by vx, by vy; vx and vy
    count: Array  # (1,)


@compiled
def sample_wind(
    machine: Machine,
    field: WindField,
    wake: WakeTable,
    time: float,
    x: Array,
    nodes: Array,
    out: Array,
) -> None:
    """The (point, 3) wind, with the turbine at `x`. Its (blade, node, 3) `nodes` are filled in."""
    sections, core = machine.sections, len(machine.core_mass)
    top = top_motion(machine.tower.top, machine.shaft, x, x)
    apex = plus(plus(top.shift, top.apex), (0.0, 0.0, machine.tower.ends[1]))
    blades, count, modes = len(nodes), nodes.shape[1], sections.shape.shape[1]
    for blade in range(blades):
        frame, own = product(top.rotor, matrix(machine.roots, 3 * blade)), nodes[blade]
        for node in range(count):
            bent = bending(sections.shape, node, x, core + blade * modes, 0)
            put(own, node, 0, plus(apex, times(frame, plus(row(sections.place, node, 0), bent))))
    at_blades(field, wake, time, nodes, out[: blades * count].reshape(nodes.shape))
    undisturbed(field, time, machine.tower.strips, out[blades * count :])


@compiled(allocates=False)
def _admit(machine: Machine, x: Array, dt: float, lags: Array, wind: Array) -> None:
    """Filter the wind across each chord by Küssner's function, which gives Sears's admittance."""
    sections, top = machine.sections, top_motion(machine.tower.top, machine.shaft, x, x)
    for n in range(len(lags)):
        blade, node = divmod(n, len(sections.twist))
        frame, twist = product(top.rotor, matrix(machine.roots, 3 * blade)), sections.twist[node]
        normal, given = times(frame, (cos(twist), -sin(twist), 0.0)), row(wind, n, 0)
        local, gust = back(frame, given), dot(given, normal)
        travelled = 2 * dt * sqrt(local[0] ** 2 + local[1] ** 2) / sections.chord[node] + 1e-6
        for lag in range(2):  # exact for a gust that changes linearly over the step
            decay = KUESSNER[lag] * travelled
            behind = exp(-decay) * (lags[n, 1 + lag] - lags[n, 0])
            lags[n, 1 + lag] = gust + behind - (gust - lags[n, 0]) * (1 - exp(-decay)) / decay
        lags[n, 0] = gust
        put(wind, n, 0, plus(given, scaled((lags[n, 1] + lags[n, 2]) / 2 - gust, normal)))


@compiled
def advance(
    machine: Machine,
    field: WindField,
    wake: WakeTable,
    scheme: Array,
    time: float,
    dt: float,
    parts: int,
    motion: Motion,
    work: Work,
    sums: Sums,
    out: Array,
) -> None:
    """Take a step from `time` for each row of `out`, which gets the channels at the step's end."""
    state, winds, h = motion.state, motion.winds, dt / parts
    size, blades = state.shape[1], len(machine.roots) // 3
    x, v, a, states = state[0], state[1], state[2], np.empty((4, size))
    nodes, now = np.empty((blades, len(machine.sections.twist), 3)), np.empty(winds.shape[1:])
    ahead, no_linear, flat = np.empty(size), np.empty((0, 3)), winds.reshape(winds.size)
    for step in range(len(out)):
        for n in range(flat.size - now.size):
            flat[n] = flat[n + now.size]
        for i in range(size):
            ahead[i] = x[i] + 2 * dt * (2 * v[i] - state[4, i])
            state[4, i] = v[i]
        sample_wind(machine, field, wake, time + (step + 2) * dt, ahead, nodes, winds[3])
        if len(motion.lags):
            _admit(machine, ahead, dt, motion.lags, winds[3])
        for part in range(1, parts + 1):
            between_steps(winds, 1, part / parts, now)
            for i in range(size):
                states[0, i] = x[i] + h * (3 * v[i] - state[3, i]) / 2
                states[1, i] = 2 * v[i] - state[3, i]
                states[2, i] = x[i] + h * (v[i] + h * a[i] / 4)
                states[3, i] = v[i] + h * a[i] / 2
                state[3, i] = v[i]
            accelerations(machine, scheme, states, now, no_linear, work, a)
            for i in range(size):
                x[i], v[i] = states[2, i] + h * h * a[i] / 4, states[3, i] + h * a[i] / 2
        top = top_motion(machine.tower.top, machine.shaft, x, v)
        _channels(machine, top, x, v, a, work, out[step])
        if step % AIR_EVERY == 0:
            _add_up(machine, x, v, now, ahead, sums)


@compiled(allocates=False)
def _channels(
    machine: Machine, top: Top, x: Array, v: Array, a: Array, work: Work, out: Array
) -> None:
    """The values of `load_math.channels`, in their order."""
    pieces, tower, core = machine.pieces, machine.tower, len(machine.core_mass)
    blades, modes = len(machine.roots) // 3, pieces.single.shape[1]
    linear, spin, alpha = top_loads(machine, top, x, v, a, work)
    out[0] = (x[core - 2] + x[core - 1]) * 180 / pi
    out[1] = (v[core - 2] + v[core - 1]) * 30 / pi
    for blade in range(blades):
        force, moment = row(work.loads, blade, 0), row(work.loads, blade, 3)
        moment = minus(moment, cross(row(pieces.cut, 0, 0), force))
        tip = bending(
            machine.sections.shape, len(machine.sections.twist) - 1, x, core + blade * modes, 0
        )
        n = 2 + 4 * blade
        out[n], out[n + 1], out[n + 2], out[n + 3] = moment[0], moment[1], tip[0], tip[1]

    n = len(out) - 8
    force, moment = row(work.loads, blades, 0), row(work.loads, blades, 3)
    out[n] = work.forces[core - 2] - machine.spinning[0] * dot(alpha, top.shaft)
    out[n + 1], out[n + 2], out[n + 3] = back(top.frame, moment)
    moment = plus(moment, cross(plus(top.shift, (0.0, 0.0, tower.ends[1] - tower.ends[0])), force))
    for mode in range(core - 2):
        moment = plus(moment, scaled(x[mode], row(tower.base, mode, 0)))
        moment = plus(moment, scaled(a[mode], row(tower.base, mode, 3)))
    for strip in range(len(tower.drag)):
        lever = 0.0, 0.0, tower.strips[strip, 2] - tower.ends[0]
        moment = plus(
            moment, cross(lever, row(work.air, len(work.air) - len(tower.drag) + strip, 0))
        )
    out[n + 4], out[n + 5] = moment[0], moment[1]
    out[n + 6], out[n + 7], _ = back(top.frame, top.shift)

    frame = product(top.rotor, matrix(machine.roots, 0))
    motion = back(frame, linear), back(frame, spin), back(frame, alpha)
    for piece in range(1, len(pieces.cut)):
        force, moment = piece_loads(pieces, piece, np.intp(0), core, motion, x, v, a, work)
        place = plus(row(pieces.cut, piece, 0), bending(pieces.cut_shape, piece, x, core, 0))
        mx, my, mz = minus(moment, cross(place, force))
        (sx, sy, _), twist = bending(pieces.cut_shape, piece, x, core, 2), pieces.cut[piece, 3]
        mx, my, n = mx - sx * mz, my - sy * mz, 4 * blades + 2 * piece
        out[n], out[n + 1] = cos(twist) * mx - sin(twist) * my, sin(twist) * mx + cos(twist) * my


@compiled(allocates=False)
def _add_up(machine: Machine, x: Array, v: Array, wind: Array, still: Array, sums: Sums) -> None:
    """The air's derivatives are those of a turbine that turns but does not vibrate."""
    sections, core, air = machine.sections, len(machine.core_mass), sums.air
    nodes, modes = len(sections.twist), sections.shape.shape[1]
    for i in range(len(x)):
        still[i] = v[i] * (i == core - 2)
        sums.state[0, i] += x[i]
        sums.state[1, i] += still[i]
    sums.count[0] += 1
    top = top_motion(machine.tower.top, machine.shaft, x, still)
    for n in range(len(wind)):
        local = row(wind, n, 0)
        if n < len(air):
            blade, node = divmod(n, nodes)
            frame = product(top.rotor, matrix(machine.roots, 3 * blade))
            local, spin = back(frame, local), back(frame, top.rotor_spin)
            vx, vy, _ = section_wind(
                sections, blade, node, local, spin, x, still, core + blade * modes
            )
            # The forces go with the square of the speed, so only the angle needs a difference.
            ahead = section_forces(
                sections.twist, sections.polars, node, vx + NUDGE * vy, vy - NUDGE * vx
            )
            behind = section_forces(
                sections.twist, sections.polars, node, vx - NUDGE * vy, vy + NUDGE * vx
            )
            square = vx * vx + vy * vy + 1e-12
            for d in range(3):
                twice, slope = ahead[d] + behind[d], (ahead[d] - behind[d]) / (2 * NUDGE)
                air[n, d] += twice / 2
                air[n, 3 + d] += (twice * vx + slope * vy) / square
                air[n, 6 + d] += (twice * vy - slope * vx) / square
            air[n, 9] += vx
            air[n, 10] += vy
        put(sums.wind, n, 0, plus(row(sums.wind, n, 0), local))


@compiled
def system_matrix(
    machine: Machine, scheme: Array, state: Array, wind: Array, linear: Array, work: Work
) -> Array:
    """(1 + 2 · coordinate, coordinate) ẍ in a (2, coordinate) state, and its slopes by x and v."""
    size = state.shape[1]
    found, states = np.empty((1 + 2 * size, size)), np.empty((4, size))
    for n in range(len(found)):
        nudged = (n - 1) % size
        nudge = 1e-7 if len(machine.core_mass) - 2 <= nudged < len(machine.core_mass) else 1e-4
        for kind in range(4):
            for i in range(size):
                states[kind, i] = state[kind % 2, i] + nudge * (n == 1 + kind % 2 * size + i)
        accelerations(machine, scheme, states, wind, linear, work, found[n])
        for i in range(size if n else 0):
            found[n, i] = (found[n, i] - found[0, i]) / nudge
    return found

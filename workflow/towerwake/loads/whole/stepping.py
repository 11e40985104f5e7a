"""The whole turbine through time, compiled.

A step of the record has several parts, each by Newmark's method in the stiffness and the
structural damping, which adds no damping of its own. All other forces are found once a part, in the
state that is extrapolated to its end. The wind is sampled once a step, at the bent blades.
"""

from math import cos, exp, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.inflow.kernels import WindField, at_blades, undisturbed
from towerwake.loads.kernel import cubic_weights
from towerwake.loads.whole.air import Air, add_derivatives, root_frame, top_motion
from towerwake.loads.whole.equations import (
    Work,
    accelerations,
    newmark_beta,
    piece_loads,
    top_loads,
)
from towerwake.loads.whole.machine import Machine
from towerwake.loads.whole.vectors import (
    FIRST,
    back,
    column,
    combine,
    cross,
    dot,
    kernel,
    minus,
    plus,
    put,
    row,
    scaled,
    summed,
    times,
)
from towerwake.synthesis.table_sampler import WakeTable

KUESSNER = (0.13, 1.0)  # each of two lags takes half of a gust, at this rate a half chord travelled
# The share of the second difference in an extrapolated velocity. With none the air's damping comes
# out (ω·h)² too high, and with all of it a light tip in a strong wind could be unstable.
CURVATURE = 0.75
AIR_EVERY = 4  # steps between the samples of the air's derivatives


class Motion(NamedTuple):
    """What one call hands to the next."""

    state: Array  # (6, coordinate) x, v, ẍ, and v a part, a step and two parts earlier
    winds: Array  # (4, 3, point) at the step before, this one and the next two
    lags: Array  # (blade · node, 3) the wind across the chord, and its two lags; empty for none


class Sums(NamedTuple):
    """Sums over some steps, about whose means the turbine is linearised."""

    state: Array  # (2, coordinate)
    wind: Array  # (point, 3) at the blades in their root frames, and at the tower
    air: Array  # (blade · node, 11) fx, fy and the moment; their slopes by vx, by vy; vx and vy
    samples: Array  # (1,)


@kernel
def _place_nodes(machine: Machine, x: Array, bent: Array, nodes: Array) -> None:
    """The (blade, node, 3) positions with the turbine at `x`."""
    sections, core, count = machine.sections, len(machine.core_mass), nodes.shape[1]
    top = top_motion(machine.tower.top, machine.shaft, x, x)
    apex = plus(plus(top.shift, top.apex), (0.0, 0.0, machine.tower.ends[1]))
    for blade in range(len(nodes)):
        frame, own = root_frame(top, machine.roots, blade), nodes[blade]
        combine(sections.shape, x[core + blade * len(sections.shape) :], bent)
        for n in range(count):
            place = plus(column(sections.place, 0, n), (bent[n], bent[count + n], 0.0))
            put(own, n, 0, plus(apex, times(frame, place)))


@kernel
def _admit(machine: Machine, x: Array, dt: float, lags: Array, wind: Array) -> None:
    """Filter the wind across each chord by Küssner's function, which gives Sears's admittance."""
    sections, top = machine.sections, top_motion(machine.tower.top, machine.shaft, x, x)
    for n in range(len(lags)):
        blade, node = divmod(n, len(sections.twist))
        frame, twist = root_frame(top, machine.roots, blade), sections.twist[node]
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
    time: float,
    dt: float,
    parts: int,
    motion: Motion,
    air: Air,
    work: Work,
    sums: Sums,
    out: Array,
) -> None:
    """Take a step from `time` for each row of `out`, which gets the channels at the step's end."""
    state, winds, h = motion.state, motion.winds, dt / parts
    size, points, on_blades = state.shape[1], winds.shape[2], len(sums.air)
    x, v, a, states, ahead = state[0], state[1], state[2], np.empty((4, size)), np.empty(size)
    nodes = np.empty((len(air.blades), len(machine.sections.twist), 3))
    sampled, now, no_linear = np.empty((points, 3)), np.empty((3, points)), np.empty((0, 3))
    at_nodes, weights = sampled[:on_blades].reshape(nodes.shape), np.empty(4)
    known, flat = winds.reshape(4, 3 * points), now.reshape(3 * points)
    beta = np.empty(size)
    for i in range(size):
        beta[i] = newmark_beta(machine.stiffness[i], h)
    for step in range(len(out)):
        for i in range(size):
            ahead[i] = x[i] + 2 * dt * (2 * v[i] - state[4, i])
            state[4, i] = v[i]
        _place_nodes(machine, ahead, air.rate, nodes)
        at_blades(field, wake, time + (step + 2) * dt, nodes, at_nodes)
        undisturbed(field, time + (step + 2) * dt, machine.tower.strips, sampled[on_blades:])
        if len(motion.lags):
            _admit(machine, ahead, dt, motion.lags, sampled)
        for d in range(3):
            for n in range(points):
                for k in range(3):
                    winds[k, d, n] = winds[k + 1, d, n]
                winds[3, d, n] = sampled[n, d]
        for part in range(1, parts + 1):
            weights[0], weights[1], weights[2], weights[3] = cubic_weights(part / parts)
            combine(known, weights, flat)
            for i in range(size):
                bend = v[i] - 2 * state[3, i] + state[5, i]
                states[1, i] = 2 * v[i] - state[3, i] + CURVATURE * bend
                states[0, i] = x[i] + h * (v[i] + states[1, i]) / 2
                states[2, i] = x[i] + h * (v[i] + h * a[i] * (0.5 - beta[i]))
                states[3, i] = v[i] + h * a[i] / 2
                state[3, i], state[5, i] = v[i], state[3, i]
            accelerations(machine, h, states, now, no_linear, air, work, a)
            for i in range(size):
                x[i], v[i] = states[2, i] + h * h * a[i] * beta[i], states[3, i] + h * a[i] / 2
        _channels(machine, (x, v, a), air, work, out[step])
        if step % AIR_EVERY == 0:  # for a turbine that turns but does not vibrate
            for i in range(size):
                ahead[i] = v[i] * (i == len(machine.core_mass) - 2)
                sums.state[0, i] += x[i]
                sums.state[1, i] += ahead[i]
            sums.samples[0] += 1
            add_derivatives(machine, x, ahead, now, air, sums.wind, sums.air)


@kernel
def _channels(
    machine: Machine, state: tuple[Array, Array, Array], air: Air, work: Work, out: Array
) -> None:
    """The values of `load_math.channels`, in their order."""
    (x, v, a), pieces, tower, core = state, machine.pieces, machine.tower, len(machine.core_mass)
    blades, modes, top = (
        len(air.blades),
        pieces.single.shape[1],
        top_motion(tower.top, machine.shaft, x, v),
    )
    linear, spin, alpha = top_loads(machine, top, state, air, work)
    out[0] = (x[core - 2] + x[core - 1]) * 180 / pi
    out[1] = (v[core - 2] + v[core - 1]) * 30 / pi
    for blade in range(blades):
        force, moment = row(work.loads, blade, 0), row(work.loads, blade, 3)
        n, q = 2 + 4 * blade, x[core + blade * modes :]
        out[n], out[n + 1], _ = minus(moment, cross(row(pieces.cut, 0, 0), force))
        out[n + 2], out[n + 3] = summed(pieces.tip[0], q), summed(pieces.tip[1], q)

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
        moment = plus(moment, cross(lever, row(air.tower, strip, 0)))
    out[n + 4], out[n + 5] = moment[0], moment[1]
    out[n + 6], out[n + 7], _ = back(top.frame, top.shift)

    frame, bent = root_frame(top, machine.roots, FIRST), air.rate[:4]
    motion = back(frame, linear), back(frame, spin), back(frame, alpha)
    for piece in range(1, len(pieces.cut)):
        force, moment = piece_loads(pieces, piece, FIRST, core, motion, state, air.blades[0], work)
        combine(pieces.cut_shape[piece], x[core:], bent)
        place, twist = (
            plus(row(pieces.cut, piece, 0), (bent[0], bent[1], 0.0)),
            pieces.cut[piece, 3],
        )
        mx, my, mz = minus(moment, cross(place, force))
        mx, my, n = mx - bent[2] * mz, my - bent[3] * mz, 4 * blades + 2 * piece
        out[n], out[n + 1] = cos(twist) * mx - sin(twist) * my, sin(twist) * mx + cos(twist) * my


@compiled
def system_matrix(
    machine: Machine, state: Array, wind: Array, linear: Array, air: Air, work: Work
) -> Array:
    """(1 + 2 · coordinate, coordinate) ẍ in a (2, coordinate) state, and its slopes by x and v."""
    size, core = state.shape[1], len(machine.core_mass)
    found, states = np.empty((1 + 2 * size, size)), np.empty((4, size))
    for n in range(len(found)):
        nudge = 1e-7 if core - 2 <= (n - 1) % size < core else 1e-4  # an angle, or a modal amount
        for kind in range(4):
            for i in range(size):
                states[kind, i] = state[kind % 2, i] + nudge * (n == 1 + kind % 2 * size + i)
        accelerations(machine, 0.0, states, wind, linear, air, work, found[n])
        for i in range(size if n else 0):
            found[n, i] = (found[n, i] - found[0, i]) / nudge
    return found

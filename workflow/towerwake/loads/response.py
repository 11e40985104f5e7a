"""The root moments of a blade in one pose, from the wind at its nodes.

    flap = ∫ r·(fx + m·(gx − ẍ)) dr,    edge = −∫ r·(fy + m·(gy − ÿ)) dr

Summing the forces like this keeps the static part of the modes that are left out.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.linalg import expm

from towerwake.base.arrays import Array, even_size, pieces
from towerwake.config import Pose
from towerwake.load_math.stability import WINDOW, Stability, largest_growth, least_damped
from towerwake.loads.blade_model import BladeModel, levers_of, pitched
from towerwake.loads.damping import eigenvalues, equilibrium
from towerwake.loads.kernel import Strips, air_loads, motion
from towerwake.loads.time_axis import TimeAxis
from towerwake.turbine.structure import GRAVITY

LONGEST_LEAD = 200.0  # s in which the blade settles before the record starts
LEAD_DECAYS = 3.0  # or this many time constants of its slowest mode
MAX_PHASE_STEP = 0.4  # |λ|·h of the fastest mode, whose forcing then comes out about 1 % too weak
DAMPING_SAMPLES = 500


@dataclass(frozen=True)
class Response:
    moments: Array  # (channel, time) N·m
    tip: Array  # (channel, time) deflection along x and y of the root frame, m
    stability: Stability


def blade_response(blade: BladeModel, pose: Pose, wind: Array, axis: TimeAxis) -> Response:
    """`wind` is (time, node, 3) m/s in the tower's frame. A steady one may have a single time."""
    blade = pitched(blade, pose.pitch)
    wind, strips = _relative_wind(blade, pose, wind, axis), blade.strips
    body = _body_loads(blade, pose, axis.time[: len(wind)])
    if blade.modes is None:
        moments = air_loads(strips, wind, np.zeros((2, 0))) + body
        return Response(
            _whole(moments, axis), np.zeros((2, axis.steps)), Stability([], np.zeros(0))
        )

    # Golden-ratio steps sample the wind without falling into step with anything periodic in it.
    picks = len(wind) * (np.arange(min(len(wind), DAMPING_SAMPLES)) * (5**0.5 - 1) / 2 % 1)
    samples, is_steady = wind[picks.astype(int)], len(wind) == 1
    rest = equilibrium(strips, samples, body[:, :-2].mean(axis=0), 1e-9 if is_steady else 0.02)
    values = eigenvalues(strips, samples, rest)
    if is_steady:
        states, air = rest[None], air_loads(strips, wind, rest)
    else:
        states, air = _settled_motion(blade, pose, wind, axis, rest, values)
    deflection, rate, loads = states[:, 0], states[:, 1], air + body
    acceleration = loads[:, :-2] - strips.stiffness * deflection - rate @ strips.damping.T
    modes = blade.modes
    levers = levers_of(modes.points, modes.shape.swapaxes(0, 1))
    inertia = np.einsum("p,pmd,pcd->mc", modes.mass, levers[:, :-2], levers[:, -2:])
    moments, tip = loads[:, -2:] - acceleration @ inertia, deflection @ modes.shape[:, -1]
    growth = _growth(blade, wind, axis, rest) if axis.has_gusts or blade.spin else ()
    worst = least_damped(np.arange(values.size).reshape(-1, 2), values.ravel())
    stability = Stability(modes.names, values.ravel()[worst], *growth)
    return Response(_whole(moments, axis), _whole(tip, axis), stability)


def _growth(blade: BladeModel, wind: Array, axis: TimeAxis, rest: Array) -> tuple[float, str]:
    """The `largest_growth` of a vibration, from the damping in each window of the wind."""
    windows = [
        wind[part] for part in pieces(len(wind), even_size(len(wind), ceil(WINDOW / axis.dt)))
    ]
    rates = [eigenvalues(blade.strips, each[::2].copy(), rest).real.max(axis=1) for each in windows]
    seconds = axis.dt * np.array([len(each) for each in windows])
    return largest_growth(blade.mode_names, np.array(rates), seconds)


def _whole(values: Array, axis: TimeAxis) -> Array:
    """(channel, time) from (time, channel), where a single time stands for all."""
    return np.broadcast_to(values.T, (2, axis.steps)).copy()


def _settled_motion(
    blade: BladeModel, pose: Pose, wind: Array, axis: TimeAxis, rest: Array, values: Array
) -> tuple[Array, Array]:
    """The motion after a lead-in: the end of a periodic wind, or else its start run backwards."""
    decay = max(-values.real.max(), LEAD_DECAYS / LONGEST_LEAD)
    lead = ceil(LEAD_DECAYS / decay / axis.dt)
    repeats = axis.periodic and not blade.spin
    wind = np.pad(wind, [(lead, 2), (0, 0), (0, 0)], "wrap" if repeats else "reflect")
    body = _body_loads(blade, pose, axis.dt * (np.arange(len(wind)) - lead))[:, :-2].copy()
    # The forces hold higher frequencies than the wind does, so a step has two parts at least.
    parts = max(ceil(np.abs(values).max() * axis.dt / MAX_PHASE_STEP), 2)
    advance = _advance(blade.strips, axis.dt / parts)
    states, air = motion(blade.strips, wind, body, rest, advance, parts)
    return states[lead:-2], air[lead:-2]


def _advance(blade: Strips, step: float) -> Array:
    """The matrix that takes (q, q̇, f, next f) to the next (q, q̇).

    It solves q̈ + damping·q̇ + ω²·q = f exactly for a force that changes linearly over the step, so
    it adds no damping of its own to a blade that has almost none.
    """
    count = len(blade.stiffness)
    system = np.eye(4 * count, k=count)  # of q, q̇, f and ḟ
    system[count : 2 * count, : 2 * count] = np.hstack([-np.diag(blade.stiffness), -blade.damping])
    *state, force, change = np.split(expm(step * system)[: 2 * count], 4, axis=1)
    return np.ascontiguousarray(np.hstack([*state, force - change / step, change / step]))


def _relative_wind(blade: BladeModel, pose: Pose, wind: Array, axis: TimeAxis) -> Array:
    """(time, node, 3) in each section's axes, less the node's own velocity Ω × r."""
    turbine, turn = blade.turbine, blade.axes.mT
    frame, places = turbine.root_frame(pose), _from_apex(blade, turbine.blade.nodes)
    if turbine.projection == "polar":
        shaft = turbine.shaft(pose) @ frame
        radial = places - np.outer(places @ shaft, shaft)
        radial /= np.linalg.norm(radial, axis=1, keepdims=True) + 1e-12
        turn = (np.eye(3) - radial[:, :, None] * radial[:, None]) @ turn
    if blade.spin:
        wind = wind @ turbine.root_frame(pose, blade.spin * axis.time)
        wind -= np.cross(_spin(blade, pose), places)
    else:
        turn = frame @ turn
    return np.ascontiguousarray((wind.swapaxes(0, 1) @ turn).swapaxes(0, 1))


def _body_loads(blade: BladeModel, pose: Pose, time: Array) -> Array:
    """(time, output) from the blade's weight and its centrifugal force, m·(g − Ω × (Ω × r))."""
    loads = np.zeros((len(time), blade.strips.weights.shape[1]))
    if not blade.has_weight:
        return loads
    modes, spin = blade.modes or blade.turbine.modes, _spin(blade, pose)
    shape = modes.shape[: len(blade.mode_names)].swapaxes(0, 1)
    levers = modes.mass[:, None, None] * levers_of(modes.points, shape)
    outwards = -np.cross(spin, np.cross(spin, _from_apex(blade, modes.points)))
    up = blade.turbine.root_frame(pose, blade.spin * time if blade.spin else 0.0)[..., 2, :]
    loads += np.einsum("pod,pd->o", levers, outwards) - GRAVITY * up @ levers.sum(axis=0).T
    return loads


def _spin(blade: BladeModel, pose: Pose) -> Array:
    """Ω in the root frame, where it is constant."""
    turbine = blade.turbine
    return np.asarray(blade.spin * turbine.shaft(pose) @ turbine.root_frame(pose))


def _from_apex(blade: BladeModel, points: Array) -> Array:
    return np.asarray(points + np.array([0, 0, blade.turbine.hub_radius]))

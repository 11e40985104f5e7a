"""The tower's modes, under what it carries and on its foundation."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from towerwake.base.arrays import Array
from towerwake.config.loads import Foundation, SolverSettings
from towerwake.errors import ConfigError
from towerwake.turbine.blade import interpolation_matrix
from towerwake.turbine.modes import USUAL_DAMPING, lowest_modes
from towerwake.turbine.structure import GRAVITY, Structure, TowerBeam

DIRECTIONS = ("fore-aft", "side-side")
DRAG_STRIPS = 12
UP = np.array([0.0, 0, 1])


class TowerModes(NamedTuple):
    """Each mode bends along x or along y."""

    mass: Array  # (mode, mode) of the tower alone
    stiffness: Array  # (mode,) less what the weight above takes from it
    damping: Array  # (mode, mode)
    top: Array  # (mode, 6) the top's shift and turn
    base: Array  # (mode, 6) the base moment for a unit of q, by its weight, and of q̈
    ends: Array  # (2,) the heights of the base and of the top, m
    strips: Array  # (strip, 3) where the drag acts
    drag: Array  # (strip,) ½ρ·Cd·D·Δz
    shape: Array  # (strip, mode, 3) the deflection there


class _Modes(NamedTuple):
    """The modes of one direction."""

    omega: Array
    shape: Array  # (mode, point)
    slope: Array  # (mode, point)
    damping: Array


def tower_modes(
    structure: Structure, on_top: Array, settings: SolverSettings, density: float
) -> tuple[TowerModes, list[str]]:
    """The modes and their names. `on_top` is Σm, Σm·p and Σm·p·pᵀ of what the tower carries."""
    beam, gravity = structure.tower, GRAVITY * settings.has_weight
    spring = _spring(beam, on_top, gravity, settings.foundation)
    both = [_modes(beam, axis, on_top, gravity, spring, settings) for axis in (0, 1)]
    names = [
        f"tower {name} {n + 1}"
        for name, modes in zip(DIRECTIONS, both, strict=True)
        for n in range(len(modes.omega))
    ]
    towards = np.repeat(np.eye(3)[:2], [len(modes.omega) for modes in both], axis=0)
    shape, slope = (np.vstack([modes[n] for modes in both]) for n in (1, 2))
    about, height = np.cross(UP, towards), beam.z - beam.z[0]
    edges = np.linspace(beam.z[0], beam.z[-1], DRAG_STRIPS + 1)
    z = (edges[1:] + edges[:-1]) / 2
    width = np.interp(z, *structure.tower_drag.T) if len(structure.tower_drag) else 0 * z
    arrays = (
        (shape * beam.mass) @ shape.T * (towards @ towards.T),
        np.hstack([modes.omega for modes in both]) ** 2,
        block_diag(*(modes.damping for modes in both)),
        np.hstack([shape[:, -1:] * towards, slope[:, -1:] * about]),
        np.hstack([(shape @ (beam.mass * lever))[:, None] * about for lever in (gravity, -height)]),
        beam.z[[0, -1]],
        np.outer(z, UP),
        density / 2 * width * np.diff(edges),
        (interpolation_matrix(z, beam.z) @ shape.T)[..., None] * towards,
    )
    return TowerModes(*(np.array(each, float, order="C") for each in arrays)), names


def _modes(
    beam: TowerBeam,
    axis: int,
    on_top: Array,
    gravity: float,
    spring: float | None,
    settings: SolverSettings | None = None,
) -> _Modes:
    """The lowest modes among the trial shapes, and the tilt of the base if it has a spring."""
    bending = beam.bending[axis]
    shape, slope, stiffness = bending.shape, bending.slope, bending.stiffness
    count, damping = bending.count, 0 * stiffness if bending.damping is None else bending.damping
    if spring is not None:  # it damps as the tower's first shape does
        viscosity = damping[0, 0] / stiffness[0, 0] if count else 0.0
        shape, slope = np.vstack([shape, beam.z - beam.z[0]]), np.vstack([slope, 1 + 0 * beam.z])
        stiffness, damping = block_diag(stiffness, spring), block_diag(damping, viscosity * spring)
        count = max(count, 1)
    above = np.cumsum(beam.mass[::-1])[::-1] - beam.mass / 2 + on_top[0]
    step = (beam.z[-1] - beam.z[0]) / (len(beam.z) - 2)
    stiffness = stiffness - gravity * step * (slope * above)[:, 1:-1] @ slope[:, 1:-1].T
    if (np.linalg.eigvalsh(stiffness) <= 0).any():
        raise ConfigError("loads.foundation: the tower would topple under its own weight")
    second, top = on_top[4:].reshape(3, 3), np.array([shape[:, -1], slope[:, -1]])
    carried = [[on_top[0], on_top[3]], [on_top[3], second[axis, axis] + second[2, 2]]]
    mass = (shape * beam.mass) @ shape.T + top.T @ carried @ top
    omega, modes = lowest_modes(mass, stiffness, count if not settings or settings.flexible else 0)
    damping = modes @ damping @ modes.T
    if settings and (settings.tower_damping is not None or bending.damping is None):
        ratio = USUAL_DAMPING if settings.tower_damping is None else settings.tower_damping
        damping = np.diag(2 * ratio * omega)
    return _Modes(omega, modes @ shape, modes @ slope, damping)


def _spring(
    beam: TowerBeam, on_top: Array, gravity: float, foundation: Foundation | None
) -> float | None:
    """The base's stiffness in N·m/rad. A frequency is met by bisection, as it rises with that."""
    if foundation is None or foundation.frequency is None:
        return foundation.stiffness if foundation else None

    def frequency(spring: float | None) -> float:
        try:
            omega = _modes(beam, 0, on_top, gravity, spring).omega
        except ConfigError:
            return 0.0
        return omega[0] / (2 * np.pi) if len(omega) else np.inf

    if foundation.frequency >= (clamped := frequency(None)):
        raise ConfigError(
            f"loads.foundation.frequency: is {foundation.frequency:g} Hz, but even clamped the "
            f"tower has only {clamped:.4g} Hz, and a foundation can only lower that"
        )
    low, high = 1e3, 1e17
    while high > 1.0001 * low:
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if frequency(middle) < foundation.frequency else (low, middle)
    return high

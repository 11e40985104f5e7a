"""A turbine's blade, made ready for strip theory."""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.loads import SolverSettings
from towerwake.loads.kernel import Strips
from towerwake.turbine.blade import Blade, interpolation_matrix, with_nodes
from towerwake.turbine.modes import Modes
from towerwake.turbine.rotor import Turbine, section_frames

MOMENT_AXES = np.array([[0.0, 1, 0], [1, 0, 0]])  # the axes of flap and edge, in the root frame


@dataclass(frozen=True)
class BladeModel:
    """What does not depend on the pose or the wind."""

    turbine: Turbine
    modes: Modes | None  # None for a rigid blade
    spin: float  # Ω, rad/s
    has_weight: bool
    axes: Array  # (node, 3, 3) each section's axes, as rows in the root frame
    strips: Strips

    @property
    def mode_names(self) -> list[str]:
        return self.modes.names if self.modes else []


def blade_model(turbine: Turbine, settings: SolverSettings) -> BladeModel:
    turbine = replace(turbine, blade=with_nodes(turbine.blade, settings.nodes))
    bends = settings.flexible and len(turbine.modes.frequency)  # a deck may switch all modes off
    blade, modes = turbine.blade, turbine.modes if bends else None
    if modes and settings.modes:
        modes = (turbine.all_modes or modes)[: settings.modes]
    if modes and settings.damping is not None:
        modes = modes.damped(settings.damping)
    density = settings.air_density or turbine.air_density
    return BladeModel(
        turbine,
        modes,
        float(settings.rpm) * np.pi / 30,
        settings.has_weight,
        *_sections(blade, modes, force_tables(blade, density)),
    )


def pitched(model: BladeModel, pitch: float) -> BladeModel:
    """The model at a pitch in degrees, which matters only to the sections of an "annulus"."""
    if model.turbine.projection != "annulus":
        return model
    axes, strips = _sections(
        model.turbine.blade, model.modes, model.strips.polars, np.radians(pitch)
    )
    return replace(model, axes=axes, strips=strips)


def _sections(
    blade: Blade, modes: Modes | None, polars: Array, pitch: float | None = None
) -> tuple[Array, Strips]:
    """The axes and the strips. With a `pitch` in rad, they lean only out of the rotor's plane."""
    axes, (shape, slope) = section_frames(blade.curve, pitch), at_nodes(blade, modes)
    if pitch is not None:
        lean = np.array([np.cos(pitch), np.sin(pitch)])
        slope = slope @ np.outer(lean, lean)

    # A force adds ∫ lever·f dr to an output, and a moment about the span adds its part of the axis.
    length = product_integrals(blade.nodes)
    levers = levers_of(blade.nodes, shape)
    weights = np.einsum("nk,kod,nad->noa", length, levers, axes)
    weights[..., 2] = 0
    weights[:, -2:, 2] = length.sum(axis=1)[:, None] * axes[:, 2] @ MOMENT_AXES.T
    strips = Strips(
        blade.twist,
        polars,
        shape * axes[:, None, [0, 1], [0, 1]],
        slope,
        weights,
        (2 * np.pi * modes.frequency) ** 2 if modes else np.zeros(0),
        modes.damping if modes else np.zeros((0, 0)),
    )
    return axes, Strips(*(np.ascontiguousarray(each, float) for each in strips))


def force_tables(blade: Blade, density: float) -> Array:
    """(node, angle, 3) ½ρc·Cl, ½ρc·Cd and ½ρc²·Cm."""
    return density / 2 * blade.polars * blade.chord[:, None, None] ** [1, 1, 2]


def at_nodes(blade: Blade, modes: Modes | None) -> Array:
    """(2, node, mode, 2) the modes' deflections and slopes at the aerodynamic nodes."""
    if modes is None:
        return np.zeros((2, len(blade.nodes), 0, 2))
    along = interpolation_matrix(blade.nodes[:, 2], modes.points[:, 2])
    return np.einsum("np,smpd->snmd", along, [modes.shape, modes.slope])


def levers_of(points: Array, shape: Array) -> Array:
    """(point, output, 3) what a unit force adds to each output. `shape` is (point, mode, 2)."""
    deflections = np.pad(shape, [(0, 0), (0, 0), (0, 1)])
    return np.concatenate([deflections, np.cross(MOMENT_AXES, points[:, None])], axis=1)


def product_integrals(nodes: Array) -> Array:
    """The matrix L with ∫ a·b dr = aᵀ·L·b, for a and b that are linear between the nodes."""
    sixth = np.linalg.norm(np.diff(nodes, axis=0), axis=1) / 6
    beside = np.diag(sixth, 1) + np.diag(sixth, -1)
    return beside + 2 * np.diag(beside.sum(axis=1))

"""A turbine's blade, made ready for strip theory."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.loads import BladeSettings
from towerwake.loads.kernel import Strips
from towerwake.turbine.modes import Modes
from towerwake.turbine.rotor import Turbine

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


def blade_model(turbine: Turbine, settings: BladeSettings) -> BladeModel:
    blade, modes = turbine.blade, turbine.modes if settings.flexible else None
    if modes and settings.damping is not None:
        modes = modes.damped(settings.damping)
    cos, sin, nodes = np.cos(blade.curve), np.sin(blade.curve), len(blade.nodes)
    axes = np.moveaxis(
        np.array([[cos, 0 * cos, -sin], [0 * cos, 1 + 0 * cos, 0 * cos], [sin, 0 * cos, cos]]),
        -1,
        0,
    )
    shape = slope = np.zeros((nodes, 0, 2))
    if modes:
        along = np.array(
            [
                np.interp(blade.nodes[:, 2], modes.points[:, 2], each)
                for each in np.eye(len(modes.points))
            ]
        )
        shape, slope = (
            np.einsum("pn,mpd->nmd", along, each) for each in (modes.shape, modes.slope)
        )

    # A force adds ∫ lever·f dr to an output, and a moment about the span adds its part of the axis.
    length = _product_integrals(blade.nodes)
    levers = levers_of(blade.nodes, shape)
    weights = np.einsum("nk,kod,nad->noa", length, levers, axes)
    weights[..., 2] = 0
    weights[:, -2:, 2] = length.sum(axis=1)[:, None] * axes[:, 2] @ MOMENT_AXES.T
    pressure = (settings.air_density or turbine.air_density) / 2
    strips = Strips(
        blade.twist,
        pressure * blade.polars * blade.chord[:, None, None] ** [1, 1, 2],
        shape * axes[:, None, [0, 1], [0, 1]],
        slope,
        weights,
        (2 * np.pi * modes.frequency) ** 2 if modes else np.zeros(0),
        modes.damping if modes else np.zeros((0, 0)),
    )
    return BladeModel(
        turbine,
        modes,
        settings.rpm * np.pi / 30,
        settings.has_weight,
        axes,
        Strips(*(np.ascontiguousarray(each, float) for each in strips)),
    )


def levers_of(points: Array, shape: Array) -> Array:
    """(point, output, 3) what a unit force adds to each output. `shape` is (point, mode, 2)."""
    deflections = np.pad(shape, [(0, 0), (0, 0), (0, 1)])
    return np.concatenate([deflections, np.cross(MOMENT_AXES, points[:, None])], axis=1)


def _product_integrals(nodes: Array) -> Array:
    """The matrix L with ∫ a·b dr = aᵀ·L·b, for a and b that are linear between the nodes."""
    sixth = np.linalg.norm(np.diff(nodes, axis=0), axis=1) / 6
    beside = np.diag(sixth, 1) + np.diag(sixth, -1)
    return np.asarray(beside + 2 * np.diag(beside.sum(axis=1)))

"""Where the blade's nodes are, and whether they may be there."""

from math import ceil

import numpy as np

from towerwake.ambient.frame import Frame
from towerwake.base.arrays import Array
from towerwake.config import Pose, Tower
from towerwake.errors import ConfigError
from towerwake.turbine.rotor import Turbine

TURN = np.radians(np.arange(0, 360, 0.5))


def swept_nodes(turbine: Turbine, pose: Pose, idles: bool) -> Array:
    """(position, node, 3) all that the blade passes through: one position, or a revolution."""
    return turbine.node_positions(pose, TURN if idles else TURN[:1])


def check_clearance(turbine: Turbine, pose: Pose, idles: bool, tower: Tower) -> None:
    """Refuse a blade whose line of nodes would pass through the tower, or through the ground."""
    nodes = swept_nodes(turbine, pose, idles)
    x, y, z = np.linspace(nodes[:, :-1], nodes[:, 1:], 5).reshape(-1, 3).T
    if z.min() <= 0:
        raise ConfigError(f"loads: at {pose} the blade reaches the ground, at z = {z.min():.3g} m")
    diameter: Array | float = 0.0
    if isinstance(stations := tower.diameter, tuple):
        diameter = np.interp(z, [each.z for each in stations], [e.diameter for e in stations])
    elif stations:
        diameter = stations
    gap = np.where(z <= (tower.top or np.inf), np.hypot(x, y) - diameter / 2, np.inf)
    if gap[worst := gap.argmin()] <= 0:
        raise ConfigError(
            f"loads: at {pose} the blade would pass through the tower, {-gap[worst]:.2g} m deep "
            f"at z = {z[worst]:.3g} m"
        )


def check_within(frame: Frame, file: str, pose: Pose, nodes: Array) -> None:
    """Refuse nodes that lie outside the grid of a wind file."""
    _, y, z = nodes.reshape(-1, 3).T
    beyond = np.max([np.abs(y) - frame.half_width, frame.bottom - z, z - frame.top], axis=0)
    if beyond[worst := beyond.argmax()] > 1e-3:
        raise ConfigError(
            f"{file}: at {pose} the blade leaves the data: it reaches y = {y[worst]:z.1f} m, "
            f"z = {z[worst]:.1f} m, and the grid covers y = ±{frame.half_width:g} m and "
            f"z = {frame.bottom:g} to {frame.top:g} m"
        )


def draw_heights(turbine: Turbine, pose: Pose, idles: bool, top: float, spacing: float) -> Array:
    """The heights at which the wake is drawn for a pose. No yaw changes them.

    A parked blade has its own nodes' heights. An idling one passes between heights that lie
    `spacing` apart, up to the tower's `top`.
    """
    if not idles:
        return np.asarray(turbine.node_positions(pose)[:, 2].round(3))
    lowest = swept_nodes(turbine, Pose(pitch=pose.pitch), idles)[..., 2].min() - 0.01
    return np.linspace(min(lowest, top), top, max(ceil((top - lowest) / spacing), 0) + 1)

"""Where a blade's nodes are, and whether they may be there. The Snakefile imports this."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import ceil

import numpy as np

from towerwake.ambient.frame import Frame
from towerwake.base.arrays import Array
from towerwake.config import Pose, Tower
from towerwake.config.site import diameter_at, top_of
from towerwake.errors import ConfigError
from towerwake.turbine.rotor import Turbine, rotation

TURN = np.radians(np.arange(0, 360, 0.5))
MOST_NAMED = 12  # poses in one message


def swept_nodes(turbine: Turbine, pose: Pose, idles: bool) -> Array:
    """(position, node, 3) all that the blade passes through: one position, or a revolution."""
    return turbine.node_positions(pose, TURN if idles else TURN[:1])


def check_poses(
    turbine: Turbine, poses: Sequence[Pose], idles: bool, tower: Tower, grids: Mapping[Frame, str]
) -> None:
    """Refuse the poses whose blade passes through the tower or the ground, or leaves a wind's grid.

    `grids` gives each grid's file. One message names all such poses.
    """
    yaws = defaultdict(list)  # a yaw only turns the nodes about the tower, so many share the work
    for pose in poses:
        yaws[pose.pitch, 0.0 if idles else pose.azimuth].append(pose)
    faults = defaultdict(list)
    for (pitch, azimuth), group in yaws.items():
        nodes = swept_nodes(turbine, Pose(yaw=0, pitch=pitch, azimuth=azimuth), idles)
        for kind, pose, detail in _faults(nodes, group, tower, grids):
            faults[kind].append((pose, detail))
    messages = []
    for (source, what), found in faults.items():
        message = f"{source}: at {found[0][0]} the blade {what}{found[0][1]}"
        if others := [pose for pose, _ in found[1:]]:
            message += f". So it is at {_listed(others)}"
        messages.append(message)
    if messages:
        raise ConfigError("\n".join(messages))


def _faults(
    nodes: Array, poses: list[Pose], tower: Tower, grids: Mapping[Frame, str]
) -> Iterator[tuple[tuple[str, str], Pose, str]]:
    """The faults of some poses that differ in yaw alone, from their `nodes` at yaw 0."""
    line = np.linspace(nodes[:, :-1], nodes[:, 1:], 5).reshape(-1, 3)
    gap, z = wall_distance(tower, line), line[:, 2]
    if z.min() <= 0:
        yield from (
            (("loads", "reaches the ground"), pose, f", at z = {z.min():.3g} m") for pose in poses
        )
    elif gap[worst := gap.argmin()] <= 0:
        detail = f", {-gap[worst]:.2g} m deep at z = {z[worst]:.3g} m"
        yield from ((("loads", "would pass through the tower"), pose, detail) for pose in poses)
    if not grids:
        return
    yaw, ends = np.radians([pose.yaw for pose in poses]), nodes[:, [0, -1]].reshape(-1, 3)
    reach = np.abs(rotation(2, yaw)[:, 1] @ ends.T).max(axis=1)
    for frame, file in grids.items():
        beyond = np.maximum(
            reach - frame.half_width, max(frame.bottom - z.min(), z.max() - frame.top)
        )
        for n in np.flatnonzero(beyond > 1e-3):
            yield (
                (file, "leaves the data"),
                poses[n],
                f": it reaches y = ±{reach[n]:.1f} m and z = {z.min():.1f} to {z.max():.1f} m, and "
                f"the grid covers y = ±{frame.half_width:g} m and z = {frame.bottom:g} to "
                f"{frame.top:g} m",
            )


def _listed(poses: list[Pose]) -> str:
    """Each pose, or for many the values that their angles take."""
    if len(poses) <= MOST_NAMED:
        return "; ".join(map(str, poses))
    parts = []
    for name in ("yaw", "pitch", "azimuth"):
        values = [f"{value:g}" for value in sorted({getattr(pose, name) for pose in poses})]
        text = ", ".join(values) if len(values) <= 30 else f"{values[0]} to {values[-1]}"
        parts.append(f"{name} {text}°")
    return f"{len(poses):,} more poses, with {'; '.join(parts)}"


def wall_distance(tower: Tower, points: Array) -> Array:
    """The distance in m from (..., 3) points to the tower's wall or top. Inside it is negative."""
    x, y, z = np.moveaxis(points, -1, 0)
    beside, above = np.hypot(x, y) - diameter_at(tower, z) / 2, z - top_of(tower)
    return np.where(above > 0, np.hypot(beside.clip(0), above.clip(0)), beside)


def draw_heights(turbine: Turbine, pose: Pose, idles: bool, top: float, spacing: float) -> Array:
    """The heights at which the wake is drawn for a lone blade's pose. No yaw changes them.

    A parked blade has its own nodes' heights. An idling one passes between heights that lie
    `spacing` apart, up to the tower's `top`.
    """
    if not idles:
        return turbine.node_positions(pose)[:, 2].round(3)
    lowest = swept_nodes(turbine, Pose(pitch=pose.pitch), idles)[..., 2].min() - 0.01
    return np.linspace(min(lowest, top), top, max(ceil((top - lowest) / spacing), 0) + 1)


def tip_clearance(
    tower: Tower,
    turbine: Turbine,
    pose: Pose,
    turned: Array | float,
    deflection: Array,
    top_shift: Array | float = 0.0,
) -> Array:
    """(time,) the tip's distance to the tower, m. It is negative if it bends into or through it.

    `deflection` is the tip's (2, time) in the root frame, and `top_shift` the tower top's
    (time, 2). The tower bends as under a force at its top.
    """
    tip = turbine.blade.nodes[-1] + [0, 0, turbine.hub_radius]
    frame = turbine.root_frame(pose, turned)
    rest = turbine.node_positions(pose)[-1] + (frame - turbine.root_frame(pose)) @ tip
    bend = np.einsum("...dk,k...->...d", frame[..., :2], deflection)
    height = (rest + bend)[:, 2:] / (tower.top or turbine.hub_height)
    below = np.minimum(height, 1)
    bend[:, :2] += top_shift * (1 + 1.5 * (height - 1) - below**2 * (3 - below) / 2)
    nearest = -(rest * bend)[:, :2].sum(axis=1) / (bend[:, :2] ** 2).sum(axis=1).clip(1e-12)
    on_the_way = wall_distance(tower, rest + nearest.clip(0, 1)[:, None] * bend)
    return np.where(on_the_way < 0, on_the_way, wall_distance(tower, rest + bend))

"""Solver `blade`: one blade in its wind, and in the steady shadow that a load code would use."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.config import Pose
from towerwake.config.site import profile_at
from towerwake.load_math.shadow import powles_at
from towerwake.loads.blade_model import BladeModel
from towerwake.loads.cautions import cautions, short_period
from towerwake.loads.placing import draw_heights, tip_clearance
from towerwake.loads.response import Response, blade_response
from towerwake.loads.wind import Realisation
from towerwake.synthesis.wind import TowerWind
from towerwake.velocity.placement import in_continued_part

POSES_AT_ONCE = 12  # whose winds are held together, and share the work of each height's series
IDLING_SPACING = 0.5  # diameters between the heights that an idling blade passes through


def winds_at_nodes(
    wind: Realisation, blade: BladeModel, poses: Sequence[Pose]
) -> Iterator[tuple[Pose, Array]]:
    """Each pose with its (time, node, 3) wind, in no set order. A steady one has a single time.

    Poses with the same heights share a draw.
    """
    wind.check(poses, bool(blade.spin))
    if (model := wind.model) is None:
        yield from ((pose, _free_wind(wind, _paths(wind, blade, pose))) for pose in poses)
        return
    top, axis = float(model.tower.top or 0), wind.axis
    spacing = IDLING_SPACING * float(model.diameter(np.array(top)))
    groups = defaultdict(list)
    for pose in poses:
        groups[tuple(draw_heights(blade.turbine, pose, bool(blade.spin), top, spacing))].append(
            pose
        )
    for z, group in groups.items():
        draw = wind.seed, wind.index, wind.ambient, wind.gusts
        tower = TowerWind(model, np.array(z), axis.dt, axis.steps, *draw)
        for part in pieces(len(group), 1 if blade.spin else POSES_AT_ONCE):
            points = np.stack([_paths(wind, blade, pose) for pose in group[part]], axis=-3)
            if not blade.spin:
                points[..., 2] = z
            winds = tower.at(points.reshape(*points.shape[:-3], -1, 3))
            for pose, own in zip(group[part], np.split(winds, points.shape[-3], 1), strict=True):
                yield pose, own[:1] if not blade.spin and (own == own[0]).all() else own


def shadowed(wind: Realisation, blade: BladeModel, pose: Pose) -> Response:
    """The loads with Powles's steady deficit in place of the wake, along the momentary wind."""
    assert wind.model is not None
    points = _paths(wind, blade, pose)
    (x, y, z), free = np.moveaxis(points, -1, 0), _free_wind(wind, points)
    along = (x + 1j * y) * np.exp(-1j * np.arctan2(free[..., 1], free[..., 0]))
    along /= wind.model.diameter(z)
    behind = (along.real > 0) & wind.model.has_wake(z)
    deficit = powles_at(along[behind].real, along[behind].imag, blade.turbine.tower_drag)
    free[behind, :2] *= 1 - deficit[:, None]
    return blade_response(blade, pose, free, wind.axis)


def within_the_data(wind: Realisation, blade: BladeModel, pose: Pose, given: Array) -> Array | None:
    """The `given` wind without the continued part of the wake, if the blade meets that."""
    assert wind.model is not None
    points = _paths(wind, blade, pose)
    beyond = in_continued_part(wind.model, points.reshape(-1, 3)).reshape(points.shape[:-1])
    return np.where(beyond[..., None], _free_wind(wind, points), given) if beyond.any() else None


def clearance(wind: Realisation, blade: BladeModel, pose: Pose, response: Response) -> float:
    """The least distance from the bent blade's tip to the tower's wall, m."""
    turned = blade.spin * wind.axis.time if blade.spin else 0.0
    return tip_clearance(wind.tower, blade.turbine, pose, turned, response.tip).min()


def blade_cautions(
    wind: Realisation, blade: BladeModel, pose: Pose, response: Response
) -> list[str]:
    worst = np.abs(response.tip).max(), clearance(wind, blade, pose, response)
    found = cautions(f"At {pose} the blade", blade.turbine.blade, response.stability, *worst)
    if wind.model and wind.axis.periodic and not blade.spin and np.ptp(response.moments, 1).any():
        found += short_period(response.stability, wind.axis.steps * wind.axis.dt)
    return found


def _free_wind(wind: Realisation, points: Array) -> Array:
    if wind.ambient is not None:
        return wind.ambient.at(points, wind.axis.time)
    return np.atleast_2d(profile_at(wind.profile, points[..., 2]))[..., None] * [wind.speed, 0, 0]


def _paths(wind: Realisation, blade: BladeModel, pose: Pose) -> Array:
    """(node, 3) m for a parked blade, and (time, node, 3) for an idling one."""
    return blade.turbine.node_positions(pose, blade.spin * wind.axis.time if blade.spin else 0.0)

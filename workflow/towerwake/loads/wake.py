"""A blade in the wake of a tower model, and in the steady shadow that a load code would use."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.base.arrays import Array, pieces
from towerwake.config import Pose, Sampling, Tower
from towerwake.config.output import GustMode
from towerwake.errors import ConfigError
from towerwake.load_math.shadow import powles
from towerwake.loads.blade_model import BladeModel
from towerwake.loads.placing import check_clearance, check_within, draw_heights, swept_nodes
from towerwake.loads.response import Response, blade_response
from towerwake.loads.time_axis import LONGEST_STEP, TimeAxis, along_blade, repeats_after
from towerwake.model.tower import TowerModel
from towerwake.synthesis.wind import TowerWind
from towerwake.turbine.rotor import Turbine
from towerwake.velocity.placement import place

POSES_AT_ONCE = 12  # whose winds are held together, and share the work of each height's series
IDLING_SPACING = 0.5  # diameters between the heights that an idling blade passes through


@dataclass(frozen=True)
class Realisation:
    """One realisation of the wind round a turbine's tower."""

    model: TowerModel
    axis: TimeAxis
    seed: int
    index: int
    ambient: Ambient | None
    gusts: GustMode

    def responses(
        self, blade: BladeModel, poses: Sequence[Pose]
    ) -> Iterator[tuple[Pose, Response]]:
        """Each pose with its loads, in no set order. Poses with the same heights share a draw."""
        top = float(self.model.tower.top or 0)
        spacing = IDLING_SPACING * float(self.model.diameter(np.array(top)))
        groups = defaultdict(list)
        for pose in poses:
            self._check(blade, pose)
            heights = draw_heights(blade.turbine, pose, bool(blade.spin), top, spacing)
            groups[tuple(heights)].append(pose)
        for z, group in groups.items():
            yield from self._in_one_draw(blade, np.array(z), group)

    def shadowed(self, blade: BladeModel, pose: Pose) -> Response:
        """The loads with Powles's steady deficit in place of the wake, along the momentary wind."""
        points = node_paths(blade, pose, self.axis)
        x, y, z = np.moveaxis(points, -1, 0)
        if self.ambient is None:
            wind = np.atleast_2d(self.model.wind_speed(z))[..., None] * [1.0, 0, 0]
        else:
            wind = self.ambient.at(points, self.axis.time)
        along = (x + 1j * y) * np.exp(-1j * np.arctan2(wind[..., 1], wind[..., 0]))
        along /= self.model.diameter(z)
        behind = (along.real > 0) & self.model.has_wake(z)
        position = np.column_stack([along[behind].real, along[behind].imag])
        wind[behind, :2] *= 1 - powles(position, blade.turbine.tower_drag)[:, None]
        return blade_response(blade, pose, wind, self.axis)

    def _in_one_draw(
        self, blade: BladeModel, z: Array, poses: list[Pose]
    ) -> Iterator[tuple[Pose, Response]]:
        axis = self.axis
        tower = TowerWind(
            self.model, z, axis.dt, axis.steps, self.seed, self.index, self.ambient, self.gusts
        )
        for part in pieces(len(poses), 1 if blade.spin else POSES_AT_ONCE):
            points = np.stack([node_paths(blade, pose, axis) for pose in poses[part]], axis=-3)
            if not blade.spin:
                points[..., 2] = z
            winds = tower.at(points.reshape(*points.shape[:-3], -1, 3))
            for pose, wind in zip(poses[part], np.split(winds, points.shape[-3], 1), strict=True):
                is_steady = not blade.spin and (wind == wind[0]).all()
                yield pose, blade_response(blade, pose, wind[:1] if is_steady else wind, axis)

    def _check(self, blade: BladeModel, pose: Pose) -> None:
        model, idles = self.model, bool(blade.spin)
        tower = Tower(
            diameter=model.tower.diameter or model.wake.origin.diameter, top=model.tower.top
        )
        check_clearance(blade.turbine, pose, idles, tower)
        nodes = swept_nodes(blade.turbine, pose, idles)
        try:
            place(model, nodes.reshape(-1, 3))
        except ConfigError as error:
            cause = str(error).removeprefix("points: ")
            raise ConfigError(f"loads: at {pose} the blade leaves the data: {cause}") from None
        if self.ambient is not None:
            check_within(self.ambient.frame, self.ambient.source, pose, nodes)


def realisation_for(
    turbine: Turbine,
    model: TowerModel,
    sampling: Sampling,
    seed: int = 0,
    index: int = 0,
    ambient: Ambient | None = None,
    gusts: GustMode = "follow",
) -> Realisation:
    """Only the time axis of `sampling` counts. A tower without a top gets the turbine's."""
    if model.tower.top is None:
        model = replace(model, tower=model.tower.model_copy(update={"top": turbine.tower.top}))
    dt = along_blade(turbine, model, sampling).dt or LONGEST_STEP
    steps = round(sampling.duration / dt)
    axis = TimeAxis(dt, steps, ambient is None or repeats_after(ambient, steps * dt))
    return Realisation(model, axis, seed, index, ambient, gusts)


def node_paths(blade: BladeModel, pose: Pose, axis: TimeAxis) -> Array:
    """(node, 3) m for a parked blade, and (time, node, 3) for an idling one."""
    return blade.turbine.node_positions(pose, blade.spin * axis.time if blade.spin else 0.0)

"""The wind of a load case: a model's realisation, a file or a steady speed, on its time axis."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from pathlib import Path

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.ambient.files import open_bts
from towerwake.base.progress import log
from towerwake.config import Pose, Sampling, Tower, WindProfile
from towerwake.config.load import checked
from towerwake.config.output import GustMode
from towerwake.errors import ConfigError
from towerwake.loads.placing import check_poses, swept_nodes
from towerwake.loads.time_axis import LONGEST_STEP, TimeAxis, along_blade
from towerwake.model.tower import TowerModel
from towerwake.synthesis.gusts import repeats_after
from towerwake.synthesis.realisation import coarse_step_warning
from towerwake.turbine.rotor import Turbine
from towerwake.velocity.placement import place

StrPath = str | os.PathLike[str]


@dataclass(frozen=True)
class Realisation:
    """One realisation of the wind round a turbine. Without a model there is no wake."""

    turbine: Turbine
    axis: TimeAxis
    speed: float  # m/s at the profile's reference height
    profile: WindProfile
    ambient: Ambient | None = None
    model: TowerModel | None = None
    seed: int = 0
    index: int = 0
    gusts: GustMode = "follow"

    @cached_property
    def tower(self) -> Tower:
        if (model := self.model) is None:
            return self.turbine.tower
        return Tower(
            diameter=model.tower.diameter or model.wake.origin.diameter, top=model.tower.top
        )

    def check(self, poses: Sequence[Pose], turns: bool) -> None:
        """Refuse blades that would touch the tower, or leave the data of the wind."""
        frames = {self.ambient.frame: self.ambient.source} if self.ambient else {}
        check_poses(self.turbine, poses, turns, self.tower, frames)
        if self.model is None:
            return
        for pose in poses:
            try:
                place(self.model, swept_nodes(self.turbine, pose, turns)[::4].reshape(-1, 3))
            except ConfigError as error:
                cause = str(error).removeprefix("points: ")
                raise ConfigError(f"loads: at {pose} the blade leaves the data: {cause}") from None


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
    line = along_blade(turbine, model, sampling)
    dt = line.dt or LONGEST_STEP
    if warning := coarse_step_warning(model, np.array(line.axis("z")), dt):
        log.warning("%s", warning)
    steps = round(sampling.duration / dt)
    periodic = ambient is None or repeats_after(ambient, steps * dt)
    axis = TimeAxis(dt, steps, periodic, ambient is not None)
    return Realisation(turbine, axis, model.speed, model.wind, ambient, model, seed, index, gusts)


def given_wind(
    turbine: Turbine,
    wind: TowerModel | StrPath | float,
    poses: Sequence[Pose],
    turns: bool,
    duration: float | None,
    dt: float | None,
    draw: tuple[int, int],
    ambient: Ambient | StrPath | None,
    gusts: GustMode,
    shear_exponent: float,
) -> Realisation:
    """The wind that the arguments of `blade_loads` describe. `draw` is the seed and the index."""
    sampling = checked(Sampling, dt=dt, **({} if duration is None else {"duration": duration}))
    if ambient is not None and not isinstance(wind, TowerModel):
        raise ConfigError("ambient: goes with a model. Without a tower, give its file as `wind`")
    if shear_exponent and isinstance(wind, TowerModel | str | os.PathLike):
        raise ConfigError("shear_exponent: goes with a steady speed. Other winds have their own")
    if isinstance(wind, TowerModel):
        if isinstance(ambient, str | os.PathLike):
            ambient = open_bts(Path(ambient))
        return realisation_for(turbine, wind, sampling, *draw, ambient, gusts)

    profile = WindProfile.model_construct(
        reference_height=turbine.hub_height, shear_exponent=shear_exponent
    )
    if isinstance(wind, str | os.PathLike):
        file = open_bts(Path(wind))
        upwind = min(swept_nodes(turbine, pose, turns)[..., 0].min() for pose in poses)
        return Realisation(
            turbine, _file_axis(file, upwind, duration, dt), file.frame.speed, profile, file
        )
    if not isinstance(wind, int | float | np.number) or not 0 <= wind < np.inf:
        raise ConfigError(
            "wind: should be a TowerModel, the path of a .bts file, or a speed of 0 or more in "
            f"m/s (got {wind!r:.40})"
        )
    dt = sampling.dt or min(LONGEST_STEP, sampling.duration / 4)
    return Realisation(turbine, TimeAxis(dt, round(sampling.duration / dt)), float(wind), profile)


def _file_axis(file: Ambient, upwind: float, duration: float | None, dt: float | None) -> TimeAxis:
    """By default it has two samples to each of the file's steps, so that its kinks are followed."""
    frame = file.frame
    dt = dt or frame.dt / max(2, ceil(frame.dt / LONGEST_STEP))
    # A file that is not periodic ends when the node furthest upwind has read its last plane.
    length = frame.duration - frame.dt - frame.lead + min(upwind, 0) / frame.speed
    if not frame.periodic and (duration or 4 * dt) > length + dt:
        raise ConfigError(f"{file.source}: is not periodic, and holds only {length:g} s of wind")
    steps = max(round((duration or file.period or length) / dt), 4)
    return TimeAxis(float(dt), steps, repeats_after(file, steps * dt), has_gusts=True)

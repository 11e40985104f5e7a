"""The ambient wind of one realisation."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.ambient.files import check_boxes, open_boxes, open_bts
from towerwake.ambient.mann import mann_field
from towerwake.ambient.plan import AmbientPlan, ambient_plans, frame_of, turbulence_scale
from towerwake.base.arrays import Array
from towerwake.config import Config
from towerwake.config.site import profile_at
from towerwake.errors import ConfigError, DataError
from towerwake.turbine.defaults import with_turbine

AMBIENT_STREAM = 2**31  # keeps the field's random numbers apart from the wake's


def ambient_of(study: Config, speed: float, index: int = 0) -> Ambient | None:
    """The ambient wind that a study gives one of its realisations.

    Parameters
    ----------
    study : Config
        The study, whose `output.ambient` names files or a strength of turbulence.
    speed : float
        Mean speed U at the reference height, m/s.
    index : int, optional
        The realisation's number. With the study's seed and U, it picks the file or seeds the field.

    Returns
    -------
    Ambient or None
        The field, whose `at(points, time)` gives the whole velocity. None if the study has none.

    Examples
    --------
    >>> from towerwake import load_config
    >>> case = {"name": "a", "wind_speed": 20, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
    >>> output = {"z": [80, 100], "duration": 4, "formats": "bts", "ambient": {"intensity": 0.1}}
    >>> ambient = ambient_of(load_config({"cases": [case], "output": output}), 20.0)
    >>> ambient.at([[0, 0, 90]], [0.0, 0.5]).shape, ambient.period
    ((2, 1, 3), 4.0)
    """
    if not study.output.ambient:
        return None
    if not 0 <= index < (count := study.output.realisations):
        raise ConfigError(f"output.realisations: is {count}, so there is no realisation {index}")
    return open_ambient(ambient_plans(with_turbine(study), speed)[index])


def open_ambient(plan: AmbientPlan) -> Ambient:
    """Open the plan's files, or make its field."""
    if plan.frame is None:
        return open_bts(Path(plan.files[0]))
    frame, wind = frame_of(plan), plan.wind

    def profile(z: Array) -> Array:
        return plan.speed * profile_at(wind, z)

    if not plan.files:
        seed, index = plan.seed
        key = (AMBIENT_STREAM, round(plan.speed * 1e6), index, 0)
        stream, scale = np.random.SeedSequence(seed, spawn_key=key), turbulence_scale(frame.height)
        field = mann_field(frame, scale, plan.sigma_u or 0.0, stream, plan.doubled)
        return Ambient("Mann turbulence", frame, lambda n: list(field[:, n]), profile=profile)
    boxes = open_boxes(list(map(Path, plan.files)), frame, plan.box_front, profile)
    check_boxes(boxes, scaled=plan.sigma_u is not None)
    if plan.sigma_u is None:
        return boxes
    if (variance := boxes.moments()[1].mean()) <= 1e-12:
        raise DataError(f"{boxes.source}: is steady, so `output.ambient.intensity` cannot scale it")
    return replace(boxes, gain=(float(plan.sigma_u / np.sqrt(variance)),) * 3)

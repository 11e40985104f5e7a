"""What one realisation's ambient wind is made from. The Snakefile imports this: keep it light."""

from math import sqrt
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from towerwake.ambient.frame import Frame, fast_even
from towerwake.ambient.matching import ambient_files, check_ambient
from towerwake.ambient.turbsim import read_header
from towerwake.config import Config, WindProfile, axis_values, label
from towerwake.config.ambient import BoxFront, MannBoxes, Turbulence
from towerwake.config.design import Design
from towerwake.config.output import default_heights
from towerwake.config.site import stations_of
from towerwake.errors import ConfigError, DataError
from towerwake.readers.guards import refuse_stand_in
from towerwake.speeds.bracket import learnt_diameters
from towerwake.turbine.defaults import rotor_extent
from towerwake.turbine.load import load_turbine
from towerwake.turbine.rotor import Turbine

FEWEST_POINTS = 8


class AmbientPlan(BaseModel):
    """All that the field depends on, in a form that a rule can hand to its job as JSON."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    speed: float  # m/s at the reference height
    wind: WindProfile
    files: tuple[str, ...] = ()  # a .bts file, the boxes of u, v and w, or none to make the field
    frame: Frame | None = None  # a .bts file has its own
    box_front: BoxFront = "first_plane"
    sigma_u: float | None = None  # m/s, the standard deviation to which u is scaled
    seed: tuple[int, int] = (0, 0)  # the study's, and the realisation's index
    doubled: bool = True  # made twice as wide and high, as Mann (1998) does; else with a margin

    @property
    def megabytes(self) -> float:
        """The memory that making the field takes. Files are read a window at a time."""
        frame = self.frame
        return (
            0
            if self.files or not frame
            else 200 + (200e-6 if self.doubled else 90e-6) * frame.steps * frame.ny * frame.nz
        )


def ambient_plans(study: Config, speed: float) -> list[AmbientPlan]:
    """One for each realisation at this wind speed, or none if the study has no ambient wind."""
    settings, wind = study.output.ambient, study.wind.profile
    if not settings:
        return []
    if isinstance(settings, Turbulence):
        frame, sigma_u = _covering_frame(study, settings, speed), settings.deviation(speed)
        return [
            AmbientPlan(
                speed=speed, wind=wind, frame=frame, sigma_u=sigma_u, seed=(study.seed, index)
            )
            for index in range(study.output.realisations)
        ]
    if not isinstance(settings, MannBoxes):
        files = ambient_files(study, label(speed))
        return [AmbientPlan(speed=speed, wind=wind, files=(str(file),)) for file in files]
    return [
        AmbientPlan(
            speed=speed,
            wind=wind,
            files=tuple(map(str, boxes)),
            frame=_box_frame(study, settings, speed),
            box_front=settings.box_front,
            sigma_u=settings.intensity and settings.intensity * speed,
        )
        for boxes in zip(*(ambient_files(study, label(speed), c) for c in "uvw"), strict=True)
    ]


def turbine_plan(
    turbine: Turbine,
    design: Design,
    duration: float,
    speed: float,
    wind: WindProfile,
    sigma_u: float,
    seed: tuple[int, int],
) -> AmbientPlan:
    """Turbulence that covers the rotor at any yaw, and the tower down to the ground.

    A design study makes hundreds of fields, so they are no finer along the wind than half of their
    spacing, which only a light wind would be.
    """
    spacing = design.spacing or turbulence_scale(wind.reference_height) / (4 * sqrt(2))
    half_width, _, top = rotor_extent(turbine)
    steps = duration / max(design.dt, spacing / 2 / speed)
    frame = _grid((half_width, spacing / 2, top), spacing, steps, duration, speed, wind)
    return AmbientPlan(
        speed=speed, wind=wind, frame=frame, sigma_u=sigma_u, seed=seed, doubled=False
    )


def check_ambient_files(study: Config) -> None:
    """Refuse, before any job runs, all that the config and the headers show to be wrong."""
    output = study.output
    axes = _axes(study) if output.formats else {}
    duration = round(output.duration / output.dt) * output.dt if output.dt else output.duration
    for speed in study.speeds.values():
        for plan in filter(lambda plan: plan.files, ambient_plans(study, speed)):
            if braced := [file for file in plan.files if "{" in file]:
                raise ConfigError(
                    f"output.ambient: Snakemake takes the brace in {braced[0]} for a wildcard"
                )
            check_ambient(plan.files[0], frame_of(plan), axes, duration, speed, plan.wind)


def frame_of(plan: AmbientPlan) -> Frame:
    """The plan's grid, once its files are known to be whole."""
    if (frame := plan.frame) is None:
        return read_header(Path(plan.files[0])).frame
    for file in map(Path, plan.files):
        try:
            size = file.stat().st_size
        except OSError as error:
            raise DataError(f"{file}: {error.strerror}") from None
        if size != (wanted := 4 * frame.steps * frame.ny * frame.nz):
            refuse_stand_in(file)
            raise DataError(
                f"{file}: has {size:,} bytes, and `output.ambient.points` of {frame.steps} × "
                f"{frame.ny} × {frame.nz} need {wanted:,}"
            )
    return frame


def turbulence_scale(height: float) -> float:
    """Λ₁ of IEC 61400-1 for a hub at this height, m."""
    return 0.7 * min(height, 60)


def _axes(study: Config) -> dict[str, list[float]]:
    heights = axis_values(default_heights(study.wind.reference_height))
    return {"z": heights, **study.output.given_axes}


def _covering_frame(study: Config, settings: Turbulence, speed: float) -> Frame:
    """A grid that covers the rotor and the exports, with a period of the output's duration."""
    height, duration, axes = study.wind.reference_height, study.output.duration, _axes(study)
    spacing = settings.spacing or turbulence_scale(height) / (4 * sqrt(2))
    widest = max(stations_of(study.tower)[1]) or max(learnt_diameters(study))
    extents = [rotor_extent(load_turbine(study.turbine))] if study.turbine else []
    exported = (max(map(abs, axes.get("y", [2 * widest]))), axes["z"][0], axes["z"][-1])
    halves, bottoms, tops = zip(
        *extents, *[exported] * bool(study.output.formats or not extents), strict=True
    )
    extent = max(halves), min(bottoms), max(tops)
    return _grid(extent, spacing, duration / settings.dt, duration, speed, study.wind.profile)


def _grid(
    extent: tuple[float, float, float],
    spacing: float,
    least_steps: float,
    duration: float,
    speed: float,
    wind: WindProfile,
) -> Frame:
    """A periodic grid over half a width, a bottom and a top."""
    (half_width, bottom, top), height = map(float, extent), wind.reference_height
    # An odd count puts a column on the tower's axis. Between two, the small eddies would be lost.
    ny = fast_even(max(2 * half_width / spacing + 2, FEWEST_POINTS)) - 1
    nz = fast_even(max((top - bottom) / spacing + 1, FEWEST_POINTS))
    steps = fast_even(max(least_steps, FEWEST_POINTS))
    return Frame(ny, nz, steps, spacing, spacing, duration / steps, bottom, speed, height, True)


def _box_frame(study: Config, settings: MannBoxes, speed: float) -> Frame:
    """The load codes move a box at the speed at its centre."""
    (steps, ny, nz), (dx, dy, dz), wind = settings.points, settings.spacing, study.wind
    height = settings.centre_height or wind.reference_height
    carried = speed * (height / wind.reference_height) ** wind.shear_exponent
    bottom = height - (nz - 1) * dz / 2
    return Frame(ny, nz, steps, dy, dz, dx / carried, bottom, carried, height, True)

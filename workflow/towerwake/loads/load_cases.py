"""A study's load cases, from its config. The Snakefile imports this: keep it light.

The defaults of the design load cases (DLC) follow IEC 61400-1 for a parked or idling turbine.
"""

from itertools import pairwise, product
from math import exp, gamma
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from towerwake.config import Config, Loads, Turbulence, WindProfile, label
from towerwake.config.design import Design, design_speeds
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.state import RotorState

SWEEP = "sweep"
ANGLES = ("yaw", "pitch", "azimuth")
STORM = {"shear_exponent": 0.11, "intensity": 0.11}  # the turbulent extreme wind
IN_THE_WAKE = 30  # degrees of yaw on either side, within which a blade stays long behind the tower
SPEED_STEP = 3.0  # m/s, in DLC 6.4
HOURS_A_YEAR = 8766


class LoadCase(BaseModel):
    """All the states of the rotor that meet one mean wind."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    dlc: str  # its number, or SWEEP
    speed: float  # m/s at the reference height
    profile: WindProfile
    sigma_u: float = 0.0  # m/s; a sweep takes its turbulence from `output.ambient`
    yaw: tuple[float, ...]
    pitch: tuple[float, ...]
    azimuth: tuple[float, ...]
    other_pitch: float | None = None
    rpm: float | Literal["free"] = 0.0

    @property
    def count(self) -> int:
        return len(self.yaw) * len(self.pitch) * len(self.azimuth)

    def states(self, blades: int) -> list[RotorState]:
        """Every combination, with the azimuth changing fastest."""
        states = []
        for yaw, pitch, azimuth in product(self.yaw, self.pitch, self.azimuth):
            others = [pitch if self.other_pitch is None else self.other_pitch] * (blades - 1)
            states.append(RotorState(yaw, (pitch, *others), azimuth, self.rpm))
        return states

    def only(self, yaw: float, pitch: float, azimuth: float) -> "LoadCase":
        return self.model_copy(update={"yaw": (yaw,), "pitch": (pitch,), "azimuth": (azimuth,)})

    def seed(self, of_study: int) -> int:
        """Each DLC has random numbers of its own: with a study's seed 3, DLC 6.2 has 362."""
        return of_study if self.dlc == SWEEP else 100 * of_study + int(self.dlc.replace(".", ""))


def load_cases(study: Config, turbine: Turbine) -> dict[tuple[str, str], LoadCase]:
    """The cases by their DLC and the label of their wind speed."""
    loads = study.loads
    assert loads is not None
    if loads.design is None:
        poses = loads.model_dump(include={*ANGLES, "other_pitch", "rpm"})
        speeds, profile = study.speeds.values(), study.wind.profile
        cases = [LoadCase(dlc=SWEEP, speed=speed, profile=profile, **poses) for speed in speeds]
    else:
        cases = [case for dlc in loads.design.cases for case in _of(dlc, study, loads, turbine)]
    return {(case.dlc, label(case.speed)): case for case in cases}


def is_behind(turbine: Turbine, yaw: Any) -> Any:
    """Whether the rotor is behind the tower at a yaw in degrees, or at each of an array."""
    return abs((yaw - turbine.behind_tower.yaw + 180) % 360 - 180) <= IN_THE_WAKE


def safety_factor(design: Design, dlc: str) -> float:
    changed = {str(name): each.factor for name, each in design.changes.items()}
    return changed.get(dlc) or {"6.1": 1.35, "6.3": 1.35, "6.4": 1.0}.get(dlc, 1.1)


def idle_hours(design: Design, speeds: list[float]) -> list[float]:
    """The hours of a life that each ascending speed stands for. The last takes the tail."""
    shape = design.weibull_shape
    scale = design_speeds(design)[2] / gamma(1 + 1 / shape)

    def idle_beyond(speed: float) -> float:
        ends = (speed, max(speed, design.cut_in), max(speed, design.cut_out))
        beyond, starts, stops = (exp(-((each / scale) ** shape)) for each in ends)
        return beyond - (1 - design.idle_share) * (starts - stops)

    shares = [*map(idle_beyond, [0, *((a + b) / 2 for a, b in pairwise(speeds))]), 0]
    return [design.years * HOURS_A_YEAR * (a - b) for a, b in pairwise(shares)]


def _of(dlc: str, study: Config, loads: Loads, turbine: Turbine) -> list[LoadCase]:
    design = loads.design
    assert design is not None
    fifty_years, one_year, _ = design_speeds(design)
    behind = turbine.behind_tower.yaw
    near = [behind + turn for turn in range(-IN_THE_WAKE, IN_THE_WAKE + 1, 5)]
    all_round = sorted({*range(0, 360, 15), *(yaw % 360 for yaw in near)})
    steps = range(int((0.7 * fifty_years - design.cut_in) / SPEED_STEP) + 1)
    # Blade 1 takes each place that a blade of the locked rotor can have round the hanging one.
    locked = range(180 - 180 // turbine.blades, 180 + 180 // turbine.blades, 30)
    defaults: dict[str, dict[str, Any]] = {
        "6.1": {**STORM, "speeds": [fifty_years], "yaw": [-8, 0, 8]},
        "6.2": {**STORM, "speeds": [fifty_years], "yaw": all_round},
        "6.3": {**STORM, "speeds": [one_year], "yaw": [-20, 0, 20]},
        "6.4": {
            "shear_exponent": 0.2,
            "speeds": [round(0.7 * fifty_years - SPEED_STEP * step, 3) for step in steps][::-1],
            "yaw": [-8, 8],
        },
        "7.1": {**STORM, "speeds": [one_year], "yaw": all_round, "rpm": 0, "azimuth": locked},
    }
    values = loads.model_dump(include={"pitch", "other_pitch", "azimuth", "rpm"}) | defaults[dlc]
    for name, changes in design.changes.items():
        values |= changes.model_dump(exclude_none=True, exclude={"factor"}) if name == dlc else {}
    speeds, intensity = values.pop("speeds"), values.pop("intensity", None)
    profile = study.wind.profile.model_copy(update={"shear_exponent": values.pop("shear_exponent")})
    normal = Turbulence(turbulence_class=design.turbulence_class)

    def case(speed: float, **changes: Any) -> LoadCase:
        sigma_u = normal.deviation(speed) if intensity is None else intensity * speed
        return LoadCase(dlc=dlc, speed=speed, profile=profile, sigma_u=sigma_u, **values | changes)

    extra = [speed for speed in design.extra_speeds if speed < max(speeds) and speed not in speeds]
    yaws = [yaw for yaw in values["yaw"] if is_behind(turbine, yaw)]
    slower = [case(speed, yaw=yaws) for speed in extra] if yaws and dlc in ("6.2", "7.1") else []
    return sorted([*map(case, speeds), *slower], key=lambda each: each.speed)

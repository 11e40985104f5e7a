"""Which cases the model of a wind speed is made from. The Snakefile imports this: keep it light.

All cases are taken to be in the same fluid, so U·D stands for the Reynolds number.
"""

from collections.abc import Callable, Sequence
from math import isclose, log
from typing import Any, Protocol, TypeVar

from towerwake.config import Case, Config, Tower, WindProfile
from towerwake.config.site import diameter_at
from towerwake.stores.wakes import wake_headers


class Flow(Protocol):
    """A case of the config, or the origin of a model."""

    @property
    def name(self) -> str: ...
    @property
    def wind_speed(self) -> float: ...
    @property
    def diameter(self) -> float: ...


F = TypeVar("F", bound=Flow)
T = TypeVar("T")


def source_cases(config: Config, speed: str) -> list[Case]:
    """The one or two cases for the wind speed with the given label, and all that sway."""
    wanted, cases = config.speeds[speed], config.tower_cases
    if not cases:
        return []
    tower = sized_tower(config.tower, cases, wanted)
    chosen = sources(still_cases(cases), wanted, reference_diameter(tower, config.wind))
    return chosen + [case for case in cases if _amplitude(case) and case not in chosen]


def _amplitude(case: Case) -> float:
    return case.sway.amplitude if case.sway else 0.0


def still_cases(cases: Sequence[T], amplitude: Callable[[Any], float] = _amplitude) -> list[T]:
    """The cases whose tower stands still. If there is none, the one that sways least."""
    return [case for case in cases if not amplitude(case)] or [min(cases, key=amplitude)]


def sources(cases: Sequence[F], speed: float, diameter: float) -> list[F]:
    """The cases for a tower of `diameter` m in a wind of `speed` m/s.

    If any case was run at that very speed, the others are not considered.
    """
    at_speed = [case for case in cases if isclose(case.wind_speed, speed)]
    return bracket(at_speed or cases, speed * diameter)


def bracket(cases: Sequence[F], wanted: float) -> list[F]:
    """The cases next below and next above U·D = `wanted`: one, if it matches or is the last."""
    ordered = distinct(cases)
    if equal := [case for case in ordered if isclose(speed_times_diameter(case), wanted)]:
        return equal[:1]
    below = sum(speed_times_diameter(case) < wanted for case in ordered)
    return ordered[max(below - 1, 0) : below + 1]


def neighbours(cases: Sequence[Case]) -> dict[str, list[Case]]:
    """The two cases that bracket each inner case of a still tower, by its name."""
    found, cases = {}, [case for case in cases if not _amplitude(case)]
    for case in cases:
        others = [
            other
            for other in cases
            if not isclose(speed_times_diameter(other), speed_times_diameter(case))
        ]
        if len(pair := bracket(others, speed_times_diameter(case))) == 2:
            found[case.name] = pair
    return found


def distinct(cases: Sequence[F]) -> list[F]:
    """By Reynolds number. Of cases that share one, the first by name stands for all."""
    kept: list[F] = []
    for case in sorted(cases, key=lambda case: case.name):
        if not any(
            isclose(speed_times_diameter(case), speed_times_diameter(other)) for other in kept
        ):
            kept.append(case)
    return sorted(kept, key=speed_times_diameter)


def position(low: Flow, high: Flow, wanted: float) -> float:
    """Where U·D = `wanted` lies from one case, at 0, to the other, at 1, on a logarithmic axis."""
    return log(wanted / speed_times_diameter(low)) / log(
        speed_times_diameter(high) / speed_times_diameter(low)
    )


def speed_times_diameter(case: Flow) -> float:
    """U·D in m²/s: the Reynolds number times the viscosity."""
    return case.wind_speed * case.diameter


def sized_tower(tower: Tower, cases: Sequence[Flow], speed: float) -> Tower:
    """The tower, with the diameter of the case nearest in wind speed if it has none."""
    if tower.diameter is not None or not cases:
        return tower
    nearest = min(cases, key=lambda case: (abs(case.wind_speed - speed), case.name))
    return tower.model_copy(update={"diameter": nearest.diameter})


def reference_diameter(tower: Tower, wind: WindProfile) -> float:
    """The diameter at the reference height, m, of a tower that has one."""
    return float(diameter_at(tower, wind.reference_height, float("nan")))


def learnt_diameters(config: Config) -> list[float]:
    """The diameters in m of the records behind a study's wake, which stand in for its tower's."""
    if config.wake:
        return [
            each["attributes"]["origin"]["diameter"] for each in wake_headers(config.wake).values()
        ]
    return [case.diameter for case in config.tower_cases or config.cases]

"""The `loads.design` section: the parked and idling cases of IEC 61400-1."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from towerwake.config.ambient import Intensity
from towerwake.config.base import (
    NonNegative,
    Number,
    Positive,
    Section,
    label,
    listed,
    refuse_repeats,
)

REFERENCE_SPEEDS = {"I": 50.0, "II": 42.5, "III": 37.5, "T": 57.0}  # m/s
CaseName = Literal["6.1", "6.2", "6.3", "6.4", "7.1"]
CASES: tuple[CaseName, ...] = get_args(CaseName)


def ascending(values: tuple[float, ...], what: str = "the value") -> tuple[float, ...]:
    refuse_repeats([label(value) for value in values], what)
    return tuple(sorted(values))


def _case_name(name: Any) -> Any:
    """YAML reads 6.1 as a number, and "6.1" as text."""
    text = str(name).lower().removeprefix("dlc").strip()
    if text not in CASES:
        raise ValueError(f"{name} is no parked or idling case; those are {', '.join(CASES)}")
    return text


def _once_each(names: tuple[str, ...]) -> tuple[str, ...]:
    refuse_repeats(list(names), "the case")
    return tuple(sorted(names))


def _speed_or_free(value: Any) -> Any:
    if value != "free" and not isinstance(value, bool):
        with suppress(TypeError, ValueError):
            if 0 <= (number := float(value)) < float("inf"):
                return number
    if value != "free":
        raise ValueError("should be `free`, or a finite number of 0 or more")
    return value


Angles = Annotated[tuple[Number, ...], Field(min_length=1), BeforeValidator(listed)]
SortedAngles = Annotated[Angles, AfterValidator(ascending)]
WindSpeed = Annotated[Positive, Field(le=100)]
WindSpeeds = Annotated[tuple[WindSpeed, ...], BeforeValidator(listed), AfterValidator(ascending)]
Speed = Annotated[float | Literal["free"], BeforeValidator(_speed_or_free)]
Dlc = Annotated[CaseName, BeforeValidator(_case_name)]


class CaseChanges(Section):
    """What replaces the defaults of one design load case. docs/design-cases.md has those."""

    speeds: Annotated[WindSpeeds, Field(min_length=1)] | None = Field(
        None, description="Mean wind speeds at the reference height, m/s."
    )
    yaw: SortedAngles | None = Field(None, description="Degrees.")
    pitch: SortedAngles | None = Field(None, description="Degrees. Default: `loads.pitch`.")
    other_pitch: Number | None = Field(None, description="As `loads.other_pitch`.")
    azimuth: SortedAngles | None = Field(None, description="Degrees.")
    rpm: Speed | None = Field(None, description="As `loads.rpm`.")
    shear_exponent: NonNegative | None = Field(None, description="α of the wind's profile.")
    intensity: Intensity | Literal[0] | None = Field(
        None, description="The turbulence intensity. With 0 the wind is steady."
    )
    factor: Positive | None = Field(None, description="The partial safety factor of the loads.")


class Design(Section):
    """Design load cases (DLC) in place of a sweep, with `output.realisations` seeds each."""

    turbine_class: Literal["I", "II", "III", "T", "S"] = Field(
        "S",
        description="It gives a reference speed of 50, 42.5, 37.5 or 57 m/s. Class S takes the "
        "site's own `reference_speed`.",
    )
    turbulence_class: Literal["A+", "A", "B", "C"] = Field(
        "B", description="For the normal turbulence of DLC 6.4."
    )
    cases: Annotated[
        tuple[Dlc, ...],
        Field(min_length=1),
        BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
        AfterValidator(_once_each),
    ] = Field(CASES, description="Some of 6.1, 6.2, 6.3, 6.4 and 7.1.")
    reference_speed: WindSpeed | None = Field(
        None, description="Vref, the ten-minute mean that returns in 50 years, m/s."
    )
    one_year_speed: WindSpeed | None = Field(None, description="In m/s. Default: 0.8 Vref.")
    mean_speed: WindSpeed | None = Field(
        None, description="The year's mean, m/s. Default: 0.2 Vref, or 10 for class T."
    )
    weibull_shape: Positive = Field(2.0, description="k of the wind speed over the year.")
    years: Positive = Field(20.0, description="The turbine's life.")
    cycles: Positive = Field(1e7, description="The number of cycles of a lifetime DEL.")
    cut_in: NonNegative = Field(3.0, description="Below this wind speed the turbine idles, m/s.")
    cut_out: Positive = Field(25.0, description="And above this one.")
    idle_share: Annotated[NonNegative, Field(le=1)] = Field(
        0.025, description="The share of the time between them in which it idles too."
    )
    extra_speeds: WindSpeeds = Field(
        (),
        description="Further speeds for DLC 6.2 and 7.1, up to their own, at which the shedding "
        "may meet a mode. They run with the rotor behind the tower. The report names them.",
    )
    changes: dict[Dlc, CaseChanges] = Field({}, description="By the case's number.")
    spacing: Positive | None = Field(None, description="As `output.ambient.spacing`.")
    dt: Positive = Field(0.1, description="As `output.ambient.dt`.")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.turbine_class == "S" and self.reference_speed is None:
            raise ValueError("give a `turbine_class` of I, II, III or T, or a `reference_speed`")
        if self.cut_in >= self.cut_out:
            raise ValueError("`cut_in` should lie below `cut_out`")
        if unused := sorted(set(self.changes) - set(self.cases)):
            raise ValueError(f"`changes` has {unused[0]}, which is not among the `cases`")
        return self


def design_speeds(design: Design) -> tuple[float, float, float]:
    """The 50-year, the one-year and the mean wind speed, m/s."""
    reference = design.reference_speed or REFERENCE_SPEEDS[design.turbine_class]
    mean = 10.0 if design.turbine_class == "T" else 0.2 * reference
    return reference, design.one_year_speed or round(0.8 * reference, 6), design.mean_speed or mean

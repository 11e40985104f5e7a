"""The `loads` section: the poses in which a blade's loads are wanted, and how they are counted."""

import re
from itertools import product
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from towerwake.config.ambient import as_list
from towerwake.config.base import (
    Count,
    NonNegative,
    Number,
    Positive,
    Section,
    Text,
    refuse_repeats,
)
from towerwake.config.design import Angles, Design, Speed, ascending
from towerwake.config.openfast import OpenfastSettings

CHANNELS = ("flap", "edge")
YAW = (
    "The nacelle's turn from facing the wind, degrees, anticlockwise from above. At 180 an upwind "
    "rotor is behind the tower."
)
PITCH = "The blade's pitch, degrees. At 90 it is feathered."
AZIMUTH = "The blade's turn from upright, degrees, clockwise from the front. At 180 it hangs down."

FINEST_SPACING = 0.05
NOT_FOR = {  # the keys that a solver would ignore
    "blade": ("tower_damping", "foundation", "step", "wake_spacing", "settling", "admittance"),
    "turbine": (),
    "openfast": ("flexible", "tower_damping", "foundation", "nodes", "modes", "step", "admittance"),
}
WHOLE_KEYS = ("other_pitch", "steel_wohler_exponent", "design", "compare", "keep_histories")

Solver = Literal["blade", "turbine", "openfast"]
Ratio = Annotated[NonNegative, Field(lt=1)]


class Pose(Section):
    """How the nacelle and the blade stand."""

    yaw: Number = Field(180.0, description=YAW)
    pitch: Number = Field(90.0, description=PITCH)
    azimuth: Number = Field(180.0, description=AZIMUTH)

    def __str__(self) -> str:
        return f"yaw {self.yaw:g}°, pitch {self.pitch:g}° and azimuth {self.azimuth:g}°"


class Lifetime(Section):
    """How long the turbine stands idle, and in what winds. It gives a lifetime DEL."""

    hours: Positive = Field(description="Hours spent idle in the turbine's life, in all winds.")
    weibull_scale: Positive = Field(description="A of the wind speed in those hours, m/s.")
    weibull_shape: Positive = Field(2.0, description="k of the wind speed in those hours.")
    cycles: Positive = Field(1e7, description="The number of cycles that the DEL refers to.")


class Foundation(Section):
    """A foundation that lets the tower's base tilt. Give one of the two keys."""

    stiffness: Positive | None = Field(None, description="Against tilting, N·m/rad.")
    frequency: Positive | None = Field(
        None,
        description="The tower's first frequency on its foundation, with a rigid rotor, Hz. The "
        "stiffness is chosen to give it.",
    )

    @model_validator(mode="after")
    def _has_one_key(self) -> Self:
        if (self.stiffness is None) == (self.frequency is None):
            raise ValueError("give one of `stiffness` and `frequency`")
        return self


class SolverSettings(Section):
    """How the turbine is modelled."""

    solver: Solver = Field(
        "blade",
        description="`blade` is one blade on a rigid hub. `turbine` is the whole turbine, and the "
        "default with `design`. `openfast` is real OpenFAST, on a copy of the turbine's deck.",
    )
    flexible: bool = Field(True, description="Let the blades, the shaft and the tower bend.")
    rpm: Speed = Field(
        0.0,
        description="The rotor's idling speed, revolutions a minute. At 0 it is parked. With "
        "`free` the wind turns it.",
    )
    gravity: bool | None = Field(
        None,
        description="Include the weight. Default: true, but for a parked blade of solver `blade`.",
    )
    damping: Ratio | None = Field(
        None,
        description="Structural damping of every mode of a blade, as a fraction of critical. "
        "Default: the turbine's own, or 0.0048 if it gives none.",
    )
    tower_damping: Ratio | None = Field(None, description="The same for the tower's modes.")
    foundation: Foundation | None = Field(None, description="Default: the tower is clamped.")
    air_density: Positive | None = Field(
        None, description="In kg/m³. Default: an OpenFAST deck's own, or 1.225."
    )
    nodes: Annotated[Count, Field(ge=2, le=1000)] | None = Field(
        None, description="Aerodynamic nodes of a blade. Default: a deck's own, or 31."
    )
    modes: Annotated[Count, Field(le=24)] | None = Field(
        None,
        description="The most modes of a blade. Default: 8, or 4 for solver `blade`. ElastoDyn's "
        "blade has only three.",
    )
    step: Annotated[Positive, Field(ge=1e-4, le=0.1)] | None = Field(
        None,
        description="The longest step of the solver within a step of the record, s. Default: "
        "0.025, or less for a blade with fast modes.",
    )
    wake_spacing: Annotated[NonNegative, Field(le=2)] = Field(
        0.33,
        description="Distance between the wake's samples along a blade, in tower diameters. Each "
        "node takes those of its strip together. With 0 it takes the wake at the node alone.",
    )
    settling: Annotated[Positive, Field(le=3600)] | None = Field(
        None,
        description="Seconds that the turbine runs before its record starts. Default: the "
        "duration, but 30 at least and 100 at most, after a calm if OpenFAST's blades would ring.",
    )
    admittance: Literal["sears"] | None = Field(
        None, description="`sears` filters the gusts across each chord. Default: no filter."
    )
    openfast: OpenfastSettings = Field(default_factory=OpenfastSettings)

    @field_validator("wake_spacing")
    @classmethod
    def _not_finer_than_the_data(cls, spacing: float) -> float:
        if 0 < spacing < FINEST_SPACING:
            raise ValueError(f"should be 0, or at least {FINEST_SPACING}")
        return spacing

    @model_validator(mode="after")
    def _suits_the_solver(self) -> Self:
        for key in NOT_FOR[self.solver]:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"`{key}` is not for solver `{self.solver}`; use `turbine`")
        if self.solver == "blade" and self.rpm == "free":
            raise ValueError("`rpm: free` needs a whole rotor; use solver `turbine` or `openfast`")
        if self.solver == "openfast" and self.gravity is False:
            raise ValueError("`gravity` is the deck's own for solver `openfast`")
        return self

    @property
    def idles(self) -> bool:
        """Whether the rotor turns."""
        return self.rpm != 0

    @property
    def has_weight(self) -> bool:
        """Whether gravity acts, and for a lone blade the centrifugal force."""
        return (self.idles or self.solver != "blade") if self.gravity is None else self.gravity


class Loads(SolverSettings):
    """The `turbine`'s loads in each combination of yaw, pitch and azimuth, or in its `design`."""

    yaw: Angles = Field((180.0,), description=f"{YAW} A downwind rotor's default is 0.")
    pitch: Angles = Field((90.0,), description=PITCH)
    other_pitch: Number | None = Field(
        None, description="The other blades' pitch, if blade 1 is stuck at `pitch`, degrees."
    )
    azimuth: Angles = Field((180.0,), description=f"{AZIMUTH} An idling blade starts there.")
    wohler_exponent: Positive = Field(
        10.0, description="m of a blade's damage-equivalent loads (DEL)."
    )
    steel_wohler_exponent: Positive = Field(4.0, description="m of the tower's and the shaft's.")
    lifetime: Lifetime | None = None
    design: Design | None = None
    compare: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = Field(
        (),
        description="Run the same cases in the same gusts with `no_tower`, with the load codes' "
        "steady `shadow`, or with another wake, by its name or path. Default: `no_tower` with "
        "`design`.",
    )
    keep_histories: bool = Field(
        True,
        description="Store every case's time series. Default: false with `design`. A history that "
        "is not kept is drawn again when it is asked for.",
    )
    rerun_in_openfast: bool = Field(
        False, description="Run the governing cases of `design` in OpenFAST as well."
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_a_design(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("design") is None:
            return data
        defaults = {"solver": "turbine", "rpm": "free", "keep_histories": False}
        return defaults | {"compare": ["no_tower"]} | data

    @field_validator("yaw", "pitch", "azimuth")
    @classmethod
    def _ascending(cls, angles: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        return ascending(angles, f"the {info.field_name}")

    @field_validator("compare")
    @classmethod
    def _each_once(cls, winds: tuple[str, ...]) -> tuple[str, ...]:
        refuse_repeats(["wake", *map(wind_label, winds)], "the name")
        return winds

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = {
            key
            for key, field in type(self).model_fields.items()
            if getattr(self, key) != field.default
        }
        if self.solver == "blade" and (keys := given & {*WHOLE_KEYS}):
            raise ValueError(f"`{min(keys)}` needs solver `turbine` or `openfast`")
        of_a_sweep = given & {"azimuth", "lifetime"} | (
            {"yaw"} if self.yaw not in ((0,), (180,)) else set()
        )
        if self.design and of_a_sweep:
            raise ValueError(
                f"`{min(of_a_sweep)}` is for a sweep. `design` has its own keys for that"
            )
        if self.rerun_in_openfast and not (self.design and self.solver == "turbine"):
            raise ValueError("`rerun_in_openfast` needs `design` and solver `turbine`")
        return self

    @property
    def poses(self) -> list[Pose]:
        """Every combination, with the azimuth changing fastest."""
        angles = product(self.yaw, self.pitch, self.azimuth)
        return [Pose(yaw=yaw, pitch=pitch, azimuth=azimuth) for yaw, pitch, azimuth in angles]


def settling_time(settings: SolverSettings, duration: float) -> float:
    """The seconds before a record of the whole turbine that lasts `duration` s."""
    return settings.settling or min(max(duration, 30.0), 100.0)


def wind_label(name: str) -> str:
    """An entry of `compare` as it appears in a result's path."""
    return (
        re.sub(
            r"[^\w.-]", "_", PurePath(name).name.removesuffix(".zip").removesuffix(".zarr")
        ).lstrip(".-")
        or "_"
    )

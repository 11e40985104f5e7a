"""The `loads` section: the poses in which a blade's loads are wanted, and how they are counted."""

from itertools import product
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from towerwake.config.base import (
    NonNegative,
    Number,
    Positive,
    Section,
    label,
    listed,
    refuse_repeats,
)

CHANNELS = ("flap", "edge")
YAW = (
    "The nacelle's turn from facing the wind, degrees, anticlockwise from above. At 180 an upwind "
    "rotor is behind the tower."
)
PITCH = "The blade's pitch, degrees. At 90 it is feathered."
AZIMUTH = "The blade's turn from upright, degrees, clockwise from the front. At 180 it hangs down."

Angles = Annotated[tuple[Number, ...], Field(min_length=1), BeforeValidator(listed)]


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


class BladeSettings(Section):
    """How the blade is modelled."""

    flexible: bool = Field(True, description="Let the blade bend in its first modes.")
    rpm: NonNegative = Field(
        0.0, description="The rotor's idling speed, revolutions a minute. At 0 it is parked."
    )
    gravity: bool | None = Field(
        None, description="Include the blade's weight. Default: only when the rotor idles."
    )
    damping: Annotated[NonNegative, Field(lt=1)] | None = Field(
        None,
        description="Structural damping of every mode, as a fraction of critical. "
        "Default: the turbine's own, or 0.0048 if it gives none.",
    )
    air_density: Positive | None = Field(
        None, description="In kg/m³. Default: an OpenFAST deck's own, or 1.225."
    )

    @property
    def idles(self) -> bool:
        """Whether the rotor turns."""
        return self.rpm > 0

    @property
    def has_weight(self) -> bool:
        """Whether gravity and the centrifugal force act."""
        return self.idles if self.gravity is None else self.gravity


class Loads(BladeSettings):
    """Root moments of the `turbine`'s blade, for every combination of yaw, pitch and azimuth."""

    yaw: Angles = Field((180.0,), description=f"{YAW} A downwind rotor's default is 0.")
    pitch: Angles = Field((90.0,), description=PITCH)
    azimuth: Angles = Field((180.0,), description=f"{AZIMUTH} An idling blade starts there.")
    wohler_exponent: Positive = Field(10.0, description="m of the damage-equivalent load (DEL).")
    lifetime: Lifetime | None = None

    @field_validator("yaw", "pitch", "azimuth")
    @classmethod
    def _ascending(cls, angles: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        refuse_repeats([label(angle) for angle in angles], f"the {info.field_name}")
        return tuple(sorted(angles))

    @property
    def poses(self) -> list[Pose]:
        """Every combination, with the azimuth changing fastest."""
        angles = product(self.yaw, self.pitch, self.azimuth)
        return [Pose(yaw=yaw, pitch=pitch, azimuth=azimuth) for yaw, pitch, azimuth in angles]

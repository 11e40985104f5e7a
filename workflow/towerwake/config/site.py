"""The sections that describe the site: `tower` and `wind`."""

from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from towerwake.compat.pickles import with_new_keys
from towerwake.config.base import (
    NonNegative,
    Number,
    Positive,
    Section,
    label,
    listed,
    refuse_repeats,
)

if TYPE_CHECKING:
    from towerwake.base.arrays import Array


class Station(Section):
    """The tower's diameter at one height."""

    z: Number = Field(description="Height, m.")
    diameter: Positive = Field(description="Diameter, m.")


class Sway(Section):
    """A tower's harmonic motion across the wind."""

    amplitude: Annotated[NonNegative, Field(le=2)] = Field(
        description="Peak to peak over the diameter, 2a/D."
    )
    frequency: Positive = Field(description="Frequency of the motion, Hz.")


class TowerSway(Sway):
    """The tower's motion across the wind, as a·sin(2πft). Its wake may lock to it."""

    shape: Literal["uniform", "cantilever"] = Field(
        "uniform",
        description="`uniform` has the same 2a/D at every height. `cantilever` has it at the top, "
        "or else at the reference height, and bends below as a uniform beam's first mode.",
    )


class Regime(Section):
    """The regime that the wake is moved to. It holds for the unconfined flow. See docs/storm.md."""

    strouhal: Positive | None = Field(
        None, description="The shedding's fD/U; real towers have 0.18 to 0.30. Default: the wake's."
    )
    recirculation: Positive | None = Field(
        None,
        description="Diameters from the tower's rear face to the end of the mean backflow. "
        "Default: the wake's.",
    )


class Tower(Section):
    """The tower whose wake is wanted."""

    diameter: Positive | Annotated[tuple[Station, ...], Field(min_length=1)] | None = Field(
        None,
        description="Diameter in m, or a list of `{z, diameter}` that is joined by straight lines "
        "and held beyond its ends. Default: the diameter of the case nearest in wind speed.",
    )
    top: Number | None = Field(None, description="Height above which there is no wake, m.")
    sway: TowerSway | None = Field(None, description="Default: the tower stands still.")
    regime: Regime | None = Field(None, description="Default: the wake is left as it is.")

    __setstate__ = with_new_keys

    @field_validator("diameter")
    @classmethod
    def _by_height(
        cls, diameter: float | tuple[Station, ...] | None
    ) -> float | tuple[Station, ...] | None:
        if not isinstance(diameter, tuple):
            return diameter
        refuse_repeats([label(station.z) for station in diameter], "the height")
        return tuple(sorted(diameter, key=lambda station: station.z))


class WindProfile(Section):
    """The undisturbed wind's power law."""

    reference_height: Positive = Field(100.0, description="Where `speeds` apply, m.")
    shear_exponent: NonNegative = Field(0.0, description="α in U(z) = U·(z / reference_height)^α.")


class Wind(WindProfile):
    """The undisturbed wind."""

    speeds: Annotated[tuple[Positive, ...], Field(min_length=1), BeforeValidator(listed)] | None = (
        Field(None, description="Speeds at the reference height, m/s. Default: the cases' speeds.")
    )

    @field_validator("speeds")
    @classmethod
    def _ascending(cls, speeds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if speeds is None:
            return None
        refuse_repeats([label(speed) for speed in speeds], "the speed")
        return tuple(sorted(speeds))

    @property
    def profile(self) -> WindProfile:
        return WindProfile(
            reference_height=self.reference_height, shear_exponent=self.shear_exponent
        )


def top_of(tower: Tower) -> float:
    """The height above which there is no wake, m. It is infinite for a tower without a top."""
    return inf if tower.top is None else tower.top


def stations_of(tower: Tower, default: float = 0.0) -> tuple[list[float], list[float]]:
    """The heights and the diameters in m that straight lines join, however they were given."""
    if isinstance(tower.diameter, tuple):
        return [each.z for each in tower.diameter], [each.diameter for each in tower.diameter]
    return [0.0], [tower.diameter or default]


def diameter_at(tower: Tower, z: "Array | float", default: float = 0.0) -> "Array":
    """The diameter in m at heights in m. A tower without one has the `default`."""
    import numpy as np

    return np.asarray(np.interp(z, *stations_of(tower, default)))


def profile_at(wind: WindProfile, z: Any) -> Any:
    """U(z) over U at the reference height, for a height or an array of them, in m."""
    return (z * (z > 0) / wind.reference_height) ** wind.shear_exponent

"""The `cases` section: the records to learn from, and how to read them."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from towerwake.config.base import (
    Count,
    Name,
    Number,
    Positive,
    Section,
    Text,
    Whole,
    label,
    refuse_repeats,
)


class Box(Section):
    """A region in metres from the tower axis. An axis that is left out is unbounded."""

    x: tuple[Number, Number] | None = Field(None, description="Lowest and highest x, m.")
    y: tuple[Number, Number] | None = Field(None, description="Lowest and highest y, m.")
    z: tuple[Number, Number] | None = Field(None, description="Lowest and highest z, m.")

    @field_validator("x", "y", "z")
    @classmethod
    def _ascending(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and bounds[0] > bounds[1]:
            raise ValueError("the lower bound comes first")
        return bounds


class Slice(Section):
    """One horizontal plane of a case."""

    z: Number = Field(description="Height of the plane, m.")
    path: Text = Field(description="A file, a folder or a glob.")


class Reading(Section):
    """How to turn a record into a snapshot matrix."""

    diameter: Positive = Field(description="Diameter of the tower, or of the rotor, m.")
    dt: Positive | None = Field(None, description="Time step, s. Default: the record's times.")
    skip: Whole = Field(0, description="Snapshots to drop from the start, such as a transient.")
    stride: Count = Field(1, description="Keep every n-th snapshot.")
    crop: Box | None = Field(None, description="Keep only the points in this box.")
    mask: tuple[Box, ...] = Field((), description="Leave out the points in each of these boxes.")
    centre: tuple[Number, Number] = Field(
        (0.0, 0.0), description="x and y of the tower axis in the record's coordinates, m."
    )
    weights: Literal["area", "uniform"] = Field(
        "area", description="Weight each point by its cell's area, or all points alike."
    )
    names: dict[Literal["x", "y", "z", "time", "u", "v", "w"], Text] = Field(
        default_factory=dict,
        description="The record's own name for any of `x`, `y`, `z`, `time`, `u`, `v`, `w`.",
    )


class Conditions(Section):
    """What makes a record dimensionless."""

    name: Name = Field(description="Names the case's results.")
    wind_speed: Positive = Field(description="Undisturbed wind speed, m/s.")
    diameter: Positive = Field(description="Diameter of the tower, or of the rotor, m.")


class Case(Reading, Conditions):
    """One simulation or measurement."""

    slices: tuple[Slice, ...] = Field((), description="Planes that were sampled together.")
    volume: Text | None = Field(
        None, description="A three-dimensional record, in place of `slices`. For analyses only."
    )

    @field_validator("slices")
    @classmethod
    def _by_height(cls, slices: tuple[Slice, ...]) -> tuple[Slice, ...]:
        refuse_repeats([label(plane.z) for plane in slices], "the height")
        return tuple(sorted(slices, key=lambda plane: plane.z))

    @model_validator(mode="after")
    def _has_a_record(self) -> Self:
        if bool(self.slices) == (self.volume is not None):
            raise ValueError("give either `slices` or `volume`")
        return self

    @property
    def reading(self) -> Reading:
        """The settings that ingest uses, and no others."""
        return Reading(**{key: getattr(self, key) for key in Reading.model_fields})

    @property
    def parts(self) -> dict[str, tuple[float | None, str]]:
        """The height and path of each snapshot store, by its name. A volume has no height."""
        if self.volume is not None:
            return {"volume": (None, self.volume)}
        return {f"z{label(plane.z)}": (plane.z, plane.path) for plane in self.slices}

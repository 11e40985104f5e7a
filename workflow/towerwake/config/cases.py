"""The `cases` section: the records to learn from."""

import unicodedata
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from towerwake.config.base import (
    Name,
    Number,
    Positive,
    Section,
    Text,
    label,
    refuse_repeats,
)
from towerwake.config.reading import Reading


class Slice(Section):
    """One horizontal plane of a case."""

    z: Number = Field(description="Height of the plane, m.")
    path: Text = Field(description="A file, a folder or a glob.")


class Conditions(Section):
    """What makes a record dimensionless."""

    name: Name = Field(description="Names the case's results.")
    wind_speed: Positive = Field(description="Undisturbed wind speed, m/s.")
    diameter: Positive = Field(description="Diameter of the tower, or of the rotor, m.")

    @field_validator("name", mode="before")
    @classmethod
    def _composed(cls, name: Any) -> Any:
        """macOS writes ü as two characters."""
        return unicodedata.normalize("NFC", name) if isinstance(name, str) else name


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

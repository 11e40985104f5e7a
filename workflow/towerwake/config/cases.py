"""The `cases` section: the records to learn from."""

import unicodedata
from typing import Annotated, Any, Literal, Self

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
from towerwake.config.site import Sway


class Slice(Section):
    """One horizontal plane of a case.

    Parameters
    ----------
    z : float
        Its height, m.
    path : str
        A file, a folder or a glob.
    wind_speed, diameter : float, optional
        The undisturbed speed U in m/s and the tower's diameter D in m at this height, if they are
        not the case's. The model learns from u/U at x/D and y/D, so grids may differ too.

    Examples
    --------
    >>> from towerwake.config import Slice
    >>> Slice(z=215, path="z215.nc", wind_speed=16.34).wind_speed
    16.34
    """

    z: Number = Field(description="Height of the plane, m.")
    path: Text = Field(description="A file, a folder or a glob.")
    wind_speed: Positive | None = Field(
        None, description="Undisturbed wind speed at this height, m/s. Default: the case's."
    )
    diameter: Positive | None = Field(
        None, description="Diameter of the tower at this height, m. Default: the case's."
    )


class Conditions(Section):
    """What makes a record dimensionless: all that `fit` needs to know of a case.

    Parameters
    ----------
    name : str
        Names the case in results and messages.
    wind_speed : float
        The undisturbed speed U, m/s.
    diameter : float
        The diameter D of the tower, or of the rotor, m.
    blockage : {"none", "auto"} or float, optional
        The effective wind speed of a confined record over U, by which the model's velocities and
        frequencies are divided. "auto" estimates it, and "none" only warns if it is not near 1.
    sway : Sway, optional
        The tower's motion in the record, if it sways.
    reynolds : float, optional
        The Reynolds number that it was run at, which the report compares with the tower's.

    Examples
    --------
    >>> from towerwake.config import Conditions
    >>> Conditions(name="les", wind_speed=19, diameter=5).blockage
    'none'
    """

    name: Name = Field(description="Names the case's results.")
    wind_speed: Positive = Field(description="Undisturbed wind speed, m/s.")
    diameter: Positive = Field(description="Diameter of the tower, or of the rotor, m.")
    blockage: Literal["none", "auto"] | Annotated[Number, Field(ge=0.5, le=2)] = Field(
        "none",
        description="Corrects the model for a confined domain, whose flow is too fast. A number "
        "is the effective wind speed over `wind_speed`. `auto` estimates it from the flow beside "
        "the wake, and corrects if it is more than 3 % from 1. `none` only warns.",
    )
    sway: Sway | None = Field(None, description="The tower's motion in the record, if it sways.")
    reynolds: Positive | None = Field(
        None,
        description="The Reynolds number that the record was run at, which the report compares "
        "with the tower's. Default: that of `wind_speed` and `diameter` in air.",
    )

    @field_validator("name", mode="before")
    @classmethod
    def _composed(cls, name: Any) -> Any:
        """macOS writes ü as two characters."""
        return unicodedata.normalize("NFC", name) if isinstance(name, str) else name


class Case(Reading, Conditions):
    """One simulation or measurement.

    Parameters
    ----------
    slices : sequence of Slice, optional
        Planes that were sampled together. They are kept in order of height.
    volume : str, optional
        The path of a three-dimensional record, in place of `slices`. For analyses only.
    **keys
        Those of `Conditions`, and those of `Reading`, which say how to read the files.

    Examples
    --------
    >>> from towerwake.config import Case
    >>> planes = [{"z": 10, "path": "b.nc", "diameter": 4}, {"z": 0, "path": "a.nc"}]
    >>> case = Case(name="les", wind_speed=19, diameter=5, slices=planes)
    >>> list(case.parts), case.ratios("z10")
    (['z0', 'z10'], (1.0, 0.8))
    """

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

    def reading_of(self, part: str) -> Reading:
        """The settings that ingest uses for one of `parts`, which may have its own diameter.

        Parameters
        ----------
        part : str
            A key of `parts`, such as "z10".

        Returns
        -------
        Reading
        """
        return self.reading.model_copy(update={"diameter": self._own(part)[1]})

    def ratios(self, part: str) -> tuple[float, float]:
        """The wind speed and the diameter of one of `parts`, over the case's.

        Parameters
        ----------
        part : str
            A key of `parts`, such as "z10".

        Returns
        -------
        tuple of float
            Uᵢ/U and Dᵢ/D.
        """
        speed, diameter = self._own(part)
        return speed / self.wind_speed, diameter / self.diameter

    def _own(self, part: str) -> tuple[float, float]:
        if self.volume is not None:
            return self.wind_speed, self.diameter
        plane = self.slices[list(self.parts).index(part)]
        return plane.wind_speed or self.wind_speed, plane.diameter or self.diameter

    @property
    def parts(self) -> dict[str, tuple[float | None, str]]:
        """The height and path of each snapshot store, by its name. A volume has no height."""
        if self.volume is not None:
            return {"volume": (None, self.volume)}
        return {f"z{label(plane.z)}": (plane.z, plane.path) for plane in self.slices}

"""The forms of `output.ambient`: TurbSim files, Mann boxes, or turbulence that towerwake makes."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from towerwake.config.base import Count, Positive, Section, Text

BoxFront = Literal["first_plane", "last_plane"]
Intensity = Annotated[Positive, Field(lt=1)]
REFERENCE_INTENSITY = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # IEC 61400-1, table 1


class Turbulence(Section):
    """Mann turbulence, made anew for each realisation. Give `turbulence_class` or `intensity`.

    Parameters
    ----------
    turbulence_class : {"A+", "A", "B", "C"}, optional
        The class of IEC 61400-1, which gives I_ref.
    intensity : float, optional
        I = σ₁/U at the reference height.
    spacing : float, optional
        The distance between the field's points in y and z, m.
    dt : float, optional
        The field's longest time step, s.

    Examples
    --------
    >>> Turbulence(intensity=0.125).deviation(40.0)
    5.0
    """

    turbulence_class: Literal["A+", "A", "B", "C"] | None = Field(
        None,
        description="The class of IEC 61400-1. Its normal turbulence model gives the standard "
        "deviation of u at each wind speed.",
    )
    intensity: Intensity | None = Field(
        None,
        description="The standard deviation of u over the speed at the reference height. "
        "IEC's extreme wind model has 0.11.",
    )
    spacing: Positive | None = Field(
        None,
        description="Distance between the field's points in y and z, m. Default: a cell's "
        "diagonal is a quarter of IEC's turbulence scale, which gives 7.4 m for a hub above 60 m.",
    )
    dt: Positive = Field(0.1, description="The field's longest time step, s.")

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        if (self.turbulence_class is None) == (self.intensity is None):
            raise ValueError("give one of `turbulence_class`, `intensity` and `boxes`")
        return self

    def deviation(self, speed: float) -> float:
        """The standard deviation of u.

        Parameters
        ----------
        speed : float
            Mean speed U at the reference height, m/s.

        Returns
        -------
        float
            σ₁ in m/s: I·U, or I_ref·(0.75·U + 5.6 m/s) for a class (IEC 61400-1, section 6.3).

        Examples
        --------
        >>> round(Turbulence(turbulence_class="B").deviation(20.0), 3)
        2.884
        """
        if self.turbulence_class is None:
            return (self.intensity or 0.0) * speed
        return REFERENCE_INTENSITY[self.turbulence_class] * (0.75 * speed + 5.6)


def as_list(value: Any) -> Any:
    """Let nothing, or a single text, stand for a list."""
    return [] if value is None else [value] if isinstance(value, str) else value


Patterns = Annotated[tuple[Text, ...], BeforeValidator(as_list)]


class MannBoxes(Section):
    """Your own boxes in HAWC2's format, one set for each realisation. `wind` gives their mean.

    Parameters
    ----------
    boxes : str or list of str
        Files or globs, with `{component}` in place of u, v and w.
    points : (int, int, int)
        The number of points along x, y and z.
    spacing : (float, float, float)
        dx, dy and dz, m.
    centre_height : float, optional
        The height of the boxes' centre, m. Default: the reference height.
    box_front : {"first_plane", "last_plane"}, optional
        The end of a box that comes first in time.
    intensity : float, optional
        I = σ₁/U, to which the boxes are scaled.

    Examples
    --------
    >>> MannBoxes(boxes="s1{component}.bin", points=(8192, 32, 32), spacing=(2, 4, 4)).boxes
    ('s1{component}.bin',)
    """

    boxes: Patterns = Field(
        min_length=1,
        description="Files or globs with `{component}` in place of u, v and w. They may also hold "
        "`{speed}` and `{index}`.",
    )
    points: tuple[Count, Count, Count] = Field(description="Points along x, y and z.")
    spacing: tuple[Positive, Positive, Positive] = Field(description="dx, dy and dz, m.")
    centre_height: Positive | None = Field(
        None, description="Height of the boxes' centre, m. Default: the reference height."
    )
    box_front: BoxFront = Field(
        "first_plane",
        description="The end of a box that comes first in time. With `first_plane` y falls, as "
        "InflowWind reads a box. With `last_plane` y rises.",
    )
    intensity: Intensity | None = Field(
        None,
        description="Scale all three boxes by one factor, so that u has this turbulence "
        "intensity. Default: the values stay as they are.",
    )

    @field_validator("boxes")
    @classmethod
    def _name_each_component(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        if not all("{component}" in pattern for pattern in patterns):
            raise ValueError("should hold `{component}` where the files' names have u, v and w")
        return patterns


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "MannBoxes" if "boxes" in value else "Turbulence"
    return type(value).__name__ if isinstance(value, MannBoxes | Turbulence) else "Patterns"


AmbientSettings = Annotated[
    Annotated[Patterns, Tag("Patterns")]
    | Annotated[Turbulence, Tag("Turbulence")]
    | Annotated[MannBoxes, Tag("MannBoxes")],
    Discriminator(_form),
]

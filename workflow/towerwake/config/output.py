"""The `output` section: where and for how long the wake is wanted."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from towerwake.config.base import Count, Number, Positive, Section, Whole, listed
from towerwake.config.cases import Case
from towerwake.config.site import Tower, Wind


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Number = Field(description="First value, m.")
    stop: Number = Field(description="Last value, m.")
    count: Count = Field(description="Number of values.")

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.count == 1) != (self.start == self.stop):
            raise ValueError("`count` is 1 when `start` equals `stop`, and only then")
        return self


Axis = Annotated[
    Annotated[tuple[Number, ...], Field(min_length=1)] | Range, BeforeValidator(listed)
]


def axis_values(axis: Axis) -> list[float]:
    """The coordinates along one axis, m."""
    if not isinstance(axis, Range):
        return list(axis)
    step = (axis.stop - axis.start) / max(axis.count - 1, 1)
    return [axis.start + index * step for index in range(axis.count - 1)] + [axis.stop]


class Sampling(Section):
    """The output grid and the time axis. Each axis is a list, or `{start, stop, count}`."""

    x: Axis | None = Field(
        None,
        description="Distance downwind of the tower axis, m. "
        "Default: three diameters, or the middle of the data if they do not reach there.",
    )
    y: Axis | None = Field(
        None, description="Distance to the left, m. Default: 33 points over ±2 diameters."
    )
    z: Axis | None = Field(
        None, description="Height, m. Default: 33 points from 0.2 to 1 times the reference height."
    )
    duration: Positive = Field(600.0, description="Length of a realisation, s.")
    dt: Positive | None = Field(
        None,
        description="Time step, s; there are round(duration / dt) samples. "
        "Default: a round step that keeps all of the record's frequencies at every height.",
    )

    @model_validator(mode="after")
    def _has_samples(self) -> Self:
        if self.dt is not None and round(self.duration / self.dt) < 4:
            raise ValueError("`duration` must hold at least four steps of `dt`")
        return self


class Output(Sampling):
    """What to make. Each axis is a list, or `{start, stop, count}`."""

    realisations: Whole = Field(6, description="Independent realisations for each wind speed.")

    @property
    def sampling(self) -> Sampling:
        """The settings that one realisation depends on, and no others."""
        return Sampling(**{key: getattr(self, key) for key in Sampling.model_fields})


def check_output(output: Output, tower: Tower, wind: Wind, cases: Sequence[Case]) -> None:
    """Refuse a request that does not suit the site. `cases` are those of the tower model."""
    if wind.shear_exponent and output.z is not None and min(axis_values(output.z)) < 0:
        raise ValueError("output.z: a sheared wind has no speed below z = 0")

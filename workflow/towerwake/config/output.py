"""The `output` section: where, for how long and in which formats the wake is wanted."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self, TypeGuard

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from towerwake.config.ambient import AmbientSettings, as_list
from towerwake.config.base import (
    Count,
    Number,
    Positive,
    Section,
    Text,
    Whole,
    label,
    listed,
    refuse_repeats,
)
from towerwake.config.limits import check_grid
from towerwake.config.loads import Pose

Format = Literal["bts", "hawc2", "netcdf", "vtk"]
GustMode = Literal["follow", "add"]
PLANE_FORMATS = ("bts", "hawc2")  # these hold one even grid, centred behind the tower
GRID_TOLERANCE = 0.005  # of a spacing, so that coordinates may be rounded


class Range(Section):
    """Evenly spaced values, both ends included.

    Parameters
    ----------
    start, stop : float
        The first and the last value, m.
    count : int
        The number of values.

    Examples
    --------
    >>> axis_values(Range(start=0, stop=10, count=3))
    [0.0, 5.0, 10.0]
    """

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
    """The coordinates along one axis.

    Parameters
    ----------
    axis : tuple of float or Range
        An axis of `Sampling`, m.

    Returns
    -------
    list of float
        Its values in m, in the given order.

    Examples
    --------
    >>> axis_values(Range(start=-1, stop=1, count=3))
    [-1.0, 0.0, 1.0]
    """
    if not isinstance(axis, Range):
        return list(axis)
    step = (axis.stop - axis.start) / max(axis.count - 1, 1)
    return [axis.start + index * step for index in range(axis.count - 1)] + [axis.stop]


class CurtainPoint(Section):
    """The distance downwind at one height.

    Parameters
    ----------
    z, x : float
        The height, and the distance downwind of the tower's axis there, m.
    y : float, optional
        The distance to the left, m, if the point is a node of a blade.

    Examples
    --------
    >>> Sampling(x=[CurtainPoint(z=90, x=5), CurtainPoint(z=27, x=13)]).x[0].x
    13.0
    """

    z: Number = Field(description="Height, m.")
    x: Number = Field(description="Distance downwind of the tower axis, m.")
    y: Number | None = Field(
        None,
        description="Distance to the left, m. If every point has one, they are a blade's nodes, "
        "and a load code's file is fitted to give the model's wind at them.",
    )


Curtain = tuple[CurtainPoint, ...]


def is_curtain(x: object) -> TypeGuard[Curtain]:
    return isinstance(x, list | tuple) and any(isinstance(p, dict | CurtainPoint) for p in x)


def distance_at(z: float, curtain: Curtain) -> float:
    return value_at(z, [(point.z, point.x) for point in curtain])


def _form_of_x(x: object) -> str:
    return "Curtain" if is_curtain(x) else "Word" if isinstance(x, str) else "Axis"


Distance = Annotated[
    Annotated[Axis, Tag("Axis")]
    | Annotated[Curtain, Tag("Curtain")]
    | Annotated[Literal["blade"], Tag("Word")],
    Discriminator(_form_of_x),
]


class Sampling(Section):
    """The output grid and the time axis. Each axis is a list, or `{start, stop, count}`.

    Parameters
    ----------
    x : list of float, Range or list of CurtainPoint, optional
        Distances downwind of the tower's axis, or one distance for each height, m.
    y, z : list of float or Range, optional
        Distances to the left, and heights, m. The defaults of all axes suit the model.
    duration : float, optional
        The length T of a realisation, s.
    dt : float, optional
        The time step, s. Default: one that keeps all of the record's frequencies.

    Examples
    --------
    >>> Sampling(x=15, z={"start": 40, "stop": 80, "count": 3}, duration=60).axis("z")
    [40.0, 60.0, 80.0]
    """

    x: Distance | None = Field(
        None,
        description="Distance downwind of the tower axis, m. `blade` follows the `turbine`'s blade "
        "in the `pose`. So does a list of `{z, x}`, joined by straight lines and held beyond its "
        "ends. Default: `blade` for a load code's file if there is a `turbine`; otherwise "
        "three diameters, or the middle of the data if they do not reach there.",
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

    @field_validator("x")
    @classmethod
    def _by_height(cls, x: Distance | None) -> Distance | None:
        if not is_curtain(x):
            return x
        refuse_repeats([label(point.z) for point in x], "the height")
        return tuple(sorted(x, key=lambda point: point.z))

    @model_validator(mode="after")
    def _has_samples(self) -> Self:
        check_grid((self.x, self.y, self.z), self.duration, self.dt)
        if self.dt is not None and round(self.duration / self.dt) < 4:
            raise ValueError("`duration` must hold at least four steps of `dt`")
        return self

    def axis(self, name: str) -> list[float]:
        """The values of one axis.

        Parameters
        ----------
        name : {"x", "y", "z"}
            The axis.

        Returns
        -------
        list of float
            In m. It is empty for a default, and for an x that changes with height.

        Examples
        --------
        >>> Sampling(y={"start": -2, "stop": 2, "count": 3}).axis("y")
        [-2.0, 0.0, 2.0]
        """
        axis = getattr(self, name)
        return [] if axis in (None, "blade") or is_curtain(axis) else axis_values(axis)


class Hawc2Settings(Section):
    """How HAWC2 boxes are written.

    Parameters
    ----------
    box_front : {"first_plane", "none", "last_plane"}, optional
        The order of the boxes. `none` is for a HAWC2 that does not know this command.
    folder : str, optional
        Where the `.htc` block looks for the boxes, from the folder that HAWC2 runs in.

    Examples
    --------
    >>> Hawc2Settings(folder="./turb").box_front
    'first_plane'
    """

    box_front: Literal["first_plane", "none", "last_plane"] = Field(
        "first_plane",
        description="The `box_front` line of the `.htc` block. With `first_plane` the boxes are in "
        "InflowWind's order. An older HAWC2 that does not know the command reads that order too, "
        "so it needs `none`: the same boxes without the line. `last_plane` is the reverse order, "
        "which only a HAWC2 that knows the command reads right.",
    )
    folder: Text = Field(
        ".",
        description="Where the `.htc` block looks for the boxes, from the folder that HAWC2 runs "
        "in. `{speed}` stands for the wind speed.",
    )

    @field_validator("folder")
    @classmethod
    def _suits_htc(cls, folder: str) -> str:
        if not is_htc_word(folder):
            raise ValueError("an .htc file cannot hold a path with a space or a semicolon")
        return folder


class VtkSettings(Section):
    """Which time steps the VTK series holds. Each is a file.

    Parameters
    ----------
    stride : int, optional
        Keep every n-th time step.
    duration : float, optional
        Keep only this much of the start, s.

    Examples
    --------
    >>> VtkSettings(duration=10).stride
    1
    """

    stride: Count = Field(1, description="Keep every n-th time step.")
    duration: Positive | None = Field(
        None, description="Keep only this much of the start, s. Default: all."
    )


class Output(Sampling):
    """What to make. Each axis is a list, or `{start, stop, count}`.

    Parameters
    ----------
    x, y, z, duration, dt
        The grid in m and the time axis in s, as for `Sampling`.
    realisations : int, optional
        The number of realisations for each wind speed.
    keep_realisations : bool, optional
        Whether each is written as a Zarr store.
    pose : Pose, optional
        The pose of the blade that the exports follow, degrees.
    formats : list of {"bts", "hawc2", "netcdf", "vtk"}, optional
        The formats in which each realisation is exported.
    ambient : list of str, Turbulence or MannBoxes, optional
        The turbulent wind that meets the tower. Texts name `.bts` files.
    gusts : {"follow", "add"}, optional
        Whether the wake follows the gusts of `ambient`, or is only added to them.
    hawc2 : Hawc2Settings, optional
        How HAWC2 boxes are written.
    vtk : VtkSettings, optional
        Which time steps a VTK series holds.

    Examples
    --------
    >>> Output(formats="bts", ambient={"turbulence_class": "B"}).gusts
    'follow'
    """

    realisations: Whole = Field(6, description="Independent realisations for each wind speed.")
    keep_realisations: bool = Field(
        True,
        description="Write each realisation as a Zarr store. The exports and the report are made "
        "from the model and do not need these.",
    )
    pose: Pose | None = Field(
        None,
        description="The pose of the blade that `x: blade` follows, and of the OpenFAST decks. "
        "Default: feathered, and hanging behind the tower.",
    )
    formats: Annotated[tuple[Format, ...], BeforeValidator(as_list)] = Field(
        (), description="Export each realisation in these formats. See docs/load-codes.md."
    )
    ambient: AmbientSettings = Field(
        (),
        description="The turbulent wind that meets the tower, in exports and blade loads. Either "
        "TurbSim `.bts` files, one for each realisation (files, folders or globs, which may hold "
        "`{speed}` and `{index}`), or one of the two sections below.",
    )
    gusts: GustMode = Field(
        "follow",
        description="What `ambient` does to the wake. With `follow` the wake turns with the wind, "
        "and its frequency and strength follow the wind's speed. With `add` the two are summed.",
    )
    hawc2: Hawc2Settings = Field(default_factory=Hawc2Settings)
    vtk: VtkSettings = Field(default_factory=VtkSettings)

    @property
    def sampling(self) -> Sampling:
        """The settings that one realisation depends on, and no others."""
        return Sampling(**{key: getattr(self, key) for key in Sampling.model_fields})

    @property
    def given_axes(self) -> dict[str, list[float]]:
        """The distinct values, ascending, of each axis that is not left to its default."""
        return {name: sorted(set(values)) for name in "xyz" if (values := self.axis(name))}


def is_htc_word(text: str) -> bool:
    return not any(letter.isspace() or letter == ";" for letter in text)


def default_heights(reference_height: float) -> Range:
    return Range(start=0.2 * reference_height, stop=reference_height, count=33)


def value_at(z: float, pairs: Sequence[tuple[float, float]]) -> float:
    """The value at z on the lines through ascending (z, value) pairs, held beyond their ends."""
    for (low, below), (high, above) in pairwise(pairs):
        if z <= high:
            return below + max(z - low, 0) / (high - low) * (above - below)
    return pairs[-1][1]

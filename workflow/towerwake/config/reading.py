"""The keys of a case that say how to read its files."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, ValidationInfo, field_validator, model_validator

from towerwake.base.units import Quantity, si_factor
from towerwake.config.base import (
    Count,
    Number,
    Positive,
    Section,
    Text,
    Whole,
)

Format = Literal[
    "netcdf", "zarr", "hdf5", "npz", "matlab",
    "table", "tecplot", "davis", "openpiv", "vtk", "ensight",
    "probes", "xdmf", "cgns", "vc7",
]  # fmt: skip
Role = Literal[
    "x", "y", "z", "time", "u", "v", "w", "velocity",
    "r", "theta", "u_r", "u_theta", "valid", "masked", "group", "displacement",
]  # fmt: skip
Dimension = Literal["time", "x", "y", "z", "r", "theta", "point", "component"]
Direction = Literal["x", "y", "z", "-x", "-y", "-z"]
FORMAT_ALIASES = {
    **dict.fromkeys(["csv", "cfx", "fluent", "starccm", "paraview", "raw"], "table"),
    "nc": "netcdf",
    "h5": "hdf5",
    "mat": "matlab",
    "tsi": "tecplot",
    "vtp": "vtk",
    "vtu": "vtk",
    "npy": "npz",
}


class Box(Section):
    """A region in metres from the tower axis. An axis that is left out is unbounded.

    Parameters
    ----------
    x, y, z : (float, float), optional
        The lowest and the highest coordinate, m, with x downwind and z up. Both ends count as
        inside.

    Examples
    --------
    >>> from towerwake.config import Box, Reading
    >>> Reading(diameter=5, crop=Box(x=(0, 40), y=(-10, 10))).crop.x
    (0.0, 40.0)
    """

    x: tuple[Number, Number] | None = Field(None, description="Lowest and highest x, m.")
    y: tuple[Number, Number] | None = Field(None, description="Lowest and highest y, m.")
    z: tuple[Number, Number] | None = Field(None, description="Lowest and highest z, m.")

    @field_validator("x", "y", "z")
    @classmethod
    def _ascending(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and bounds[0] > bounds[1]:
            raise ValueError("the lower bound comes first")
        return bounds


class Units(Section):
    """Each is a unit's name, or its size in SI units. Default: the record's own, or else SI.

    Parameters
    ----------
    length : str or float, optional
        The unit of coordinates, such as ``"mm"``, or the metres in a pixel.
    velocity : str or float, optional
        The unit of velocities, such as ``"mm/s"``, or the m/s in a pixel per frame.
    time : str or float, optional
        The unit of the times in the files or their names, such as ``"ms"``, or its size in s.
    angle : str or float, optional
        The unit of θ on a polar grid: ``"deg"``, ``"rad"``, or its size in rad. Without one,
        angles beyond 2π are taken as degrees.

    Examples
    --------
    A camera with 0.1 mm a pixel, and 2 ms between its pulses:

    >>> from towerwake.config import Units
    >>> Units(length=1e-4, velocity=1e-4 / 2e-3).velocity
    0.05
    """

    length: Positive | str | None = Field(
        None, description="Of coordinates: `mm`, say, or the metres in a pixel."
    )
    velocity: Positive | str | None = Field(
        None, description="Of velocities: `mm/s`, say, or the m/s in a pixel per frame."
    )
    time: Positive | str | None = Field(None, description="Of the record's times: `ms`, say.")
    angle: Positive | str | None = Field(None, description="Of a polar grid: `deg` or `rad`.")

    @field_validator("*", mode="before")
    @classmethod
    def _has_a_size(cls, unit: Any, info: ValidationInfo) -> Any:
        if not isinstance(unit, str) or si_factor(unit, cast(Quantity, info.field_name)):
            return unit
        try:
            return float(unit.replace(",", "."))  # YAML reads 1e-3 as text
        except ValueError:
            raise ValueError(
                f"{unit!r} is no unit of {info.field_name}; give its size in SI units instead"
            ) from None


class Flattened(Section):
    """The grid that one axis of a matrix of points by time runs through.

    Parameters
    ----------
    x, y, z : int, optional
        The points along each axis, for a record without coordinates. Their product is the length
        of the flattened axis. The steps come from `Reading.spacing`.
    order : sequence of str, optional
        The axes from the one that runs fastest to the slowest. ``"component"`` may stand last, if
        one matrix holds all of u and then all of v, or first, if they alternate. ``"point"`` stands
        for the grid's axes in whatever order. By default the order is the one in which the squared
        differences between neighbours are clearly the smallest.
    components : {2, 3}, default 2
        How many components that one matrix holds.

    Examples
    --------
    MATLAB's ``[u(:); v(:)]``, of matrices with 16 rows and 24 columns:

    >>> from towerwake.config import Flattened
    >>> Flattened(x=24, y=16, order=["y", "x", "component"]).order
    ('y', 'x', 'component')
    """

    x: Count | None = Field(None, description="Points along x, if the record has no coordinates.")
    y: Count | None = Field(None, description="Points along y, likewise.")
    z: Count | None = Field(None, description="Points along z, in a volume.")
    order: tuple[Literal["x", "y", "z", "r", "theta", "point", "component"], ...] | None = Field(
        None,
        description="The axes from the fastest to the slowest, such as `[y, x]` for MATLAB's "
        "`u(:)`. With `component` last, one matrix holds u above v, and with `component` first "
        "they alternate. Default: the order in which the field is smooth.",
    )
    components: Literal[2, 3] = Field(2, description="How many that one matrix holds.")

    @model_validator(mode="after")
    def _a_grid(self) -> Self:
        order = self.order or ()
        if sum(size is not None for size in (self.x, self.y, self.z)) == 1:
            raise ValueError("give the points along at least two axes")
        if len(set(order)) < len(order) or "component" in order[1:-1]:
            raise ValueError("`order` names each axis once, and `component` first or last")
        return self


class Reading(Section):
    """How to turn a record into a snapshot matrix.

    The record is turned by `vertical` and `downwind`, moved by `centre`, and then cut by `crop` and
    `mask`. Of its snapshots, ``[skip:stop:stride]`` are kept.

    Parameters
    ----------
    diameter : float
        D of the tower or rotor, m. Scattered points get no weight from within D/2 of the axis.
    dt : float, optional
        Time step Δt, s. By default it comes from the times in the files or in their names.
    skip : int, default 0
        Snapshots to drop from the start, counted after those that a restart repeats are gone.
    stop : int, optional
        The first snapshot to leave out, counted from 0 like `skip`.
    stride : int, default 1
        Keep every n-th snapshot, without filtering.
    crop : Box, optional
        Keep only the points in this box.
    mask : sequence of Box, optional
        Leave out the points in each of these boxes.
    centre : (float, float), default (0, 0)
        x and y of the tower axis in the turned record, m.
    vertical, downwind : {"x", "y", "z", "-x", "-y", "-z"}, default "z" and "x"
        The record's axes that point up and downwind. `downwind` may also be the angle in degrees
        from the record's x to the way that the wind blows, anticlockwise as seen from above. Where
        x is the vertical, it counts from y.
    weights : {"area", "uniform"}, default "area"
        Weight each point by the area or volume of its cell, or all points alike.
    format : str, optional
        One of the formats in docs/inputs.md. By default it is found from the files' content.
    names : dict, optional
        The record's own name, path in the file, or column number from 1, for any of the roles
        ``x, y, z, time, u, v, w, velocity, r, theta, u_r, u_theta, valid, masked, displacement``
        and ``group``. The others are found from their names.
    units : Units, optional
        The record's units, where it states none or the wrong ones.
    dimensions : sequence of str, optional
        The axes of the velocity arrays, such as ``["time", "y", "x"]``, where neither their names
        nor their sizes tell.
    flattened : Flattened, optional
        The grid of a matrix of points by time.
    spacing : sequence of 2 or 3 floats, optional
        Δx, Δy and perhaps Δz, m, of arrays without coordinates. A step is negative if the
        coordinate falls along its axis.
    mask_zeros : bool, optional
        Take a vector of exact zeros as invalid. By default, in DaVis text files only.
    max_speed : float, optional
        A vector with a component above this, m/s, is invalid. By default, isolated values far
        outside the flow's are reported.
    max_invalid : float, default 0.05
        The largest share of invalid vectors that is filled from their neighbours.
    max_gap : int, default 2
        The most snapshots that may be missing in a row. They are interpolated.

    Examples
    --------
    >>> from towerwake.config import Reading
    >>> reading = Reading(diameter=0.1, dt=0.002, vertical="y", units={"length": "mm"})
    >>> reading.across
    'z'
    """

    diameter: Positive = Field(description="Diameter of the tower, or of the rotor, m.")
    dt: Positive | None = Field(None, description="Time step, s. Default: the record's times.")
    skip: Whole = Field(0, description="Snapshots to drop from the start, such as a transient.")
    stop: Count | None = Field(
        None, description="The first snapshot to leave out, counted from 0 like `skip`."
    )
    stride: Count = Field(1, description="Keep every n-th snapshot.")
    crop: Box | None = Field(None, description="Keep only the points in this box.")
    mask: tuple[Box, ...] = Field((), description="Leave out the points in each of these boxes.")
    centre: tuple[Number, Number] = Field(
        (0.0, 0.0),
        description="x and y of the tower axis in the record, m, once it is turned by `vertical` "
        "and `downwind`.",
    )
    vertical: Direction = Field("z", description="The record's axis that points up.")
    downwind: Direction | Number = Field(
        "x",
        description="The record's axis that points downwind, or the degrees from its x to the way "
        "that the wind blows, anticlockwise as seen from above.",
    )
    weights: Literal["area", "uniform"] = Field(
        "area", description="Weight each point by its cell's area, or all points alike."
    )
    format: Format | None = Field(None, description="Default: found from the files' content.")
    names: dict[Role, Text] = Field(
        default_factory=dict,
        description="The record's own name, or column number from 1, for any of `x`, `y`, `z`, "
        "`time`, `u`, `v`, `w`; a vector `velocity`; the polar `r`, `theta`, `u_r`, `u_theta`; a "
        "flag that is positive where a vector is `valid`, or nonzero where it is `masked`; the "
        "tower's cross-wind `displacement`; and the "
        "`group` of a file that holds several records. Default: found from the names.",
    )
    units: Units = Field(default_factory=Units, description="The record's units.")
    dimensions: tuple[Dimension, ...] | None = Field(
        None,
        description="The axes of the velocity arrays, such as `[time, y, x]`, where neither their "
        "names nor their sizes tell.",
    )
    flattened: Flattened = Field(
        default_factory=Flattened, description="The grid of a matrix of points by time."
    )
    spacing: tuple[Number, Number] | tuple[Number, Number, Number] | None = Field(
        None,
        description="Steps in x, y and perhaps z, m, of arrays that come without coordinates. "
        "A step is negative if the coordinate falls along its axis.",
    )
    mask_zeros: bool | None = Field(
        None, description="Take a vector of exact zeros as invalid. Default: in DaVis files only."
    )
    max_speed: Positive | None = Field(
        None,
        description="A vector with a component above this, m/s, is invalid. Default: isolated "
        "values far outside the flow's are reported.",
    )
    max_invalid: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.05, description="The largest share of invalid vectors that is filled from neighbours."
    )
    max_gap: Whole = Field(
        2, description="The most snapshots that may be missing in a row. They are interpolated."
    )

    @field_validator("format", mode="before")
    @classmethod
    def _by_program(cls, name: Any) -> Any:
        """A program's name, or an extension, stands for the format that it writes."""
        return FORMAT_ALIASES.get(name.casefold(), name) if isinstance(name, str) else name

    @field_validator("downwind", mode="wrap")
    @classmethod
    def _axis_or_angle(cls, value: Any, check: Callable[[Any], Any]) -> Any:
        try:
            return check(value.casefold().replace(",", ".") if isinstance(value, str) else value)
        except ValueError:
            raise ValueError("should be x, y, z, -x, -y, -z or an angle in degrees") from None

    @field_validator("spacing")
    @classmethod
    def _no_zero_step(cls, steps: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if steps is not None and 0 in steps:
            raise ValueError("a step cannot be 0")
        return steps

    @model_validator(mode="after")
    def _two_axes(self) -> Self:
        if self.vertical[-1] == wind_axis(self)[-1]:
            raise ValueError("`vertical` and `downwind` must be different axes")
        return self

    @model_validator(mode="after")
    def _stop_after_skip(self) -> Self:
        if self.stop is not None and self.stop <= self.skip:
            raise ValueError("`stop` must be above `skip`: both count from the first snapshot")
        return self

    @property
    def across(self) -> str:
        """The record's axis that lies across the wind, as "x", "y" or "z"."""
        return next(axis for axis in "xyz" if axis not in self.vertical + wind_axis(self))


def wind_axis(reading: Reading) -> str:
    """The record's axis that points downwind, or the one from which an angle counts."""
    if isinstance(reading.downwind, str):
        return reading.downwind
    return "y" if "x" in reading.vertical else "x"

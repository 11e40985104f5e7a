"""What the methods work on: snapshots or plain arrays, brought to one form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from towerwake.analysis.labels import Labelled, has_labels, is_record, read_labels
from towerwake.base.arrays import Array, pieces
from towerwake.config.analyses import METHODS
from towerwake.errors import ConfigError, DataError
from towerwake.geometry.cell_sizes import cell_sizes
from towerwake.snapshots.align import align
from towerwake.snapshots.matrix import Snapshots, chunk_shape

Data = Snapshots | Sequence[Snapshots] | ArrayLike
FEWEST_SNAPSHOTS = 4


@dataclass(frozen=True, repr=False)
class AnalysisInput(Snapshots):
    """Snapshots of any quantity. The weights sum to 1, so a norm is an RMS over the domain."""

    names: tuple[str, ...] = ()
    units: str = "m s-1"
    array_shape: tuple[int, ...] | None = None  # of one snapshot, if they came as a plain array

    @property
    def components(self) -> tuple[str, ...]:
        return self.names

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one snapshot, and of one mode, as the caller sees them."""
        return self.mean.shape if self.array_shape is None else self.array_shape

    @property
    def times(self) -> Array:
        return self.start + self.dt * np.arange(self.count)

    @property
    def total_variance(self) -> float:
        """Summed over the components, and averaged over the domain."""
        return float(np.sum(self.variance @ self.weights))

    @property
    def dimensions(self) -> int:
        """The directions in which the field is resolved. A stack of slices has two."""
        return 3 if self.z is None else 2


def as_snapshots(
    values: ArrayLike,
    dt: float | None = None,
    points: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    start: float | None = None,
) -> AnalysisInput:
    """Turn an array into snapshots, with a time step, coordinates or weights.

    Every analysis reads its data this way. A plain array has time as its first axis. An xarray or
    pandas object is read by its labels: the time axis may lie anywhere and gives Δt and the start,
    and the coordinates x, y and z give the cell sizes. A Dataset of u, v and w also gives the
    points.

    Parameters
    ----------
    values : array_like, shape (time, ...), or an xarray or pandas object
        The record. With `points`, it is the (time, component, point) velocity in m/s. Without them
        it may have any shape, and modes come back in the shape of one snapshot.
    dt : float, optional
        The time step Δt in s. Default: that of the time coordinate, or else 1.
    points : array_like, shape (point, 2 or 3), optional
        x, y and any z, in m.
    weights : array_like, optional
        How much each point, or each entry of a snapshot, counts. Default: the cell sizes if there
        are coordinates, and otherwise all alike.
    start : float, optional
        The time of the first snapshot in s. Default: that of the time coordinate, or else 0.

    Returns
    -------
    AnalysisInput
        Snapshots in memory, which any analysis takes.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> from towerwake.analysis import as_snapshots
    >>> time = ("time", [100, 120, 140, 160], {"units": "ms"})
    >>> data = as_snapshots(xr.DataArray(np.eye(3, 4), {"time": time}, ["probe", "time"]))
    >>> data.count, data.shape, round(data.dt, 6), data.start
    (4, (3,), 0.02, 0.1)
    """
    given = Labelled(values, dt, points, weights)
    if has_labels(values[0] if isinstance(values, list | tuple) and values else values):
        given = read_labels(values, dt, points, weights)
    array, points, weights = _real_array(given.values), given.points, given.weights
    dt = 1.0 if given.dt is None else given.dt
    if not 0 < dt < np.inf:
        raise ConfigError(f"dt: should be greater than 0 (got {dt!r})")
    if points is None:
        shape, array = array.shape[1:], array.reshape(len(array), 1, -1)
        where = np.column_stack([np.arange(array.shape[2]), np.zeros(array.shape[2])])
    else:
        shape, where = None, np.asarray(points, dtype=float)
        if array.ndim != 3 or array.shape[1] > 3 or where.shape not in _point_shapes(array):
            raise DataError(
                f"the array should be (time, component, point) and `points` (point, 2 or 3), but "
                f"they are {array.shape} and {where.shape}"
            )
    if weights is None:
        weights = 1.0 if points is None else cell_sizes(where, 0.0)
    mean = array.mean(axis=0, dtype=float)
    if not np.isfinite(mean).all():
        raise DataError("the array holds NaN or infinite values; leave masked points out")
    fluctuation = np.subtract(array, mean, out=np.empty(array.shape, np.float32))
    return AnalysisInput(
        fluctuation=fluctuation,
        mean=mean,
        variance=np.einsum("tcp,tcp->cp", fluctuation, fluctuation, dtype=float) / len(array),
        points=where,
        weights=_shares(weights, (len(where),) if shape is None else shape),
        dt=float(dt),
        start=float(given.start if start is None else start),
        z=0.0 if where.shape[1] == 2 else None,
        source="the array",
        chunks=chunk_shape(*array.shape),
        names=given.names[: array.shape[1]],
        units=given.units,
        array_shape=shape,
    )


def slices_of(data: Data, dt: float | None = None) -> list[AnalysisInput]:
    """Any data as slices on the same points. A plain array's time step is 1 unless given."""
    given: Any = [data] if isinstance(data, Snapshots) else data
    if isinstance(given, list | tuple) and given and isinstance(given[0], Snapshots):
        if dt is not None:
            raise ConfigError("dt: snapshots carry their own time step")
        slices = [_as_fields(each) for each in align(given)]
    elif isinstance(given, list | tuple) and given and is_record(given[0]):
        slices = [_as_fields(each) for each in align([as_snapshots(each, dt) for each in given])]
    else:
        slices = [as_snapshots(given, dt)]
    for each in slices:
        if each.count < FEWEST_SNAPSHOTS:
            raise DataError(
                f"{each.source}: has {each.count} snapshots, and an analysis needs at least "
                f"{FEWEST_SNAPSHOTS}"
            )
    return slices


def require_points(fields: AnalysisInput, purpose: str) -> None:
    if fields.array_shape is not None:
        raise DataError(
            f"{purpose} needs coordinates: pass `as_snapshots(values, dt, points)`, or a "
            "Dataset of u and v with x and y"
        )


def check_arguments(method: str, **arguments: Any) -> None:
    """Hold a function's arguments to the rules of its entry in the config."""
    try:
        METHODS[method](name="call", case="call", method=method, **arguments)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if first["loc"]:
            cause = f"{first['loc'][0]}: {cause} (got {first['input']!r})"
        raise ConfigError(cause) from None


def read_chunks(snapshots: Snapshots) -> Iterator[tuple[slice, slice, Array]]:
    """The times, points and (time, component, point) fluctuation of each chunk: one read."""
    for points in pieces(len(snapshots.points), snapshots.chunks[1]):
        for times in pieces(snapshots.count, snapshots.chunks[0]):
            yield times, points, snapshots.fluctuation[times, :, points]


def combine(snapshots: Snapshots, factors: Array) -> Array:
    """(k, component, point) sums of the fluctuation over time, with real (k, time) factors."""
    sums = np.zeros((len(factors), *snapshots.mean.shape), np.float32)
    for times, points, chunk in read_chunks(snapshots):
        sums[:, :, points] += np.tensordot(factors[:, times].astype(np.float32), chunk, axes=1)
    return sums


def _as_fields(snapshots: Snapshots) -> AnalysisInput:
    if not isinstance(snapshots, AnalysisInput):
        snapshots = AnalysisInput(**vars(snapshots), names=snapshots.components)
    return replace(snapshots, weights=snapshots.weights / snapshots.weights.sum())


def _real_array(values: ArrayLike) -> Array:
    if isinstance(values, np.ma.MaskedArray):  # as netCDF4 returns them
        values = np.where(values.mask, np.nan, values.data)
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or array.ndim == 0 or array.size == 0:
        raise DataError(
            "the data should be snapshots, or an array of real numbers with time as its first axis"
        )
    return array


def _point_shapes(array: Array) -> list[tuple[int, int]]:
    return [(array.shape[2], 2), (array.shape[2], 3)]


def _shares(weights: ArrayLike, shape: tuple[int, ...]) -> Array:
    try:
        flat = np.broadcast_to(np.asarray(weights, dtype=float), shape).ravel()
    except ValueError:
        raise DataError(f"`weights` should have the shape {shape}") from None
    if not (np.isfinite(flat) & (flat > 0)).all():
        raise DataError("`weights` should be positive; leave masked points out")
    return np.asarray(flat / flat.sum())

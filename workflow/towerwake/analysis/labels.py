"""What the labels of xarray and pandas objects say: the time axis, the grid and the units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.base.units import Quantity, si_factor
from towerwake.errors import DataError

TIME_NAMES = ("time", "t", "times")
NOT_TIME = ("x", "y", "z", "point", "points", "component", "variable")
UNEVEN = 0.2  # of a step: rounded times lie closer than this to even ones, and a gap does not


@dataclass(frozen=True)
class Labelled:
    """The arguments of `as_snapshots`, with what the labels add to them."""

    values: Any  # time first
    dt: float | None  # s
    points: Any
    weights: Any
    start: float = 0.0  # s
    units: str = "m s-1"
    names: tuple[str, ...] = ("u", "v", "w")


def has_labels(values: Any) -> bool:
    libraries = {kind.__module__.partition(".")[0] for kind in type(values).__mro__}
    return bool(libraries & {"xarray", "pandas"}) and hasattr(values, "dropna")


def is_record(values: Any) -> bool:
    """Whether an item of a list is a whole record, rather than one snapshot."""
    return hasattr(values, "dims") and _time_label(values) is not None


def read_labels(values: Any, dt: float | None, points: Any, weights: Any) -> Labelled:
    """Read a DataArray, Dataset, DataFrame or Series, or a list with one for each snapshot."""
    import xarray as xr

    data = _as_xarray(values)
    label = _time_label(data)
    names, units = Labelled.names, Labelled.units
    if whole := isinstance(data, xr.Dataset):
        names = _component_names(data)
        data = data.assign({name: _in_si(data[name])[0] for name in names})
        data = data[list(names)].to_dataarray("component")
    else:
        data, units = _in_si(data)
    along = _time_dimension(data, label)
    data, start = data.transpose(along, ...), 0.0
    if label in data.coords:
        start, dt = _start_and_step(data[label], dt)
    if (whole or points is not None) and "component" in data.dims:
        data = data.transpose(along, "component", ...)
        names = tuple(map(str, data.component.values)) if "component" in data.coords else names
    snapshot = data.isel({along: 0}, drop=True)
    if "component" in data.dims and (whole or points is not None):
        snapshot = snapshot.isel(component=0, drop=True)
    if isinstance(weights, xr.DataArray):
        weights = _spread(weights, snapshot)
    if whole and points is None and (axes := _axes(snapshot)):
        array = data.values.reshape(*data.shape[:2], -1)
        kept = ~np.isnan(array).all(axis=(0, 1))  # such as the points inside the tower
        points = np.column_stack([_spread(axis, snapshot).ravel()[kept] for axis in axes])
        weights = None if weights is None else np.broadcast_to(weights, snapshot.shape).flat[kept]
        return Labelled(array[..., kept], dt, points, weights, start, units, names)
    if points is None and weights is None:
        weights = _cell_sizes(snapshot)
    return Labelled(data.values, dt, points, weights, start, units, names)


def _as_xarray(values: Any) -> Any:
    import xarray as xr

    if isinstance(values, list | tuple):
        snapshots = [_as_xarray(each) for each in values]
        try:
            return xr.concat(
                snapshots, "snapshot", coords="different", compat="equals", join="exact"
            )
        except ValueError as error:
            raise DataError(f"the snapshots in the list do not share a grid: {error}") from None
    if isinstance(values, xr.DataArray | xr.Dataset):
        return values
    for column in getattr(values, "columns", ()):
        if str(column).casefold() in TIME_NAMES:
            return xr.DataArray(values.set_index(column))
    return xr.DataArray(values)


def _time_label(data: Any) -> Any:
    """The name of the coordinate that holds the times, or else of a bare time dimension."""
    for name, axis in data.coords.items():
        named = str(name).casefold() in TIME_NAMES or axis.attrs.get("standard_name") == "time"
        if axis.ndim == 1 and (named or axis.attrs.get("axis") == "T" or axis.dtype.kind in "mM"):
            return name
    return next((name for name in data.dims if str(name).casefold() in TIME_NAMES), None)


def _time_dimension(data: Any, label: Any) -> Any:
    if label is not None:
        return data[label].dims[0]
    others = [name for name in data.dims if str(name).casefold() not in NOT_TIME]
    if not others:
        raise DataError(f"none of the dimensions {data.dims} is time; rename one to `time`")
    return others[0]


def _start_and_step(axis: Any, dt: float | None) -> tuple[float, float | None]:
    """The start and step, s. Dates count from the first. Bare integers may count snapshots."""
    times = axis.values
    counted = times.dtype.kind in "iu" and "units" not in axis.attrs
    if len(times) < 2:
        return 0.0, dt
    if times.dtype.kind in "fiu":
        times = times.astype(float) * _factor(axis, "time")
    else:
        try:
            elapsed = times if times.dtype.kind == "m" else times - times[0]
            times = elapsed.astype("timedelta64[ns]") / np.timedelta64(1, "s")
        except (TypeError, ValueError):
            raise DataError(f"`{axis.name}` should hold numbers, dates or durations") from None
    numbers = np.arange(len(times))
    step = float(np.cov(numbers, times)[0, 1] / np.var(numbers, ddof=1))
    if not np.ptp(times - step * numbers) < 2 * UNEVEN * step:
        steps = np.diff(times)
        raise DataError(
            f"`{axis.name}` should rise in even steps, but they run from {steps.min():g} to "
            f"{steps.max():g} s; sort or interpolate the record first"
        )
    if dt is None or np.isclose(dt, step, rtol=1e-3, atol=0):
        return float(times[0]), step if dt is None else dt
    if not counted:
        log.warning("dt = %g s is used, although `%s` has steps of %g s", dt, axis.name, step)
    return 0.0, dt


def _factor(axis: Any, quantity: Quantity) -> float:
    if "units" not in axis.attrs:
        return 1.0
    factor = si_factor(str(axis.attrs["units"]).partition(" since ")[0], quantity)
    if factor is None:
        log.warning("`%s` is in %r, which is taken as it stands", axis.name, axis.attrs["units"])
    return factor or 1.0


def _in_si(array: Any) -> tuple[Any, str]:
    """A velocity in m/s. Any other quantity keeps its values and its unit."""
    unit = str(array.attrs.get("units", "m s-1"))
    if (factor := si_factor(unit, "velocity")) is None:
        return array, unit if unit.isalpha() else f"({'·'.join(unit.split())})"
    return array if factor == 1 else array * factor, "m s-1"


def _component_names(data: Any) -> tuple[str, ...]:
    if names := tuple(name for name in "uvw" if name in data.data_vars):
        return names
    raise DataError(
        f"the dataset has no u, v or w, only {', '.join(map(str, data.data_vars))}; rename its "
        "variables, or pass one of them"
    )


def _axes(snapshot: Any) -> list[Any]:
    """x, y and any z that varies, in m, or nothing if the snapshot lacks x or y."""
    if not {"x", "y"} <= set(snapshot.coords):
        return []
    axes = [snapshot[name] for name in "xyz" if name in snapshot.coords]
    return [a * _factor(a, "length") for a in axes if a.name != "z" or np.ptp(a.values) > 0]


def _spread(values: Any, snapshot: Any) -> Array:
    """Labelled values in the shape of a snapshot, matched by their dimensions and coordinates."""
    if not set(values.dims) <= set(snapshot.dims):
        raise DataError(f"`weights` has the dimensions {values.dims}, not {snapshot.dims}")
    values = values.reindex_like(snapshot).broadcast_like(snapshot)
    return np.asarray(values.transpose(*snapshot.dims).values)


def _cell_sizes(snapshot: Any) -> Array:
    """Along the dimensions x, y and z, so that a stretched grid does not favour its fine part."""
    sizes = np.ones(snapshot.shape)
    for number, name in enumerate(snapshot.dims):
        axis = snapshot[name].values
        if str(name).casefold() in ("x", "y", "z") and axis.dtype.kind in "fiu" and len(axis) > 1:
            nodes, node, sharing = np.unique(axis, return_inverse=True, return_counts=True)
            widths = np.gradient(nodes.astype(float)) if len(nodes) > 1 else np.ones(1)
            np.moveaxis(sizes, number, -1)[...] *= (widths / sharing)[node]
    return sizes

"""NetCDF and Zarr: arrays with named dimensions."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from towerwake.arrays import Array, pieces
from towerwake.errors import DataError
from towerwake.readers.record import Record

BATCH_VALUES = 2**23


def open_labelled(path: Path, names: Mapping[Any, str]) -> Record:
    """Open a NetCDF file or a Zarr store."""
    options: dict[str, Any] = {"engine": "zarr", "consolidated": False} if path.is_dir() else {}
    try:
        dataset = xr.open_dataset(path, cache=False, decode_timedelta=False, **options)
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: not a readable NetCDF file or Zarr store") from error
    return from_dataset(dataset, str(path), names)


def from_dataset(dataset: xr.Dataset, source: str, names: Mapping[Any, str]) -> Record:
    """The record in a dataset whose dimensions are in any order."""
    name = {key: names.get(key, key) for key in ("x", "y", "z", "time", "u", "v", "w")}
    for key in ("x", "y", "u", "v", *names):
        if name[key] not in dataset.variables:
            raise DataError(
                f"{source}: has no variable '{name[key]}', only "
                f"{', '.join(map(str, dataset.variables))}; set `names.{key}`"
            )
    components = tuple(key for key in "uvw" if name[key] in dataset.variables)
    fields = [dataset[name[key]] for key in components]
    if name["time"] not in fields[0].dims:
        raise DataError(f"{source}: '{name['u']}' has no time dimension; set `names.time`")
    space = [dim for dim in fields[0].dims if dim != name["time"]]
    template = fields[0].isel({name["time"]: 0}, drop=True)
    axes = [dataset[name[key]] for key in "xyz" if name[key] in dataset.variables]
    points = [axis.broadcast_like(template).transpose(*space).values.ravel() for axis in axes]

    def batches(indices: range) -> Iterator[Array]:
        for piece in pieces(len(indices), BATCH_VALUES // (template.size * len(fields))):
            part = indices[piece]
            window = {name["time"]: slice(part.start, part.stop, part.step)}
            values = [field.isel(window).transpose(name["time"], *space).values for field in fields]
            yield np.stack(values, axis=1, dtype=np.float32).reshape(len(part), len(fields), -1)

    return Record(
        source=source,
        points=np.column_stack(points).astype(float),
        components=components,
        count=fields[0].sizes[name["time"]],
        times=_seconds(dataset[name["time"]].values) if name["time"] in dataset.variables else None,
        batches=batches,
    )


def _seconds(times: Array) -> Array:
    if times.dtype.kind in "Mm":
        return np.asarray((times - times[0]) / np.timedelta64(1, "s"))
    return times.astype(float)

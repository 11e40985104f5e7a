"""NetCDF and Zarr: arrays with named dimensions."""

import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.formats.hdf5 import time_attribute, unit_of
from towerwake.readers.guards import unreadable

OPTIONS: dict[str, Any] = {
    "cache": False,
    "decode_times": False,
    "decode_timedelta": False,
    "create_default_indexes": False,  # an index would load a coordinate of any claimed size
}


def netcdf_variables(path: Path, reading: Reading) -> list[Variable]:
    with unreadable(path, "NetCDF"):
        _check_classic_length(path)
        groups = xr.open_groups(path, engine="netcdf4", **OPTIONS)
        return _variables(groups)


def zarr_variables(path: Path, reading: Reading) -> list[Variable]:
    import zarr

    with unreadable(path, "a Zarr store"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        _refuse_pickles(path)
        try:
            variables = _variables(
                xr.open_groups(path, engine="zarr", consolidated=False, **OPTIONS)
            )
        except KeyError:  # its dimensions have no names
            members = zarr.open_group(path, mode="r", use_consolidated=False).members(None)
            variables = [
                Variable(name, array, unit=unit_of(array.attrs))
                for name, array in members
                if isinstance(array, zarr.Array)
            ]
        return variables


def _variables(groups: dict[str, xr.Dataset]) -> list[Variable]:
    found = []
    for group, dataset in groups.items():
        for name, values in dataset.variables.items():
            if values.dtype.kind in "biufmM":
                dims, unit = tuple(map(str, values.dims)), unit_of(values.attrs)
                found.append(Variable(f"{group}/{name}".lstrip("/"), values, dims, unit))
        if not any(str(name).lower() in ("time", "t") for name in dataset.variables):
            found += time_attribute(group, dataset.attrs)
    return found


def _check_classic_length(path: Path) -> None:
    """The NetCDF library reads the missing end of a classic file as zeros. SciPy notices it."""
    from scipy.io import netcdf_file

    with path.open("rb") as file:
        signature = file.read(4)
    if signature in (b"CDF\x01", b"CDF\x02"):
        with warnings.catch_warnings(action="ignore"), suppress(ValueError, IndexError, TypeError):
            netcdf_file(path).close()
            return
        raise DataError(f"{path}: is cut off, or its header is damaged")
    if signature == b"CDF\x05":
        with xr.open_dataset(path, engine="netcdf4", mask_and_scale=False, **OPTIONS) as dataset:
            if dataset.nbytes > path.stat().st_size:
                raise DataError(f"{path}: is cut off: it is smaller than its variables")


def _refuse_pickles(path: Path) -> None:
    """Zarr would run whatever a pickled array tells it to."""

    def check(entry: dict[str, Any]) -> dict[str, Any]:
        codec = str(entry.get("id", entry.get("name"))).lower()
        if codec.rpartition(".")[2] == "pickle":
            raise DataError(f"{path}: holds pickled objects, which are never loaded")
        return entry

    for name in (".zarray", "zarr.json"):
        for file in path.rglob(name):
            json.loads(file.read_bytes(), object_hook=check)

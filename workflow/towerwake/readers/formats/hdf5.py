"""HDF5, and the MATLAB v7.3 files that are made of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded
from towerwake.config import Reading
from towerwake.readers.dimensions import Variable
from towerwake.readers.gridded import from_arrays
from towerwake.readers.guards import unreadable
from towerwake.readers.record import Record


@dataclass(frozen=True)
class _Dataset:
    """A data set that is unpacked as it is read. MATLAB stores its axes in reverse."""

    stored: Any
    reverse: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stored.shape[::-1] if self.reverse else self.stored.shape)

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        values = np.asarray(self.stored[key[::-1]].T if self.reverse else self.stored[key])
        attrs = self.stored.attrs
        for name in {"_FillValue", "missing_value"} & set(attrs):
            values = np.where(np.isin(values, attrs[name]), np.nan, values)
        if "scale_factor" in attrs or "add_offset" in attrs:
            values = values * np.squeeze(attrs.get("scale_factor", 1.0))
            values = values + np.squeeze(attrs.get("add_offset", 0.0))
        return values


def read_hdf5(path: Path, reading: Reading, kind: str = "hdf5") -> Record:
    import h5py

    variables: list[Variable] = []
    times: list[Variable] = []

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping
            return
        if isinstance(node, h5py.Group):
            times.extend(time_attribute(name, node.attrs))
        elif isinstance(node, h5py.Dataset) and _is_numeric(node):
            unit = _text(node.attrs.get("units", node.attrs.get("unit", "")))
            variables.append(Variable(name, _Dataset(node, kind == "matlab"), None, unit))

    with unreadable(path, "HDF5"):
        file = h5py.File(path, "r")  # it closes with the last of its data sets
        visit("", file)
        file.visititems(visit)
        return from_arrays(str(path), kind, variables + times, reading)


def is_netcdf(path: Path) -> bool:
    """Whether an HDF5 file names its dimensions, as NetCDF-4 does."""
    import h5py

    with unreadable(path, "HDF5 or NetCDF"), h5py.File(path, "r") as file:
        if "_NCProperties" in file.attrs:
            return True
        return bool(file.visititems(lambda _, node: "DIMENSION_LIST" in node.attrs or None))


def time_attribute(group: str, attrs: Mapping[Any, Any]) -> list[Variable]:
    """A file or group of one snapshot may give its time as an attribute."""
    for name in attrs:
        if str(name).lower() in ("time", "t"):
            value = np.asarray(attrs[name])
            if value.size == 1 and value.dtype.kind in "iuf":
                return [Variable(f"{group}/time".lstrip("/"), value.reshape(()))]
    return []


def _is_numeric(dataset: Any) -> bool:
    disguised = dataset.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in dataset.attrs
    return dataset.dtype.kind in "biuf" and dataset.shape is not None and not disguised


def _text(value: Any) -> str:
    value = np.ravel(value)[0]
    return decoded(value) if isinstance(value, bytes) else str(value)

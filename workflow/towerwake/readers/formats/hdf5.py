"""HDF5 files, and the conventions that are built on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded
from towerwake.config import Reading
from towerwake.readers.dimensions import Variable
from towerwake.readers.flattened import components_of
from towerwake.readers.guards import unreadable


@dataclass(frozen=True)
class Dataset:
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


@dataclass(frozen=True)
class _Column:
    """One field of a compound data set."""

    stored: Any
    name: str
    shape: tuple[int, ...]

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        return np.asarray(self.stored.fields(self.name)[key])


def hdf5_variables(path: Path, reading: Reading) -> list[Variable]:
    import h5py

    variables: list[Variable] = []
    times: list[Variable] = []

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping
            return
        if isinstance(node, h5py.Group):
            times.extend(time_attribute(name, node.attrs))
        elif isinstance(node, h5py.Dataset) and node.dtype.names and node.ndim:  # a table
            variables.extend(
                Variable(f"{name}/{column}", _Column(node, column, node.shape))
                for column in node.dtype.names
                if node.dtype[column].kind in "biuf"
            )
        elif isinstance(node, h5py.Dataset) and _is_numeric(node):
            variable = Variable(name, Dataset(node, reverse=False), None, unit_of(node.attrs))
            # pyLOM interleaves the components of a vector, and gives their number beside it.
            count = int(np.ravel(node.parent.get("ndim", 1))[0]) if variable.leaf == "value" else 1
            if count in (2, 3):
                variables.extend(
                    components_of(variable, variable.group, 0, count, interleaved=True)
                )
            else:
                variables.append(variable)

    file = h5py.File(path, "r")  # it closes with the last of its data sets
    visit("", file)
    file.visititems(visit)
    return variables + times


def convention(path: Path) -> str:
    """The format that an HDF5 file follows. NetCDF-4 names its dimensions."""
    import h5py

    with unreadable(path, "HDF5 or NetCDF"), h5py.File(path, "r") as file:
        if "CGNSLibraryVersion" in file:
            return "cgns"
        if "VTKHDF" in file:
            return "vtk"
        if "_NCProperties" in file.attrs:
            return "netcdf"
        named = file.visititems(lambda _, node: "DIMENSION_LIST" in node.attrs or None)
        return "netcdf" if named else "hdf5"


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


def unit_of(attrs: Mapping[Any, Any]) -> str:
    given = [np.ravel(attrs[name]) for name in attrs if str(name).lower() in ("units", "unit")]
    value = next((each[0] for each in given if each.size), "")
    return decoded(value) if isinstance(value, bytes) else str(value)

"""NumPy arrays and archives. Arrays of objects are passed over, since they are pickles."""

import zipfile
from dataclasses import dataclass
from functools import cached_property
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.guards import MOST_BYTES, check_size, unreadable
from towerwake.readers.naming import find_roles


@dataclass(frozen=True)
class _Member:
    """An array that is loaded whole when it is first needed."""

    path: Path
    name: str
    shape: tuple[int, ...]
    size: int  # bytes

    @cached_property
    def values(self) -> Array:
        check_size(self.path, self.size, MOST_BYTES, f"bytes for '{self.name}'")
        with zipfile.ZipFile(self.path) as archive, archive.open(self.name) as file:
            return npy.read_array(file, allow_pickle=False)

    def __getitem__(self, key: Any) -> Any:
        return self.values[key]


def numpy_variables(path: Path, reading: Reading) -> list[Variable]:
    with path.open("rb") as file:
        single = file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
    return _single(path) if single else _archived(path, reading)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    old = npy.read_magic(file) == (1, 0)
    return (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)


def _single(path: Path) -> list[Variable]:
    """The array without a name, or each field of a structured one. It stays on the disk."""
    with path.open("rb") as file:
        kind = _header(file)[2]
    if kind.hasobject:
        raise DataError(f"{path}: is a pickle, which is never loaded; save arrays of numbers")
    values = np.load(path, mmap_mode="r", allow_pickle=False)
    fields = {name: values[name] for name in kind.names} if kind.names else {"": values}
    return [Variable(name, each) for name, each in fields.items() if each.dtype.kind in "biufmM"]


def _archived(path: Path, reading: Reading) -> list[Variable]:
    variables, pickled = [], []
    with unreadable(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        members = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        if not members:
            raise DataError(f"{path}: is a zip archive or a workbook; unpack it, or save it as CSV")
        for entry in members:
            name = entry.filename.removesuffix(".npy")
            with archive.open(entry) as file:
                shape, _, kind = _header(file)
            if kind.hasobject:
                pickled.append(name)
            elif kind.kind in "biufmM":
                size = prod(shape) * kind.itemsize
                check_size(path, size, entry.file_size, f"bytes for '{name}'")
                variables.append(Variable(name, _Member(path, entry.filename, shape, size)))
        names = [*pickled, *(variable.name for variable in variables)]
        for at in find_roles(names, reading.names).values():
            if at < len(pickled):
                raise DataError(f"{path}: '{names[at]}' is a pickle, which is never loaded")
        return variables

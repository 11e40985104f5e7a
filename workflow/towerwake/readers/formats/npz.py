"""NumPy archives. Arrays of objects are passed over, since they are pickles."""

import zipfile
from dataclasses import dataclass
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

from numpy.lib import format as npy

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.gridded import from_arrays
from towerwake.readers.guards import MOST_BYTES, check_size, unreadable
from towerwake.readers.naming import find_roles
from towerwake.readers.record import Record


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


def read_npz(path: Path, reading: Reading) -> Record:
    variables, pickled = [], []
    with unreadable(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        members = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        if not members:
            raise DataError(f"{path}: is a zip archive or a workbook; unpack it, or save it as CSV")
        for entry in members:
            name = entry.filename.removesuffix(".npy")
            with archive.open(entry) as file:
                old = npy.read_magic(file) == (1, 0)
                shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    file
                )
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
        return from_arrays(str(path), "npz", variables, reading)

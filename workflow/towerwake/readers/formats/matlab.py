"""MATLAB files. Versions 4 to 7 are loaded whole, and version 7.3 is HDF5."""

from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.config import Reading
from towerwake.readers.dimensions import Variable
from towerwake.readers.formats.hdf5 import read_hdf5
from towerwake.readers.gridded import from_arrays
from towerwake.readers.guards import MOST_BYTES, check_size, unreadable
from towerwake.readers.record import Record

# PIV toolboxes keep the units in variables of their own.
UNIT_VARIABLES = {"x": "xUnits", "y": "xUnits", "u": "velUnits", "v": "velUnits", "w": "velUnits"}


def read_matlab(path: Path, reading: Reading) -> Record:
    from scipy.io import loadmat, matlab, whosmat

    with unreadable(path, "a MATLAB file"):
        if matlab.matfile_version(path, appendmat=False)[0] == 2:
            return read_hdf5(path, reading, "matlab")
        for name, shape, _ in whosmat(path, appendmat=False):
            check_size(path, 8 * prod(map(int, shape)), MOST_BYTES, f"bytes for '{name}'")
        contents = loadmat(path, appendmat=False, simplify_cells=True)
        if "uf" in contents and np.shape(contents.get("u"))[2:] == (contents.get("N", 0) + 1,):
            # OpenPIV's Spatial Analysis Toolbox stores the mean after the N snapshots.
            contents |= {name: contents[name][..., :-1] for name in "uvw" if name in contents}
        return from_arrays(str(path), "matlab", list(_variables("", contents)), reading)


def _variables(group: str, contents: Mapping[str, Any]) -> Iterator[Variable]:
    """A structure is a group. A cell array of equal matrices is one array, with the cells first."""
    for name, value in contents.items():
        if isinstance(value, dict):
            yield from _variables(f"{group}{name}/", value)
        elif isinstance(value, list) and all(isinstance(each, dict) for each in value):
            for number, element in enumerate(value, start=1):
                yield from _variables(f"{group}{name}({number})/", element)
        elif (values := _numeric(value)) is not None and not name.startswith("__"):
            unit = contents.get(UNIT_VARIABLES.get(name, ""))
            yield Variable(
                group + name, values, None, unit.strip() if isinstance(unit, str) else None
            )


def _numeric(value: Any) -> Any:
    if not isinstance(value, np.ndarray | int | float):
        return None
    values = np.asarray(value)
    if values.dtype == object and len({np.shape(cell) for cell in values.flat}) == 1:
        values = np.stack(list(values.flat))
    return values if values.dtype.kind in "biuf" else None

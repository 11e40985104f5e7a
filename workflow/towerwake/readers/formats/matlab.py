"""MATLAB files. Versions 4 to 7 are loaded whole, and version 7.3, which is HDF5, in pieces.

SciPy parses the former and h5py the latter. The walk through a 7.3 file's cells and structures is
our own, because mat73, pymatreader and hdf5storage load each variable whole, and that version is
the one for variables beyond 2 GB. tests/readers/test_fuzz.py fuzzes it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.formats.hdf5 import Dataset
from towerwake.readers.formats.pivlab import with_pivlab_velocity
from towerwake.readers.guards import HDF5, MOST_BYTES, check_size

# PIV toolboxes keep the units in variables of their own.
UNIT_VARIABLES = {"x": "xUnits", "y": "xUnits", "u": "velUnits", "v": "velUnits", "w": "velUnits"}
DEEPEST = 20
PASSED_OVER = {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"}


@dataclass(frozen=True)
class _Cells:
    """Cells of one shape as an array, with the cells first. An empty one is all NaN."""

    cells: Sequence[Sliceable | None]
    shape: tuple[int, ...]

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        first, *rest = key or [slice(None)] * len(self.shape)
        blank = np.broadcast_to(np.nan, self.shape[1:])
        cells = self.cells[first] if isinstance(first, slice) else [self.cells[first]]
        found = np.stack([(blank if cell is None else cell)[tuple(rest)] for cell in cells])
        return found if isinstance(first, slice) else np.asarray(found[0])


def matlab_variables(path: Path, reading: Reading) -> list[Variable]:
    from scipy.io import matlab

    with path.open("rb") as file:
        bare = file.read(4) == HDF5
    if bare or matlab.matfile_version(path, appendmat=False)[0] == 2:
        import h5py

        contents = _from_hdf5(h5py.File(path, "r"))  # it closes with the last of its data sets
    else:
        contents = _from_scipy(_loaded(path))
        if "uf" in contents and np.shape(contents.get("u"))[2:] == (contents.get("N", 0) + 1,):
            # OpenPIV's Spatial Analysis Toolbox stores the mean after the N snapshots.
            contents |= {name: contents[name][..., :-1] for name in "uvw" if name in contents}
    if (
        "resultslist" in contents
        and not {"u", "u_original"} & contents.keys()
        and not reading.names
    ):
        raise DataError(f"{path}: is a PIVlab session; export all frames from it as a MAT file")
    return list(_variables("", contents))


def _loaded(path: Path) -> dict[str, Any]:
    """Each variable by itself, so that an object of a class does not cost the others."""
    from scipy.io import loadmat, matlab, whosmat

    contents: dict[str, Any] = {}
    with path.open("rb") as file:
        whole = matlab.matfile_version(file)[0] == 0
        for name, part in [("", file)] if whole else matlab.varmats_from_mat(file):
            if name != "None":  # as SciPy calls an object
                for label, shape, _ in whosmat(part):
                    check_size(path, 8 * prod(map(int, shape)), MOST_BYTES, f"bytes for '{label}'")
                contents |= loadmat(part, simplify_cells=True)
    return contents


def _from_scipy(value: Any) -> Any:
    """Structures as dicts, cells and arrays of structures as lists, and None for what is empty."""
    if hasattr(value, "_fieldnames"):
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        return {name: _from_scipy(each) for name, each in value.items() if name[:2] != "__"}
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return list(map(_from_scipy, value if isinstance(value, list) else value.flat))
    if not isinstance(value, np.ndarray | int | float):
        return value if isinstance(value, str) else None
    values = np.asarray(value)
    return values if values.size and values.dtype.kind in "biuf" else None


def _from_hdf5(node: Any, above: tuple[Any, ...] = ()) -> Any:
    """The form of `_from_scipy`, with arrays that stay in the file."""
    import h5py

    if node is None or node in above or len(above) > DEEPEST or PASSED_OVER & {*node.attrs}:
        return None
    kind, above = node.attrs.get("MATLAB_class", b""), (*above, node)
    if isinstance(node, h5py.Group):
        members = {name: each for name, each in node.items() if not name.startswith("#")}
        fields = {name: _from_hdf5(each, above) for name, each in members.items()}
        # An array of structures has a list for each field, which unlike a cell has no class.
        bare = [
            isinstance(fields[n], list) and "MATLAB_class" not in m.attrs
            for n, m in members.items()
        ]
        if kind == b"struct" and bare and all(bare):
            return [
                dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)
            ]
        return fields
    if h5py.check_ref_dtype(node.dtype) and node.shape:
        cells = [
            _from_hdf5(node.file.get(each) if each else None, above) for each in node[()].T.flat
        ]
        return cells[0] if kind == b"cell" and len(cells) == 1 else cells
    if kind == b"char" and node.dtype.kind == "u" and node.shape:
        return "".join(map(chr, node[()].T.flat))
    return Dataset(node, reverse=True) if node.dtype.kind in "biuf" and node.size else None


def _variables(group: str, contents: Mapping[str, Any]) -> Iterator[Variable]:
    """A structure is a group. A cell array of equal matrices is one array, with the cells first."""
    contents, units = with_pivlab_velocity(contents)
    for name, value in contents.items():
        if isinstance(value, dict):
            yield from _variables(f"{group}{name}/", value)
        elif isinstance(value, list) and all(isinstance(each, dict) for each in value):
            for number, element in enumerate(value, start=1):
                yield from _variables(f"{group}{name}({number})/", element)
        elif (values := _numeric(value)) is not None:
            unit = units.get(name, contents.get(UNIT_VARIABLES.get(name, "")))
            yield Variable(
                group + name, values, None, unit.strip() if isinstance(unit, str) else None
            )


def _numeric(value: Any) -> Sliceable | None:
    if not isinstance(value, list):
        return value if hasattr(value, "shape") else None
    shapes = {getattr(cell, "shape", None) for cell in value if cell is not None}
    if len(shapes) != 1 or (shape := shapes.pop()) is None:
        return None
    return _Cells(value, (len(value), *shape))

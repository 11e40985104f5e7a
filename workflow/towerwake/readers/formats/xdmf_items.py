"""The arrays that an XDMF file describes: in its own text, in HDF5 or in raw binary files."""

import re
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.readers.guards import MOST_POINTS, check_size, unreadable
from towerwake.readers.indexes import HDF
from towerwake.readers.text import read_numbers

KINDS = {"FLOAT": "f", "INT": "i", "UINT": "u", "CHAR": "i", "UCHAR": "u"}
MOST_REFERENCES = 8


def setting(node: Any, *names: str, default: str = "") -> str:
    """An attribute in capitals. Versions of XDMF differ in its name."""
    return str(next((node.get(name) for name in names if node.get(name)), default)).upper()


def sizes(node: Any, *names: str) -> list[int]:
    return [int(size) for size in setting(node, *names).split()]


def children(node: Any, tag: str) -> list[Any]:
    """The children with this tag, each reference replaced by what it refers to."""
    found = []
    for child in node.iterfind(tag):
        for _ in range(MOST_REFERENCES):
            if target := child.get("Reference"):
                child = child.xpath(child.text.strip() if target.upper() == "XML" else target)[0]
        found.append(child)
    return found


def values(path: Path, item: Any, depth: int = 0) -> Array:
    """The array of a DataItem, in the shape that it states."""
    shape, kind = sizes(item, "Dimensions"), setting(item, "ItemType", "Type", default="UNIFORM")
    check_size(path, prod(shape), 9 * MOST_POINTS, "values")
    check_size(path, depth, MOST_REFERENCES, "nested items")
    inner = children(item, "DataItem")
    if kind == "HYPERSLAB":
        start, stride, count = values(path, inner[0], depth + 1).astype(int).reshape(3, -1)
        slab = tuple(map(slice, start, start + stride * count, stride))
        found = _stored(path, inner[1], slab)
    elif kind == "FUNCTION":
        if not re.fullmatch(
            r"JOIN\((\$\d,?)+\)", formula := setting(item, "Function").replace(" ", "")
        ):
            raise DataError(f"{path}: computes an array as {formula}; store the array itself")
        parts = [values(path, inner[int(n)], depth + 1) for n in re.findall(r"\d", formula)]
        found = np.column_stack([part.ravel() for part in parts])
    elif kind == "UNIFORM":
        found = _stored(path, item, ())
    else:
        raise DataError(f"{path}: has an item of the type {kind}; save it from ParaView as VTK")
    if shape and found.size != prod(shape):
        raise DataError(
            f"{path}: is cut off or damaged: an item claims {prod(shape):,} values, and "
            f"{' '.join(''.join(item.itertext()).split())[:60]!r} has {found.size:,}"
        )
    return found.reshape(shape or -1)


def _stored(path: Path, item: Any, slab: tuple[slice, ...]) -> Array:
    shape, text = sizes(item, "Dimensions"), (item.text or "").strip()
    form = setting(item, "Format", default="XML")
    if form == "XML":
        numbers = read_numbers(path, text.encode(), prod(shape))
        return numbers.reshape(shape)[slab] if slab else numbers
    name, _, inside = map(str.strip, text.rpartition(":")) if form in HDF else (text, "", "")
    if not (file := path.parent / name.replace("\\", "/")).is_file():
        raise DataError(f"{file}: is listed in {path.name}, but does not exist")
    if form in HDF:
        import h5py

        with unreadable(file, "HDF5"), h5py.File(file, "r") as opened:
            if inside not in opened:
                raise DataError(f"{file}: lacks '{inside}', which {path.name} lists")
            if not slab:
                check_size(file, opened[inside].size, 9 * MOST_POINTS, "values")
            return np.asarray(opened[inside][slab])
    if form != "BINARY" or setting(item, "Compression", default="RAW") != "RAW":
        raise DataError(f"{path}: has compressed or {form} data; write them as HDF5 or raw binary")
    kind = setting(item, "NumberType", "DataType", default="FLOAT")
    order = {"BIG": ">", "LITTLE": "<"}.get(setting(item, "Endian"), "=")
    code = np.dtype(f"{order}{KINDS[kind]}{1 if 'CHAR' in kind else item.get('Precision', 4)}")
    offset = int(item.get("Seek", 0))
    if file.stat().st_size < offset + code.itemsize * prod(shape):
        raise DataError(f"{file}: is cut off: it is smaller than {path.name} says")
    return np.array(np.memmap(file, code, "r", offset, tuple(shape))[slab])

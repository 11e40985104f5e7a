"""Legacy VTK files, ASCII or binary.

The parser is our own because no library is safe here. The VTK library reads a cut-off ASCII file
without a word, and crashes on some damaged ones. meshio refuses POLYDATA, which OpenFOAM writes.
tests/readers/test_fuzz.py and test_layouts.py fuzz it.
"""

import re
from math import prod
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded, narrowed
from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.guards import MOST_BYTES, MOST_POINTS, check_size, unreadable
from towerwake.readers.mesh import Mesh, cell_centres, from_meshes, structured_cells
from towerwake.readers.naming import find_roles
from towerwake.readers.record import Record
from towerwake.readers.text import last_line, read_numbers

TYPES = {"float": "f4", "double": "f8", "char": "i1", "short": "i2", "int": "i4", "long": "i8"}
TYPES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in TYPES.items() if code[0] == "i"}
TYPES |= {f"vtktype{code}": np.dtype(code).str[1:] for code in ("float32", "float64")}
TYPES |= {f"vtktype{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)}
TYPES |= {"vtkidtype": "i4", "signed_char": "i1", "bit": "u1"}
KIND = "a legacy VTK file"
CELLS = ("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS", "CELLS")  # in the order of cell data
WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1}
WIDTHS |= {"PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}
GEOMETRY = ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO", "DIRECTION")
POLYHEDRON = 42
TITLE_TIME = re.compile(r"\b(?:time|t) *= *(-?\d+\.?\d*(?:e[+-]?\d+)?) *([a-z]*)", re.IGNORECASE)
LINE = re.compile(rb"\s*([^\n]*)\n?")
WORDS = re.compile(rb"\n[ \t]*(?!nan\b|inf\b|infinity\b)[a-z_]", re.IGNORECASE)


class _Cursor:
    """Reads lines of words and the arrays between them."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data = path, data
        self.offset = data.index(b"\n", data.index(b"\n") + 1) + 1  # past the version and title
        self.title = decoded(data[: self.offset])
        self.binary = self.words()[0].upper() == "BINARY"

    def words(self) -> list[str]:
        line = LINE.match(self.data, self.offset)
        assert line is not None  # the pattern matches an empty text
        self.offset, words = line.end(), decoded(line[1]).split()
        if words[:1] != ["METADATA"]:
            return words
        blank = re.compile(rb"\n\r?\n").search(self.data, self.offset - 1)
        self.offset = blank.end() if blank else len(self.data)
        return self.words()

    def next_is(self, keyword: bytes) -> bool:
        return self.data[self.offset : self.offset + 40].lstrip().upper().startswith(keyword)

    def array(self, kind: str, rows: int, width: int = 1) -> Array:
        if kind.lower() in ("string", "utf8_string", "variant"):
            return self._texts(kind.lower(), rows, width)
        code, count = np.dtype(">" + TYPES[kind.lower()]), rows * width
        if self.binary and kind.lower() == "bit":
            return np.unpackbits(self.array("unsigned_char", -(-count // 8)))[:count].reshape(
                rows, -1
            )
        if self.binary:
            held = min(count, (len(self.data) - self.offset) // code.itemsize)
            values = np.frombuffer(self.data, code, max(held, 0), self.offset)
            self.offset += values.nbytes
        else:
            words = WORDS.search(self.data, self.offset - 1)
            end = words.start() + 1 if words else len(self.data)
            values, self.offset = read_numbers(self.path, self.data[self.offset : end], count), end
        if len(values) != count:
            raise DataError(
                f"{self.path}: is cut off or damaged: an array claims {count:,} values, and has "
                f"{len(values):,}"
            )
        return values.astype(code.newbyteorder("=") if self.binary else float).reshape(rows, width)

    def colours(self, rows: int, width: int) -> None:
        self.array("unsigned_char", rows, width)

    def _texts(self, kind: str, rows: int, width: int) -> Array:
        """Passes over them. In a binary file, two bits tell how many bytes state each length."""
        check_size(self.path, rows * width, len(self.data) - self.offset, "texts")
        for _ in range(rows * width):
            if self.binary and kind != "variant":
                size = (8, 4, 2, 1)[self.data[self.offset] >> 6]
                length = int.from_bytes(self.data[self.offset : self.offset + size])
                self.offset += size + length % 2 ** (8 * size - 2)
            else:
                self.offset = self.data.index(b"\n", self.offset) + 1
        return np.empty((rows, 0))


def read_legacy(path: Path, reading: Reading) -> Record:
    mesh, ending = legacy_mesh(path)
    with unreadable(path, KIND), np.errstate(all="ignore"):
        return from_meshes(path, "vtk", [mesh], reading, ending)


def legacy_mesh(path: Path) -> tuple[Mesh, str]:
    """The mesh, and how the file ends."""
    with unreadable(path, KIND), np.errstate(all="ignore"):
        check_size(path, path.stat().st_size, MOST_BYTES, "bytes")
        data = path.read_bytes()
        binary = re.match(rb"(.*\n){2}\s*BINARY", data[:1024], re.IGNORECASE)
        data = data if binary else narrowed(data)
        return _parse(_Cursor(path, data)), "closed" if binary else last_line(data)


def _parse(file: _Cursor) -> Mesh:
    found: dict[str, Array] = {}  # the geometry, by keyword
    cells: dict[str, tuple[Array, Array | None]] = {}
    sections: dict[str, dict[str, Array]] = {"POINT_DATA": {}, "CELL_DATA": {}, "DATASET": {}}
    arrays, rows = sections["DATASET"], 0
    while words := file.words():
        match words[0].upper(), words[1:]:
            case "DATASET", _:
                pass
            case "POINT_DATA" | "CELL_DATA" as key, [count]:
                arrays, rows = sections[key], int(count)
            case key, values if key in GEOMETRY:
                found[key] = np.array(values, dtype=float)
            case "POINTS", [count, kind]:
                found["POINTS"] = file.array(kind, int(count), 3)
            case "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" as key, [count, kind]:
                found[key[0]] = file.array(kind, int(count))[:, 0]
            case key, [count, size] if key in CELLS and file.next_is(b"OFFSETS"):
                starts = file.array(file.words()[1], int(count))[:, 0]
                cells[key] = file.array(file.words()[1], int(size))[:, 0], starts
            case key, [_, size] if key in CELLS:
                cells[key] = file.array("int", int(size))[:, 0], None
            case "CELL_TYPES", [count]:
                found["CELL_TYPES"] = file.array("int", int(count))
            case "SCALARS", [name, kind, *width]:
                if file.next_is(b"LOOKUP_TABLE"):
                    file.words()
                arrays[unquote(name)] = file.array(kind, rows, int(width[0]) if width else 1)
            case key, [name, kind] if key in WIDTHS:
                arrays[unquote(name)] = file.array(kind, rows, WIDTHS[key])
            case "FIELD", [_, count]:
                for _ in range(int(count)):
                    if (line := file.words()) != ["NULL_ARRAY"]:
                        name, size, length, kind = line
                        arrays[unquote(name)] = file.array(kind, int(length), int(size))
            case "TEXTURE_COORDINATES", [name, size, kind]:
                arrays[unquote(name)] = file.array(kind, rows, int(size))
            case "COLOR_SCALARS", [_, size]:
                file.colours(rows, int(size))
            case "LOOKUP_TABLE", [_, size]:
                file.colours(int(size), 4)
            case _:
                raise ValueError(f"the line {' '.join(words)[:40]!r} is not understood")
    points, constants = _points(file.path, found), sections["DATASET"]
    if (stamp := TITLE_TIME.search(file.title)) and "time" not in find_roles([*constants], {}):
        unit = f" [{stamp[2]}]" if si_factor(stamp[2], "time") else ""
        constants[f"time{unit}"] = np.array([[float(stamp[1])]])

    def centres() -> Array:
        if "DIMENSIONS" in found:
            return np.asarray(points[structured_cells(_shape(found)[::-1])].mean(axis=1))
        if POLYHEDRON in found.get("CELL_TYPES", ()):
            raise DataError(f"{file.path}: has values on polyhedra; export values at the points")
        return np.concatenate([_centres(points, *cells[key]) for key in CELLS if key in cells])

    return Mesh(points, sections["POINT_DATA"], sections["CELL_DATA"], constants, centres)


def _shape(found: dict[str, Array]) -> list[int]:
    return [int(size) for size in found["DIMENSIONS"]]


def _points(path: Path, found: dict[str, Array]) -> Array:
    if "DIMENSIONS" in found:
        check_size(path, prod(_shape(found)), MOST_POINTS, "points")
    if "POINTS" in found:
        return found["POINTS"].astype(float)
    if "DIMENSIONS" not in found:
        raise DataError(f"{path}: is cut off or damaged: it holds no points")
    steps = found.get("SPACING", found.get("ASPECT_RATIO", np.ones(3)))
    axes = [
        found[axis] if axis in found else step * np.arange(size)
        for axis, step, size in zip("XYZ", steps, _shape(found), strict=True)
    ]
    points = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, 3)
    turn = found.get("DIRECTION", np.eye(3)).reshape(3, 3)
    return np.asarray(points @ turn.T + found.get("ORIGIN", 0))


def _centres(points: Array, listing: Array, starts: Array | None) -> Array:
    """Before version 5.1, each cell is its number of corners followed by them."""
    listing = listing.astype(np.intp)
    if starts is None:
        heads, numbers, at = [], listing.tolist(), 0
        while at < len(numbers):
            heads.append(at)
            at += max(numbers[at], 0) + 1
        starts = np.append(heads, at) - np.arange(len(heads) + 1)
        listing = np.delete(listing, heads)
    return cell_centres(points, listing, starts.astype(np.intp))

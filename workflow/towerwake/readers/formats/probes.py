"""OpenFOAM's `probes`: the places in comments, then a line of vectors for each time."""

import re
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded
from towerwake.base.progress import log
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.fields import Header, build_record
from towerwake.readers.record import Record
from towerwake.readers.text import load_text, read_cells

NOT_FOUND = 1e299  # a probe outside the mesh holds -1e300
LABELS = ("x", "y", "z", "Time", "U:0", "U:1", "U:2")
ROLES = ("x", "y", "z", "time", "u", "v", "w")


def read_probes(path: Path, reading: Reading) -> Record:
    data = load_text(path)
    first = re.search(rb"(?m)^[ \t]*[^#\s]", data)
    head, body = (data[: first.start()], data[first.start() :]) if first else (data, b"")
    points = _places(path, decoded(head))
    lines = body.rstrip().split(b"\n") if body else []
    if lines and b")" not in body and b"\n" in body:
        raise DataError(f"{path}: holds OpenFOAM probes of a scalar; set `path` to those of U")
    # With `includeOutOfBounds false`, the rows leave out the probes that lie outside the mesh.
    found = [b"Not Found" not in row for row in re.findall(rb"(?m)^#\s*Probe\s+\d+\s+\(.*", head)]
    if lines and found and lines[0].count(b")") == sum(found):
        points = points[found]
    whole = not lines or (lines[-1].count(b")") == len(points) or body.endswith(b"\n"))
    if not whole:
        log.warning("%s: its last line is unfinished, so it is left out", path)
        lines.pop()
    width, line = 1 + 3 * len(points), head.count(b"\n") + 1
    for number, row in enumerate(lines, line):
        if row.strip()[:1] not in b"#" and not row.count(b"(") == row.count(b")") == len(points):
            raise DataError(f"{path}: line {number} does not hold {len(points)} vectors")
    table = np.empty((0, width))
    if lines:
        body = b"\n".join(lines).translate(bytes.maketrans(b"()", b"  "))
        table = np.column_stack(
            list(read_cells(path, body, None, width, range(width), line).values())
        )
    vectors = table[:, 1:].reshape(len(table), len(points), 3)
    vectors[np.abs(vectors) > NOT_FOUND] = np.nan

    def read(role: str, part: range) -> Array:
        return vectors[part, :, "uvw".index(role)]

    header = Header(str(path), "probes", LABELS, {role: at for at, role in enumerate(ROLES)})
    positions = dict(zip("xyz", points.T, strict=True))
    return build_record(header, reading, positions, table[:, 0], len(table), read)


def _places(path: Path, head: str) -> Array:
    """(probe, axis). Old versions give a line for each axis in place of one for each probe."""
    rows = [text.split() for text in re.findall(r"(?m)^#\s*Probe\s+\d+\s+\(([^)]*)\)", head)]
    axes = [text.split() for text in re.findall(r"(?m)^#\s*[xyz]\s+(.*)", head)]
    points = np.array(rows, float) if rows else np.array(axes, float).T
    if points.ndim != 2 or points.shape[1] != 3:
        raise DataError(f"{path}: is cut off or damaged: it does not say where its probes are")
    return points

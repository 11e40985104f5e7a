"""Delimited tables: CFX, Fluent, STAR-CCM+, ParaView, OpenFOAM raw, DaVis and OpenPIV."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.columns import from_columns
from towerwake.readers.fields import Header, in_seconds
from towerwake.readers.formats.table_header import HEAD_BYTES, Preamble, read_preamble
from towerwake.readers.naming import (
    POSITIONS,
    choose_roles,
    find_roles,
    split_label,
    with_displacement,
)
from towerwake.readers.record import Record
from towerwake.readers.text import last_line, load_text, read_cells, split_cells, to_number

PEEK_BYTES = 2**20


def read_table(path: Path, reading: Reading, kind: str = "table") -> Record:
    """`kind` is "table", or the PIV program whose conventions hold."""
    data = load_text(path)
    start = read_preamble(path, data)
    header = _header(path, start, data, reading, kind)
    blocks = [
        read_cells(path, body, start.delimiter, start.width, list(header.roles.values()), line)
        for body, line in _bodies(path, data, start)
    ]
    columns = {role: _join([block[at] for block in blocks]) for role, at in header.roles.items()}
    rows, claimed = len(next(iter(columns.values()))), _claimed_rows(start)
    if claimed is not None and claimed != rows:
        raise DataError(
            f"{path}: is cut off or damaged: it claims {claimed:,} rows, and has {rows:,}"
        )
    if kind == "openpiv" and _in_pixels(columns):
        labels = [label if split_label(label)[1] else f"{label} [pixel]" for label in header.labels]
        header = replace(header, labels=labels)
    return from_columns(header, columns, reading)


def table_time(path: Path, reading: Reading, kind: str = "table") -> float | None:
    """The time in the first row, s."""
    data = load_text(path, HEAD_BYTES + 2)
    start = read_preamble(path, data)
    header = _header(path, start, data, reading, kind)
    cells = split_cells(data[start.offset :].splitlines()[0].decode("latin-1"), start.delimiter)
    time = to_number(cells[header.roles["time"]]) if "time" in header.roles else None
    return None if time is None else float(in_seconds(np.array(time), header, reading))


def _header(path: Path, start: Preamble, data: bytes, reading: Reading, kind: str) -> Header:
    labels = _davis_labels(start) if kind == "davis" else None
    labels = labels or start.labels
    numbered = reading.names and all(name.isdecimal() for name in reading.names.values())
    if labels is None or (kind == "openpiv" and not find_roles(labels, {})):
        labels = [f"column {number + 1}" for number in range(start.width)]
        if not numbered:
            labels = _usual_labels(path, start, data, kind)
    roles = with_displacement(choose_roles(path, labels, reading.names), labels, reading.across)
    keys = [split_label(label)[0] for label in labels]
    if "mask" in keys and (kind == "openpiv" or {"flags", "sig2noise", "s2n"} & set(keys)):
        roles.setdefault("masked", keys.index("mask"))
    if {"flags", "mask"} <= set(keys) and keys.index("flags") not in roles.values():
        roles["flagged"] = keys.index("flags")
    ending = last_line(data) if max(roles.values()) == start.width - 1 else "closed"
    peek = partial(_peek, path, start, labels)
    return Header(str(path), kind, labels, roles, kind == "davis", ending, peek=peek)


def _peek(path: Path, start: Preamble, labels: list[str], label: str) -> Array | None:
    data = load_text(path, PEEK_BYTES)
    body, line = next(_bodies(path, data[: data.rfind(b"\n")], start))
    try:
        at = labels.index(label)
        return read_cells(path, body, start.delimiter, start.width, [at], line)[at]
    except (DataError, ValueError):  # a column of words
        return None


def _usual_labels(path: Path, start: Preamble, data: bytes, kind: str) -> list[str]:
    """The columns of a table without names, where their number leaves no doubt."""
    rest = [f"column {number + 1}" for number in range(4, start.width)]
    if start.width == 4 or (kind == "openpiv" and start.width > 4):
        return ["x", "y", "u", "v", *rest]
    if start.width == 6:
        body, line = next(_bodies(path, data, start))
        columns = read_cells(path, body, start.delimiter, 6, [0, 1, 2, 3], line)
        spans = [np.ptp(column) if len(column) else 0 for column in columns.values()]
        if spans[2] <= 1e-5 * min(spans[:2]) and spans[3] > 0:  # a plane of constant z
            return ["x", "y", "z", "u", "v", "w"]
    raise DataError(
        f"{path}: has {start.width} columns and no header; number them from 1 in `names`, such as "
        "{x: 1, y: 2, u: 3, v: 4}"
    )


def _davis_labels(start: Preamble) -> list[str] | None:
    """DaVis 10 names its columns, and earlier versions give a quantity and a unit by turns."""
    title = next((line for line in start.lines if "#davis" in line.lower()), "")
    if title.startswith('"'):  # as a spreadsheet saves it
        title = split_cells(title, start.delimiter or "\t")[0]
    quoted = re.findall(r'"([^"]*)"', title)
    if len(quoted) == start.width and len(find_roles(quoted, {})) >= 4:
        return quoted
    names = {4: "xyuv", 5: "xyuvw", 6: "xyzuvw"}.get(start.width)
    if names is None or len(quoted) < 4 or "scalar" in title.lower():
        return None
    return [f"{name} [{quoted[1 if name in 'xyz' else -1].strip('[]')}]" for name in names]


def _claimed_rows(start: Preamble) -> int | None:
    for line in start.lines:
        if claim := re.match(r"#.*\b(?:POINT|FACE)_DATA\s+(\d{1,18})", line):
            return int(claim[1])
        if claim := re.match(r'#DaVis.*[23]D-vector\s+\d+\s+(\d{1,9})\s+(\d{1,9})\s+"', line):
            return prod(map(int, claim.groups()))
    return None


def _bodies(path: Path, data: bytes, start: Preamble) -> Iterator[tuple[bytes, int]]:
    """Each run of rows and its first line. CFX follows them with [Faces], or with another part."""
    offset, line = start.offset, len(start.lines) + 1
    while (section := _section(data, offset)) is not None:
        yield data[offset:section], line
        more = re.compile(rb'(?im)^[ "]*\[data\]').search(data, section)
        if more is None:
            return
        following = read_preamble(path, data[more.start() :])
        if following.labels != start.labels:
            raise DataError(f"{path}: its [Data] sections have different columns")
        offset = more.start() + following.offset
        line = data.count(b"\n", 0, offset) + 1
    yield data[offset:], line


def _section(data: bytes, offset: int) -> int | None:
    while (offset := data.find(b"[", offset + 1)) > 0:
        line = data.rfind(b"\n", 0, offset) + 1
        if not data[line:offset].strip(b' \t",;'):
            return line
    return None


def _in_pixels(columns: dict[str, Array]) -> bool:
    """OpenPIV writes no units. Until they are scaled, its windows are centred on half pixels."""
    places = [2 * columns[role] for role in POSITIONS if role in columns]
    return all((each == np.round(each)).all() for each in places)


def _join(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)

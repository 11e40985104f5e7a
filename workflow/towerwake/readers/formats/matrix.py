"""A text file that holds a part of a record: a bare matrix, or a few named columns."""

import io
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.formats.table_header import read_preamble
from towerwake.readers.guards import check_ending
from towerwake.readers.naming import VELOCITIES, find_roles, split_label
from towerwake.readers.text import (
    last_line,
    load_text,
    read_cells,
    split_cells,
    to_number,
)

MOST_TITLES = 50  # lines above the numbers


def text_variables(path: Path, reading: Reading) -> list[Variable]:
    data = load_text(path)
    check_ending(path, last_line(data))
    lines = [decoded(row).strip(" \r\n") for row in islice(io.BytesIO(data), MOST_TITLES)]
    first = next((n for n, line in enumerate(lines) if _is_row(line)), None)
    if first is not None and not any(_names_columns(each, lines[first]) for each in lines[:first]):
        return [Variable("", _matrix(path, data, lines, first))]
    start = read_preamble(path, data)
    if start.labels is None:
        raise DataError(f"{path}: is neither a matrix of numbers nor a table with named columns")
    wanted = range(start.width)
    body, line = data[start.offset :], len(start.lines) + 1
    columns = read_cells(path, body, start.delimiter, start.width, wanted, line)
    names = map(split_label, start.labels)
    return [Variable(name, columns[at], None, unit) for at, (name, unit) in enumerate(names)]


def without_padding(variables: list[Variable], reading: Reading) -> list[Variable]:
    """Empty rows and columns are masked vectors or a spreadsheet's padding. The grid says which."""
    roles = find_roles([each.name for each in variables], reading.names)
    placing = [at for role, at in roles.items() if role not in VELOCITIES]
    sizes: list[set[int]] = [set(), set()]  # that each axis may have
    trimmed = list(variables)
    for at in sorted(range(len(variables)), key=lambda at: at not in placing):
        values = np.asarray(variables[at].values[()])
        for axis, known in enumerate(sizes) if values.ndim == 2 else ():
            filled = ~np.isnan(values).all(axis=1 - axis)
            if at in placing or (len(filled) not in known and filled.sum() in known):
                values = values.compress(filled, axis)
            elif axis and len(filled) not in known and not filled[-1]:  # a delimiter ends each line
                values = values[:, :-1]
        trimmed[at] = replace(variables[at], values=values)
        for axis, known in enumerate(sizes) if at in placing else ():
            known.add(values.shape[axis] if len(trimmed[at].long_axes) == 2 else values.size)
    return trimmed


def _delimiter(line: str) -> str | None:
    commas = "," in line and not re.search(r"\d\s+[-\d]", line)
    return next((mark for mark in ";\t" if mark in line), "," if commas else None)


def _is_row(line: str) -> bool:
    cells = split_cells(line, _delimiter(line))
    return any(cells) and all(to_number(cell, ".") is not None for cell in cells)


def _names_columns(title: str, row: str) -> bool:
    names, cells = (split_cells(line.lstrip("#% "), _delimiter(row)) for line in (title, row))
    fitting = len(names) == len(cells) and len(find_roles(names, {})) > 1
    return fitting or len(find_roles(re.split(r"[\s,;#%]+", title), {})) > 2


def _matrix(path: Path, data: bytes, lines: list[str], first: int) -> Array:
    """The numbers from the line `first` on, without the labels that pandas and R write."""
    delimiter = _delimiter(lines[first])
    rows = [split_cells(line, delimiter) for line in lines[first:] if line]
    width = len(rows[0])
    blank = (delimiter or "") * (width - 1)
    while blank and first and lines[first - 1] == blank:
        first -= 1
    body = data.split(b"\n", first)[-1]
    if blank:
        body = re.sub(rb"(?m)^(?=%b\r?$)" % blank.encode(), b"nan", body)
    columns = read_cells(path, body, delimiter, width, range(width), first + 1)
    values = np.column_stack(list(columns.values()))
    if min(len(rows), len(values)) < 3:
        return values
    if not rows[0][0] and _is_even(values[0, 1:]) and _is_even(values[1:, 0]):
        return values[1:, 1:]
    if _counts(rows[0]) and rows[0] != rows[1] and (width > 2 or _spelt_apart(rows, values)):
        return values[1:]
    leading = [row[0] for row in rows if any(row)]
    if width > 1 and _counts(leading) and _is_even(values[:, 0]) and rows[1][0] != rows[1][1]:
        return values[:, 1:]
    return values


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _is_even(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.isfinite(values).all() and steps.all() and np.allclose(steps, steps[:1], 1e-3))


def _spelt_apart(rows: list[list[str]], values: Array) -> bool:
    """Whether a first row of 0, or 0 and 1, is written unlike the rest, and starts no axis."""
    cells = [cell for row in rows[1:] for cell in row]
    pointed = any(cell.endswith(".0") for cell in cells)
    rising = (np.diff(values[:, 0]) > 0).all()
    return rows[0][0] == "0" and not any(map(str.isdigit, cells)) and (pointed or not rising)

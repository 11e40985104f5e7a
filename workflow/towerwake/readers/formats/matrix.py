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
    body, line = data[start.offset :], len(start.lines) + 1
    cells = split_cells(decoded(body[: 2**16].partition(b"\n")[0]), start.delimiter)[: start.width]
    wanted = [at for at, cell in enumerate(cells) if to_number(cell, ".") is not None]
    wanted += find_roles(start.labels, reading.names).values()
    columns = read_cells(path, body, start.delimiter, start.width, wanted, line)
    names = list(map(split_label, start.labels))
    return [Variable(names[at][0], values, None, names[at][1]) for at, values in columns.items()]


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
    width = len(split_cells(lines[first], delimiter))
    blank = (delimiter or "") * (width - 1)
    while first and _is_damaged(split_cells(lines[first - 1], delimiter), width):
        first -= 1
    if blank and set(lines[:first]) == {blank}:
        first = 0
    body = data.split(b"\n", first)[-1]
    corner, *above = split_cells(lines[first], delimiter)
    if re.match(r"[^\W\d]", corner) and _is_even(
        np.array([to_number(c, ".") for c in above], float)
    ):
        body = body.replace(corner.encode(), b"nan", 1)  # the name of the rows' labels
    if blank:
        body = re.sub(rb"(?m)^(?=%b\r?$)" % re.escape(blank.encode()), b"nan", body)
    columns = read_cells(path, body, delimiter, width, range(width), first + 1)
    values = np.column_stack(list(columns.values()))
    rows, across = (np.flatnonzero(~np.isnan(values).all(axis)) for axis in (1, 0))
    if len(rows) < 3:
        return values
    core = values[np.ix_(rows, across)]
    cells = [split_cells(line, delimiter) for line in lines[first:] if _is_row(line)]
    both = np.isnan(core[0, 0]) and _is_even(core[0, 1:]) and _is_even(core[1:, 0])
    # In a matrix of coordinates that count, the second row or column repeats the first.
    header = _counts(core[0]) and cells[:1] != cells[1:2]
    header = header and (len(across) > 2 or _spelt_apart(cells, core))
    index = len(across) > 1 and _counts(core[:, 0]) and cells[-1][0] != cells[-1][1]
    return values[rows[0] + 1 if both or header else 0 :, int(both or (index and not header)) :]


def _is_damaged(cells: list[str], width: int) -> bool:
    """Whether a line is a row with a bad cell, which is refused and not taken for a title."""
    numbers = sum(bool(cell) and to_number(cell, ".") is not None for cell in cells)
    return len(cells) == width and numbers > width / 2


def _counts(values: Array) -> bool:
    return any(np.array_equal(values, start + np.arange(len(values))) for start in (0, 1))


def _is_even(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.isfinite(values).all() and steps.all() and np.allclose(steps, steps[:1], 1e-3))


def _spelt_apart(rows: list[list[str]], values: Array) -> bool:
    """Whether a first row of 0, or 0 and 1, is written unlike the rest, and starts no axis."""
    cells = [cell for row in rows[1:] for cell in row]
    pointed = any(cell.endswith(".0") for cell in cells)
    rising = (np.diff(values[:, 0]) > 0).all()
    return rows[0][0] == "0" and not any(map(str.isdigit, cells)) and (pointed or not rising)

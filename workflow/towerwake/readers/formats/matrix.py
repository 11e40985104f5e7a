"""A text file that holds a part of a record: a bare matrix, or a few named columns."""

import io
import re
from itertools import islice
from pathlib import Path

import numpy as np

from towerwake.base.encoding import decoded
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.formats.table_header import read_preamble
from towerwake.readers.guards import check_ending
from towerwake.readers.naming import find_roles, split_label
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
    titles: list[str] = []
    for row in islice(io.BytesIO(data), MOST_TITLES):
        first = decoded(row).strip()
        delimiter = next((mark for mark in ";\t" if mark in first), None)
        if delimiter is None and "," in first and not re.search(r"\d\s+[-\d]", first):
            delimiter = ","
        cells = split_cells(first, delimiter)
        if any(cells) and all(to_number(cell, ".") is not None for cell in cells):
            break
        titles.append(first)
    else:
        cells = []
    if cells and not any(len(find_roles(re.split(r"[\s,;#%]+", each), {})) > 2 for each in titles):
        width, body = len(cells) - (not cells[-1]), data.split(b"\n", len(titles))[-1]
        columns = read_cells(path, body, delimiter, width, range(width), len(titles) + 1)
        return [Variable("", np.column_stack(list(columns.values())))]
    start = read_preamble(path, data)
    if start.labels is None:
        raise DataError(f"{path}: is neither a matrix of numbers nor a table with named columns")
    wanted = range(start.width)
    body, line = data[start.offset :], len(start.lines) + 1
    columns = read_cells(path, body, start.delimiter, start.width, wanted, line)
    names = map(split_label, start.labels)
    return [Variable(name, columns[at], None, unit) for at, (name, unit) in enumerate(names)]

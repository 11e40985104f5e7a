"""The start of a delimited table: its delimiter, its header, and where its rows begin."""

import re
from dataclasses import dataclass
from itertools import takewhile

from towerwake.base.encoding import decoded
from towerwake.base.units import is_unit
from towerwake.errors import DataError
from towerwake.readers.naming import find_roles, split_label, unquoted
from towerwake.readers.text import NUMBER, is_comment, split_cells, to_number

HEAD_BYTES = 2**16
DELIMITERS = (";", "\t", ",", "|", None)
BRACKET = r"(?:\[[^\]]*\]|\([^)]*\))"
# Blank-separated names may be quoted, be followed by a unit, or hold single blanks.
NAME_PATTERNS = (
    rf'"[^"]*"|[^\s"]+(?:\s+{BRACKET})?',
    rf"\S.*?(?:{BRACKET}(?=\s|$)|$)",
    r"\S+(?: \S+)*",
)


@dataclass(frozen=True)
class Preamble:
    delimiter: str | None  # None for runs of blanks
    labels: list[str] | None  # None if the table has no header
    width: int  # cells in a row
    lines: list[str]  # all that stand above the rows
    offset: int  # of the first row, in bytes


def read_preamble(source: object, data: bytes) -> Preamble:
    """Try each delimiter. One that gives a header wins over one that gives only numbers."""
    if not data or data.isspace():
        raise DataError(f"{source}: is empty")
    raw = data[:HEAD_BYTES].splitlines(keepends=True)
    raw = raw[:-1] if len(data) > HEAD_BYTES else raw
    found = []
    for delimiter in DELIMITERS:
        if delimiter and delimiter.encode() not in data[:HEAD_BYTES]:
            continue
        if preamble := _with_delimiter(raw, delimiter):
            if preamble.labels and len(find_roles(preamble.labels, {})) >= 4:
                return preamble
            found.append(preamble)
    if not found:
        raise DataError(f"{source}: holds no rows of numbers, and is in no other known format")
    best = max(found, key=lambda preamble: (preamble.labels is not None, -preamble.offset))
    if best.labels is None:
        for line in best.lines:
            labels = max((names for d in DELIMITERS for names in _names(line, d)), key=_known)
            if _known(labels) >= 4:
                raise DataError(
                    f"{source}: its header has {len(labels)} names, but line {len(best.lines) + 1} "
                    f"has {best.width} values; if commas are both the delimiter and the decimal "
                    "mark, save it with semicolons"
                )
    return best


def _with_delimiter(raw: list[bytes], delimiter: str | None) -> Preamble | None:
    lines: list[str] = []
    found = None
    for line in map(decoded, raw):
        cells = split_cells(line, delimiter)
        if not is_comment(line) and _is_row(cells):
            filled = len(_trimmed(cells))
            above = lines[len(found.lines) :] if found else lines
            labels = _header(above, delimiter, range(filled, len(cells) + 1))
            first = len(lines) - (_damaged_rows(lines, delimiter) if labels else 0)
            offset, width = sum(map(len, raw[:first])), len(labels) if labels else filled
            here = Preamble(delimiter, labels, width, lines[:first], offset)
            # A title may look like a row, but then a header follows it.
            if labels and (found is None or _known(labels) >= 4):
                return here
            found = found or here
            if len(lines) > len(found.lines) + 8:
                break
        lines.append(line)
    return found


def _damaged_rows(lines: list[str], delimiter: str | None) -> int:
    """How many of the last lines start with a number. They are refused, not taken for titles."""
    rows = (split_cells(line, delimiter) or [""] for line in reversed(lines))
    return len(list(takewhile(lambda cells: NUMBER.fullmatch(cells[0].replace(",", ".")), rows)))


def _is_row(cells: list[str]) -> bool:
    values = [to_number(cell, ".") for cell in cells if cell]
    numbers = sum(value is not None for value in values)
    digits = sum(value is not None and value == value for value in values)
    return digits >= 2 and numbers > len(values) / 2


def _header(lines: list[str], delimiter: str | None, widths: range) -> list[str] | None:
    """The line with the most names that are known, joined with a line of units below it."""
    candidates = [
        names
        for line in lines[-50:]
        for names in _names(line, delimiter)
        if len(names) in widths and not _is_row([name.strip(",;|") for name in names])
    ]
    if not candidates:
        return None
    labels = max(reversed(candidates), key=_known)
    below = [
        [cell.strip("[]() ") for cell in split_cells(line.lstrip("#% "), delimiter)]
        for line in lines[-2:]
    ]
    for units in below:
        if sum(map(is_unit, units)) >= 3 and _known(units) < 2:
            units += [""] * len(labels)
            pairs = zip(labels, units, strict=False)
            return [f"{a} [{b}]" if b.strip("-") and not split_label(a)[1] else a for a, b in pairs]
    return labels


def _names(line: str, delimiter: str | None) -> list[list[str]]:
    """The ways to split a line into names."""
    line = line.lstrip("#% ").rstrip()
    ways = [split_cells(line, delimiter)] if delimiter else []
    if delimiter in (None, "\t"):
        ways += [re.findall(pattern, line) for pattern in NAME_PATTERNS]
    return [_trimmed(list(map(unquoted, names))) for names in ways]


def _known(labels: list[str]) -> int:
    return len(find_roles(labels, {}))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((number + 1 for number, cell in enumerate(cells) if cell), default=0)]

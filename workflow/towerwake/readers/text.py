"""The bytes of a text file, and the numbers in its cells."""

import csv
import gzip
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded, narrowed
from towerwake.errors import DataError
from towerwake.readers.guards import MOST_BYTES, check_size, unreadable

GZIP = b"\x1f\x8b"
ONE_A_LINE = bytes.maketrans(b" \t\r,;dD", b"\n\n\n\n\nee")
SPELLING = str.maketrans("−–dD", "--ee", "\xa0\u202f\u2009'’\"")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.I | re.ASCII)
MISSING = re.compile(r"|[+-]?(nan(\(.*\))?|1[.,]#(ind|qnan)\d*)|null|none|#?n/?a|-+", re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., ])\d{3}(\1\d{3})*")  # the digits before the fraction


def load_text(path: Path, head: int | None = None) -> bytes:
    """The file, or its first `head` bytes, unzipped and with one byte for an ASCII character."""
    with unreadable(path, "a text file"), path.open("rb", buffering=0) as file:
        zipped = file.read(2) == GZIP
        file.seek(0)
        if head is None:
            check_size(path, path.stat().st_size, MOST_BYTES, "bytes of text")
        if not zipped:
            return narrowed(file.read(head or -1))
        stream, data = gzip.GzipFile(fileobj=file), bytearray()
        while (head is None or not data) and (block := stream.read(head or 2**24)):
            data += block
            check_size(path, len(data), MOST_BYTES, "bytes of text")
        return narrowed(bytes(data))


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """A delimiter of None is any run of blanks."""
    if delimiter is None:
        return re.findall(r"[^ \t\r\n]+", line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line.strip("\r\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """A spreadsheet's errors, such as #DIV/0!, start as comments do."""
    return bool(re.match(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|%|//)", line))


def to_number(cell: str, mark: str | None = None) -> float | None:
    """The value of a cell, NaN if it is empty, or None if it is text or ambiguous.

    `mark` is the file's decimal mark, which settles whether 1,234 is above a thousand.
    """
    if MISSING.fullmatch(cell):
        return np.nan
    text = cell.translate(SPELLING).strip()
    if (whole := GROUPED.match(text)) and whole[1] != mark:
        rest = text[whole.end() :]
        certain = whole[1] == " " or whole[2] or re.match(r"[.,]", rest)
        if certain or (mark and not rest):
            text = whole[0].replace(whole[1], "") + rest
        elif not rest:
            return None
    text = text.replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else None


def last_line(body: bytes) -> str:
    """How a text ends, in the words of `Findings.ending`."""
    tail = body[-4096:]
    if not tail or tail[-1:].isspace():
        return "closed"
    rows = [re.split(rb"[\s;]|,(?=\s|-|\d+\.)", line.strip()) for line in tail.splitlines()]
    cells = rows[-1] if len(rows[-1]) > 12 else [row[-1] for row in rows]
    *before, last = (len(cell.replace(b",", b".").partition(b".")[2]) for cell in cells[-12:])
    if len(before) > 3 and len(set(before)) == 1 and before[0] > max(last, 3):
        return "cut"
    widths = [len(cell.lstrip(b"+-")) for cell in cells]
    return "short" if widths[-1] < np.median(widths) else "open"


def read_cells(
    source: object, body: bytes, delimiter: str | None, width: int, wanted: Sequence[int], line: int
) -> dict[int, Array]:
    """The wanted columns of rows of `width` cells. The body starts on the given line."""
    if b"\0" in body:
        line += body.count(b"\n", 0, body.index(b"\0"))
        raise DataError(f"{source}: is cut off or damaged: line {line} holds zero bytes")
    wanted = sorted(set(wanted))
    columns = _regular_cells(body, delimiter, width, wanted)
    if columns is None:
        rows = list(_rows(source, decoded(body), delimiter, width, wanted, line))
        columns = list(_irregular_numbers(source, rows).reshape(len(rows), len(wanted)).T)
    return dict(zip(wanted, columns, strict=True))


def read_numbers(source: object, body: bytes, most: int) -> Array:
    """Numbers that run on from line to line. Fortran's 40*0.0 may stand for up to `most`."""
    import pandas as pd

    body = body.translate(ONE_A_LINE)
    if len(body) > 1000 and b"\0" not in body:
        with suppress(ValueError):
            frame = pd.read_csv(io.BytesIO(body), header=None, dtype=float, quoting=csv.QUOTE_NONE)
            return np.asarray(frame[0].to_numpy())
    values, repeats = [], []
    for word in decoded(body).split():
        repeat, _, cell = word.rpartition("*")
        if (value := to_number(cell, ".")) is None or not cell:
            raise DataError(f"{source}: {word[:40]!r} is not a number")
        values.append(value)
        repeats.append(int(repeat or 1))
    if sum(repeats) > len(repeats):
        check_size(source, sum(repeats), most, "values")
    return np.repeat(values, repeats) if values else np.empty(0)


def _regular_cells(
    body: bytes, delimiter: str | None, width: int, wanted: list[int]
) -> list[Array] | None:
    """The fast way, which frees the interpreter for other threads. None if anything is odd."""
    import pandas as pd

    closed = len(split_cells(decoded(body[: 2**12].partition(b"\n")[0]), delimiter)) > width
    some = delimiter is not None and (closed or len(wanted) < width)
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=delimiter or r"\s+",
            header=None,
            usecols=wanted if some else None,
            dtype=np.float64,
            decimal="," if delimiter != "," and b"," in body else ".",
            skipinitialspace=delimiter is not None,
        )
    except ValueError:
        return None
    values = frame.to_numpy().T
    if len(values) != (len(wanted) if some else width) or not values.size:
        return None
    # pandas pads a short row, and overlooks a long one among columns that are not read.
    gaps = np.isnan(values[-1]).any()
    if (some or gaps) and not _all_cells(body, delimiter, len(frame), width, closed):
        return None
    if gaps and np.isnan(values).all(axis=0).any():
        return None
    return list(values) if some else [values[column] for column in wanted]


def _all_cells(body: bytes, delimiter: str | None, rows: int, width: int, closed: bool) -> bool:
    """Whether there are just the cells of full rows, which may be `closed` by a delimiter."""
    letters = np.frombuffer(body, np.uint8)
    if delimiter is None:
        filled = letters > ord(" ")
        return bool(filled[0] + np.count_nonzero(filled[1:] > filled[:-1]) == rows * width)
    marks = np.count_nonzero(letters == ord(delimiter))
    if closed:
        marks -= body.count(f"{delimiter}\n".encode()) + body.count(f"{delimiter}\r".encode())
    return bool(marks == rows * (width - 1))


def _rows(
    source: object, text: str, delimiter: str | None, width: int, wanted: list[int], start: int
) -> Iterator[tuple[int, list[str]]]:
    """The line number and wanted cells of each row. Comments and lines of words are passed over."""
    lines = text.rstrip("\r\n").split("\n")
    for number, line in enumerate(lines, start):
        cells = split_cells(line, delimiter)
        if not any(cells) or is_comment(line):
            continue
        if not re.search(r"(^|[\s,;|\"])[-+−]?[.,]?\d", line) and not MISSING.fullmatch(cells[0]):
            continue
        if len(cells) < width or any(cells[width:]):
            cut = number == start + len(lines) - 1 and len(cells) < width
            where = "is cut off: its last line" if cut else f"line {number}"
            raise DataError(f"{source}: {where} has {len(cells)} values, not {width}")
        yield number, [cells[column] for column in wanted]


def _irregular_numbers(source: object, rows: list[tuple[int, list[str]]]) -> Array:
    marks, doubtful = set[str](), set[str]()
    for _, cells in rows:
        for cell in cells:
            if found := re.findall("[.,]", cell):
                grouped = GROUPED.fullmatch(cell.translate(SPELLING))
                (doubtful if grouped else marks).add(found[-1])
    marks = marks or doubtful
    mark = marks.pop() if len(marks) == 1 else None
    values = []
    for number, cells in rows:
        for cell in cells:
            if (value := to_number(cell, mark)) is None:
                cause = "is not a number"
                if to_number(cell, ".") is not None:
                    cause = "is ambiguous among both decimal points and commas; use one of them"
                raise DataError(f"{source}: line {number}: {cell[:40]!r} {cause}")
            values.append(value)
    return np.array(values)

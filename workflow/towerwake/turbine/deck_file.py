"""One input file of OpenFAST.

Lines move from version to version, so a value is found by the name that follows it.
"""

import re
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded, narrowed
from towerwake.errors import DataError

WORD = re.compile(r"""@?"[^"]*"|@?'[^']*'|[^\s,;]+""")
COMMENT = ("!", "#", "%")


class DeckFile:
    """The lines of a file, each as its words, without comment lines."""

    def __init__(self, path: Path, named_by: str = "") -> None:
        self.path = path
        self.lines: list[list[str]] = []
        self.files = [path]  # with those that it includes
        try:
            text = decoded(narrowed(path.read_bytes()))
        except OSError as error:
            raise DataError(f"{path}: {error.strerror}{named_by}") from None
        for words in map(WORD.findall, text.splitlines()):
            if words and not words[0].startswith(COMMENT):
                self.lines.append(words)

    def find(self, *names: str) -> int | None:
        """The first line that sets one of `names`. BldFile1 and BldFile(1) are the same name."""
        wanted = set(map(plain_name, names))
        lines = enumerate(self.lines)
        return next((n for n, words in lines if words[1:] and plain_name(words[1]) in wanted), None)

    def line(self, *names: str) -> int:
        if (number := self.find(*names)) is None:
            raise DataError(f"{self.path}: has no line for {names[0]}")
        return number

    def text(self, *names: str) -> str:
        return _unquoted(self.lines[self.line(*names)][0])

    def number(self, name: str, default: float | None = None) -> float:
        """`default` stands for a line that is absent, or that says "default"."""
        if default is not None and (not self.has(name) or self.text(name).lower() == "default"):
            return default
        if (value := _number(self.text(name))) is None:
            raise DataError(f"{self.path}: {name} should be a number, not {self.text(name)}")
        return value

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def is_on(self, name: str) -> bool:
        return self.has(name) and self.text(name).lower().lstrip(".").startswith("t")

    def open(self, *names: str, below: int = 0) -> "DeckFile":
        """The file that a line names, or the line that lies `below` lines further down."""
        words = self.lines[min(self.line(*names) + below, len(self.lines) - 1)]
        path = self.path.parent / _unquoted(words[0]).replace("\\", "/")
        return DeckFile(path, f"; it is the {names[0]} of {self.path}")

    def rows(self, count: str, columns: int, start: int | None = None) -> Array:
        """(row, column) the numbers from line `start` on, in as many rows as `count` says."""
        length = int(self.number(count))
        first = self.line(count) + 1 if start is None else start
        lines = self.lines[first : first + length]
        if lines and lines[0][0].startswith("@"):
            included = self.open(count, below=first - self.line(count))
            self.files.append(included.path)
            lines = included.lines[:length]
        rows = [[_number(word) for word in words[:columns]] for words in lines]
        if not rows or len(rows) < length or any(len(r) < columns or None in r for r in rows):
            raise DataError(
                f"{self.path}: {count} is {length}, but the table does not have that many rows "
                f"of {columns} numbers"
            )
        return np.array(rows, dtype=float)

    def table(self, count: str, *names: str) -> list[Array]:
        """The columns `names` of the table whose heading starts with the first of them."""
        for number, words in enumerate(self.lines):
            heading = list(map(plain_name, words))
            if heading[0] == plain_name(names[0]) and set(map(plain_name, names)) <= set(heading):
                columns = [heading.index(plain_name(name)) for name in names]
                return list(self.rows(count, max(columns) + 1, start=number + 2).T[columns])
        raise DataError(f"{self.path}: has no table with the columns {', '.join(names)}")


def plain_name(name: str) -> str:
    return name.lower().replace("(", "").replace(")", "").rstrip("-!")


def _unquoted(word: str) -> str:
    return word.removeprefix("@").strip("\"'")


def _number(word: str) -> float | None:
    try:
        value = float(word.lower().replace("d", "e"))
    except ValueError:
        return None
    return value if np.isfinite(value) else None

"""One input file of OpenFAST.

Lines move from version to version, so a value is found by its name. As in OpenFAST's parser, the
name may follow the value or stand before it, and a line `@file` stands for that file's lines.
"""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded, narrowed
from towerwake.errors import DataError

WORD = re.compile(r"""@?"[^"]*"|@?'[^']*'|[^\s,;]+""")
COMMENT = ("!", "#", "%")
FLAGS = {"t": True, "true": True, "f": False, "false": False}


class DeckFile:
    """The lines of a file, with those of the files that it includes."""

    def __init__(self, path: Path, named_by: str = "") -> None:
        self.path = path
        self.files: list[Path] = []  # it and those that it includes
        self.source = self._read(path, named_by, ())
        split = enumerate(map(WORD.findall, self.source))
        kept = {n: words for n, words in split if words and not words[0].startswith(COMMENT)}
        self.lines: list[list[str]] = list(kept.values())  # the words, without comment lines
        self.places = list(kept)  # where each of `lines` stands in `source`

    def _read(self, path: Path, named_by: str, within: tuple[Path, ...]) -> list[str]:
        if path.resolve() in within:
            raise DataError(f"{path}: includes itself")
        try:
            text = decoded(narrowed(path.read_bytes()))
        except OSError as error:
            raise DataError(f"{path}: {error.strerror}{named_by}") from None
        self.files.append(path)
        lines = []
        for line in re.split(r"\r?\n", text.rstrip()):
            words = WORD.findall(line) if line.lstrip().startswith("@") else []
            if not words or "NumCoords" in words:  # an airfoil's outline is of no use here
                lines.append(line)
                continue
            name, *rest = words[words[0] == "@" :] or [""]
            file = path.parent / unquoted(name).replace("\\", "/")
            included = self._read(file, f"; {path} includes it", (*within, path.resolve()))
            if span := re.fullmatch(r"(\d+)(?:-(\d+))?", "".join(rest[:1])):
                included = included[int(span[1]) - 1 : int(span[2] or 0) or None]
            lines += included
        return lines

    def find(self, *names: str) -> int | None:
        """The first line that sets one of `names`. BldFile1 and BldFile(1) are the same name."""
        wanted = set(map(plain_name, names))
        found = [
            n
            for n, words in enumerate(self.lines)
            if words[1:] and plain_name(words[1 - self.value_index(n)]) in wanted
        ]
        below_title = (n for n in found if self.places[n] > 1)
        return next(below_title, found[0] if found else None)

    def value_index(self, line: int) -> int:
        """Which of a line's words is its value: 1 if the name stands first, or else 0."""
        first, second = [*self.lines[line], ""][:2]
        return int(_is_value(second) and not _is_value(first))

    def line(self, *names: str) -> int:
        if (number := self.find(*names)) is None:
            raise DataError(f"{self.path}: has no line for {names[0]}")
        return number

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def text(self, *names: str, below: int = 0) -> str:
        """The value of a line, or of the line that lies `below` lines further down."""
        number = min(self.line(*names) + below, len(self.lines) - 1)
        return unquoted(self.lines[number][self.value_index(number)])

    def number(self, name: str, default: float | None = None) -> float:
        """`default` stands for a line that is absent, or that says "default"."""
        if default is not None and (not self.has(name) or self.text(name).lower() == "default"):
            return default
        if (value := as_number(self.text(name))) is None:
            raise DataError(f"{self.path}: {name} should be a number, not {self.text(name)}")
        return value

    def is_on(self, name: str, default: bool = False) -> bool:
        """`default` stands for a line that is absent, or that says "default"."""
        if not self.has(name) or (text := self.text(name).lower().strip(".")) == "default":
            return default
        if text[:1] not in FLAGS:
            raise DataError(f"{self.path}: {name} should be True or False, not {self.text(name)}")
        return FLAGS[text[:1]]

    def numbers(self, name: str) -> list[float]:
        """The values of a line that holds a list, or none if the line is absent."""
        if (number := self.find_list(name)) is None:
            return []
        words = self.lines[number][self.value_index(number) :]
        return [v or 0.0 for v in takewhile(lambda v: v is not None, map(as_number, words))]

    def find_list(self, name: str) -> int | None:
        """The first line whose first word that is no number is `name`."""
        for number, words in enumerate(self.lines):
            label = next((word for word in words if as_number(word) is None), "")
            if plain_name(label) == plain_name(name) and self.places[number] > 1:
                return number
        return None

    def open(self, *names: str, below: int = 0) -> "DeckFile":
        """The file that a line names, or the line that lies `below` lines further down."""
        path = self.named_path(*names, below=below)
        return DeckFile(path, f"; it is the {names[0]} of {self.path}")

    def named_path(self, *names: str, below: int = 0) -> Path:
        return self.path.parent / self.text(*names, below=below).replace("\\", "/")

    def rows(self, count: str, columns: int, start: int | None = None) -> Array:
        """(row, column) the numbers from line `start` on, in as many rows as `count` says."""
        length = int(self.number(count))
        return self.block(self.line(count) + 1 if start is None else start, length, columns, count)

    def block(self, start: int, length: int, columns: int, count: str) -> Array:
        """(row, column) `length` lines of numbers. `count` names that length in an error."""
        rows = [list(map(as_number, words[:columns])) for words in self.lines[start:][:length]]
        if length < 1 or len(rows) < length or any(len(r) < columns or None in r for r in rows):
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


def unquoted(word: str) -> str:
    return word.removeprefix("@").strip("\"'")


def as_number(word: str) -> float | None:
    """A finite number as Fortran reads it."""
    try:
        value = float(word.lower().replace("d", "e").partition("!")[0])
    except ValueError:
        return None
    return value if np.isfinite(value) else None


def _is_value(word: str) -> bool:
    plain = word.lower().strip(".")
    is_file = "." in plain or word.endswith(('"', "'"))
    return is_file or plain in FLAGS or plain == "default" or as_number(word) is not None

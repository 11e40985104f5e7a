"""One input file of OpenFAST.

Lines move from version to version, so a value is found by its name. As in OpenFAST's parser, the
name may follow the value or stand before it, and a line `@file` stands for that file's lines.
openfast-io reads only the layout of its own version, so it serves the tests and not this module.
"""

import os
import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded, narrowed
from towerwake.errors import DataError
from towerwake.readers.guards import refuse_stand_in

WORD = re.compile(r"""@?"[^"]*"|@?'[^']*'|[^\s,;]+""")
DECIMAL_COMMA = re.compile(r"\s*(?:[A-Za-z]\S*\s+)?([-+]?\d+,\d\S*)")
COMMENT = ("!", "#", "%")
LARGEST_TEXT = 10**6  # bytes of a file in which names of other files are looked for
RULES = ("--", "==")  # which start a heading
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
        self._named: dict[str, list[int]] = {}
        for n, words in enumerate(self.lines):
            if words[1:] and not words[0].startswith(RULES):
                self._named.setdefault(plain_name(self._name(n)), []).append(n)

    def _name(self, line: int) -> str:
        """It follows the last value: the first may be one of a list, or have replaced the next."""
        if self.value_index(line):
            return self.lines[line][0]
        words = (word.lstrip("".join(COMMENT)) for word in self.lines[line][1:])
        return next((word for word in words if word and not _is_value(word)), "")

    def _read(self, path: Path, named_by: str, within: tuple[Path, ...]) -> list[str]:
        if path.resolve() in within:
            raise DataError(f"{path}: includes itself")
        try:
            text = decoded(narrowed(path.read_bytes()))
        except OSError as error:
            raise DataError(f"{path}: {error.strerror}{named_by}") from None
        refuse_stand_in(path)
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

    def find_all(self, *names: str) -> list[int]:
        """The lines that set one of `names`. BldFile1 and BldFile(1) are the same name."""
        return sorted(n for name in names for n in self._named.get(plain_name(name), []))

    def find(self, *names: str) -> int | None:
        """The first such line. The heading and the title count only if there is no other."""
        found = self.find_all(*names)
        return next((n for n in found if self.places[n] > 1), found[0] if found else None)

    def value_index(self, line: int) -> int:
        """Which of a line's words is its value: 1 if the name stands first, or else 0."""
        first, second = [*self.lines[line], ""][:2]
        return int(not _is_value(first) and _is_value(second))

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
        return self.number_on(self.line(name))

    def number_on(self, line: int) -> float:
        words, place = self.lines[line], self.value_index(line)
        name = self._name(line) or f"line {self.places[line] + 1}"
        if (value := as_number(unquoted(words[place]))) is None:
            raise DataError(f"{self.path}: {name} should be a number, not {words[place]}")
        if comma := DECIMAL_COMMA.match(self.source[self.places[line]]):
            raise DataError(f"{self.path}: {name} is {comma[1]}; OpenFAST needs a decimal point")
        return value

    def count(self, name: str) -> int:
        if (value := self.number(name)) < 1 or value % 1:
            raise DataError(f"{self.path}: {name} should be a whole number above 0, not {value:g}")
        return int(value)

    def is_neutral(self, name: str) -> bool:
        """Whether the line is absent, or says 0, False or "default"."""
        value = as_number(self.text(name)) if self.has(name) else 0
        return not (self.is_on(name) if value is None else value)

    def is_on(self, name: str, default: bool = False) -> bool:
        """`default` stands for a line that is absent, or that says "default"."""
        if not self.has(name) or (text := self.text(name).lower().strip(".")) == "default":
            return default
        if text[:1] not in FLAGS:
            raise DataError(f"{self.path}: {name} should be True or False, not {self.text(name)}")
        return FLAGS[text[:1]]

    def numbers(self, name: str) -> list[float]:
        """The values of a line that holds a list, or none if the line is absent."""
        if (number := self.find(name)) is None:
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

    def block(self, start: int, length: int, columns: int, count: str) -> Array:
        """(row, column) `length` lines of numbers. `count` names that length in an error."""
        rows = [list(map(as_number, words[:columns])) for words in self.lines[start:][:length]]
        if length < 1 or len(rows) < length or any(len(r) < columns or None in r for r in rows):
            raise DataError(
                f"{self.path}: {count} is {length}, but the table does not have that many rows "
                f"of {columns} numbers"
            )
        return np.array(rows, dtype=float)

    def table_start(self, after: int, columns: int) -> int:
        """The first line below `after` that starts with so many numbers."""
        rows = (n for n in range(after + 1, len(self.lines)) if len(self.lines[n]) >= columns)
        found = (n for n in rows if None not in map(as_number, self.lines[n][:columns]))
        return next(found, len(self.lines))

    def table(self, count: str, columns: int, after: int | None = None) -> Array:
        """(column, row) the table of `count` rows. As for OpenFAST, its headings mean nothing."""
        start = self.table_start(self.line(count) if after is None else after, 2)
        return self.block(start, self.count(count), columns, count).T

    def named_files(self, *names: str) -> list[Path]:
        """The files that these lines name, those that they name in turn, and so on."""
        found = list(filter(os.path.isfile, map(self.named_path, filter(self.has, names))))
        for path in found:  # which grows
            if path.stat().st_size < LARGEST_TEXT and b"\0" not in path.read_bytes():
                words = WORD.findall(decoded(path.read_bytes()))
                named = (unquoted(word).replace("\\", "/") for word in words if is_file_name(word))
                paths = {Path(os.path.normpath(path.parent / name)) for name in named}
                found += sorted(filter(os.path.isfile, paths - set(found)))
        return found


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


def is_file_name(word: str) -> bool:
    return as_number(word) is None and ("." in word.strip(".") or word.endswith(('"', "'")))


def _is_value(word: str) -> bool:
    return (
        as_number(word) is not None
        or word.lower().strip(".") in (*FLAGS, "default")
        or is_file_name(word)
    )

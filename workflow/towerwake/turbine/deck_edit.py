"""A changed copy of an OpenFAST deck. The original is only ever read."""

import os
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path

from towerwake.errors import StoreError
from towerwake.stores.staging import staged
from towerwake.turbine.deck_file import WORD, DeckFile, as_number, is_file_name, unquoted

Value = bool | int | float | str | Sequence[float]
MAIN = "OpenFAST"
REMARK = re.compile(r"[!#%]|-(?![\d.])")  # the start of what follows the values of a line
LONGEST_WAY = 100  # characters to a folder: OpenFAST cuts a word at 200
MODULES = {  # the module that names each one's files, the lines that do, and its switch in the .fst
    "ElastoDyn": (MAIN, ["EDFile"], None),
    "AeroDyn": (MAIN, ["AeroFile"], None),
    "Blade": ("ElastoDyn", ["BldFile(1)", "BldFile(2)", "BldFile(3)"], ("CompElast", 1)),
    "Tower": ("ElastoDyn", ["TwrFile"], None),
    "BeamDyn": (MAIN, ["BDBldFile(1)", "BDBldFile(2)", "BDBldFile(3)"], ("CompElast", 2)),
    "ServoDyn": (MAIN, ["ServoFile"], ("CompServo", 1)),
    "SeaState": (MAIN, ["SeaStFile"], ("CompSeaSt", 1)),
    "HydroDyn": (MAIN, ["HydroFile"], ("CompHydro", 1)),
    "SubDyn": (MAIN, ["SubFile"], ("CompSub", 1)),
}


class EditedFile(DeckFile):
    """A file whose values can be changed in memory. Its lines stay where they are."""

    def __init__(self, path: Path, named_by: str = "") -> None:
        super().__init__(path, named_by)
        self.changes: dict[str, str] = {}  # "old → new" by name
        self.inserted: dict[int, list[str]] = {}  # by the line before which they go
        self.final: set[int] = set()  # lines whose paths are right for the copy already

    def set(self, name: str, value: Value, *, final: bool = False) -> None:
        """A line that this version of OpenFAST does not have is passed over."""
        if (number := self.find(name)) is None:
            return
        place, first = self.places[number], self.value_index(number)
        count = max(1, len(self.numbers(name)))
        words = list(WORD.finditer(line := self.source[place]))[first : first + count]
        old, new = line[words[0].start() : words[-1].end()], _written(value)
        if final:
            self.final.add(place)
        if _meaning(old) != _meaning(new):
            self.source[place] = line[: words[0].start()] + new + line[words[-1].end() :]
            self.lines[number] = WORD.findall(self.source[place])
            self.changes[name] = f"{self.changes.get(name, old).partition(' → ')[0]} → {new}"

    def add_outputs(self, names: Sequence[str]) -> None:
        """Put the channels that it lacks at the end of the OutList."""
        start = self.find_list("OutList") or self.line("OutList")
        ends = (n for n in range(start + 1, len(self.lines)) if _is_end(self.lines[n][0]))
        end = next(ends, len(self.lines) - 1)
        lists = (unquoted(words[0]) for words in self.lines[start + 1 : end])
        listed = {name.lower() for each in lists for name in WORD.findall(each)}
        if new := [name for name in names if name.lower() not in listed]:
            self.inserted[self.places[end]] = [f'"{name}"' for name in new]
            self.changes["OutList"] = f"+ {' '.join(new)}"

    def write(self, target: Path) -> None:
        """The copy names the other files where they are."""
        folder = _way(target.parent, self.path.parent)
        lines = self.source[:2]  # the heading and the title
        for place, line in enumerate(self.source[2:], start=2):
            lines += self.inserted.get(place, [])
            lines.append(line if place in self.final else self._relocated(line, folder))
        with staged(target) as new:
            new.write_text("\n".join([*lines, ""]), encoding="utf-8")

    def _relocated(self, line: str, folder: str) -> str:
        """The line with each of its values that names a file leading there from the copy."""
        words = takewhile(lambda word: not REMARK.match(word[0]), WORD.finditer(line))
        for n, word in reversed(list(enumerate(words))):
            if as_number(word[0]) is not None or (n and not is_file_name(word[0])):
                continue
            name = unquoted(word[0]).replace("\\", "/")
            if not Path(name).is_absolute() and _names_a_file(self.path.parent / name):
                moved = "@" * word[0].startswith("@") + f'"{Path(folder, name).as_posix()}"'
                line = line[: word.start()] + moved + line[word.end() :]
        return line


class DeckCopy:
    """The files of a deck by module. Only those that are changed are copied."""

    def __init__(self, fst: Path) -> None:
        self.main = EditedFile(fst)
        self._opened: dict[str, list[EditedFile]] = {MAIN: [self.main]}

    def files(self, module: str) -> list[EditedFile]:
        """One file, or one for each blade, or none if the deck has the module switched off."""
        if module == MAIN:
            return [self.main]
        parent, keys, switch = MODULES[module]
        if switch and self.main.number(switch[0], float(switch[0] == "CompElast")) != switch[1]:
            return []
        if module not in self._opened:
            above = self.files(parent)[0]
            blades = int(self.files("ElastoDyn")[0].number("NumBl")) if keys[1:] else 1
            self._opened[module] = [
                EditedFile(above.named_path(key), f"; it is the {key} of {above.path}")
                for key in keys[:blades]
            ]
        return self._opened[module]

    def set(self, module: str, settings: Mapping[str, Value]) -> None:
        for file in self.files(module):
            for name, value in settings.items():
                file.set(name, value)

    @property
    def changes(self) -> list[str]:
        """A line for each file that differs from its original."""
        return [
            f"{file.path.name}: " + ", ".join(" ".join(each) for each in file.changes.items())
            for file in {f.path: f for files in self._opened.values() for f in files}.values()
            if file.changes
        ]

    def write(self, target: Callable[[str], Path]) -> Path:
        """Write the copies into one folder, and return the `.fst`.

        `target` gives the path for "OpenFAST", "ElastoDyn", "Blade2" and so on.
        """
        for module in sorted(self._opened, key=[MAIN, *MODULES].index, reverse=True):
            for number, file in enumerate(self._opened[module]):
                if module == MAIN:
                    file.write(target(MAIN))
                elif file.changes or file.final or module in ("ElastoDyn", "AeroDyn"):
                    parent, keys, _ = MODULES[module]
                    path = target(f"{module}{number + 1}" if keys[1:] else module)
                    file.write(path)
                    self.files(parent)[0].set(keys[number], path.name, final=True)
        return target(MAIN)


def _way(start: Path, folder: Path) -> str:
    """A relative path. AeroDyn cuts one at a space, even within quotes, so that becomes a link."""
    way = os.path.relpath(folder.resolve(), start.resolve())
    if len(way) < LONGEST_WAY and not re.search(r"""[\s,;!#%"']""", way):
        return way
    link = start / f"deck-{zlib.crc32(os.fsencode(way)):08x}"
    try:
        start.mkdir(parents=True, exist_ok=True)
        link.symlink_to(way, target_is_directory=True)
    except FileExistsError:
        pass
    except OSError as error:
        raise StoreError(f"{link}: cannot be made a link to {folder}: {error.strerror}") from None
    return link.name


def _written(value: Value) -> str:
    if isinstance(value, str):
        return value if as_number(value) is not None else f'"{value}"'
    if isinstance(value, Sequence):
        return ", ".join(map(_written, value))
    return str(value) if isinstance(value, bool) else f"{value:.12g}"


def _meaning(text: str) -> float | str:
    number = as_number(text)
    return unquoted(text).lower() if number is None else number


def _is_end(word: str) -> bool:
    return unquoted(word).upper().startswith("END")


def _names_a_file(path: Path) -> bool:
    """Also by its root, as HydroDyn names the files of WAMIT."""
    # os.path, as a word may be too long for a name
    return any(os.path.isfile(f"{path}{end}") for end in ("", ".1", ".hst", ".Elev", ".Vxi"))  # noqa: PTH113

"""The files of one record, from a file, a folder or a glob. No values are read."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from towerwake.base.progress import log
from towerwake.errors import DataError
from towerwake.readers.foreign import known_by_ending
from towerwake.readers.guards import unreadable
from towerwake.readers.indexes import RANKS, XDMF, collection, matches
from towerwake.readers.naming import VELOCITIES, find_roles

NUMBER = re.compile(r"((?:(?<![^/])-)?\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?)", re.IGNORECASE)
SIDE_FILES = re.compile(
    r"(readme|licen[cs]e|copying|thumbs\.db|desktop\.ini|~\$).*|.*~"
    r"|.*\.(md|log|bak|tmp|png|jpe?g|tiff?|bmp|pdf|ya?ml|json|py|sh|m|set|im7|xlsx?|docx?)",
    re.IGNORECASE,
)
ARRAY_FILES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".nc", ".zarr")
TEXT_FILES = (".csv", ".txt", ".dat")
GRID_NAMES = re.compile(r".*(mesh|grid|coord|points|position|nodes).*|x|y|z|xyz?", re.IGNORECASE)


def record_files(path: str, report: bool = False) -> list[Path]:
    """The files, Zarr stores or indexes at `path`, in no particular order."""
    with unreadable(path, "a readable path"):
        # A config that was written on Windows has backslashes between its folders.
        for spelling in dict.fromkeys([path, path.replace("\\", "/")]):
            if files := _files_at(spelling, report):
                return files
    cause = "no file matches this pattern" if set("*?[") & set(path) else "no such file or folder"
    if not path.isprintable():
        cause += "; in double quotes a backslash starts an escape, so write / between folders"
    elif re.match(r"[A-Za-z]:[\\/]", path) and os.name != "nt":
        cause += "; it starts with a Windows drive, so give its path on this machine"
    raise DataError(f"{path if path.isprintable() else repr(path)}: {cause}")


def is_zarr(path: Path) -> bool:
    return (path / "zarr.json").is_file() or (path / ".zgroup").is_file()


def family(name: object) -> str:
    """What the names in a series share: all but their numbers."""
    return NUMBER.sub("*", str(name))


def families(files: Sequence[Path]) -> list[list[Path]]:
    """The files, grouped by their family."""
    found: dict[str, list[Path]] = {}
    for file in files:
        found.setdefault(family(file).casefold(), []).append(file)
    return list(found.values())


def component_labels(groups: list[list[Path]], names: Mapping[Any, str]) -> list[str] | None:
    """What each family holds, if their names say that the velocity is spread over several."""
    if len(groups) < 2:
        return None
    root = os.path.commonpath([members[0].absolute().parent for members in groups])
    stems = [members[0].absolute().relative_to(root).with_suffix("") for members in groups]
    words = [re.findall(r"[^\W\d_]+", family(stem)) or [stem.name] for stem in stems]
    ways = [
        ["_".join(each[cut]) for each in words] for cut in (slice(9), slice(-1, None), slice(1))
    ]
    best, most = None, 0
    for labels in [*ways, [stem.name for stem in stems]] if names else ways:
        roles = find_roles(labels, names)
        moving = [at for role, at in roles.items() if role in VELOCITIES]
        fitting = all(groups[at][0].suffix.lower() in (*ARRAY_FILES, *TEXT_FILES) for at in moving)
        distinct = all(labels.count(labels[at]) == 1 for at in roles.values())
        # Beside a series, u_mean.csv and v_mean.csv are no record.
        main = any(len(groups[at]) > 1 for at in moving) or max(map(len, groups)) == 1
        if len(moving) > 1 and fitting and distinct and main and len(roles) > most:
            best, most = labels, len(roles)
    return best


def holds_grid(file: Path) -> bool:
    """Whether a file's name, or its header, says that it holds coordinates alone."""
    if file.suffix.lower() in TEXT_FILES:
        with unreadable(file, "a text file"), file.open("rb") as stream:
            lines = stream.read(2**10).decode("latin-1").splitlines()
        headers = [find_roles(re.findall(r"[^\s,;#%]+", line), {}).keys() for line in lines]
        if any(roles >= {"x", "y"} for roles in headers):
            return not any(roles & set(VELOCITIES) for roles in headers)
    return file.suffix.lower() in (*ARRAY_FILES, *TEXT_FILES) and bool(
        GRID_NAMES.fullmatch(file.stem)
    )


def _files_at(path: str, report: bool) -> list[Path]:
    source = Path(os.path.expanduser(path))  # noqa: PTH111  Path's own fails on a name like ~x
    if is_zarr(source) or source.is_file():
        return [source]
    if source.is_dir():
        return _choose(str(source), _walk(source), report)
    if not any(sign in path for sign in "*?["):
        return []
    found = matches(str(source)) or matches(str(source).replace("[", "[[]"))
    files = [match for match in found if is_zarr(match) or match.is_file()]
    if found and not files:  # such as OpenFOAM's time folders
        return _choose(path, [file for folder in found for file in _walk(folder)], report)
    return [file for file in files if not SIDE_FILES.fullmatch(file.name)] or files


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> list[Path]:
    if (real := folder.resolve()) in above:  # a link back up the tree
        return []
    found = []
    for entry in sorted(folder.iterdir()):
        if not entry.name.startswith((".", "__MACOSX")):
            inner = entry.is_dir() and not is_zarr(entry)
            found += _walk(entry, above | {real}) if inner else [entry]
    return found


def _data_files(path: str, files: list[Path]) -> list[Path]:
    """The indexes among a folder's files, or else those that may hold data."""
    data = [file for file in files if not (SIDE_FILES.fullmatch(file.name) or _is_stale(file))]
    if not data:
        known = [f"; {file.name} is {what}" for file in files if (what := known_by_ending(file))]
        raise DataError(f"{path}: the folder holds no data files{''.join(known[:1])}")
    for rank in RANKS:
        if indexes := [file for file in data if file.suffix.lower() in rank]:
            return indexes
    # A single XDMF file beside numbered files leaves the choice to them.
    indexes = [file for file in data if file.suffix.lower() in XDMF]
    if len(indexes) > 1 or (indexes and len(families(data)) == len(data)):
        return indexes
    return [file for file in data if file.suffix.lower() != ".vc7"] or data


def _is_stale(file: Path) -> bool:
    """OpenFOAM 1912 writes a .series file with wrong names beside its legacy VTK files."""
    if file.suffix.lower() != ".series":
        return False
    try:
        return not collection(file)
    except DataError:
        return True


def _choose(path: str, files: list[Path], report: bool) -> list[Path]:
    """The one series among the files of a folder, or the series of its components."""
    groups = families(files := _data_files(path, files))
    if labels := component_labels(groups, {}):
        used = find_roles(labels, {}).values()
        return [
            file
            for number, members in enumerate(groups)
            for file in members
            if number in used or (len(members) == 1 and file.suffix.lower() in ARRAY_FILES)
        ]
    series = [members for members in groups if len(members) > 1]
    if not series and len(alone := [file for file in files if file.name == "U"]) == 1:
        return alone
    if not series and len({file.suffix.lower() for file in files}) == 1:
        return files
    # OpenFOAM writes a file or folder for each field, and calls the velocity U.
    series = [s for s in series if "U" in (*s[0].stem.split("_"), s[0].parent.name)] or series
    if len(series) != 1:
        patterns = [
            family(members[0]) if members[1:] else members[0] for members in series or groups
        ]
        shown = ", ".join(map(str, patterns[:6]))
        raise DataError(f"{path}: holds more than one series; set `path` to one of {shown}")
    others = [members[0] for members in groups if len(members) == 1]
    grids = [file for file in others if holds_grid(file)]
    if report and (others := [file for file in others if file not in grids]):
        log.warning(
            "%s: reading %s, and leaving out %d other files such as %s",
            *(path, family(series[0][0]), len(others), others[0].name),
        )
    return series[0] + grids

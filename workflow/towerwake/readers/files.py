"""From a file, a folder or a glob to the files of one record. No data is opened."""

import glob
import os
import re
from pathlib import Path

from towerwake.base.progress import log
from towerwake.errors import DataError
from towerwake.readers.guards import unreadable

NUMBER = re.compile(r"((?:(?<![^/])-)?\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?)", re.IGNORECASE)
SIDE_FILES = re.compile(
    r"(readme|licen[cs]e|copying|thumbs\.db|desktop\.ini|~\$).*|.*~"
    r"|.*\.(md|log|bak|tmp|png|jpe?g|tiff?|bmp|pdf|ya?ml|json|py|sh|m|set|im7|vc7|xlsx?|docx?)",
    re.IGNORECASE,
)
INDEXES = (".case", ".encas", ".pvd")  # small files that list the others


def record_files(path: str, report: bool = False) -> list[Path]:
    """The files, Zarr stores or indexes at `path`, in no particular order."""
    source = Path(os.path.expanduser(path))  # noqa: PTH111  Path's own fails on a name like ~x
    with unreadable(path, "a readable path"):
        if is_zarr(source) or source.is_file():
            return [source]
        if source.is_dir():
            return _one_series(source, report)
        if not any(sign in path for sign in "*?["):
            raise DataError(f"{path}: no such file or folder")
        found = _matches(str(source)) or _matches(str(source).replace("[", "[[]"))
        files = [match for match in found if is_zarr(match) or match.is_file()]
        files = [file for file in files if not SIDE_FILES.fullmatch(file.name)] or files
        if found and not files:  # such as OpenFOAM's time folders
            return _choose(path, [file for folder in found for file in _walk(folder)], report)
    if not files:
        raise DataError(f"{path}: no file matches this pattern")
    return files


def with_parts(file: Path) -> list[Path]:
    """The file and those that it refers to, or all the files of a Zarr store."""
    if file.is_dir():
        parts = (part for part in file.rglob("*") if part.name != ".snakemake_timestamp")
        return sorted(part for part in parts if part.is_file())
    if file.suffix.lower() == ".pvd":
        return [file, *collection(file)]
    if file.suffix.lower() not in INDEXES:
        return [file]
    with unreadable(file, "an EnSight case"):
        lines = re.findall(r"(?im)^\s*(?:model|\w+ per \w+):.*", file.read_text(errors="replace"))
    names = [re.sub(r"\s+change_coords_only.*", "", line).split()[-1] for line in lines]
    folder = Path(glob.escape(str(file.parent)))
    patterns = [str(folder / name.strip('"').replace("*", "[0-9]")) for name in names]
    return [file, *(part for pattern in patterns for part in _matches(pattern))]


def collection(file: Path) -> dict[Path, float]:
    """The files of a ParaView collection, with their times."""
    from xml.etree import ElementTree

    with unreadable(file, "a ParaView collection"):
        entries = [each.attrib for each in ElementTree.parse(file).iter("DataSet")]
        times = {file.parent / each["file"]: float(each.get("timestep", 0)) for each in entries}
    if absent := [part for part in times if not part.is_file()]:
        raise DataError(f"{absent[0]}: is listed in {file.name}, but does not exist")
    if not times:
        raise DataError(f"{file}: lists no files")
    return times


def is_zarr(path: Path) -> bool:
    return (path / "zarr.json").is_file() or (path / ".zgroup").is_file()


def family(name: object) -> str:
    """What the names in a series share: all but their numbers."""
    return NUMBER.sub("*", str(name))


def _matches(pattern: str) -> list[Path]:
    return [Path(match) for match in sorted(glob.glob(pattern, recursive=True))]  # noqa: PTH207


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> list[Path]:
    if (real := folder.resolve()) in above:  # a link back up the tree
        return []
    found = []
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith((".", "__MACOSX")):
            continue
        if entry.is_dir() and not is_zarr(entry):
            found += _walk(entry, above | {real})
        elif not SIDE_FILES.fullmatch(entry.name):
            found.append(entry)
    return found


def _one_series(folder: Path, report: bool) -> list[Path]:
    return _choose(str(folder), _walk(folder), report)


def _choose(path: str, files: list[Path], report: bool) -> list[Path]:
    """The one series among the files of a folder."""
    if not files:
        raise DataError(f"{path}: the folder holds no data files")
    files = [file for file in files if file.suffix.lower() in INDEXES] or files
    families: dict[str, list[Path]] = {}
    for file in files:
        families.setdefault(family(file).casefold(), []).append(file)
    series = [members for members in families.values() if len(members) > 1]
    if not series and len({file.suffix.lower() for file in files}) == 1:
        return files
    # OpenFOAM writes a file or folder for each field, and calls the velocity U.
    series = [s for s in series if "U" in (*s[0].stem.split("_"), s[0].parent.name)] or series
    if len(series) != 1:
        patterns = [family(members[0]) for members in series or families.values()]
        raise DataError(
            f"{path}: holds more than one series; set `path` to one of {', '.join(patterns[:6])}"
        )
    others = [members[0] for members in families.values() if len(members) == 1]
    if report and others:
        log.warning(
            "%s: reading %s, and leaving out %d other files such as %s",
            *(path, family(series[0][0]), len(others), others[0].name),
        )
    return series[0]

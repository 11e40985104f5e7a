"""The planes at several heights that one folder or glob holds."""

import glob
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path

from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers import open_record
from towerwake.readers.files import NUMBER, family, record_files
from towerwake.snapshots.frame import flat_axes

HEIGHT = re.compile(r"(?i)(?<![a-z])(?:z|h|height)[_=]?(-?\d+(?:[.p]\d+)?)(?:_?([cm]?m)(?![a-z]))?")
MOST_PLANES = 200


def find_planes(path: str, reading: Reading) -> tuple[dict[float, str], str] | None:
    """The path of each plane by its height in m, and where the heights come from.

    The files are grouped by a height in their names, by their family, and by each of their numbers,
    until each group is a series at a height of its own.
    """
    files = record_files(path)
    keys: list[Callable[[Path], Hashable]] = [named_height, family]
    for slot in range(len(NUMBER.findall(str(files[0])))):
        keys.append(lambda file, slot=slot: tuple(NUMBER.findall(str(file))[slot : slot + 1]))  # type: ignore[misc]
    for key in keys:
        groups: dict[Hashable, list[Path]] = {}
        for file in files:
            groups.setdefault(key(file), []).append(file)
        if not 1 < len(groups) <= MOST_PLANES or None in groups:
            continue
        with suppress(DataError):
            members = list(groups.values())
            paths = [_pattern(each) for each in members]
            own = [_own_height(each, reading) for each in members]
            for heights, source in (
                (own, "files"),
                ([named_height(m[0]) for m in members], "names"),
            ):
                planes = {z: each for z, each in zip(heights, paths, strict=True) if z is not None}
                if len(planes) == len(paths):
                    return dict(sorted(planes.items())), source
    return None


def named_height(file: Path) -> float | None:
    """The last height in a path, such as z12.5 or h=90m, in m."""
    found = HEIGHT.findall(str(file))
    if not found:
        return None
    number, unit = found[-1]
    return float(number.lower().replace("p", ".")) * (si_factor(unit or "m", "length") or 1)


def _own_height(members: list[Path], reading: Reading) -> float | None:
    """The height that a group's first file gives. The group must be a series of planes."""
    record = open_record(str(members[0]), reading)
    if len(members) == 1 and record.count == 1:
        raise DataError("a single snapshot")
    if record.points.shape[1] == 2:
        return None
    flat = flat_axes(record.points)
    up = 1 if list(flat) == [False, True, False] else "xyz".index(reading.vertical[-1])
    if not flat[up]:
        raise DataError("no horizontal plane")
    height = record.points[:, up].mean() * (-1 if reading.vertical[0] == "-" else 1)
    return float(f"{round(height, 9) + 0.0:.6g}")


def _pattern(members: list[Path]) -> str:
    """The file, or the glob that matches just these files."""
    if len(members) == 1:
        return str(members[0])
    columns = zip(*(NUMBER.split(str(file)) for file in members), strict=False)
    pattern = "".join(glob.escape(parts[0]) if len(set(parts)) == 1 else "*" for parts in columns)
    if set(record_files(pattern)) != set(members):
        raise DataError("no glob")
    return pattern

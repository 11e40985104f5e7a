"""Tecplot ASCII, which TSI Insight and DaVis also write."""

import re
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.columns import from_columns, from_steps
from towerwake.readers.fields import Header
from towerwake.readers.formats.tecplot_header import (
    cell_centred,
    listed,
    shared_variables,
    zone_settings,
)
from towerwake.readers.guards import MOST_POINTS, check_size, unreadable
from towerwake.readers.mesh import structured_cells
from towerwake.readers.naming import POSITIONS, choose_roles, with_displacement
from towerwake.readers.record import Record
from towerwake.readers.text import last_line, load_text, read_numbers

KEYWORDS = rb"ZONE|TITLE|VARIABLES|FILETYPE|DATASETAUXDATA|VARAUXDATA|TEXT|GEOMETRY|CUSTOMLABELS"
RECORD = re.compile(rb'"[^"\n]*"|#[^\n]*|\b(' + KEYWORDS + rb")\b", re.IGNORECASE)
NEXT_RECORD = re.compile(rb"\n[ \t]*(?:" + KEYWORDS + rb")\b", re.IGNORECASE)
ROW = re.compile(rb"\n[ \t]*(?:[-+.\d]|nan\b|inf)", re.IGNORECASE)
CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}


@dataclass(frozen=True)
class Zone:
    values: list[Array]  # of each variable, at the nodes or at the cells' centres
    centred: set[int]  # the variables at the centres
    cells: Array | None  # (cell, corner) nodes
    time: float | None


def read_tecplot(path: Path, reading: Reading) -> Record:
    """Zones on the same points are snapshots. Others are parts of the snapshot of their time."""
    data = load_text(path)
    labels: list[str] = []
    zones: list[Zone] = []
    offset = 0
    with unreadable(path, "Tecplot ASCII"):
        while row := ROW.search(data, offset):
            following = NEXT_RECORD.search(data, row.start())
            end = following.start() if following else len(data)
            records = _records(data[offset : row.start()])
            labels = labels or _variables(path, records.get("VARIABLES", ""))
            if "VARIABLES" in records and _variables(path, records["VARIABLES"]) != labels:
                raise DataError(f"{path}: its zones have different VARIABLES; split the file")
            if "ZONE" in records or not zones:
                body = data[row.start() : end]
                zones.append(_zone(path, records.get("ZONE", ""), body, len(labels), zones))
            offset = end
    if not zones or "ZONE" in _records(data[offset:]):
        raise DataError(f"{path}: is cut off: a zone has no values")
    roles = with_displacement(choose_roles(path, labels, reading.names), labels, reading.across)
    parts = [_columns(zone, roles) for zone in zones]
    placed = [role for role in POSITIONS if role in roles]
    same = len(parts) > 1 and all(
        np.array_equal(part[role], parts[0][role]) for part in parts[1:] for role in placed
    )
    times = [zone.time for zone in zones]
    if "time" not in roles and None not in times and (not same or len(set(times)) > 1):
        roles["time"], labels = len(labels), [*labels, "SOLUTIONTIME"]
        for part, time in zip(parts, times, strict=True):
            part["time"] = np.full(len(next(iter(part.values()))), time)
    peek = dict(zip(labels, zones[0].values, strict=False)).get
    header = Header(str(path), "tecplot", labels, roles, ending=last_line(data), peek=peek)
    if same:
        return from_steps(header, parts, reading)
    merged = {role: np.concatenate([part[role] for part in parts]) for role in roles}
    return from_columns(header, merged, reading)


def _records(text: bytes) -> dict[str, str]:
    """The text after each keyword. Quoted words and comments are no keywords."""
    text = RECORD.sub(lambda found: b"" if found[0].startswith(b"#") else found[0], text)
    found = [match for match in RECORD.finditer(text) if match[1]]
    ends = [match.start() for match in found[1:]] + [len(text)]
    return {
        match[1].decode().upper(): decoded(text[match.end() : end])
        for match, end in zip(found, ends, strict=False)
    }


def _variables(path: Path, text: str) -> list[str]:
    names = re.findall(r"\"([^\"]*)\"|'([^']*)'|([^\s,;=\"]+(?:\s*[\[(][^\])]*[\])])?)", text)
    if not names:
        raise DataError(f"{path}: has no VARIABLES line above its values")
    return ["".join(name) for name in names]


def _zone(path: Path, text: str, body: bytes, width: int, earlier: list[Zone]) -> Zone:
    setting = zone_settings(path, text)
    shape = [int(setting[key].split(",")[0]) for key in "KJI" if key in setting]
    nodes = int(setting.get("NODES") or setting.get("N") or prod(shape))
    elements = int(setting.get("ELEMENTS") or setting.get("E") or 0)
    check_size(path, max(nodes, elements), MOST_POINTS, "points in a zone")
    centred, given = cell_centred(path, setting, width), dict[int, Array]()
    for at, zone in shared_variables(setting, width).items():
        given[at] = earlier[zone].values[at]
        centred |= {at} & earlier[zone].centred
    cells = elements or prod(max(size - 1, 1) for size in shape)
    for at in listed(setting.get("PASSIVEVARLIST", ""), width):
        given[at] = np.full(cells if at in centred else nodes, np.nan)
    stored = [at for at in range(width) if at not in given]
    numbers = _numbers(path, body, len(stored))
    if not shape and not elements:
        nodes = -(-len(numbers) // len(stored))
    sizes = [cells if at in centred else nodes for at in stored]
    if len(numbers) < sum(sizes) or (len(numbers) > sum(sizes) and not elements):
        raise DataError(
            f"{path}: is cut off or damaged: zone {len(earlier) + 1} claims {sum(sizes):,} values, "
            f"and has {len(numbers):,}"
        )
    *blocks, rest = np.split(numbers, np.cumsum(sizes))
    if not centred and "BLOCK" not in setting.get("DATAPACKING", setting.get("F", "")):
        blocks = list(numbers[: sum(sizes)].reshape(nodes, len(stored)).T)
        if "DATAPACKING" not in setting and "F" not in setting:
            blocks = _by_line_length(body, blocks, numbers[: sum(sizes)])
    given |= dict(zip(stored, blocks, strict=True))
    corners = structured_cells(shape) if centred and not elements else None
    if elements:
        corners = _corners(path, setting, rest, nodes, elements, earlier)
    if centred and corners is None:
        raise DataError(f"{path}: has cell values on cells of no fixed kind; export nodal values")
    time = setting.get("SOLUTIONTIME")
    seconds = None if time is None else float(time.replace(",", ".").replace("D", "E"))
    return Zone([given[at] for at in range(width)], centred, corners, seconds)


def _corners(
    path: Path, setting: dict[str, str], rest: Array, nodes: int, elements: int, earlier: list[Zone]
) -> Array | None:
    """(cell, corner). Unless just these are left after the values, the values were misread."""
    shared = "CONNECTIVITYSHAREZONE" in setting or "FECONNECT" in setting.get("D", "")
    kind = setting.get("ZONETYPE", setting.get("ET", "")).removeprefix("FE")
    count = 0 if shared else elements * CORNERS.get(kind, 0)
    exact = (shared or kind in CORNERS) and "FACENEIGHBORCONNECTIONS" not in setting
    allowed = (
        (count,) if "BLOCK" in setting.get("DATAPACKING", setting.get("F", "")) else (0, count)
    )
    wrong = (rest % 1 != 0).any() or ((rest[:count] < 1) | (rest[:count] > nodes)).any()
    if wrong or (len(rest) not in allowed if exact else len(rest) < count):
        raise DataError(
            f"{path}: is cut off or damaged: the {len(rest):,} numbers after the values of zone "
            f"{len(earlier) + 1} are not the corners of its {elements:,} cells"
        )
    if shared:
        return earlier[int(setting.get("CONNECTIVITYSHAREZONE", 0)) - 1].cells
    return rest[:count].astype(np.intp).reshape(elements, -1) - 1 if count and len(rest) else None


def _by_line_length(body: bytes, by_point: list[Array], numbers: Array) -> list[Array]:
    """Tecplot's default is block packing, but files that state none mostly have a point a line."""
    lines = sum(1 for line in body.splitlines() if line.strip())
    first = len(re.findall(rb"[^\s,;]+(?:,\d+(?=\s|$))?", body.lstrip().partition(b"\n")[0]))
    if first == len(by_point) or lines == len(by_point[0]):
        return by_point
    return list(numbers.reshape(len(by_point), -1))


def _numbers(path: Path, body: bytes, width: int) -> Array:
    if b"#" in body:
        body = re.sub(rb"(?m)(^|\s)#.*", b"", body)
    first = re.split(rb"[\s;]+", body.lstrip().partition(b"\n")[0].strip())
    decimal_commas = len(first) > 1 and b"." not in body and not re.search(rb",(\s|-)", body)
    return read_numbers(
        path, body.replace(b",", b".") if decimal_commas else body, width * MOST_POINTS
    )


def _columns(zone: Zone, roles: dict[str, int]) -> dict[str, Array]:
    """Where the velocity is at the cells' centres, all else is brought there."""
    columns = {role: zone.values[at] for role, at in roles.items()}
    if zone.cells is not None and zone.centred & set(roles.values()):
        for role, at in roles.items():
            if at not in zone.centred:
                columns[role] = columns[role].take(zone.cells).mean(axis=1)
    return columns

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
from towerwake.readers.guards import MOST_POINTS, check_size, unreadable
from towerwake.readers.mesh import structured_cells
from towerwake.readers.naming import POSITIONS, choose_roles
from towerwake.readers.record import Record
from towerwake.readers.text import last_line, load_text, read_numbers

KEYWORDS = rb"ZONE|TITLE|VARIABLES|FILETYPE|DATASETAUXDATA|VARAUXDATA|TEXT|GEOMETRY|CUSTOMLABELS"
RECORD = re.compile(rb'"[^"\n]*"|#[^\n]*|\b(' + KEYWORDS + rb")\b", re.IGNORECASE)
NEXT_RECORD = re.compile(rb"\n[ \t]*(?:" + KEYWORDS + rb")\b", re.IGNORECASE)
ROW = re.compile(rb"\n[ \t]*(?:[-+.\d]|nan\b|inf)", re.IGNORECASE)
SETTING = re.compile(r'(\w+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,]+(?:,\d+)?)')
CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}


@dataclass(frozen=True)
class Zone:
    values: list[Array]  # of each variable, at the nodes or at the cells' centres
    centred: set[int]  # the variables at the centres
    cells: Array | None  # (cell, corner) nodes, if any variable is centred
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
            if "ZONE" in records or not zones:
                body = data[row.start() : end]
                zones.append(_zone(path, records.get("ZONE", ""), body, len(labels), zones))
            offset = end
    if not zones or "ZONE" in _records(data[offset:]):
        raise DataError(f"{path}: is cut off: a zone has no values")
    roles = choose_roles(path, labels, reading.names)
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
    header = Header(str(path), "tecplot", labels, roles, ending=last_line(data))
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
    setting = {key.upper(): value.strip('"').upper() for key, value in SETTING.findall(text)}
    shape = [int(setting[key].split(",")[0]) for key in "KJI" if key in setting]
    nodes = int(setting.get("NODES") or setting.get("N") or prod(shape))
    elements = int(setting.get("ELEMENTS") or setting.get("E") or 0)
    check_size(path, max(nodes, elements), MOST_POINTS, "points in a zone")
    centred = set()
    for listing in re.findall(r"\[([^\]]*)\]\s*=\s*CELL", setting.get("VARLOCATION", "")):
        centred |= _listed(listing, width)
    given: dict[int, Array] = {}
    for listing, zone in re.findall(
        r"\[([^\]]*)\](?:\s*=\s*(\d+))?", setting.get("VARSHARELIST", "")
    ):
        given |= {at: earlier[int(zone or 0) - 1].values[at] for at in _listed(listing, width)}
    for at in _listed(setting.get("PASSIVEVARLIST", ""), width):
        given[at] = np.full(nodes, np.nan)
    stored = [at for at in range(width) if at not in given]
    numbers = _numbers(path, body, len(stored))
    if not shape and not elements:
        nodes = -(-len(numbers) // len(stored))
    cells = elements or prod(max(size - 1, 1) for size in shape)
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
    corners = None
    if centred and not elements:
        corners = structured_cells(shape)
    elif centred and "CONNECTIVITYSHAREZONE" in setting:
        corners = earlier[int(setting["CONNECTIVITYSHAREZONE"]) - 1].cells
    elif centred:
        kind = setting.get("ZONETYPE", setting.get("ET", "")).removeprefix("FE")
        if kind not in CORNERS:
            raise DataError(f"{path}: has cell values on {kind} cells; export values at the nodes")
        corners = rest.astype(np.intp).reshape(elements, CORNERS[kind]) - 1
    time = setting.get("SOLUTIONTIME")
    seconds = None if time is None else float(time.replace(",", ".").replace("D", "E"))
    return Zone([given[at] for at in range(width)], centred, corners, seconds)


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


def _listed(listing: str, width: int) -> set[int]:
    """The variables, from 0, of a list such as 1-3,5."""
    spans = [(int(a), int(b or a)) for a, b in re.findall(r"(\d+)(?:\s*-\s*(\d+))?", listing)]
    return {at for at in range(width) if any(a <= at + 1 <= b for a, b in spans)}


def _columns(zone: Zone, roles: dict[str, int]) -> dict[str, Array]:
    """Where the velocity is at the cells' centres, all else is brought there."""
    columns = {role: zone.values[at] for role, at in roles.items()}
    if zone.cells is not None and zone.centred & set(roles.values()):
        for role, at in roles.items():
            if at not in zone.centred:
                columns[role] = columns[role].take(zone.cells, mode="clip").mean(axis=1)
    return columns

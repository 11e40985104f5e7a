"""Meshes with values at their points or on their cells, as one snapshot."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import TypeVar

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.columns import from_columns
from towerwake.readers.fields import Header
from towerwake.readers.guards import unreadable
from towerwake.readers.naming import VELOCITIES, choose_roles, find_roles, with_displacement
from towerwake.readers.record import Record
from towerwake.readers.series import at_times

T = TypeVar("T")
GHOSTS = "vtkGhostType"
HIDDEN_POINT, HIDDEN_CELL = 2, 32  # its bits for what is blanked; others mark copies


@dataclass(frozen=True)
class Mesh:
    """Each array is (point or cell, component)."""

    points: Array
    at_points: Mapping[str, Array]
    on_cells: Mapping[str, Array]
    constants: Mapping[str, Array]  # such as the time
    centres: Callable[[], Array]  # of the cells


def from_meshes(
    source: object, kind: str, meshes: Sequence[Mesh], reading: Reading, ending: str = "closed"
) -> Record:
    """The parts that hold a velocity together: their point data, or else their cell data."""
    if not meshes:
        raise DataError(f"{source}: holds no points")
    parts = [_columns(source, mesh, reading) for mesh in meshes]
    parts = [part for part in parts if _has_velocity(part, reading)] or parts[:1]
    labels = [label for label in parts[0] if all(label in part for part in parts)]
    roles = with_displacement(choose_roles(source, labels, reading.names), labels, reading.across)
    columns = {role: np.concatenate([p[labels[at]] for p in parts]) for role, at in roles.items()}
    header = Header(str(source), kind, labels, roles, ending=ending, peek=parts[0].get)
    return from_columns(header, columns, reading)


def chosen_parts(
    source: object, parts: Sequence[tuple[Sequence[str], T]], reading: Reading, usual: str = ""
) -> list[T]:
    """The parts with `names.group` among their names, or else those named `usual`, or all."""
    known = dict.fromkeys(name.strip() for names, _ in parts for name in names if name)
    wanted = reading.names.get("group", usual if usual in known else None)
    if wanted is not None and wanted not in known:
        shown = ", ".join(list(known)[:12]) or "unnamed ones"
        raise DataError(f"{source}: has no part '{wanted}', only {shown}; correct `names.group`")
    return [part for names, part in parts if wanted is None or wanted in map(str.strip, names)]


def over_time(
    path: object,
    kind: str,
    count: int,
    times: Sequence[float],
    step: Callable[[int, str], Record],
    reading: Reading,
) -> Record:
    """A file of `count` meshes. `step` reads one, given its number and its name in messages."""
    names = [f"{path}, snapshot {n + 1}" for n in range(count)] if count > 1 else [str(path)]

    def read(number: int) -> Record:
        with unreadable(names[number], kind):
            return step(number, names[number])

    return at_times(str(path), names, times, read, reading) if times or count > 1 else read(0)


def cell_centres(points: Array, corners: Array, starts: Array) -> Array:
    """The mean of each cell's corners. `starts` has one entry more than there are cells."""
    counts = np.diff(starts)
    if corners.min() < 0 or counts.min() < 1 or (starts[0], starts[-1]) != (0, len(corners)):
        raise ValueError("its cells are not well formed")
    return np.asarray(np.add.reduceat(points[corners], starts[:-1]) / counts[:, None])


def structured_cells(shape: Sequence[int]) -> Array:
    """(cell, corner) the nodes of a grid whose last axis runs fastest."""
    nodes = np.arange(prod(shape)).reshape(shape).squeeze()
    sides = product((slice(None, -1), slice(1, None)), repeat=nodes.ndim)
    return np.column_stack([nodes[side].ravel() for side in sides])


def _has_velocity(fields: Mapping[str, Array], reading: Reading) -> bool:
    return bool(set(VELOCITIES) & set(find_roles(list(fields), reading.names)))


def _columns(source: object, mesh: Mesh, reading: Reading) -> dict[str, Array]:
    fields, points, hidden = _split(mesh.at_points), mesh.points, HIDDEN_POINT
    if mesh.on_cells and not _has_velocity(fields, reading):
        fields, points, hidden = _split(mesh.on_cells), mesh.centres(), HIDDEN_CELL
    if any(len(values) != len(points) for values in fields.values()):
        raise DataError(f"{source}: is cut off or damaged: its arrays differ in length")
    if GHOSTS in fields:
        shown = fields.pop(GHOSTS).astype(int) & hidden == 0
        fields, points = {name: values[shown] for name, values in fields.items()}, points[shown]
    single = {name: values for name, values in mesh.constants.items() if values.size == 1}
    constants = {name: np.repeat(value, len(points)) for name, value in single.items()}
    return fields | constants | dict(zip("xyz", points.T, strict=True))


def _split(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Scalars, and vectors by component. Tensors are left out."""
    return {
        name if values.shape[1] == 1 else f"{name}:{number}": column
        for name, values in arrays.items()
        if values.shape[1] <= 3
        for number, column in enumerate(values.T)
    }

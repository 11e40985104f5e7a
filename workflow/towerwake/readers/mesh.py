"""Meshes with values at their points or on their cells, as one snapshot."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.columns import from_columns
from towerwake.readers.fields import Header
from towerwake.readers.naming import VELOCITIES, choose_roles, find_roles
from towerwake.readers.record import Record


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
    """The parts together: their point data, or else their cell data."""
    parts = [_columns(source, mesh, reading) for mesh in meshes]
    labels = list(parts[0])
    roles = choose_roles(source, labels, reading.names)
    columns = {role: np.concatenate([p[labels[at]] for p in parts]) for role, at in roles.items()}
    return from_columns(Header(str(source), kind, labels, roles, ending=ending), columns, reading)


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


def _columns(source: object, mesh: Mesh, reading: Reading) -> dict[str, Array]:
    fields, points = _split(mesh.at_points), mesh.points
    if mesh.on_cells and not set(VELOCITIES) & set(find_roles(list(fields), reading.names)):
        fields, points = _split(mesh.on_cells), mesh.centres()
    if any(len(values) != len(points) for values in fields.values()):
        raise DataError(f"{source}: is cut off or damaged: its arrays differ in length")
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

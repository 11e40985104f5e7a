"""XDMF: grids and their attributes over time.

The VTK library is not used: it crashes on an array whose size is misstated, and puts a 2DCoRectMesh
in the y-z plane.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.formats.xdmf_items import children, setting, sizes, values
from towerwake.readers.guards import MOST_POINTS, check_size, missing_extra
from towerwake.readers.mesh import Mesh, chosen_parts, from_meshes, over_time, structured_cells
from towerwake.readers.naming import VELOCITIES, choose_roles, find_roles
from towerwake.readers.record import Record


@dataclass(frozen=True)
class Leaf:
    """One grid at one time."""

    grid: Any
    step: int
    time: float | None


def read_xdmf(path: Path, reading: Reading) -> Record:
    """The grids that hold a velocity, or those under the name in `names.group`."""
    try:
        from lxml import etree
    except ImportError:
        raise missing_extra(path, "xdmf", "XDMF files") from None
    options = {"resolve_entities": "internal", "huge_tree": True, "remove_comments": True}
    tree = etree.parse(path, etree.XMLParser(**options))
    try:
        tree.xinclude()
    except etree.XIncludeError as error:
        raise DataError(f"{path}: includes a part that cannot be found ({error})") from error
    tops = tree.findall("Domain/Grid")
    named = [(names, leaf) for top in tops for names, leaf in _leaves(path, Leaf(top, 0, None))]
    if not named:
        raise DataError(
            f"{path}: is an XDMF file that describes no grid; set `path` to the HDF5 file that "
            "holds the values, or export a plane as VTK"
        )
    leaves = chosen_parts(path, named, reading)
    if not (moving := [leaf for leaf in leaves if _needed(leaf.grid, reading)]):
        choose_roles(
            path, [*"xyz", *(k for leaf in leaves[:9] for k in _labels(leaf.grid))], reading.names
        )
    steps: dict[int, list[Leaf]] = {}
    for leaf in moving:
        steps.setdefault(leaf.step, []).append(leaf)
    parts = list(steps.values())
    if any(len({leaf.time for leaf in part}) > 1 for part in parts):
        raise DataError(f"{path}: its grids hold different times; choose one with `names.group`")
    times = [part[0].time for part in parts if part[0].time is not None]

    def read(number: int, source: str) -> Record:
        meshes = [_mesh(path, leaf.grid, reading) for leaf in parts[number]]
        return from_meshes(source, "xdmf", meshes, reading)

    return over_time(
        path, "XDMF", len(parts), times if len(times) == len(parts) else [], read, reading
    )


def _leaves(
    path: Path, at: Leaf, names: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Leaf]]:
    check_size(path, len(names), 20, "nested grids")
    names += (at.grid.get("Name", ""),)
    clock = next(iter(children(at.grid, "Time")), None)
    time = float(clock.get("Value")) if clock is not None and clock.get("Value") else at.time
    if not (inner := children(at.grid, "Grid")):
        if setting(at.grid, "GridType") not in ("COLLECTION", "TREE"):
            yield names, Leaf(at.grid, at.step, time)
        return
    temporal = setting(at.grid, "CollectionType") == "TEMPORAL"
    times = [time] * len(inner)
    if temporal and clock is not None and (items := children(clock, "DataItem")):
        listed = values(path, items[0]).ravel()
        even = setting(clock, "TimeType", "Type") == "HYPERSLAB"  # a start, a step and a count
        times = (listed[0] + listed[1] * np.arange(len(inner)) if even else listed).tolist()
    for number, grid in enumerate(inner):
        step = number if temporal else at.step
        yield from _leaves(path, Leaf(grid, step, times[number]), names)


def _labels(grid: Any) -> dict[str, Any]:
    """The attribute that each scalar, and each component of a vector, belongs to."""
    labels: dict[str, Any] = {}
    for attribute in children(grid, "Attribute"):
        name = attribute.get("Name", "")
        if setting(attribute, "Center", default="NODE") in ("NODE", "CELL"):
            vector = setting(attribute, "AttributeType", "Type") in ("VECTOR", "MATRIX")
            labels |= {f"{name}:{n}": attribute for n in range(3)} if vector else {name: attribute}
    return labels


def _needed(grid: Any, reading: Reading) -> list[Any]:
    """The attributes that play a role, if a velocity is among them."""
    labels = _labels(grid)
    roles, attributes = find_roles(list(labels), reading.names), list(labels.values())
    found = list(dict.fromkeys(attributes[at] for at in roles.values()))
    return found if len(roles.keys() & set(VELOCITIES)) > 1 else []


def _mesh(path: Path, grid: Any, reading: Reading) -> Mesh:
    topology = children(grid, "Topology")[0]
    structured = setting(topology, "TopologyType", "Type").endswith("MESH")
    shape = sizes(topology, "Dimensions", "NumberOfElements") if structured else []
    check_size(path, prod(shape), MOST_POINTS, "points")
    points = _points(path, children(grid, "Geometry")[0], shape)

    def centres() -> Array:
        if structured:
            return np.asarray(points[structured_cells(shape)].mean(axis=1))
        if setting(topology, "TopologyType", "Type") in ("MIXED", "POLYHEDRON"):
            raise DataError(f"{path}: has values on mixed cells; export values at the nodes")
        corners = values(path, children(topology, "DataItem")[0]).astype(np.intp)
        count = prod(sizes(topology, "NumberOfElements", "Dimensions")[:1] or corners.shape[:1])
        corners = corners.reshape(count, -1) - int(topology.get("BaseOffset", 0))
        if corners.min() < 0:
            raise ValueError("its cells are not well formed")
        return np.asarray(points[corners].mean(axis=1))

    arrays: dict[str, dict[str, Array]] = {"NODE": {}, "CELL": {}}
    for attribute in _needed(grid, reading):
        place = setting(attribute, "Center", default="NODE")
        stored = values(path, children(attribute, "DataItem")[0])
        count = len(points) if place == "NODE" else len(centres())
        arrays[place][attribute.get("Name")] = stored.reshape(count, -1)
    return Mesh(points, arrays["NODE"], arrays["CELL"], {}, centres)


def _points(path: Path, geometry: Any, shape: list[int]) -> Array:
    """(point, 3). The shape, an origin and a spacing list the axes from z to x."""
    kind = setting(geometry, "GeometryType", "Type", default="XYZ")
    items = [values(path, item).astype(float).ravel() for item in children(geometry, "DataItem")]
    if kind in ("XYZ", "XY"):
        columns = list(items[0].reshape(-1, len(kind)).T)
    elif kind in ("X_Y_Z", "X_Y"):
        columns = items
    elif kind in ("VXVYVZ", "VXVY", "ORIGIN_DXDYDZ", "ORIGIN_DXDY"):
        axes = items[::-1]
        if kind.startswith("ORIGIN"):
            axes = [a + d * np.arange(n) for a, d, n in zip(*items, shape, strict=True)]
        if [len(axis) for axis in axes] != shape:
            raise ValueError(f"its axes do not have the {shape} points of its topology")
        columns = [each.ravel() for each in np.meshgrid(*axes, indexing="ij")[::-1]]
    else:
        raise DataError(f"{path}: has a geometry of the type {kind}; save it from ParaView as VTK")
    return np.pad(np.column_stack(columns), [(0, 0), (0, 3 - len(columns))])

"""EnSight Gold cases: binary through ensight-reader, and ASCII through VTK."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.columns import from_columns
from towerwake.readers.fields import Header
from towerwake.readers.files import family
from towerwake.readers.formats.vtk import Steps, library, pipeline_steps
from towerwake.readers.guards import MOST_POINTS, check_size, missing_extra, unreadable
from towerwake.readers.indexes import with_parts
from towerwake.readers.mesh import cell_centres, chosen_parts, over_time
from towerwake.readers.naming import POSITIONS, choose_roles
from towerwake.readers.record import Record

KIND = "an EnSight Gold case"


def read_ensight(path: Path, reading: Reading) -> Record:
    """All parts of the case together, or the one that `names.group` names."""
    with unreadable(path, KIND):
        if not (parts := with_parts(path)[1:]):
            raise DataError(f"{path}: none of the files that it lists exists")
        with parts[0].open("rb") as geometry:
            binary = geometry.read(8).lower() == b"c binary"
        times, step = _binary(path, reading) if binary else _ascii(path, reading)
    return over_time(path, KIND, len(times) or 1, times, step, reading)


def _binary(path: Path, reading: Reading) -> Steps:
    try:
        from ensightreader import read_case  # type: ignore[import-untyped]
    except ImportError:
        raise missing_extra(path, "ensight", "EnSight files") from None

    case = read_case(path)
    fields: dict[str, tuple[str, int]] = {}
    for name, variable in case.variables.items():
        if str(variable.variable_type) == "vector":
            fields |= {f"{name}:{number}": (name, number) for number in range(3)}
        elif str(variable.variable_type) == "scalar":
            fields[name] = (name, 0)
    labels = ["x", "y", "z", *fields]
    roles = choose_roles(path, labels, reading.names)
    wanted = {role: fields[labels[at]] for role, at in roles.items() if at >= 3}
    velocity = case.variables[next(n for role, (n, _) in wanted.items() if role not in POSITIONS)]

    def read(number: int, source: str) -> Record:
        model = case.geometry_model
        moving = model.timeset is not None and len(model.timeset.time_values) > 1
        geometry = model.get_file(number if moving else 0)
        parts = chosen_parts(path, [([p.part_name], p) for p in geometry.parts.values()], reading)
        nodal = str(velocity.variable_location) == "node"
        points = np.concatenate([_places(source, geometry, part, nodal) for part in parts])
        variables = {
            name: _values(case.variables[name].get_file(number, geometry), parts, nodal)
            for name in {name for name, _ in wanted.values()}
        }
        if moving:
            case.clear_cache()
        columns = {role: points[:, at] for role, at in roles.items() if at < 3}
        columns |= {role: variables[name][:, at] for role, (name, at) in wanted.items()}
        return from_columns(Header(source, "ensight", labels, roles), columns, reading)

    return velocity.timeset.time_values if velocity.timeset else [], read


def _places(source: str, geometry: Any, part: Any, nodal: bool) -> Array:
    """The nodes of a part, or the centres of its elements."""
    check_size(source, part.number_of_nodes, MOST_POINTS, "points")
    with geometry.open() as file:
        nodes = np.asarray(part.read_nodes(file), dtype=float)
        if nodal:
            return nodes
        centres = []
        for block in part.element_blocks:
            if str(block.element_type) == "nsided":
                counts, corners = block.read_connectivity_nsided(file)
                centres.append(cell_centres(nodes, corners - 1, np.append(0, counts.cumsum())))
            elif str(block.element_type) == "nfaced":
                raise DataError(f"{source}: has values on polyhedra; export values at the nodes")
            else:
                centres.append(nodes[block.read_connectivity(file) - 1].mean(axis=1))
    return np.concatenate(centres)


def _values(variable: Any, parts: list[Any], nodal: bool) -> Array:
    """(point, component), with NaN for the file's undefined value."""
    blocks = []
    with unreadable(variable.file_path, KIND), variable.open() as file:
        for part in parts:
            if nodal:
                undefined = variable.part_per_node_undefined_values.get(part.part_id)
                blocks.append((variable.read_node_data(file, part.part_id), undefined))
            for block in [] if nodal else part.element_blocks:
                key = (part.part_id, block.element_type)
                undefined = variable.part_per_element_undefined_values.get(key)
                blocks.append((variable.read_element_data(file, *key), undefined))
    if any(values is None for values, _ in blocks):
        raise DataError(f"{variable.file_path}: is cut off, or lacks a part; set `names.group`")
    return np.concatenate([np.where(v == no, np.nan, v).reshape(len(v), -1) for v, no in blocks])


def _ascii(path: Path, reading: Reading) -> Steps:
    readers = library(path, "vtkIOEnSight", "ASCII EnSight files")
    _check_lengths(parts := with_parts(path)[1:])
    # The older reader, which takes more kinds of header, crashes on elements that are points.
    cloud = re.search(rb"\n\s*point\s*\n", parts[0].read_bytes())

    def opened() -> Steps:
        kind = readers.vtkEnSightGoldCombinedReader if cloud else readers.vtkGenericEnSightReader
        reader = kind()
        reader.SetCaseFileName(str(path))
        return pipeline_steps(path, "ensight", reader, reading)

    times, step = opened()

    def read(number: int, source: str) -> Record:
        return (opened()[1] if cloud else step)(number, source)  # the newer reads only one step

    return [float(str(np.float32(time))) for time in times], read


def _check_lengths(files: list[Path]) -> None:
    """VTK reads a short file without a word. The steps of a variable have equally many lines."""
    lines = {file: file.read_bytes().count(b"\n") for file in files}
    most: dict[str, int] = {}
    for file, count in lines.items():
        most[family(file)] = max(count, most.get(family(file), 0))
    for file, count in lines.items():
        if count < most[family(file)]:
            raise DataError(f"{file}: is cut off, or the grid has changed")

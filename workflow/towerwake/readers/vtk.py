"""Legacy and XML VTK files, through the VTK library."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.columns import from_columns
from towerwake.readers.fields import Header
from towerwake.readers.guards import MOST_POINTS, check_size, missing_extra, unreadable
from towerwake.readers.naming import VELOCITIES, choose_roles, find_roles
from towerwake.readers.record import Record
from towerwake.readers.text import last_line

XML_TYPES = ("PolyData", "UnstructuredGrid", "StructuredGrid", "RectilinearGrid", "ImageData")
CLAIMS = re.compile(
    rb"(?:\nPOINTS|\nDIMENSIONS|NumberOf(?:Points|Cells|Polys)=.|(WholeExtent)=.)([ \t\d-]+)"
)


def read_vtk(path: Path, reading: Reading) -> Record:
    with unreadable(path, "a VTK file"):
        with path.open("rb") as file:
            head = file.read(2**16)
            file.seek(max(0, path.stat().st_size - 4096))
            tail = file.read()
        _check_claims(path, head)
        reader = _reader(path, head)
        reader.SetFileName(str(path))
        with complaints(path):
            reader.Update()
        ascii_ = re.search(rb"\nASCII\s", head[:400], re.IGNORECASE)
        ending = last_line(tail) if ascii_ else "closed"
        return from_meshes(path, "vtk", [reader.GetOutput()], reading, ending)


def from_meshes(
    source: object, kind: str, meshes: list[Any], reading: Reading, ending: str = "closed"
) -> Record:
    """One snapshot from VTK data sets: their point data, or else their cell data."""
    parts = [_variables(source, mesh, reading) for mesh in meshes]
    labels = list(parts[0])
    roles = choose_roles(source, labels, reading.names)
    columns = {role: np.concatenate([p[labels[at]] for p in parts]) for role, at in roles.items()}
    if len({len(column) for column in columns.values()}) > 1:
        raise DataError(f"{source}: is cut off or damaged: its arrays differ in length")
    return from_columns(Header(str(source), kind, labels, roles, ending=ending), columns, reading)


def library(source: object, module: str, kind: str = "VTK files") -> Any:
    try:
        return import_module(f"vtkmodules.{module}")
    except ImportError:
        raise missing_extra(source, "vtk", kind) from None


@contextmanager
def complaints(source: object) -> Iterator[None]:
    """VTK prints what is wrong with a file and carries on, so its output is the only sign."""
    core = library(source, "vtkCommonCore")
    previous, window = core.vtkOutputWindow.GetInstance(), core.vtkStringOutputWindow()
    verbosity = core.vtkLogger.GetCurrentVerbosityCutoff()
    core.vtkOutputWindow.SetInstance(window)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        core.vtkOutputWindow.SetInstance(previous)
        core.vtkLogger.SetStderrVerbosity(verbosity)
    if lines := window.GetOutput().strip().splitlines():
        cause = re.sub(r"^\w+ \(0x\w+\): ", "", lines[min(1, len(lines) - 1)])
        raise DataError(f"{source}: is cut off or damaged ({cause[:160]})")


def _check_claims(path: Path, head: bytes) -> None:
    for extent, text in CLAIMS.findall(head):
        sizes = [int(size) for size in text.split()]
        if extent:
            sizes = [high - low + 1 for low, high in zip(sizes[::2], sizes[1::2], strict=True)]
        check_size(path, prod(sizes), MOST_POINTS, "points")


def _reader(path: Path, head: bytes) -> Any:
    if xml := re.search(rb"<VTKFile[^>]*\stype=.(\w+)", head):
        if (kind := xml[1].decode()) not in XML_TYPES:
            raise DataError(f"{path}: is a VTK {kind}; merge its blocks into one .vtp or .vtu file")
        return getattr(library(path, "vtkIOXML"), f"vtkXML{kind}Reader")()
    reader = library(path, "vtkIOLegacy").vtkDataSetReader()
    reader.ReadAllScalarsOn()
    reader.ReadAllVectorsOn()
    reader.ReadAllFieldsOn()
    return reader


def _variables(source: object, mesh: Any, reading: Reading) -> dict[str, Array]:
    to_numpy = library(source, "util.numpy_support").vtk_to_numpy
    if mesh is None or not mesh.GetNumberOfPoints():
        raise DataError(f"{source}: holds no points")

    def arrays(data: Any) -> dict[str, Array]:
        found = {}
        for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays()))):
            values, name = to_numpy(array), array.GetName()
            if values.ndim == 1:
                found[name] = values
            elif values.shape[1] <= 3:
                found |= {f"{name}:{number}": column for number, column in enumerate(values.T)}
        return found

    fields, on_cells = arrays(mesh.GetPointData()), arrays(mesh.GetCellData())
    located = mesh
    if on_cells and not set(VELOCITIES) & set(find_roles(list(fields), reading.names)):
        centres = library(source, "vtkFiltersCore").vtkCellCenters()
        centres.SetInputData(mesh)
        with complaints(source):
            centres.Update()
        fields, located = on_cells, centres.GetOutput()
    points = _points(source, located)
    constants = {name: v for name, v in arrays(mesh.GetFieldData()).items() if len(v) == 1}
    constants = {name: np.repeat(value, len(points)) for name, value in constants.items()}
    return fields | constants | dict(zip("xyz", points.T, strict=True))


def _points(source: object, mesh: Any) -> Array:
    if not mesh.IsA("vtkPointSet"):  # images and rectilinear grids only imply their points
        kind = "RectilinearGrid" if mesh.IsA("vtkRectilinearGrid") else "ImageData"
        explicit = getattr(library(source, "vtkFiltersGeneral"), f"vtk{kind}ToPointSet")()
        explicit.SetInputData(mesh)
        explicit.Update()
        mesh = explicit.GetOutput()
    values = library(source, "util.numpy_support").vtk_to_numpy(mesh.GetPoints().GetData())
    return np.array(values, dtype=float)

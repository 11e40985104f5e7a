"""XML VTK files, through the VTK library."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.guards import MOST_POINTS, check_size, missing_extra, unreadable
from towerwake.readers.mesh import Mesh, cell_centres, from_meshes, structured_cells
from towerwake.readers.record import Record

XML_TYPES = ("PolyData", "UnstructuredGrid", "StructuredGrid", "RectilinearGrid", "ImageData")
CLAIMS = re.compile(rb"(?:NumberOf(?:Points|Cells|Polys)=.|(WholeExtent)=.)([ \t\d-]+)")


def read_xml(path: Path, reading: Reading) -> Record:
    with unreadable(path, "a VTK file"), np.errstate(all="ignore"):
        with path.open("rb") as file:
            head = file.read(2**16)
        _check_claims(path, head)
        found = re.search(rb"<VTKFile[^>]*\stype=.(\w+)", head)
        if (kind := found[1].decode() if found else "unknown") not in XML_TYPES:
            raise DataError(f"{path}: is of the VTK type {kind}; save it as one .vtp or .vtu file")
        reader = getattr(library(path, "vtkIOXML"), f"vtkXML{kind}Reader")()
        reader.SetFileName(str(path))
        with complaints(path):
            reader.Update()
        return from_meshes(path, "vtk", [as_mesh(path, reader.GetOutput())], reading)


def as_mesh(source: object, data: Any) -> Mesh:
    """The arrays of a VTK data set."""
    to_numpy = library(source, "util.numpy_support").vtk_to_numpy
    if data is None or not data.GetNumberOfPoints():
        raise DataError(f"{source}: holds no points")
    explicit = data
    if not data.IsA("vtkPointSet"):  # images and rectilinear grids only imply their points
        kind = "RectilinearGrid" if data.IsA("vtkRectilinearGrid") else "ImageData"
        converter = getattr(library(source, "vtkFiltersGeneral"), f"vtk{kind}ToPointSet")()
        converter.SetInputData(data)
        converter.Update()
        explicit = converter.GetOutput()
    points = np.array(to_numpy(explicit.GetPoints().GetData()), dtype=float)

    def arrays(group: Any) -> dict[str, Array]:
        found = filter(None, map(group.GetArray, range(group.GetNumberOfArrays())))
        return {a.GetName(): to_numpy(a).reshape(-1, a.GetNumberOfComponents()) for a in found}

    def centres() -> Array:
        """VTK's own filter crashes on a corner that is no point."""
        if explicit.IsA("vtkStructuredGrid"):
            shape = np.diff(explicit.GetExtent())[::-2] + 1
            return np.asarray(points[structured_cells(shape.tolist())].mean(axis=1))
        kinds = ("Verts", "Lines", "Polys", "Strips") if data.IsA("vtkPolyData") else ("Cells",)
        lists = [getattr(data, f"Get{kind}")() for kind in kinds]
        return np.concatenate(
            [
                cell_centres(
                    points, to_numpy(c.GetConnectivityArray()), to_numpy(c.GetOffsetsArray())
                )
                for c in lists
                if c.GetNumberOfCells()
            ]
        )

    groups = (data.GetPointData(), data.GetCellData(), data.GetFieldData())
    at_points, on_cells, constants = map(arrays, groups)
    return Mesh(points, at_points, on_cells, constants, centres)


def library(source: object, module: str, kind: str = "XML VTK files") -> Any:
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

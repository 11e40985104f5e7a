"""VTK files. All but the legacy ones are read through the VTK library."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.formats.vtk_legacy import legacy_mesh, read_legacy
from towerwake.readers.guards import HDF5, MOST_POINTS, check_size, missing_extra, unreadable
from towerwake.readers.indexes import DEEPEST, blocks
from towerwake.readers.mesh import (
    Mesh,
    cell_centres,
    chosen_parts,
    from_meshes,
    over_time,
    structured_cells,
)
from towerwake.readers.record import Record
from towerwake.readers.text import load_text

XML_TYPES = ("PolyData", "UnstructuredGrid", "StructuredGrid", "RectilinearGrid", "ImageData")
INDEX_TYPES = ("vtkMultiBlockDataSet", *(f"P{kind}" for kind in XML_TYPES))
CLAIMS = re.compile(rb"(?:NumberOf(?:Points|Cells|Polys)=.|(Extent)=.)([ \t\d-]+)")

Steps = tuple[list[float], Callable[[int, str], Record]]  # the times, and a reader of each


def is_legacy(path: Path) -> bool:
    head = load_text(path, 2**13)
    return b"<VTKFile" not in head and not head.startswith(HDF5)


def read_vtk(path: Path, reading: Reading) -> Record:
    if is_legacy(path):
        return read_legacy(path, reading)
    if load_text(path, 8).startswith(HDF5):
        reader = library(path, "vtkIOHDF", "VTKHDF files").vtkHDFReader()
        reader.SetFileName(str(path))
        return read_pipeline(path, "vtk", reader, reading)
    return read_together([path], reading)


def read_together(files: Sequence[Path], reading: Reading) -> Record:
    """Files that are the parts of one snapshot. Of OpenFOAM's blocks, the internal mesh."""
    with unreadable(files[0], "a VTK file"), np.errstate(all="ignore"):
        meshes = [mesh for file in files for mesh in _meshes(file, reading)]
        return from_meshes(files[0], "vtk", meshes, reading)


def read_pipeline(path: Path, kind: str, reader: Any, reading: Reading) -> Record:
    times, step = pipeline_steps(path, kind, reader, reading)
    return over_time(path, kind, len(times) or 1, times, step, reading)


def pipeline_steps(path: Path, kind: str, reader: Any, reading: Reading) -> Steps:
    """The steps of a VTK reader that knows the times in its file."""
    with complaints(path):
        reader.UpdateInformation()
    pipeline = library(path, "vtkCommonExecutionModel").vtkStreamingDemandDrivenPipeline
    library(path, "vtkCommonDataModel")  # or the output lacks its methods
    times = list(reader.GetOutputInformation(0).Get(pipeline.TIME_STEPS()) or [])

    def read(number: int, source: str) -> Record:
        with complaints(source):
            reader.UpdateTimeStep(times[number] if times else 0.0)
        parts = chosen_parts(path, list(_leaves(reader.GetOutputDataObject(0))), reading)
        return from_meshes(source, kind, [as_mesh(source, part) for part in parts], reading)

    return times, read


def _leaves(data: Any, names: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """The data sets that hold points, each with the names of the blocks that it lies in."""
    if data is not None and data.IsA("vtkDataObjectTree"):
        walk = data.NewTreeIterator()
        walk.VisitOnlyLeavesOff()
        walk.TraverseSubTreeOff()
        walk.InitTraversal()
        while not walk.IsDoneWithTraversal():
            name = walk.GetCurrentMetaData().Get(data.NAME()) or ""
            yield from _leaves(walk.GetCurrentDataObject(), (*names, name))
            walk.GoToNextItem()
    elif data is not None and data.GetNumberOfPoints():
        yield names, data


def _meshes(path: Path, reading: Reading, depth: int = 0) -> list[Mesh]:
    """The meshes of a file, or of the pieces or blocks that it lists. A piece may be empty."""
    if is_legacy(path):
        return [legacy_mesh(path)[0]]
    with unreadable(path, "a VTK file"):
        with path.open("rb") as file:
            head = file.read(2**16)
        _check_claims(path, head)
    found = re.search(rb"<VTKFile[^>]*\stype=.(\w+)", head)
    if (kind := found[1].decode() if found else "unknown") in INDEX_TYPES and depth < DEEPEST:
        listed = [(names, file) for file, names in blocks(path)]
        files = [file for _, file in listed]
        if kind == INDEX_TYPES[0] and not depth:
            files = chosen_parts(path, listed, reading, "internal")
        return [mesh for file in files for mesh in _meshes(file, reading, depth + 1)]
    if kind not in XML_TYPES:
        raise DataError(f"{path}: is of the VTK type {kind}; save it as .vtp, .vtu or .vtm")
    reader = getattr(library(path, "vtkIOXML"), f"vtkXML{kind}Reader")()
    reader.SetFileName(str(path))
    with complaints(path):
        reader.Update()
    return [as_mesh(path, data) for _, data in _leaves(reader.GetOutput())]


def as_mesh(source: object, data: Any) -> Mesh:
    """The arrays of a VTK data set."""
    to_numpy = library(source, "util.numpy_support").vtk_to_numpy
    explicit = data
    if not data.IsA("vtkPointSet"):  # images and rectilinear grids only imply their points
        kind = "RectilinearGrid" if data.IsA("vtkRectilinearGrid") else "ImageData"
        converter = getattr(library(source, "vtkFiltersGeneral"), f"vtk{kind}ToPointSet")()
        converter.SetInputData(data)
        converter.Update()
        explicit = converter.GetOutput()
    points = np.array(to_numpy(explicit.GetPoints().GetData()), dtype=float)

    def arrays(group: Any) -> dict[str, Array]:
        every = map(group.GetArray, range(group.GetNumberOfArrays()))
        found = [a for a in every if a is not None and a.GetName() and not a.IsA("vtkBitArray")]
        return {a.GetName(): to_numpy(a).reshape(-1, a.GetNumberOfComponents()) for a in found}

    def centres() -> Array:
        """VTK's own filter crashes on a corner that is no point."""
        if explicit.IsA("vtkStructuredGrid"):
            shape = np.diff(explicit.GetExtent())[::-2] + 1
            return np.asarray(points[structured_cells(shape.tolist())].mean(axis=1))
        kinds = ("Verts", "Lines", "Polys", "Strips") if data.IsA("vtkPolyData") else ("Cells",)
        lists = [getattr(data, f"Get{kind}")() for kind in kinds]
        found = [
            cell_centres(points, to_numpy(c.GetConnectivityArray()), to_numpy(c.GetOffsetsArray()))
            for c in lists
            if c is not None and c.GetNumberOfCells()
        ]
        return np.concatenate([points[:0], *found])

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

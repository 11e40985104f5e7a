"""CGNS in HDF5, through the VTK library."""

from pathlib import Path
from typing import Any

from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.readers.formats.vtk import complaints, library, read_pipeline
from towerwake.readers.record import Record


def read_cgns(path: Path, reading: Reading) -> Record:
    """All zones together, or the base or zone that `names.group` names."""
    stated = _units(path)
    reader = library(path, "vtkIOCGNSReader", "CGNS files").vtkCGNSReader()
    reader.SetFileName(str(path))
    with complaints(path):
        reader.UpdateInformation()
    reader.EnableAllBases()
    reader.EnableAllPointArrays()
    reader.EnableAllCellArrays()
    units = reading.units.model_copy(update=stated | reading.units.model_dump(exclude_none=True))
    return read_pipeline(path, "cgns", reader, reading.model_copy(update={"units": units}))


def _units(path: Path) -> dict[str, Any]:
    """Those of the first base. VTK passes over them."""
    import h5py

    with h5py.File(path, "r") as file:
        for base in file.values():
            if isinstance(base, h5py.Group) and "DimensionalUnits" in base:
                names = [
                    row.tobytes().decode().strip(" \0") for row in base["DimensionalUnits/ data"]
                ]
                _, length, time, *_ = (name.lower() for name in names)
                if si_factor(length, "length") and si_factor(time, "time"):
                    return {"length": length, "time": time, "velocity": f"{length}/{time}"}
    return {}

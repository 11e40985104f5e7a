"""A file's format from its content, and the reader for each format."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.foreign import known_by_ending, refuse_by_signature
from towerwake.readers.formats.cgns import read_cgns
from towerwake.readers.formats.ensight import read_ensight
from towerwake.readers.formats.hdf5 import convention, hdf5_variables
from towerwake.readers.formats.matlab import matlab_variables
from towerwake.readers.formats.matrix import text_variables
from towerwake.readers.formats.npz import numpy_variables
from towerwake.readers.formats.probes import read_probes
from towerwake.readers.formats.table import read_table
from towerwake.readers.formats.tecplot import read_tecplot
from towerwake.readers.formats.vc7 import read_vc7
from towerwake.readers.formats.vtk import is_legacy, read_vtk
from towerwake.readers.formats.xdmf import read_xdmf
from towerwake.readers.groups import from_arrays
from towerwake.readers.guards import HDF5, unreadable
from towerwake.readers.record import Record
from towerwake.readers.text import load_text

TABLES = ("table", "davis", "openpiv")
ARRAYS = ("netcdf", "zarr", "hdf5", "npz", "matlab")
SIGNATURES = {b"CDF\x01": "netcdf", b"CDF\x02": "netcdf", b"CDF\x05": "netcdf"}
SIGNATURES |= {b"MATLAB ": "matlab", b"PK\x03\x04": "npz", b"\x93NUMPY": "npz"}
SIGNATURES |= {b"# vtk DataFile": "vtk"}
PATTERNS = {
    "vtk": rb"<VTKFile|\A# vtk DataFile",
    "xdmf": rb"<Xdmf",
    "probes": rb"(?m)^#\s*Probe\s+\d+\s+\(|\A#\s*x\s+[-\d].*\n#\s*y\s+[-\d]",
    "davis": rb'(?m)^[ "]*#DaVis',
    "ensight": rb"(?m)^\s*type:\s*ensight",
    "tecplot": rb"(?m)^[^#\n]*\bVARIABLES\s*=",
    "openpiv": rb"(?m)^#\s*x\s+y\s+u\s+v\s+(flags|mask|s2n|sig2noise)",
}


def find_format(path: Path) -> str:
    if path.is_dir():
        return "zarr"
    with unreadable(path, "a file"), path.open("rb") as file:
        start = file.read(24)
    if start.startswith(HDF5):
        return convention(path)
    for signature, name in SIGNATURES.items():
        if start.startswith(signature):
            return name
    if path.suffix.lower() == ".vc7":  # it has no signature
        return "vc7"
    refuse_by_signature(path, start)
    head = load_text(path, 2**13)
    for name, pattern in PATTERNS.items():
        if re.search(pattern, head, re.IGNORECASE):
            return name
    if re.search(rb"\bFoamFile\s*{", head):
        raise DataError(f"{path}: is an OpenFOAM field; sample a plane with a `surfaces` function")
    if path.suffix.lower() == ".mat":
        return "matlab"
    if head[:512].count(0) > 2:
        cause = "a binary file in no known format; save it with `numpy.savez`, or as NetCDF"
        raise DataError(f"{path}: is {known_by_ending(path) or cause}")
    return "openpiv" if path.suffix.lower() == ".vec" else "table"


def is_thread_safe(path: Path, kind: str) -> bool:
    """The libraries for the other formats hold a lock, or would need one."""
    return kind in (*TABLES, "tecplot") or (kind == "vtk" and is_legacy(path))


def list_variables(path: Path, kind: str, reading: Reading, name: str) -> list[Variable]:
    """The arrays in a file. One that has no name of its own gets `name`."""
    with unreadable(path, kind):
        found = _lister(kind)(path, reading)
    return [each if each.name else replace(each, name=name) for each in found]


def read_file(path: Path, kind: str, reading: Reading) -> Record:
    try:
        with unreadable(path, kind):
            if kind not in ARRAYS:
                return _reader(kind)(path, reading)
            variables = list_variables(path, kind, reading, "velocity")
            return from_arrays(str(path), kind, variables, reading)
    except DataError as error:
        if (known := known_by_ending(path)) and re.search("no (rows|velocity)|empty", str(error)):
            raise DataError(f"{path}: is {known}") from error
        raise


def _lister(kind: str) -> Callable[[Path, Reading], list[Variable]]:
    if kind in ("netcdf", "zarr"):  # xarray is slow to load
        from towerwake.readers.formats.netcdf import netcdf_variables, zarr_variables

        return netcdf_variables if kind == "netcdf" else zarr_variables
    listers = {"hdf5": hdf5_variables, "npz": numpy_variables, "matlab": matlab_variables}
    return listers.get(kind, text_variables)


def _reader(kind: str) -> Callable[[Path, Reading], Record]:
    readers = {
        "tecplot": read_tecplot,
        "probes": read_probes,
        "vtk": read_vtk,
        "ensight": read_ensight,
        "xdmf": read_xdmf,
        "cgns": read_cgns,
        "vc7": read_vc7,
    }
    return readers.get(kind, partial(read_table, kind=kind))

"""A file's format from its content, and the reader for each format."""

import re
from pathlib import Path

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.guards import unreadable
from towerwake.readers.record import Record
from towerwake.readers.text import load_text

TABLES = ("table", "davis", "openpiv")
SIGNATURES = {b"CDF\x01": "netcdf", b"CDF\x02": "netcdf", b"CDF\x05": "netcdf"}
SIGNATURES |= {b"MATLAB ": "matlab", b"PK\x03\x04": "npz", b"# vtk DataFile": "vtk"}
FOREIGN = {
    b"#!TDV": "a binary Tecplot file; write it as ASCII",
    b"#!SZPLT": "a binary Tecplot file; write it as ASCII",
    b"\x93NUMPY": "a single NumPy array; save x, y, u and v together with `numpy.savez`",
    b"\x80\x04": "a pickle, and pickles are never loaded; save it with `numpy.savez`",
    b"\x80\x05": "a pickle, and pickles are never loaded; save it with `numpy.savez`",
    b"C Binary": "a part of an EnSight case; set `path` to the .case file",
}
PATTERNS = {
    "vtk": rb"<VTKFile|\A# vtk DataFile",
    "davis": rb'(?m)^[ "]*#DaVis',
    "ensight": rb"(?m)^\s*type:\s*ensight",
    "tecplot": rb"(?m)^[^#\n]*\bVARIABLES\s*=",
    "openpiv": rb"(?m)^#\s*x\s+y\s+u\s+v\s+(flags|mask|s2n|sig2noise)",
}


def find_format(path: Path) -> str:
    if path.is_dir():
        return "zarr"
    with unreadable(path, "a file"), path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"\x89HDF"):
        from towerwake.readers.formats.hdf5 import is_netcdf

        return "netcdf" if is_netcdf(path) else "hdf5"
    for signature, name in SIGNATURES.items():
        if start.startswith(signature):
            return name
    for signature, cause in FOREIGN.items():
        if start.startswith(signature):
            raise DataError(f"{path}: is {cause}")
    head = load_text(path, 2**13)
    for name, pattern in PATTERNS.items():
        if re.search(pattern, head, re.IGNORECASE):
            return name
    if re.search(rb"\bFoamFile\s*{", head):
        raise DataError(f"{path}: is an OpenFOAM field; sample a plane with a `surfaces` function")
    if path.suffix.lower() == ".mat":
        return "matlab"
    if b"\0" in head[:512]:
        raise DataError(f"{path}: is a binary file in no known format; set `format` if it has one")
    return "openpiv" if path.suffix.lower() == ".vec" else "table"


def is_thread_safe(path: Path, kind: str) -> bool:
    """The libraries for the other formats hold a lock, or would need one."""
    return kind in (*TABLES, "tecplot") or (kind == "vtk" and _is_legacy_vtk(path))


def _is_legacy_vtk(path: Path) -> bool:
    return b"<VTKFile" not in load_text(path, 2**13)


def read_file(path: Path, kind: str, reading: Reading) -> Record:
    """Each reader is imported when it is needed, since their libraries are slow to load."""
    match kind:
        case "netcdf" | "zarr":
            from towerwake.readers.formats.netcdf import read_netcdf, read_zarr

            return read_netcdf(path, reading) if kind == "netcdf" else read_zarr(path, reading)
        case "hdf5":
            from towerwake.readers.formats.hdf5 import read_hdf5

            return read_hdf5(path, reading)
        case "npz":
            from towerwake.readers.formats.npz import read_npz

            return read_npz(path, reading)
        case "matlab":
            from towerwake.readers.formats.matlab import read_matlab

            return read_matlab(path, reading)
        case "tecplot":
            from towerwake.readers.formats.tecplot import read_tecplot

            return read_tecplot(path, reading)
        case "vtk":
            from towerwake.readers.formats.vtk import read_xml
            from towerwake.readers.formats.vtk_legacy import read_legacy

            return (read_legacy if _is_legacy_vtk(path) else read_xml)(path, reading)
        case "ensight":
            from towerwake.readers.formats.ensight import read_ensight

            return read_ensight(path, reading)
    from towerwake.readers.formats.table import read_table

    return read_table(path, reading, kind)

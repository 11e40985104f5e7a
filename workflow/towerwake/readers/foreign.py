"""Formats that are known but not read, each with what to bring instead."""

import re
from pathlib import Path

from towerwake.errors import DataError

PLANE = "export a plane as CSV, VTK or EnSight"
BY_SIGNATURE = {
    rb"#!TDV|#!SZPLT": "a binary Tecplot file; write it as ASCII",
    rb"\x80[\x02-\x05]": "a pickle, and pickles are never loaded; save it with `numpy.savez`",
    rb"C Binary": "a part of an EnSight case; set `path` to the .case file",
    rb"....ADF Database": "CGNS in the ADF form; convert it to HDF5 with `cgnsconvert -h`",
    rb"#std \d": f"a Nek5000 field; {PLANE} from ParaView or VisIt",
    rb"HyperCLaw|NavierStokes-V|FAB \(\(": "a part of an AMReX plot file; sample a plane to NetCDF",
    rb'\(0 "|\(1 "': f"a Fluent case or data file; {PLANE}",
    rb"PAR1|ARROW1": "a Parquet or Feather table; save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"\x0e\x03\x13\x01": "an HDF4 file; convert it with `h4toh5`",
    rb"GRIB": "a GRIB file; convert it to NetCDF",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "an image; compute its vectors with a PIV program",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!": "an archive; unpack it",
}
BY_ENDING = {
    r"cas\.h5|dat\.h5|cas|cas\.gz": f"a Fluent case or data file; {PLANE}",
    r"res|trn": f"a CFX result; {PLANE} from CFD-Post",
    r"sim|simh": f"a STAR-CCM+ simulation; {PLANE}",
    r"exo|ex2|e": f"an Exodus database; {PLANE} from ParaView",
    r"p3d|q|xyz": f"a PLOT3D file; {PLANE} from ParaView",
    r"foam": "an OpenFOAM case; sample a plane with a `surfaces` function",
    r"im7|imx|ims": "a DaVis image; compute its vectors in DaVis",
    r"set": "a DaVis set; set `path` to its folder of .vc7 files, or export them",
    r"xlsx?|xlsm|ods": "a workbook; save it as CSV",
    r"tar|tgz|tar\.gz": "an archive; unpack it",
}


def known_by_ending(path: Path) -> str | None:
    """What the file is and what to do, if its name tells."""
    name = path.name.lower()
    return next((v for k, v in BY_ENDING.items() if re.fullmatch(rf".*\.({k})", name)), None)


def refuse_by_signature(path: Path, start: bytes) -> None:
    for signature, cause in BY_SIGNATURE.items():
        if re.match(signature, start, re.DOTALL):
            raise DataError(f"{path}: is {cause}")

"""The files of each format. The Snakefile imports this: keep it light."""

from pathlib import Path

from towerwake.config.output import Format, Hawc2Settings

SUFFIXES: dict[str, Format] = {".bts": "bts", ".htc": "hawc2", ".nc": "netcdf", ".pvd": "vtk"}
BTS_INFLOW = "_InflowWind.dat"
BOX_INFLOW = "_InflowWind_boxes.dat"
BOXES = ("_u.bin", "_v.bin", "_w.bin")
VTK_FOLDER = "_vtk"
DECKS = {  # OpenFAST's main file, ElastoDyn's and AeroDyn's
    "bts": (".fst", "_ElastoDyn.dat", "_AeroDyn.dat"),
    "hawc2": ("_boxes.fst", "_ElastoDyn_boxes.dat", "_AeroDyn_boxes.dat"),
}


def hawc2_endings(settings: Hawc2Settings) -> list[str]:
    """InflowWind would read `last_plane` boxes backwards, so they come without its file."""
    return [".htc", *BOXES] + [BOX_INFLOW] * (settings.box_front != "last_plane")


def beside(path: Path, ending: str) -> Path:
    """The file that goes with `path`: r0000.htc and "_u.bin" give r0000_u.bin."""
    return path.with_name(path.stem + ending)

"""Find a turbine by its name or its path."""

import os
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from towerwake.base.progress import log
from towerwake.errors import DataError
from towerwake.turbine.deck_file import DeckFile
from towerwake.turbine.openfast import read_deck
from towerwake.turbine.plausibility import doubts
from towerwake.turbine.rotor import TURBINE_FILES, Turbine
from towerwake.turbine.windio import read_windio

WINDIO = (".yaml", ".yml", ".json")
OTHER_KINDS = {
    ".htc": "a model of HAWC2",
    ".fstf": "a wind farm of FAST.Farm",
    ".bts": "a wind of TurbSim",
    ".zip": "an archive",
    **dict.fromkeys([".prj", ".$pj"], "a project of Bladed"),
    **dict.fromkeys([".trb", ".qpr", ".sim"], "a model of QBlade"),
    **dict.fromkeys([".xlsx", ".xls", ".csv"], "a table"),
    **dict.fromkeys([".out", ".outb"], "an output of OpenFAST"),
}
DECK_PARTS = {  # by a line that only that file has
    "ADFile": "a deck of FAST 7",
    "BldNodes": "ElastoDyn's file",
    "NumAFfiles": "AeroDyn's file",
    "kp_total": "BeamDyn's file",
    "WindType": "InflowWind's file",
    **dict.fromkeys(["NumBlNds", "NBlInpSt", "station_total"], "the file of a deck's blade"),
    "CompElast": "an .fst without the line EDFile",
}

_read: dict[Path, tuple[str, Turbine]] = {}  # windIO files, which parse slowly, with their digests
_warned: set[str] = set()  # a run loads its turbine many times


def load_turbine(source: str | os.PathLike[str] | Turbine) -> Turbine:
    """Read a turbine's tower, rotor and blade.

    Parameters
    ----------
    source : str, path or Turbine
        The name of a turbine that the windIO package ships, the path of a windIO file, or the
        path of the `.fst` file of an OpenFAST deck of version 3.5 to 5.

    Returns
    -------
    Turbine
        It prints as a summary. What is implausible in the files, or left out by towerwake's own
        solvers, is logged as a warning. Missing structural data are an error only once needed.

    Examples
    --------
    >>> from towerwake import load_turbine
    >>> turbine = load_turbine("IEA-15-240-RWT")
    >>> turbine.hub_height, turbine.modes.names[:2]
    (150.0, ['flap 1', 'edge 1'])
    """
    if isinstance(source, Turbine):
        return source
    path = Path(source).expanduser()
    if not path.is_file():
        shipped = _shipped()
        named = [file for file in shipped if file.stem.lower() == os.fspath(source).lower()]
        if not named:
            raise DataError(
                f"{path}: no such turbine file. Give a windIO file, an OpenFAST .fst, or one of "
                + ", ".join(file.stem for file in shipped)
            )
        path = named[0]
    turbine = _windio(path.absolute()) if path.suffix.lower() in WINDIO else _deck(path)
    for warning in turbine.warnings:
        if (line := f"{path}: {warning}") not in _warned:
            _warned.add(line)
            log.warning("%s", line)
    return turbine


def _windio(path: Path) -> Turbine:
    known = _read.get(path)
    if not known or not all(map(Path.exists, known[1].files)) or known[0] != known[1].digest:
        turbine = _doubted(read_windio(path))
        known = _read[path] = turbine.digest, turbine
    return known[1]


def _deck(path: Path) -> Turbine:
    kind = OTHER_KINDS.get(path.suffix.lower())
    if kind is None and (main := DeckFile(path)).has("EDFile"):
        return _doubted(read_deck(main))
    if kind is None:
        kind = next(
            (kind for key, kind in DECK_PARTS.items() if main.has(key)), "no turbine's file"
        )
    raise DataError(f"{path}: is {kind}. {TURBINE_FILES}")


def _doubted(turbine: Turbine) -> Turbine:
    return replace(turbine, warnings=(*doubts(turbine), *turbine.warnings))


def _shipped() -> list[Path]:
    """The turbines in the windIO package, which is found but not imported: that takes a second."""
    package = find_spec("windIO")
    if package is None or package.origin is None:
        return []
    return sorted(Path(package.origin).parent.glob("examples/turbine/*.yaml"))

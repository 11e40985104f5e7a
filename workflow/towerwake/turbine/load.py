"""Find a turbine by its name or its path."""

import os
from importlib.util import find_spec
from pathlib import Path

from towerwake.errors import DataError
from towerwake.turbine.openfast import read_deck
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.windio import read_windio

_read: dict[Path, tuple[str, Turbine]] = {}  # windIO files, which parse slowly, with their digests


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
        It prints as a summary. Missing structural data are an error only once they are needed.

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
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        return read_deck(path)
    known = _read.get(path := path.absolute())
    if not known or not all(map(Path.exists, known[1].files)) or known[0] != known[1].digest:
        turbine = read_windio(path)
        known = _read[path] = turbine.digest, turbine
    return known[1]


def _shipped() -> list[Path]:
    """The turbines in the windIO package, which is found but not imported: that takes a second."""
    package = find_spec("windIO")
    if package is None or package.origin is None:
        return []
    return sorted(Path(package.origin).parent.glob("examples/turbine/*.yaml"))

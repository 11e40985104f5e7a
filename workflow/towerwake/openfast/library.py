"""Find OpenFAST's library, and tell its version and a deck's."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from towerwake.errors import ConfigError
from towerwake.turbine.deck_file import DeckFile

Version = tuple[int, int]
NAMES = ("libopenfastlib.so", "libopenfastlib.dylib")
RELEASES = {(4, 1): "4.1.2", (4, 2): "4.2.1", (5, 0): "5.0.0"}  # on conda-forge, and tested
LATEST = max(RELEASES)
CHILD = (sys.executable, "-I", "-S", str(Path(__file__).with_name("child.py")))


def install_command(version: Version = LATEST) -> str:
    return f"`conda install -c conda-forge openfast={RELEASES[version]}`"


def find_library(given: str | None = None, wanted: Version = LATEST) -> Path:
    """The library at the `given` path, or beside `openfast`, or in the conda environment."""
    if given:
        path = Path(given).expanduser().absolute()
        places = [path, path / "lib"]
        if path.is_file():
            return path
    else:
        program = shutil.which("openfast")
        prefixes = [program and Path(program).resolve().parents[1], os.environ.get("CONDA_PREFIX")]
        places = [Path(prefix, "lib") for prefix in (*prefixes, sys.prefix) if prefix]
    for library in (place / name for place in places for name in NAMES):
        if library.is_file():
            return library
    if given:
        raise ConfigError(f"loads.openfast.library: {given} is not, and does not hold, {NAMES[0]}")
    raise ConfigError(
        f"OpenFAST's library, {NAMES[0]}, is neither beside an `openfast` on the PATH nor in the "
        f"conda environment. Install it with {install_command(wanted)}, or give its path as "
        "`loads.openfast.library`"
    )


@cache
def library_version(library: Path) -> Version | None:
    """None for a build that does not say which release it is."""
    done = subprocess.run([*CHILD, library], capture_output=True, text=True, errors="replace")
    if done.returncode:
        cause = done.stderr.strip() or "it crashes"
        raise ConfigError(f"{library}: cannot be loaded as OpenFAST's library: {cause}")
    found = re.match(r"v?(\d+)\.(\d+)\.", done.stdout)
    return (int(found[1]), int(found[2])) if found else None


def deck_version(main: DeckFile) -> Version:
    """The latest release that reads the deck, by the lines that each release added."""
    if main.has("NRotors"):
        return 5, 0
    if main.has("CompSeaSt"):
        return (4, 2) if main.open("EDFile").has("HubIner_Teeter") else (4, 1)
    return 3, 5

"""A copy of the user's OpenFAST deck that is ready to run on an export."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from towerwake.ambient.turbsim import read_header
from towerwake.base.encoding import decoded, narrowed
from towerwake.base.progress import log
from towerwake.config import Pose
from towerwake.errors import ConfigError, DataError
from towerwake.export.names import BOX_INFLOW, BTS_INFLOW, DECKS, beside
from towerwake.stores.store import StrPath, staged
from towerwake.turbine.deck_file import COMMENT, WORD, DeckFile, plain_name
from towerwake.turbine.load import load_turbine
from towerwake.turbine.rotor import Turbine

Settings = Mapping[str, object]  # those that a version of OpenFAST does not have are passed over

# No controller, which would pitch and yaw a parked turbine out of its pose.
MAIN: Settings = {"CompInflow": 1, "CompAero": 2, "CompServo": 0, "Linearize": False}
PARKED: Settings = {"RotSpeed": 0, "GenDOF": False, "YawDOF": False, "PitchDOF": False}
AERODYN: Settings = {
    # The file holds the tower's wake, and the tower's own nodes would leave its grid.
    "TwrPotent": 0,
    "TwrShadow": 0,
    "TwrAero": False,
    # AeroDyn's manual advises no induction and steady polars for a parked rotor.
    "Wake_Mod": 0,
    "WakeMod": 0,
    "UA_Mod": 0,
    "AFAeroMod": 1,
    "CompAA": False,
}


def write_openfast_deck(
    turbine: StrPath | Turbine, wind: StrPath, pose: Pose | None = None
) -> Path:
    """Copy an OpenFAST deck next to an export, parked in a pose and set up for that wind.

    The `.fst`, ElastoDyn and AeroDyn files are copied. They name the deck's other files where
    those are, by relative paths. No file of the deck is changed.

    Parameters
    ----------
    turbine : path or Turbine
        The `.fst` file of a deck of version 3.5 to 5, or the turbine loaded from it.
    wind : path
        A `.bts` or `.htc` file that `export_realisation` has written.
    pose : Pose, optional
        Yaw, pitch and azimuth of blade 1, in degrees. By default it hangs behind the tower.

    Returns
    -------
    Path
        The new `.fst`: `r0000.fst` for `r0000.bts`, and `r0000_boxes.fst` for `r0000.htc`.

    Examples
    --------
    >>> write_openfast_deck("IEA-15-240-RWT", "r0000.bts")
    Traceback (most recent call last):
    towerwake.errors.ConfigError: turbine: IEA-15-240-RWT is no OpenFAST deck; give an .fst
    """
    name, turbine, wind = turbine, load_turbine(turbine), Path(wind)
    if turbine.deck is None:
        name = turbine.name if isinstance(name, Turbine) else name
        raise ConfigError(f"turbine: {name} is no OpenFAST deck; give an .fst")
    if wind.suffix not in (".bts", ".htc"):
        raise ConfigError(f"{wind}: should end in .bts or .htc")
    boxes, pose = wind.suffix == ".htc", pose or turbine.behind_tower
    inflow = beside(wind, BOX_INFLOW if boxes else BTS_INFLOW)
    fst, elastodyn, aerodyn = (beside(wind, end) for end in DECKS["hawc2" if boxes else "bts"])
    if {fst.resolve(), elastodyn.resolve(), aerodyn.resolve()} & set(
        map(Path.resolve, turbine.files)
    ):
        raise ConfigError(f"{fst}: would replace a file of the deck {turbine.deck}")

    main = DeckFile(turbine.deck)
    structure, aero = main.open("EDFile"), main.open("AeroFile")
    files = {"EDFile": elastodyn, "AeroFile": aerodyn, "InflowFile": inflow}
    settings = {
        **MAIN,
        **{key: f'"{file.name}"' for key, file in files.items()},
        "TMax": _box_time(inflow) if boxes else _bts_time(wind, turbine, pose, structure),
    }
    posed = {
        **{f"BlPitch({blade})": _half_turn(pose.pitch) for blade in (1, 2, 3)},
        "NacYaw": _half_turn(pose.yaw),
        "Azimuth": (pose.azimuth + structure.number("AzimB1Up", 0.0)) % 360,
    }
    # Before version 4, DBEMT_Mod has no 0 and is read only with a dynamic wake.
    dynamic = {"DBEMT_Mod": 0} if aero.has("Wake_Mod") else {}
    _copy(structure.path, elastodyn, {**PARKED, **posed})
    _copy(aero.path, aerodyn, {**AERODYN, **dynamic})
    _copy(main.path, fst, settings)
    return fst


def _copy(source: Path, target: Path, settings: Settings) -> None:
    """Change each line's value, which is its first word, and nothing else."""
    values = {plain_name(name): value for name, value in settings.items()}
    lines = decoded(narrowed(source.read_bytes())).splitlines()
    for number, line in enumerate(lines[2:], start=2):  # after the heading and the title
        words = list(WORD.finditer(line))
        if not words or words[0][0].startswith(COMMENT):
            continue
        first, name = words[0], plain_name(words[1][0]) if words[1:] else ""
        value = values.pop(name, _moved(first[0], source.parent, target.parent))
        lines[number] = f"{line[: first.start()]}{value}{line[first.end() :]}"
    with staged(target) as new:
        new.write_text("\n".join([*lines, ""]), encoding="utf-8")


def _moved(word: str, old: Path, new: Path) -> str:
    """The same word, unless it names a file from the folder `old`."""
    include = "@" * word.startswith("@")
    file = old / word.removeprefix("@").strip("\"'").replace("\\", "/")
    if not os.path.isfile(file):  # noqa: PTH113 (a word may be too long for a name)
        return word
    folder = os.path.relpath(file.parent.resolve(), new.resolve())
    return f'{include}"{Path(folder, file.name).as_posix()}"'


def _half_turn(degrees: float) -> float:
    """The same angle above −180° and up to 180°, as ElastoDyn demands."""
    return 180 - (180 - degrees) % 360


def _bts_time(wind: Path, turbine: Turbine, pose: Pose, structure: DeckFile) -> float:
    """One period, or else until the node that is furthest upwind meets the file's end."""
    frame, blades = read_header(wind).frame, int(structure.number("NumBl"))
    x, y, z = turbine.node_positions(pose, 2 * np.pi * np.arange(blades) / blades).T
    if np.abs(y).max() > frame.half_width or z.min() < frame.bottom or z.max() > frame.top:
        log.warning(
            "%s: OpenFAST will stop, since the rotor reaches y = ±%.1f m and z = %.1f to %.1f m, "
            "beyond the grid. Leave `output.y` and `output.z` to the turbine.",
            *(wind, np.abs(y).max(), z.min(), z.max()),
        )
    if frame.periodic:
        return round(frame.duration, 4)
    ahead = 0.1 * turbine.radius - min(x.min(), 0)  # with room for the blade to bend
    if (usable := frame.duration - frame.dt - frame.lead - ahead / frame.speed) < 0.1:
        raise DataError(f"{wind}: is not periodic, and too short for OpenFAST to start on")
    return float(np.floor(10 * usable) / 10)


def _box_time(inflow: Path) -> float:
    given = DeckFile(inflow)
    return round(given.number("nx") * given.number("dx") / given.number("URef"), 4)

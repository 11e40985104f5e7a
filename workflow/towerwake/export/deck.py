"""A copy of the user's OpenFAST deck that is ready to run on an export."""

from pathlib import Path

import numpy as np

from towerwake.ambient.turbsim import read_header
from towerwake.base.progress import log
from towerwake.config import Pose
from towerwake.errors import ConfigError, DataError
from towerwake.export.names import BOX_INFLOW, BTS_INFLOW, beside
from towerwake.stores.store import StrPath
from towerwake.turbine.deck_edit import MAIN, MODULES, DeckCopy
from towerwake.turbine.deck_file import DeckFile
from towerwake.turbine.deck_storm import set_storm
from towerwake.turbine.load import load_turbine
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.state import RotorState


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
    ending = "_boxes" * boxes

    def target(module: str) -> Path:
        path = beside(wind, f"{ending}.fst" if module == MAIN else f"_{module}{ending}.dat")
        if path.resolve() in map(Path.resolve, turbine.files):
            raise ConfigError(f"{path}: would replace a file of the deck {turbine.deck}")
        return path

    for module in (MAIN, *MODULES):  # before any is written
        target(module)
    deck = DeckCopy(turbine.deck)
    blades = int(deck.files("ElastoDyn")[0].number("NumBl"))
    set_storm(deck, RotorState(pose.yaw, (pose.pitch,) * 3, pose.azimuth, 0))
    deck.set("AeroDyn", {"TwrAero": False})  # the tower's nodes would leave the wind's grid
    deck.set("ElastoDyn", {"PtfmSurge": 0, "PtfmSway": 0})  # the wake is of a tower at the origin
    duration = _box_time(inflow) if boxes else _bts_time(wind, turbine, pose, blades)
    deck.set(MAIN, {"CompInflow": 1, "TMax": duration})
    if deck.main.number("TStart", 0.0) >= duration:
        deck.set(MAIN, {"TStart": 0})
    deck.main.set("InflowFile", inflow.name, final=True)
    for change in deck.changes:
        log.info("Changed in the copy of %s", change)
    return deck.write(target)


def _bts_time(wind: Path, turbine: Turbine, pose: Pose, blades: int) -> float:
    """One period, or else until the node that is furthest upwind meets the file's end."""
    frame = read_header(wind).frame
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

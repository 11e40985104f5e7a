"""The channels that every solver of the whole turbine gives, with OpenFAST's names and signs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from towerwake.base.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

STATIONS = (0.25, 0.5, 0.75)  # shares of blade 1's length, at which Spn1 to Spn3 lie
FIRST_BLADE = {"flap": "RootMyb1", "edge": "RootMxb1"}  # as a lone blade and the tables name them
TABLE_NAMES = {name: short for short, name in FIRST_BLADE.items()}
UNFACTORED = ("RotSpeed", "TipClearance")  # no loads, so they take no safety factor
RESULTANTS = {
    **{f"RootM{n}": (f"RootMxb{n}", f"RootMyb{n}") for n in (1, 2, 3)},
    "YawBrM": ("YawBrMxp", "YawBrMyp"),
    "TwrBsM": ("TwrBsMxt", "TwrBsMyt"),
}


class Channel(NamedTuple):
    units: str
    meaning: str
    of_blade: bool = False  # which picks its Wöhler exponent


def channels(blades: int) -> dict[str, Channel]:
    """What a solver gives, in SI units but for the rotor's angle and speed."""
    found = {
        "Azimuth": Channel("degree", "azimuth of blade 1, from upright"),
        "RotSpeed": Channel("rpm", "rotor speed"),
    }
    for n in range(1, blades + 1):
        found |= {
            f"RootMxb{n}": Channel("N m", f"edgewise root moment of blade {n}", True),
            f"RootMyb{n}": Channel("N m", f"flapwise root moment of blade {n}", True),
            f"TipDxb{n}": Channel("m", f"flapwise tip deflection of blade {n}", True),
            f"TipDyb{n}": Channel("m", f"edgewise tip deflection of blade {n}", True),
        }
    for n, share in enumerate(STATIONS, 1):
        found |= {
            f"Spn{n}MLxb1": Channel("N m", f"edgewise moment at {share:.0%} of blade 1", True),
            f"Spn{n}MLyb1": Channel("N m", f"flapwise moment at {share:.0%} of blade 1", True),
        }
    return found | {
        "LSShftMxa": Channel("N m", "shaft torque"),
        "YawBrMxp": Channel("N m", "roll moment at the yaw bearing"),
        "YawBrMyp": Channel("N m", "pitch moment at the yaw bearing"),
        "YawBrMzp": Channel("N m", "yaw moment"),
        "TwrBsMxt": Channel("N m", "tower base moment across the wind"),
        "TwrBsMyt": Channel("N m", "tower base moment along the wind"),
        "YawBrTDxp": Channel("m", "tower top deflection along the wind"),
        "YawBrTDyp": Channel("m", "tower top deflection across the wind"),
    }


def all_channels(blades: int) -> dict[str, Channel]:
    """`channels`, and what follows from them."""
    roots = range(1, blades + 1)
    return channels(blades) | {
        **{f"RootM{n}": Channel("N m", f"resultant root moment of blade {n}", True) for n in roots},
        "YawBrM": Channel("N m", "resultant bending moment at the yaw bearing"),
        "TwrBsM": Channel("N m", "resultant tower base moment"),
        "TipClearance": Channel("m", "least distance from a tip to the tower's wall", True),
    }


def channel_dataset(
    time: Array, series: Mapping[str, Array], blades: int, **attributes: Any
) -> "xr.Dataset":
    """The channels that `series` holds, over `time` and with their units."""
    import xarray as xr

    data = {
        name: ("time", series[name], {"units": channel.units, "long_name": channel.meaning})
        for name, channel in all_channels(blades).items()
        if name in series
    }
    return xr.Dataset(data, {"time": ("time", time, {"units": "s"})}, attributes)

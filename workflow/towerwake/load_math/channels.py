"""The channels that every solver of the whole turbine gives, with OpenFAST's names and signs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from towerwake.base.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

STATIONS = (0.25, 0.5, 0.75)  # shares of blade 1's length, at which Spn1 to Spn3 lie
RESULTANTS = {
    **{f"RootM{n}": (f"RootMxb{n}", f"RootMyb{n}") for n in (1, 2, 3)},
    "YawBrM": ("YawBrMxp", "YawBrMyp"),
    "TwrBsM": ("TwrBsMxt", "TwrBsMyt"),
}


class Channel(NamedTuple):
    units: str
    meaning: str
    part: str = ""  # "blade" or "steel" for a load, which picks its Wöhler exponent


def channels(blades: int) -> dict[str, Channel]:
    """In SI units, but for the rotor's angle and speed."""
    found = {
        "Azimuth": Channel("degree", "azimuth of blade 1, from upright"),
        "RotSpeed": Channel("rpm", "rotor speed"),
    }
    for n in range(1, blades + 1):
        found |= {
            f"RootMxb{n}": Channel("N m", f"edgewise root moment of blade {n}", "blade"),
            f"RootMyb{n}": Channel("N m", f"flapwise root moment of blade {n}", "blade"),
            f"TipDxb{n}": Channel("m", f"flapwise tip deflection of blade {n}"),
            f"TipDyb{n}": Channel("m", f"edgewise tip deflection of blade {n}"),
        }
    for n, share in enumerate(STATIONS, 1):
        found |= {
            f"Spn{n}MLxb1": Channel("N m", f"edgewise moment at {share:.0%} of blade 1", "blade"),
            f"Spn{n}MLyb1": Channel("N m", f"flapwise moment at {share:.0%} of blade 1", "blade"),
        }
    return found | {
        "LSShftMxa": Channel("N m", "shaft torque", "steel"),
        "YawBrMxp": Channel("N m", "roll moment at the yaw bearing", "steel"),
        "YawBrMyp": Channel("N m", "pitch moment at the yaw bearing", "steel"),
        "YawBrMzp": Channel("N m", "yaw moment", "steel"),
        "TwrBsMxt": Channel("N m", "tower base moment across the wind", "steel"),
        "TwrBsMyt": Channel("N m", "tower base moment along the wind", "steel"),
        "YawBrTDxp": Channel("m", "tower top deflection along the wind"),
        "YawBrTDyp": Channel("m", "tower top deflection across the wind"),
    }


def derived_channels(blades: int) -> dict[str, Channel]:
    """What follows from `channels`. A resultant has no sign, so it has no fatigue load."""
    return {
        **{
            f"RootM{n}": Channel("N m", f"resultant root moment of blade {n}")
            for n in range(1, blades + 1)
        },
        "YawBrM": Channel("N m", "resultant bending moment at the yaw bearing"),
        "TwrBsM": Channel("N m", "resultant tower base moment"),
        "TipClearance": Channel("m", "least distance from a blade's tip to the tower's wall"),
    }


def channel_dataset(
    time: Array, series: Mapping[str, Array], blades: int, **attributes: Any
) -> "xr.Dataset":
    """The (time,) `series` of each of `channels`, with their units."""
    import xarray as xr

    data = {
        name: ("time", series[name], {"units": channel.units, "long_name": channel.meaning})
        for name, channel in channels(blades).items()
    }
    return xr.Dataset(data, {"time": ("time", time, {"units": "s"})}, attributes)

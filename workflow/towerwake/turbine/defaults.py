"""The settings that a config leaves to its turbine."""

from math import ceil
from typing import Any

import numpy as np

from towerwake.config import Config, Pose, load_config
from towerwake.config.output import PLANE_FORMATS
from towerwake.config.site import stations_of
from towerwake.speeds.bracket import learnt_diameters
from towerwake.turbine.curtain import blade_curtain
from towerwake.turbine.load import load_turbine
from towerwake.turbine.rotor import Turbine

REACH = 1.05  # of a load code's grid, in rotor radii, which leaves room for the blade to bend
SPACING = {"y": 0.25, "z": 0.5}  # of that grid, in the tower's smallest diameter


def with_turbine(config: Config) -> Config:
    """The config with its turbine's tower, hub height and grid wherever it gives none itself."""
    if config.turbine is None:
        return config
    turbine = load_turbine(config.turbine)
    defaults: dict[str, dict[str, Any]] = {
        "tower": turbine.tower.model_dump(include={"diameter", "top"}),
        "wind": {"reference_height": round(turbine.hub_height, 3)},
    }
    if config.realises_grid:
        defaults["output"] = _grid(turbine, config)
    if config.loads and not turbine.is_upwind:
        defaults["loads"] = {"yaw": [0.0]}
    values = config.model_dump(mode="json", exclude_unset=True)
    for section, keys in defaults.items():
        values[section] = keys | values.get(section, {})
    if config.realises_grid:
        output = values["output"]
        output["pose"] = turbine.behind_tower.model_dump() | (output.get("pose") or {})
        for_load_code = set(config.output.formats) & set(PLANE_FORMATS)
        if config.output.x == "blade" or (config.output.x is None and for_load_code):
            output["x"] = [p.model_dump() for p in blade_curtain(turbine, Pose(**output["pose"]))]
    return load_config(values)


def rotor_extent(turbine: Turbine) -> tuple[int, int, int]:
    """Half the width, the bottom and the top of a plane that holds the rotor at any yaw, m."""
    # A yawed rotor reaches sideways by its overhang and its cone as well.
    tip = turbine.node_positions(Pose(yaw=0, pitch=0, azimuth=90))[-1]
    reach = ceil(REACH * max(turbine.radius, np.hypot(tip[0], tip[1])))
    return reach, max(round(turbine.hub_height) - reach, 1), round(turbine.hub_height) + reach


def _grid(turbine: Turbine, config: Config) -> dict[str, Any]:
    """The whole rotor for a load code, which stops if a node leaves it; else the blade's wake."""
    if not set(config.output.formats) & set(PLANE_FORMATS):
        tip = turbine.node_positions(Pose())[-1, 2]
        return {"z": {"start": round(tip, 1), "stop": turbine.tower.top, "count": 33}}
    tower = config.tower if config.tower.diameter else turbine.tower
    diameter = min(stations_of(tower)[1]) or learnt_diameters(config)[0]
    reach, low, high = rotor_extent(turbine)
    across, up = (SPACING[axis] * diameter for axis in "yz")
    return {
        "y": {"start": -reach, "stop": reach, "count": 2 * ceil(reach / across) + 1},
        "z": {"start": low, "stop": high, "count": ceil((high - low) / up) + 1},
    }

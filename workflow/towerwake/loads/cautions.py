"""When a blade's loads are not what they seem."""

import numpy as np

from towerwake.config import Pose
from towerwake.loads.blade_model import BladeModel
from towerwake.loads.response import Response


def cautions(blade: BladeModel, pose: Pose, response: Response) -> list[str]:
    if response.is_unstable:
        worst = int(response.damping.argmin())
        return [
            f"At {pose} the blade is unstable: mode {blade.mode_names[worst]} has a negative "
            f"damping of {100 * response.damping[worst]:.2g} %. It vibrates by itself in stall, so "
            "these moments are no wake load, and steady polars cannot give their size."
        ]
    return blade.turbine.blade.beyond_linear(np.abs(response.tip).max())

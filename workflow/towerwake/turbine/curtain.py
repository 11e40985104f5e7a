"""The sheet behind the tower in which a blade lies."""

import numpy as np

from towerwake.config.loads import Pose
from towerwake.config.output import Curtain, CurtainPoint
from towerwake.errors import ConfigError
from towerwake.turbine.rotor import Turbine

STEEP_ENOUGH = 0.25  # the least share of its length that a blade must span in height


def blade_curtain(turbine: Turbine, pose: Pose | None = None) -> Curtain:
    """The distance downwind of a blade's nodes, by height: a value for `Sampling.x`.

    Parameters
    ----------
    turbine : Turbine
        What `load_turbine` returns.
    pose : Pose, optional
        Yaw, pitch and azimuth in degrees. By default the blade hangs behind the tower.

    Returns
    -------
    tuple of CurtainPoint
        z, x and y of each aerodynamic node in m, from the lowest up.

    Examples
    --------
    >>> from towerwake import load_turbine
    >>> round(blade_curtain(load_turbine("IEA-15-240-RWT"))[0].x)
    33
    """
    pose = pose or turbine.behind_tower
    x, y, z = turbine.node_positions(pose).round(3).T
    if np.ptp(z) < STEEP_ENOUGH * turbine.blade.length:
        raise ConfigError(
            f"output.pose: at {pose} the blade is nearly level, and a wind file can follow it only "
            "from height to height. Give `output.x` as a number"
        )
    _, ascending = np.unique(z, return_index=True)
    return tuple(CurtainPoint(z=z[at], x=x[at], y=y[at]) for at in ascending)

"""How InflowWind turns a place and a time into a step of the file."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.output import Format
from towerwake.export.field import WindStream
from towerwake.export.inflowwind import box_frame


def lead(field: WindStream, name: Format) -> float:
    """The seconds of the file that lie before t = 0.

    InflowWind starts a `.bts` that is not periodic half the grid's width into it.
    """
    return float(np.ptp(field.grid.y)) / 2 / field.speed * (name == "bts" and not field.periodic)


def travel(field: WindStream, name: Format, curtain: Array | None) -> Array | float:
    """x/U in s, by which each height of a curtain must run ahead.

    InflowWind puts the file's plane at x = 0, and gives a point at x the value of t − x/U.
    """
    if curtain is None:
        return 0.0
    return curtain / (box_frame(field)[1] if name == "hawc2" else field.speed)

"""The step of a stored time axis. xarray keeps a record's attributes when it thins the record."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError


def time_step(source: object, time: Array, stated: float) -> float:
    """The seconds between these times. The `stated` step only settles how they were rounded."""
    if time.dtype.kind in "mM":
        time = (time - time[0]) / np.timedelta64(1, "s")
    if len(time) < 2:
        return stated
    rounding = 2 * float(np.spacing(np.abs(time).max()))
    steps, step = np.diff(time.astype(float)), (float(time[-1]) - float(time[0])) / (len(time) - 1)
    if not steps.min() > 0 or np.ptp(steps) > 1e-3 * step + 2 * rounding:
        raise DataError(f"{source}: its times do not rise in equal steps")
    if abs(step - stated) <= 1e-9 * stated + rounding / len(steps):
        return stated
    return float(f"{step:.12g}")

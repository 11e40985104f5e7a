"""Damage-equivalent loads (DEL) over many records, and over a turbine's life."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Lifetime

RAREST = 1e-30  # the probability beyond which the Weibull distribution's tail is dropped


def pooled(loads: Array, exponent: float, axis: int = -1) -> Array:
    """The DEL of records of one length taken together: (mean of DEL^m)^(1/m)."""
    scale = np.maximum(loads.max(axis, keepdims=True), np.finfo(float).tiny)
    return np.asarray(
        ((loads / scale) ** exponent).mean(axis) ** (1 / exponent) * scale.squeeze(axis)
    )


def standard_error(loads: Array, exponent: float) -> Array:
    """Of `pooled` along the last axis, by the jackknife. It is NaN for a single record."""
    if (count := loads.shape[-1]) < 2:
        return np.full(loads.shape[:-1], np.nan)
    without = [pooled(np.delete(loads, left_out, -1), exponent) for left_out in range(count)]
    return np.asarray(np.sqrt(count - 1) * np.std(without, axis=0))


def lifetime_load(
    speeds: Array, loads: Array, exponent: float, life: Lifetime
) -> tuple[float, float]:
    """The DEL of all the idle hours, and the share of its damage from beyond the given speeds.

        DEL_life^m = 3600·hours/cycles · ∫ DEL(U)^m·p(U) dU

    `loads` are DELs at 1 Hz, at ascending `speeds`, and p is the Weibull density. DEL/U² is joined
    by straight lines between the speeds and held beyond them, since loads go with U².
    """
    scale, shape = life.weibull_scale, life.weibull_shape
    edges = np.linspace(0, scale * (-np.log(RAREST)) ** (1 / shape), 4001)
    speed, share = (edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-((edges / scale) ** shape)))
    load = np.interp(speed, speeds, loads / speeds**2) * speed**2
    if not (largest := load.max()) > 0:
        return 0.0, 0.0
    damage = share * (load / largest) ** exponent
    beyond = damage[(speed < speeds[0]) | (speed > speeds[-1])].sum() / damage.sum()
    cycles = 3600 * life.hours / life.cycles
    return float(largest * (cycles * damage.sum()) ** (1 / exponent)), float(beyond)

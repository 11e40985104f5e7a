"""Damage-equivalent loads (DEL) over many records, and over a turbine's life."""

import numpy as np
from numpy.typing import ArrayLike

from towerwake.base.arrays import Array
from towerwake.config import Lifetime
from towerwake.errors import ConfigError

RAREST = 1e-30  # the probability beyond which the Weibull distribution's tail is dropped


def pooled(loads: Array, exponent: float, axis: int = -1) -> Array:
    """The DEL of records of one length taken together: (mean of DEL^m)^(1/m)."""
    scale = np.maximum(loads.max(axis, keepdims=True), np.finfo(float).tiny)
    return np.asarray(
        ((loads / scale) ** exponent).mean(axis) ** (1 / exponent) * scale.squeeze(axis)
    )


def standard_error(loads: Array, exponent: float) -> Array:
    """The jackknife's error of `pooled` along the last axis. It is NaN for a single record."""
    if (count := loads.shape[-1]) < 2:
        return np.full(loads.shape[:-1], np.nan)
    scale = np.maximum(loads.max(-1, keepdims=True), np.finfo(float).tiny)
    damage = np.sort((loads / scale) ** exponent)
    # The largest may hold all the damage, and the others' sum would then be lost in a subtraction.
    others = damage.sum(-1, keepdims=True) - damage
    others[..., -1] = damage[..., :-1].sum(-1)
    return np.sqrt(count - 1) * np.std(scale * (others / (count - 1)) ** (1 / exponent), axis=-1)


def lifetime_load(
    speeds: ArrayLike, loads: ArrayLike, exponent: float, life: Lifetime, idles: bool = False
) -> tuple[float, float]:
    """The damage-equivalent load (DEL) of all the idle hours of a turbine's life.

        DEL_life^m = 3600·hours/cycles · ∫ DEL(U)^m·p(U) dU

    p is the Weibull density. The air's loads go with U², so DEL/U² is joined by straight lines
    between the speeds, and held beyond them. The weight of a turning blade gives a DEL that no wind
    changes. It is found where the two slowest DELs point at U = 0, and is kept apart.

    Parameters
    ----------
    speeds : (speed,) array
        Ascending wind speeds U, m/s.
    loads : (speed,) array
        The DEL at each, at one cycle a second, as `equivalent_load` gives it.
    exponent : float
        The Wöhler exponent m.
    life : Lifetime
        The hours, their wind and the number of cycles.
    idles : bool, optional
        Whether the rotor turns.

    Returns
    -------
    load : float
        In the unit of `loads`.
    beyond : float
        The share of the damage that comes from winds outside `speeds`.

    Examples
    --------
    >>> from towerwake import lifetime_load
    >>> from towerwake.config import Lifetime
    >>> life = Lifetime(hours=1000, weibull_scale=10, cycles=3.6e6)
    >>> round(lifetime_load([25, 35], [2.0, 2.0], 10, life, idles=True)[0], 6)
    2.0
    """
    speeds, loads, weight = np.asarray(speeds, float), np.asarray(loads, float), 0.0
    if (
        speeds.ndim != 1
        or speeds.shape != loads.shape
        or not (np.diff(speeds, prepend=0) > 0).all()
    ):
        raise ConfigError("speeds: should ascend from above 0, with one of `loads` for each")
    if idles:
        slope = np.diff(loads[:2]) / np.diff(speeds[:2] ** 2)
        weight = np.clip(loads[0] - slope.sum() * speeds[0] ** 2, 0, loads.min())
    scale, shape = life.weibull_scale, life.weibull_shape
    edges = np.linspace(0, scale * (-np.log(RAREST)) ** (1 / shape), 4001)
    speed, share = (edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-((edges / scale) ** shape)))
    load = weight + np.interp(speed, speeds, (loads - weight) / speeds**2) * speed**2
    if idles:  # below the speeds the weight's DEL may be the larger, and then it is held
        load = np.where(speed < speeds[0], np.maximum(load, loads[0] * (slope.sum() < 0)), load)
    if not (largest := load.max()) > 0:
        return 0.0, 0.0
    damage = share * (load / largest) ** exponent
    beyond = damage[(speed < speeds[0]) | (speed > speeds[-1])].sum() / damage.sum()
    cycles = 3600 * life.hours / life.cycles
    return float(largest * (cycles * damage.sum()) ** (1 / exponent)), float(beyond)

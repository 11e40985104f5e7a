"""Fatigue damage by rainflow counting (ASTM E1049). Cycles that do not close count half."""

import numpy as np
from numpy.typing import ArrayLike

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.errors import ConfigError

EXPONENTS = np.array([4, 10])  # Wöhler slopes m, typical of steel and of glass fibre


def equivalent_load(series: ArrayLike, dt: float, m: float) -> float:
    """The damage-equivalent load (DEL): the range that does the same damage at one cycle a second.

        DEL = (Σ nᵢ·rangeᵢ^m / T)^(1/m),    T = len(series)·dt

    Cycles are counted by rainflow, and those that do not close count half.

    Parameters
    ----------
    series : (time,) array or DataArray
        A load's history, in any unit.
    dt : float
        Its time step, s.
    m : float
        The Wöhler exponent, such as 10 for a blade and 4 for steel.

    Returns
    -------
    float
        In the unit of `series`.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake import equivalent_load
    >>> round(equivalent_load(np.cos(2 * np.pi * np.arange(6001) / 100), 0.01, 10), 3)
    2.0
    """
    values = np.asarray(series, float)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ConfigError(f"series: should be one row of finite numbers (got shape {values.shape})")
    if not (0 < dt < np.inf and 0 < m < np.inf):
        raise ConfigError(f"dt and m: should be numbers above 0 (got {dt} and {m})")
    return load_of_cycles(cycles(values), float(dt) * len(values), m)


def cycles(series: Array) -> Array:
    """(cycle, 3) the range, the mean and the count of each cycle of a (time,) series."""
    return _rainflow(np.require(series, float, ["C", "W"]))


def load_of_cycles(counted: Array, seconds: float, exponent: float) -> float:
    """The DEL of `cycles` that took so many seconds."""
    if not (scale := counted[:, 0].max(initial=0)):
        return 0.0
    return float(
        scale * ((counted[:, 0] / scale) ** exponent @ counted[:, 2] / seconds) ** (1 / exponent)
    )


def fatigue_share(series: Array, without: Array, exponent: float) -> float:
    """The share of a series' DEL that is gone in the series `without` some cause."""
    whole, rest = (equivalent_load(each, 1.0, exponent) for each in (series, without))
    return 1 - rest / whole if whole else 0.0


def damage_rate(series: Array, dt: float) -> Array:
    """(exponent, ...) Σ nᵢ·rangeᵢ^m / duration of (..., time) series, for each m of EXPONENTS.

    Rates can be averaged over records.
    """
    counted = map(cycles, series.reshape(-1, series.shape[-1]))
    damage = np.array([each[:, 0] ** EXPONENTS[:, None] @ each[:, 2] for each in counted]).T
    return damage.reshape(len(EXPONENTS), *series.shape[:-1]) / (dt * series.shape[-1])


def equivalent_range(rate: Array) -> Array:
    """(exponent, ...) the range that does the same damage at one cycle a second."""
    return (rate.T ** (1 / EXPONENTS)).T


@compiled
def _rainflow(series: Array) -> Array:
    """A range that is no larger than those on either side of it is a whole cycle."""
    stack, found = np.empty(len(series)), np.empty((len(series), 3))
    size = count = 0
    for value in series:
        if size and value == stack[size - 1]:
            continue
        if size > 1 and (value > stack[size - 1]) == (stack[size - 1] > stack[size - 2]):
            size -= 1  # the last point was no turning point
        while size > 2:
            a, b, c = stack[size - 3], stack[size - 2], stack[size - 1]
            if abs(b - c) > min(abs(a - b), abs(c - value)):
                break
            found[count, 0], found[count, 1], found[count, 2] = abs(b - c), (b + c) / 2, 1.0
            size, count = size - 2, count + 1
        stack[size], size = value, size + 1
    for n in range(1, size):
        b, c = stack[n - 1], stack[n]
        found[count, 0], found[count, 1], found[count, 2] = abs(b - c), (b + c) / 2, 0.5
        count += 1
    return found[:count]

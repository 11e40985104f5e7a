"""Fatigue damage by rainflow counting (ASTM E1049)."""

import numpy as np
import rainflow

from towerwake.base.arrays import Array

EXPONENTS = np.array([4, 10])  # Wöhler slopes m, typical of steel and of glass fibre


def damage_rate(series: Array, dt: float) -> Array:
    """(exponent, ...) Σ nᵢ·rangeᵢ^m / duration of (..., time) series, for each m of EXPONENTS.

    Rates can be averaged over records. Cycles that do not close count half.
    """
    rows = series.reshape(-1, series.shape[-1])
    damage = np.array([_damage(row) for row in rows]).T / (dt * rows.shape[1])
    return np.asarray(damage.reshape(len(EXPONENTS), *series.shape[:-1]))


def equivalent_range(rate: Array) -> Array:
    """(exponent, ...) the range that does the same damage at one cycle a second."""
    return np.asarray((rate.T ** (1 / EXPONENTS)).T)


def equivalent_load(series: Array, dt: float, exponent: float) -> float:
    """The same range for one (time,) series and any Wöhler slope m."""
    if not (scale := float(np.ptp(series))):
        return 0.0
    (damage,) = _damage(series / scale, np.array([exponent]))
    return float(scale * (damage / (dt * len(series))) ** (1 / exponent))


def _damage(series: Array, exponents: Array = EXPONENTS) -> Array:
    cycles = [(cycle[0], cycle[2]) for cycle in rainflow.extract_cycles(_turning_points(series))]
    ranges, counts = np.reshape(cycles, (-1, 2)).T
    return np.asarray(ranges ** exponents[:, None] @ counts)


def _turning_points(series: Array) -> list[float]:
    """The counter walks in Python, so it is handed only the samples that matter."""
    moving = series[np.append(True, series[1:] != series[:-1])]
    rising = moving[1:] > moving[:-1]
    turns = moving[1:-1][rising[1:] != rising[:-1]]
    return [float(moving[0]), *turns.tolist(), float(moving[-1])]

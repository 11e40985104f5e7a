"""Fatigue damage by rainflow counting (ASTM E1049)."""

import numpy as np
import rainflow

from towerwake.base.arrays import Array

EXPONENTS = np.array([4, 10])  # Wöhler slopes m, typical of steel and of glass fibre
PASSES = 6  # each takes out about two thirds of the cycles that are left


def damage_rate(series: Array, dt: float) -> Array:
    """(exponent, ...) Σ nᵢ·rangeᵢ^m / duration of (..., time) series, for each m of EXPONENTS.

    Rates can be averaged over records. Cycles that do not close count half.
    """
    rows = series.reshape(-1, series.shape[-1])
    damage = _damage(rows) / (dt * rows.shape[1])
    return np.asarray(damage.reshape(len(EXPONENTS), *series.shape[:-1]))


def equivalent_range(rate: Array) -> Array:
    """(exponent, ...) the range that does the same damage at one cycle a second."""
    return np.asarray((rate.T ** (1 / EXPONENTS)).T)


def equivalent_load(series: Array, dt: float, exponent: float) -> float:
    """The same range for one (time,) series and any Wöhler slope m."""
    if not (scale := float(np.ptp(series))):
        return 0.0
    damage = _damage(series[None] / scale, np.array([exponent])).item()
    return float(scale * (damage / (dt * len(series))) ** (1 / exponent))


def _damage(rows: Array, exponents: Array = EXPONENTS) -> Array:
    """(exponent, row). The counter walks in Python, so most cycles are first taken out in bulk.

    A range that is smaller than the one before, and no larger than the next, is a whole cycle.
    """
    turns = [_turning_points(row) for row in rows]
    points = np.concatenate([np.append(each, np.nan) for each in turns])  # NaN parts the rows
    row = np.repeat(np.arange(len(rows)), [len(each) + 1 for each in turns])
    damage = np.zeros((len(exponents), len(rows)))
    for _ in range(PASSES):
        ranges = np.abs(np.diff(points))
        at = 1 + np.flatnonzero((ranges[:-2] > ranges[1:-1]) & (ranges[1:-1] <= ranges[2:]))
        damage += [np.bincount(row[at], ranges[at] ** m, len(rows)) for m in exponents]
        points, row = (np.delete(each, np.append(at, at + 1)) for each in (points, row))
    for number, rest in enumerate(np.split(points, np.flatnonzero(np.diff(row)) + 1)):
        cycles = [(cycle[0], cycle[2]) for cycle in rainflow.extract_cycles(rest[:-1].tolist())]
        ranges, counts = np.reshape(cycles, (-1, 2)).T
        damage[:, number] += ranges ** exponents[:, None] @ counts
    return damage


def _turning_points(series: Array) -> Array:
    moving = series[np.append(True, series[1:] != series[:-1])]
    rising = moving[1:] > moving[:-1]
    turns = moving[1:-1][rising[1:] != rising[:-1]]
    return np.concatenate([moving[:1], turns, moving[-1:]], dtype=float)

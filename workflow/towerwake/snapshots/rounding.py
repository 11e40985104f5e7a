"""Even times that were printed with so few digits that their steps look uneven."""

from collections.abc import Iterator

import numpy as np

from towerwake.base.arrays import Array

FEWEST_ODD_STEPS = 3  # fewer are gaps or restarts, which rounding could explain by chance
MOST_GAPS = 20  # that are searched for among rounded times
BAND = 1.001  # last digits: rounded times lie in a band this wide around a line


def unrounded(times: Array, counts: Array | None = None) -> tuple[Array, float] | None:
    """The place of each time on an even axis, and its step, if rounding explains uneven steps.

    At 0.0125 s and two decimals, every fourth step looks like two. Such steps come as regularly
    as leap years, which missing snapshots do not. `counts` are the numbers of the files.
    """
    steps = np.diff(times)
    if len(steps) < 2 * FEWEST_ODD_STEPS or not steps.min() >= 0 or not np.median(steps) > 0:
        return None
    unit = last_digit(times, float(np.median(steps)))
    if not unit or np.median(steps) > 2.01 * unit:
        return None
    plain = int(np.count_nonzero(np.abs(steps - np.median(steps)) > unit / 2))
    for slots in _candidates(times, counts, plain):
        gaps = int(np.count_nonzero(np.diff(slots) != 1))
        if np.diff(slots).min() < 1 or plain - gaps < max(FEWEST_ODD_STEPS, 4 * gaps):
            continue
        step = float(np.polyfit(slots, times - times[0], 1)[0])
        if step > 0.6 * unit and _fits(times, slots, step, unit):
            return slots, _roundest(times, slots, step, unit)
    return None


def last_digit(times: Array, step: float) -> float:
    """The unit to which the largest times were rounded, if it is not far below a step."""
    late = times[np.abs(times) >= 10 ** np.floor(np.log10(np.abs(times).max()))]
    late = late if len(late) >= 4 else times
    unit = 10 ** np.floor(np.log10(1.001 * step))
    return float(unit) if np.abs(late / unit - np.round(late / unit)).max() < 1e-3 else 0.0


def _candidates(times: Array, counts: Array | None, odd: int) -> Iterator[Array]:
    """Places on the axis, with ever more snapshots missing."""
    if counts is not None and (steps := np.diff(counts)).min() > 0:
        yield np.round((counts - counts[0]) / np.median(steps)).astype(int)
        if np.ptp(steps) > 0:  # files are known to be missing, and where
            return
    yield np.arange(len(times))
    elapsed = times - times[0]
    for missing in range(1, min(odd // 5, MOST_GAPS) + 1):
        for intervals in len(times) - 1 + missing + np.linspace(-0.8, 0.8, 17):
            turns = elapsed * intervals / elapsed[-1]
            slots = np.round(turns - np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi))
            if slots[-1] - slots[0] == len(times) - 1 + missing:
                yield (slots - slots[0]).astype(int)


def _fits(times: Array, slots: Array, step: float, unit: float) -> bool:
    """Whether some line near that of least squares rounds to all of the times."""
    from scipy.optimize import minimize_scalar

    def width(tilt: float) -> float:
        return float(np.ptp(times - (step + tilt * unit / slots[-1]) * slots)) / unit

    if width(0) > 1.5:
        return False
    return bool(minimize_scalar(width, bounds=(-1, 1), options={"xatol": 1e-4}).fun <= BAND)


def _roundest(times: Array, slots: Array, step: float, unit: float) -> float:
    """Solvers are given round steps, and cameras round rates. The shortest that fits is taken."""
    for digits in range(4):
        for guess in (float(f"{step:.{digits}e}"), 1 / float(f"{1 / step:.{digits}e}")):
            if np.ptp(times - guess * slots) <= BAND * unit:
                return guess
    return step

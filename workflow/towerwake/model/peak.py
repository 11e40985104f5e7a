"""Find the shedding's peak in a record's spectrum, also under a slow drift."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array

LEADING_MODES = 10
FEWEST_PERIODS = 2  # a slower peak is a drift of the mean
PLAUSIBLE = (0.1, 0.6)  # fD/U; a cylinder sheds at 0.12 to 0.5, whatever its Reynolds number
SMOOTHING = 0.08  # the standard deviation of the average, as a share of the frequency
PROMINENCE = 1.4  # of a peak, over the lowest density on either side of it
FAINTEST = 0.01  # of f·S at a slow peak, below which a faster one is not the shedding


@dataclass(frozen=True)
class Peak:
    """Frequencies are fD/U."""

    frequency: float
    distinct: bool  # if not, it is only where f·S(f) is greatest
    drift: float | None = None  # a slower and stronger motion, which was passed over

    def notes(self, name: str) -> tuple[str, ...]:
        """What a user should know of case `name`."""
        found = []
        if self.drift is not None:
            found.append(
                f"The strongest motion of case {name} is a slow drift, at fD/U = {self.drift:.2g}, "
                f"so the shedding was sought above {PLAUSIBLE[0]:g}."
            )
        if not self.distinct:
            found.append(
                f"The spectrum of case {name} has no distinct shedding peak. Its Strouhal number "
                "only marks where f·S(f) is greatest, so lock-in and `tower.regime` mean little."
            )
        elif self.frequency < PLAUSIBLE[0]:
            found.append(
                f"Case {name} peaks at fD/U = {self.frequency:.2g}, far below any cylinder's "
                "shedding. Check its `diameter`, its `wind_speed` and its unit of time."
            )
        return tuple(found)


def find_peak(series: Array, steps: Array) -> Peak:
    """The peak of (slice, time, mode) series, where each slice has its own step tU/D."""
    count, step = series.shape[1], float(steps.mean())
    tapered = series[..., :LEADING_MODES] * np.hanning(count + 2)[1:-1, None]
    power = (np.abs(np.fft.rfft(tapered, 8 * count, axis=1)) ** 2).sum(axis=2)
    bins = np.arange(power.shape[1])
    stretched = zip(steps / step, power, strict=True)
    power = np.sum([np.interp(bins * ratio, bins, each) for ratio, each in stretched], axis=0)
    usable = slice(8 * FEWEST_PERIODS, -8)
    frequency, power = bins[usable] / (8 * count * step), power[usable]
    strongest = float(frequency[power.argmax()])

    grid = np.geomspace(frequency[0], frequency[-1], 400)
    widths = np.maximum(SMOOTHING * grid, 1 / (count * step))
    windows = (np.exp(-0.5 * ((frequency - f) / w) ** 2) for f, w in zip(grid, widths, strict=True))
    density = np.array([window @ power / window.sum() for window in windows])

    def is_distinct(peak: float) -> bool:
        sides = (grid > peak / 3) & (grid <= peak), (grid >= peak) & (grid < 3 * peak)
        floor = max(density[side].min(initial=np.inf) for side in sides)
        return bool(np.interp(peak, grid, density) >= PROMINENCE * floor)

    if strongest >= PLAUSIBLE[0] and is_distinct(strongest):
        return Peak(strongest, True)
    weighted = grid * density
    humps = np.r_[False, (weighted[1:-1] > weighted[:-2]) & (weighted[1:-1] >= weighted[2:]), False]
    humps &= (
        (grid >= PLAUSIBLE[0]) & (grid <= PLAUSIBLE[1]) & (weighted > FAINTEST * weighted.max())
    )
    if not humps.any():
        if is_distinct(strongest) or frequency[-1] < 2 * PLAUSIBLE[0]:
            return Peak(strongest, is_distinct(strongest))
        return Peak(float(np.clip(grid[weighted.argmax()], *PLAUSIBLE)), False)
    peak = float(grid[humps][weighted[humps].argmax()])
    if distinct := is_distinct(peak):
        near = np.abs(frequency - peak) <= np.interp(peak, grid, widths)
        peak = float(frequency[near][power[near].argmax()])
    return Peak(peak, distinct, strongest if strongest < PLAUSIBLE[0] else None)

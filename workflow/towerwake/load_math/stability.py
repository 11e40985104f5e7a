"""Whether a structure vibrates by itself, from the eigenvalues λ of its linearised motion."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array

WINDOW = 10.0  # s, over which a gust or the rotor's angle is taken to hold
MOST_GROWTH = 3.0  # of a vibration's amplitude, over any stretch of a stable case
ROUNDING = 1e-6  # of a damping ratio


@dataclass(frozen=True)
class Stability:
    names: list[str]
    values: Array  # (mode,) λ in 1/s, over the whole record
    growth: float = 1.0  # the largest factor by which a vibration grows over a part of it
    growing: str = ""  # the name of that vibration's mode

    @property
    def frequency(self) -> Array:
        """(mode,) |λ|/2π in Hz."""
        return np.abs(self.values) / (2 * np.pi)

    @property
    def damping(self) -> Array:
        """(mode,) ζ = −Re λ/|λ|, of the structure and the air together."""
        return -self.values.real / np.abs(self.values)

    @property
    def is_unstable(self) -> bool:
        return bool((self.damping < -ROUNDING).any() or self.growth > MOST_GROWTH)

    @property
    def least_damped(self) -> str:
        """The mode that grows most, or else the one with the least damping."""
        if self.growth > MOST_GROWTH and self.damping.min() >= 0:
            return self.growing
        return re.sub(" [abc]$", "", self.names[self.damping.argmin()]) if self.names else ""


def pairs(energy: Array) -> Array:
    """(coordinate, 2) the eigenvalues that suit each best, by (coordinate, eigenvalue) energies."""
    from scipy.optimize import linear_sum_assignment  # the Snakefile need not wait for this import

    shares = np.repeat(energy / (energy.sum(axis=0) + 1e-300), 2, axis=0)
    return linear_sum_assignment(shares, maximize=True)[1].reshape(-1, 2)


def least_damped(paired: Array, values: Array) -> Array:
    """(coordinate,) the one of each of the `pairs` that decays more slowly."""
    return np.take_along_axis(paired, values.real[paired].argmax(axis=1)[:, None], 1)[:, 0]


def largest_growth(names: Sequence[str], rates: Array, seconds: Array) -> tuple[float, str]:
    """The largest exp ∫ Re λ dt over any stretch, and its mode. `rates` is (window, mode)."""
    if not len(names):
        return 1.0, ""
    integral = np.pad(np.cumsum(rates * seconds[:, None], axis=0), [(1, 0), (0, 0)])
    rise = (integral - np.minimum.accumulate(integral)).max(axis=0)
    return float(np.exp(min(rise.max(), 30))), names[rise.argmax()] if rise.any() else ""

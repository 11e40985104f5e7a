"""Where and when an ambient field has values. The Snakefile imports this: keep it light."""

from dataclasses import dataclass
from math import ceil


@dataclass(frozen=True)
class Frame:
    """An even grid in the plane x = 0, centred on y = 0, and its time axis."""

    ny: int
    nz: int
    steps: int
    dy: float  # m
    dz: float  # m
    dt: float  # s
    bottom: float  # m
    speed: float  # m/s, which carries the plane downstream
    height: float  # m, at which the mean wind has that speed
    periodic: bool
    lead: float = 0.0  # s of the record that have passed x = 0 at t = 0

    @property
    def half_width(self) -> float:
        return (self.ny - 1) * self.dy / 2

    @property
    def top(self) -> float:
        return self.bottom + (self.nz - 1) * self.dz

    @property
    def duration(self) -> float:
        return self.steps * self.dt


def fast_even(least: float) -> int:
    """The first even count from `least` on that has no prime factor above 11, as FFTs like."""
    count = 2 * max(1, ceil(least / 2 - 1e-9))
    while pow(2 * 3 * 5 * 7 * 11, count.bit_length(), count):
        count += 2
    return count

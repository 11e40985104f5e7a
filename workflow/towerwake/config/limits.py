"""The most that a config may ask for, so that a slip of the hand is refused before any work."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import AfterValidator


@dataclass(frozen=True)
class Limit:
    most: int
    what: str  # reads after a number
    keys: str  # for the reference page

    def check(self, count: float, key: str = "") -> None:
        if count > self.most:
            asked = f"{round(count):,}" if count < 1e18 else "far more"
            cause = f"the limit is {self.most:,} {self.what}, and this asks for {asked}"
            raise ValueError(f"{key}: " * bool(key) + cause)

    @property
    def validator(self) -> AfterValidator:
        """The check for a field that holds the count itself."""

        def checked(count: float) -> float:
            self.check(count)
            return count

        return AfterValidator(checked)


FILE_BYTES = Limit(2**20, "bytes", "The config file")
VALUES = Limit(20_000, "keys and values", "The config file, with its aliases written out")
DEPTH = Limit(30, "levels of nesting", "The config file")
AXIS = Limit(100_000, "points along an axis", "`output.x`, `output.y`")
HEIGHTS = Limit(2048, "heights", "`output.z`; memory grows with the square of their number")
SECONDS = Limit(10**6, "seconds", "`output.duration`")
STEPS = Limit(10**7, "time steps", "`output.duration` over `output.dt`")
SAMPLES = Limit(10**12, "velocities in a realisation", "The output grid's points times its steps")
SPEEDS = Limit(1000, "wind speeds", "`wind.speeds`")
REALISATIONS = Limit(100_000, "realisations in all", "`output.realisations` times the wind speeds")
POSES = Limit(100_000, "poses", "The combinations of `loads.yaw`, `pitch` and `azimuth`")
PHASES = Limit(3600, "phases or harmonics", "`phases` and `harmonics` of an analysis")
WORKERS = Limit(2000, "workers", "`dask.workers`")
CORES = Limit(1024, "cores", "`dask.cores`")
LIMITS = [limit for limit in list(globals().values()) if isinstance(limit, Limit)]


def check_grid(axes: Iterable[Any], duration: float, dt: float | None) -> None:
    """Each of x, y and z is a list or a range. What is left to its default is not known yet."""
    x, y, z = (
        len(axis) if isinstance(axis, tuple) else axis.count if hasattr(axis, "start") else 1
        for axis in axes
    )
    AXIS.check(x, "`x`")
    AXIS.check(y, "`y`")
    HEIGHTS.check(z, "`z`")
    SECONDS.check(duration, "`duration`")
    steps = duration / dt if dt else 1
    STEPS.check(round(steps, 0), "`duration` over `dt`")
    SAMPLES.check(x * y * z * steps, "the grid")


def check_tree(root: Any, children: Callable[[Any], Iterable[Any]], most: int) -> None:
    """Refuse nested values that aliases multiply without end, having looked at only `most`."""
    level, seen = [root], 0
    for _ in range(DEPTH.most + 1):
        below: list[Any] = []
        for node in level:
            below += children(node)
            if seen + len(below) > most:
                raise ValueError(
                    f"the limit is {most:,} {VALUES.what}, with every alias written out"
                )
        if not below:
            return
        level, seen = below, seen + len(below)
    raise ValueError(f"the limit is {DEPTH.most} {DEPTH.what}; does an alias hold itself?")

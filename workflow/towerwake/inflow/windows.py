"""An ambient wind in memory, as much of it at a time as is cheap to hold."""

from math import ceil, floor

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.base.arrays import pieces
from towerwake.inflow.kernels import Planes

MOST_VALUES = 2**25
READ_VALUES = 2**20
STEADY = Planes(np.zeros((0, 1, 1, 3), np.float32), 0.0, 1.0, 1.0, 0.0, 1.0, 1.0)


class AmbientWindows:
    """A record that is not periodic is mirrored at its ends, so that a turbine settles in it."""

    def __init__(self, ambient: Ambient, reach: float, end: float) -> None:
        """Points lie within `reach` m of x = 0, and times are at most `end` s."""
        self.ambient, self.margin, self.end = ambient, reach / ambient.frame.speed, end
        self._planes, self._covered = STEADY, (np.inf, -np.inf)

    def covering(self, start: float, stop: float) -> Planes:
        """The planes that the points meet between two times in s."""
        if start < self._covered[0] or stop > self._covered[1]:
            self._planes = STEADY  # first, so that two windows are never held
            self._planes = self._read(start, stop)
        return self._planes

    def _read(self, start: float, stop: float) -> Planes:
        frame = self.ambient.frame
        size = 3 * frame.ny * frame.nz
        room = MOST_VALUES // size
        if frame.periodic and frame.steps <= room:
            steps, self._covered = np.arange(frame.steps), (-np.inf, np.inf)
        else:
            stop = max(stop, min(start + room * frame.dt - 2 * self.margin, self.end))
            first, last = (
                (t + frame.lead) / frame.dt for t in (start - self.margin, stop + self.margin)
            )
            steps, self._covered = np.arange(floor(first), ceil(last) + 2), (start, stop)
        turn = max(frame.steps - 1, 1)
        stored = steps % frame.steps if frame.periodic else turn - np.abs(steps % (2 * turn) - turn)
        values = np.empty((len(steps), frame.nz, frame.ny, 3), np.float32)
        for part in pieces(len(steps), READ_VALUES // size):
            jumps = 1 + np.flatnonzero(np.abs(np.diff(stored[part])) > 1)
            for run, out in zip(
                np.split(stored[part], jumps), np.split(values[part], jumps), strict=True
            ):
                raw = self.ambient.read(slice(int(run.min()), int(run.max()) + 1))
                for axis in range(3):
                    out[..., axis] = raw[axis][run - run.min()] * np.float32(
                        self.ambient.gain[axis]
                    )
                    out[..., axis] += self.ambient.offset[axis]
        grid = frame.dt, frame.speed, frame.bottom, frame.dz or 1, frame.dy or 1
        return Planes(values, float(steps[0] * frame.dt - frame.lead), *map(float, grid))

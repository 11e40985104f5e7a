"""Scratch space that is written a snapshot at a time and read a group of points at a time."""

from typing import BinaryIO

import numpy as np

from towerwake.base.arrays import Array


class Spool:
    """Float32 snapshots in a file. It is not memory-mapped, so resident memory stays flat."""

    def __init__(self, file: BinaryIO, components: int, points: int) -> None:
        self.file, self.components, self.points = file, components, points

    def append(self, batch: Array) -> None:
        """Add snapshots of shape (time, component, point)."""
        self.file.write(np.ascontiguousarray(batch.transpose(0, 2, 1), dtype=np.float32).data)

    def read(self, times: range, points: Array) -> Array:
        """The (time, component, point) values at the given ascending point indices."""
        first, last = int(points[0]), int(points[-1])
        tile = np.empty((len(times), self.components, len(points)), np.float32)
        run = np.empty((last + 1 - first, self.components), np.float32)
        wanted = slice(None) if len(run) == len(points) else points - first
        for row, time in zip(tile, times, strict=True):
            self.file.seek(4 * self.components * (time * self.points + first))
            self.file.readinto(run.data)  # type: ignore[attr-defined]
            row[:] = run[wanted].T
        return tile

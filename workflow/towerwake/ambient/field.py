"""Frozen turbulence: a plane of wind at x = 0 that the mean wind carries downstream unchanged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from towerwake.ambient.frame import Frame
from towerwake.base.arrays import Array, pieces

WINDOW_VALUES = 2**20  # of one component, read or interpolated at a time


@dataclass(frozen=True)
class Ambient:
    """The wind that would blow without the tower, read as OpenFAST's InflowWind reads it.

    velocity(x, y, z, t) = plane(y, z, t − x/U), linear between the nodes. Beyond the grid, and
    beyond the ends of a record that is not periodic, the nearest value holds.
    """

    source: str  # for messages
    frame: Frame
    read: Callable[[slice], Sequence[Array]]  # the raw (time, z, y) u, v and w of some steps
    gain: tuple[float, ...] = (1.0, 1.0, 1.0)  # velocity = gain·raw + offset
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    profile: Callable[[Array], Array] | None = None  # the mean u at heights, if the raw u lacks it

    @property
    def period(self) -> float | None:
        """The seconds after which the wind repeats, if it does."""
        return self.frame.duration if self.frame.periodic else None

    def at(self, points: Array, time: Array) -> Array:
        """The whole velocity, mean and shear included.

        Parameters
        ----------
        points : (n, 3) or (time, n, 3) array
            Fixed or moving positions x, y, z, in m.
        time : (time,) array
            Times t, in s.

        Returns
        -------
        (time, n, 3) float32 array
            u, v and w in m/s.
        """
        points, time = np.asarray(points, float), np.asarray(time, float)
        count = points.shape[-2]
        velocity = np.zeros((len(time), count, 3), np.float32)
        for run in self._runs(time, count) if count else ():
            x, y, z = np.moveaxis(points[run] if points.ndim == 3 else points, -1, 0)
            planes, in_time = self._window(time[run, None] - x / self.frame.speed)
            corners = list(product(*self._across(y, z)))
            for axis, raw in enumerate(planes):
                if points.ndim == 2:  # each point's whole series first, which is less work
                    series = sum(a * b * raw[:, k, j] for (j, a), (k, b) in corners)
                    values = sum(c * np.take_along_axis(series, n, 0) for n, c in in_time)
                else:
                    values = sum(
                        a * b * sum(c * raw[n, k, j] for n, c in in_time)
                        for (j, a), (k, b) in corners
                    )
                velocity[run, :, axis] = self._in_units(np.asarray(values), axis, z)
        return velocity

    def planes(self, y: Array, z: Array, time: Array) -> Array:
        """What `at` gives on a grid at x = 0, by two matrix products.

        Parameters
        ----------
        y, z : (y,) and (z,) arrays
            The grid's axes, in m.
        time : (time,) array
            Times t, in s.

        Returns
        -------
        (3, time, z, y) array
            u, v and w, in m/s.
        """
        along_y, along_z = map(_matrix, self._across(y, z), (self.frame.ny, self.frame.nz))
        velocity = np.empty((3, len(time), len(z), len(y)), np.float32)
        for run in self._runs(time, len(y) * len(z)):
            planes, in_time = self._window(time[run])
            for axis, raw in enumerate(planes):
                mixed = np.asarray(sum(c[:, None, None] * raw[n] for n, c in in_time))
                mixed = self._in_units(along_z @ mixed, axis, z[:, None])
                flat = velocity[axis, run].reshape(-1, len(y))
                np.matmul(mixed.reshape(-1, self.frame.ny), along_y.T, out=flat)
        return velocity

    def moments(self) -> tuple[Array, Array]:
        """(z, y) the mean and the variance of u over the record, at the field's own nodes."""
        frame = self.frame
        sums = np.zeros((2, frame.nz, frame.ny))
        for steps in pieces(frame.steps, WINDOW_VALUES // (frame.ny * frame.nz)):
            raw = self.read(steps)[0].astype(float)
            sums += raw.sum(axis=0), np.einsum("tzy,tzy->zy", raw, raw)
        mean, square = sums / frame.steps
        z = frame.bottom + frame.dz * np.arange(frame.nz)
        return self._in_units(mean, 0, z[:, None]), self.gain[0] ** 2 * (square - mean**2)

    def advanced(self, seconds: float) -> "Ambient":
        """The same wind, with at time t what this one has at t + `seconds`.

        Parameters
        ----------
        seconds : float
            The shift, in s.

        Returns
        -------
        Ambient
        """
        return replace(self, frame=replace(self.frame, lead=self.frame.lead + seconds))

    def _runs(self, time: Array, points: int) -> list[slice]:
        """Parts of `time` that each need a bounded share of the record."""
        pace = np.ptp(time) / (len(time) * self.frame.dt) if len(time) else 0
        read = int(max(pace, 1) * self.frame.ny * self.frame.nz)
        return pieces(len(time), WINDOW_VALUES // max(read, points))

    def _window(self, time: Array) -> tuple[Sequence[Array], list[tuple[Array, Array]]]:
        """The raw planes around these times, and each time's two neighbours among them."""
        frame = self.frame
        position = (time + frame.lead) / frame.dt
        if not frame.periodic:
            position = np.clip(position, 0, frame.steps - 1)
        first = int(np.floor(position.min()))
        count = int(np.ceil(position.max())) - first + 1
        parts, step = [], first
        while step < first + count:
            start = step % frame.steps
            stop = min(start + first + count - step, frame.steps)
            parts.append(self.read(slice(start, stop)))
            step += stop - start
        joined = (
            parts[0] if len(parts) == 1 else list(map(np.concatenate, zip(*parts, strict=True)))
        )
        return joined, _neighbours(position - first, count)

    def _across(self, y: Array, z: Array) -> list[list[tuple[Array, Array]]]:
        frame = self.frame
        return [
            _neighbours((y + frame.half_width) / frame.dy, frame.ny),
            _neighbours((z - frame.bottom) / frame.dz, frame.nz),
        ]

    def _in_units(self, raw: Array, axis: int, z: Array) -> Array:
        values = raw * self.gain[axis] + self.offset[axis]
        if axis == 0 and self.profile is not None:
            values += self.profile(np.clip(z, self.frame.bottom, self.frame.top))
        return values


def _neighbours(position: Array, count: int) -> list[tuple[Array, Array]]:
    """The nodes before and after each fractional index, with their weights."""
    position = np.clip(position, 0, count - 1)
    before = position.astype(np.intp)
    share = (position - before).astype(np.float32)
    return [(before, 1 - share), (np.minimum(before + 1, count - 1), share)]


def _matrix(neighbours: list[tuple[Array, Array]], count: int) -> Array:
    """(target, node) the same interpolation as a matrix."""
    return np.asarray(sum(w[:, None] * (n[:, None] == np.arange(count)) for n, w in neighbours))

"""One draw on a grid, evaluated a tile at a time and only where the tower disturbs the wind."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from towerwake.base.arrays import Array, even_size, pieces
from towerwake.base.progress import track
from towerwake.geometry.lattice import resolution
from towerwake.model.fields import PlaneStatistics
from towerwake.synthesis.grid import Grid
from towerwake.synthesis.wind import TowerWind
from towerwake.velocity.fixed import Location, Probes, locate, probes
from towerwake.velocity.kernels import copy_out, lay_out
from towerwake.velocity.placement import ROUNDING, may_reach

TILE_BYTES = 48 * 2**20  # of one component
LOCATED_POINTS = 2**17  # at a time: each call has to survey the model's points first
WORTH_SHARING = 0.25  # of a row's points must lie beside the data

Window = tuple[slice, slice, slice]  # along z, y and x
Tiles = Iterator[tuple[Window, Array]]  # each with its (3, time, z, y, x) m/s, for all times


@dataclass(frozen=True)
class _Row:
    """The model at a part of one height. Beside the data, points share the series of their edge.

    velocity = undisturbed + fade·(edge − undisturbed)
    """

    probes: Probes
    edge: Array  # (component·point,) the row of `probes`
    fade: Array  # (component·point,) what `probes` does not hold of it


class GridWind:
    """The steady wind and the tower's disturbance of it. An ambient wind only steers."""

    def __init__(self, wind: TowerWind, grid: Grid) -> None:
        self.wind, self.model, self.grid = wind, wind.model, grid
        self.diameter, self.speed = self.model.diameter(grid.z), self.model.wind_speed(grid.z)
        self.reached = self._reached()  # (z, y)
        self._margin = max(resolution(self.model.wake.points), ROUNDING)
        self._located: dict[int, Location] = {}
        self._last_row: tuple[object, _Row] | None = None

    @property
    def reach(self) -> Window:
        """The smallest window outside which the wind is undisturbed."""
        z, y = (_span(np.asarray(self.reached.any(axis=other))) for other in (1, 0))
        return z, y, self.grid.window[2]

    def tiles(self, window: Window, into: Array | None = None) -> Tiles:
        """The tiles of a window, each with its place in that window.

        They are views of `into`, or of one buffer that the next tile overwrites.
        """
        sizes = [part.stop - part.start for part in window]
        across = tile_shape(self.grid.steps, *sizes)
        places = list(product(*map(pieces, sizes, across)))
        buffer = np.empty((3, self.grid.steps, *across), np.float32) if into is None else into
        for z, y, x in track(places, "realising", len(places)):
            heights, along_y, along_x = (
                slice(whole.start + part.start, whole.start + part.stop)
                for whole, part in zip(window, (z, y, x), strict=True)
            )
            if into is not None:
                tile = into[:, :, z, y, x]
            elif not self.reached[heights, along_y].any():
                yield (z, y, x), self._undisturbed(heights, along_y, along_x)
                continue
            else:
                tile = buffer[:, :, : z.stop - z.start, : y.stop - y.start, : x.stop - x.start]
            for row, height in enumerate(range(heights.start, heights.stop)):
                self._fill(tile[:, :, row], height, along_y, along_x)
            yield (z, y, x), tile

    def _undisturbed(self, z: slice, y: slice, x: slice) -> Array:
        """A tile that takes no memory: its stride along time is 0."""
        steady = np.outer([1, 0, 0], self.speed[z]).astype(np.float32)[:, None, :, None, None]
        sizes = (part.stop - part.start for part in (z, y, x))
        return np.broadcast_to(steady, (3, self.grid.steps, *sizes))

    def _reached(self) -> Array:
        """(z, y) whether the wake comes there at any x, in the direction of any gust."""
        wake, diameter = self.model.wake, self.diameter[:, None]
        x = self.grid.distances if self.wind.turn == 0 else np.abs(self.grid.distances)
        near = may_reach(
            wake, x.max(axis=1)[:, None] / diameter, self.grid.y / diameter, self.wind.turn
        )
        if wake.stream and self.wind.ambient is None:  # its modes go on without end
            near[:] = True
        return near & self.model.has_wake(self.grid.z)[:, None]

    def _fill(self, out: Array, height: int, y: slice, x: slice) -> None:
        """Write the (3, time, y, x) velocity at one height."""
        near, speed = _span(self.reached[height, y]), self.speed[height]
        for beside in (out[:, :, : near.start], out[:, :, near.stop :]):
            beside[0], beside[1:] = speed, 0
        out, y = out[:, :, near], slice(y.start + near.start, y.start + near.stop)
        if not out.size:
            return
        (first, _), (last, _) = self.model.wake.bounds
        along, margin = self.grid.distances[height] / self.diameter[height], self._margin
        upwind = along.min() < first - ROUNDING and self.grid.curtain is not None
        if self.wind.gusts is None and not upwind and along.max() <= last + margin:
            self._steady(out, height, y, x)
            return
        across = self.grid.distances[height, x], self.grid.y[y, None], self.grid.z[height]
        points = np.stack(np.broadcast_arrays(*across), axis=-1).reshape(-1, 3)
        out[:] = np.moveaxis(self.wind.disturbance(points), -1, 0).reshape(out.shape)
        out[0] += np.float32(speed)

    def _steady(self, out: Array, height: int, y: slice, x: slice) -> None:
        """What `wind.at` gives, with the work that heights and points have in common shared."""
        row, speed = self._row(height, y, x), self.speed[height]
        components, points = len(self.model.wake.mean), out[0, 0].size
        series = self.wind.series(int(np.searchsorted(self.wind.levels.z, self.grid.z[height])))
        values = row.probes.velocity(series.at(row.probes), speed)
        for component, part in enumerate(pieces(components * points, points)):
            offset = (1 - row.fade[part]) * np.float32(0 if component else speed)
            target = out[component].reshape(-1, points, copy=False)
            if target.T.flags.c_contiguous:
                copy_out(values, row.edge[part], row.fade[part], offset, target.T)
            else:
                lay_out(values, row.edge[part], row.fade[part], offset, target)
        # A component that the data lack is 0, and NaN in the tower like the others.
        out[components:] = (0 * row.fade[:points]).reshape(out.shape[2:])

    def _row(self, height: int, y: slice, x: slice) -> _Row:
        fields = self.wind.fields(self.grid.z[height])
        key = self.diameter[height], self.grid.distances[height].tolist(), y, x, fields and height
        if self._last_row is None or self._last_row[0] != key:
            points = np.add.outer(np.arange(y.start, y.stop) * len(self.grid.x), np.r_[x]).ravel()
            self._last_row = key, self._shared(self._location(height)[points], fields)
        return self._last_row[1]

    def _shared(self, at: Location, fields: PlaneStatistics | None) -> _Row:
        wake, components = self.model.wake, len(self.model.wake.mean)
        fade = np.tile(at.fade, components).astype(np.float32)
        if wake.stream or np.mean(at.fade < 1) < WORTH_SHARING:
            return _Row(probes(wake, at, fields), np.arange(len(fade)), 1 + 0 * fade)
        stencils = np.hstack([at.stencil.index, at.stencil.weight])
        _, first, edge = np.unique(stencils, axis=0, return_index=True, return_inverse=True)
        rows = np.add.outer(len(first) * np.arange(components), edge.ravel()).ravel()
        return _Row(probes(wake, replace(at[first], fade=np.ones(len(first))), fields), rows, fade)

    def _plane(self, height: int) -> Array:
        """(y·x, 2) x/D and y/D"""
        plane = np.stack(np.meshgrid(self.grid.distances[height], self.grid.y), axis=-1)
        return np.asarray(plane.reshape(-1, 2) / self.diameter[height])

    def _location(self, height: int) -> Location:
        """The whole plane, which is located together with those of the next heights."""
        if height not in self._located:
            size = len(self.grid.x) * len(self.grid.y)
            heights = range(len(self.grid.z))[height : height + max(1, LOCATED_POINTS // size)]
            found = locate(self.model.wake, np.concatenate(list(map(self._plane, heights))))
            self._located = {n: found[np.arange(size) + size * (n - height)] for n in heights}
        return self._located[height]


def tile_shape(steps: int, nz: int, ny: int, nx: int) -> tuple[int, int, int]:
    """Points along z, y and x: whole rows first, then whole planes, as far as they fit."""
    room = TILE_BYTES // (4 * steps)
    x = even_size(nx, room)
    y = even_size(ny, room // x) if x == nx else 1
    z = even_size(nz, room // (x * y)) if (y, x) == (ny, nx) else 1
    return z, y, x


def _span(marked: Array) -> slice:
    """The slice from the first marked entry to the last."""
    (at,) = marked.nonzero()
    return slice(int(at[0]), int(at[-1]) + 1) if at.size else slice(0, 0)

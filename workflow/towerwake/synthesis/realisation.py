"""One realisation, made in tiles, in memory or into a store."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from towerwake.base.arrays import Array, even_size, pieces
from towerwake.base.progress import log, track
from towerwake.config import Sampling
from towerwake.model.tower import TowerModel
from towerwake.stores.store import CHUNK_BYTES, StrPath, create_store, require_space
from towerwake.synthesis.grid import Grid, dropped_energy, resolve_grid
from towerwake.synthesis.wind import TowerWind, period
from towerwake.velocity.fixed import Location, Probes, locate, probes

if TYPE_CHECKING:
    import xarray as xr

TILE_BYTES = 48 * 2**20  # of one component
LOCATED_POINTS = 2**17  # at a time: each call has to survey the model's points first
SLAB_STEPS = 2048  # taken from modes to velocity at a time, so that they stay in the cache
DIMENSIONS = ("time", "z", "y", "x")
LONG_NAMES = {"u": "downwind velocity", "v": "lateral velocity", "w": "vertical velocity"}

Window = tuple[slice, slice, slice, slice]


def realise(
    model: TowerModel, sampling: Sampling | None = None, seed: int = 0, index: int = 0
) -> "xr.Dataset":
    """One realisation in memory: u, v and w over (time, z, y, x) in m/s, mean included."""
    import xarray as xr

    grid = resolve_grid(model, sampling or Sampling())
    field = np.empty((3, *grid.shape), np.float32)
    for _ in tiles(model, grid, seed, index, into=field):
        pass
    return xr.Dataset(
        {
            name: (DIMENSIONS, values, {"units": "m s-1", "long_name": long_name})
            for (name, long_name), values in zip(LONG_NAMES.items(), field, strict=True)
        },
        {name: (name, values, {"units": units}) for name, values, units in _axes(grid)},
        _description(model, grid, seed, index),
    )


def write_realisation(
    model: TowerModel,
    path: StrPath,
    sampling: Sampling | None = None,
    seed: int = 0,
    index: int = 0,
) -> None:
    """The same realisation as `realise`, written a tile at a time."""
    sampling = sampling or Sampling()
    grid = resolve_grid(model, sampling)
    size = 12 * int(np.prod(grid.shape, dtype=object))
    require_space(path, size, "ask for fewer `output` points or steps")
    across = _tile_shape(grid)
    chunks = (even_size(grid.steps, CHUNK_BYTES // 2 // (4 * int(np.prod(across)))), *across)
    sizes = dict(zip(DIMENSIONS, grid.shape, strict=True))
    settings = {"seed": seed, "index": index, "output": sampling.model_dump(mode="json")}
    with create_store(path, "realisation", settings) as store:
        store.attrs.update(_description(model, grid, seed, index))
        for name, values, units in _axes(grid):
            store.add(name, [name], values, units)
        variables = [
            store.create(name, sizes, np.float32, "m s-1", chunks, long_name=long_name)
            for name, long_name in LONG_NAMES.items()
        ]
        for window, tile in tiles(model, grid, seed, index):
            for variable, values in zip(variables, tile, strict=True):
                for times in pieces(grid.steps, chunks[0]):
                    variable[(times, *window[1:])] = values[times]


def warnings(model: TowerModel, grid: Grid) -> list[str]:
    """What a user should know about realisations on this grid, in plain words."""
    found = []
    if (dropped := dropped_energy(model, grid)) > 0.01:
        found.append(
            f"At {model.speed:g} m/s the output time step of {grid.dt:g} s leaves out up to "
            f"{dropped:.1%} of the energy. Lower `output.dt` to keep it."
        )
    if (steps := period(model, grid.z, grid.dt, grid.steps)) < grid.steps:
        found.append(
            f"A periodogram cannot run longer than its record, so at {model.speed:g} m/s each "
            f"realisation repeats every {steps * grid.dt:.4g} s. `spectrum: smoothed` does not."
        )
    return found


def tiles(
    model: TowerModel, grid: Grid, seed: int, index: int, into: Array | None = None
) -> Iterator[tuple[Window, Array]]:
    """Yield (3, time, z, y, x) tiles with their windows. Each holds all times.

    The tiles are views of `into`, or of one buffer that the next tile overwrites.
    """
    for warning in warnings(model, grid):
        log.warning(warning)
    field = _Field(TowerWind(model, grid.z, grid.dt, grid.steps, seed, index), grid)
    across = _tile_shape(grid)
    z_parts, y_parts, x_parts = map(pieces, grid.shape[1:], across)
    windows = [(slice(None), z, y, x) for z in z_parts for y in y_parts for x in x_parts]
    buffer = np.empty((3, grid.steps, *across), np.float32) if into is None else into
    for window in track(windows, "realising", len(windows)):
        _, z, y, x = window
        if buffer is into:
            tile = buffer[:, :, z, y, x]
        else:
            tile = buffer[:, :, : z.stop - z.start, : y.stop - y.start, : x.stop - x.start]
        for row, height in enumerate(grid.z[z].tolist()):
            field.fill(tile[:, :, row], height, (y.start, y.stop), (x.start, x.stop))
        yield window, tile
    field.release()


class _Field:
    """One draw, evaluated a part of a plane at a time. What the next part can use is kept."""

    def __init__(self, wind: TowerWind, grid: Grid) -> None:
        self.wind, self.model, self.levels, self.grid = wind, wind.model, wind.levels, grid
        self.diameters = np.unique(self.levels.diameter)
        self.together = max(1, LOCATED_POINTS // (len(grid.x) * len(grid.y)))
        self.location = lru_cache(1)(self._location)
        self.probes = lru_cache(1)(self._probes)

    def fill(self, out: Array, z: float, y: tuple[int, int], x: tuple[int, int]) -> None:
        """Write the (3, time, y, x) velocity at one height, for ranges of the y and x indices."""
        if z not in self.levels.z:
            out[0], out[1:] = self.model.wind_speed(np.array(z)), 0
            return
        level = int(np.searchsorted(self.levels.z, z))
        at, components = self.probes(self.levels.diameter[level], y, x), len(self.model.wake.mean)
        rows = components * len(self.grid.y) * len(self.grid.x)
        for times, standard in self.wind.series(level).slabs(at.loadings, rows, SLAB_STEPS):
            values = at.velocity(standard, self.levels.speed[level])
            values = values.reshape(components, *out.shape[2:], -1)
            out[:components, times] = values.transpose(0, 3, 1, 2)
        # A component that the data lack is 0, and NaN in the tower like the others.
        out[components:] = (0 * at.mean[: out[0, 0].size]).reshape(out.shape[2:])

    def release(self) -> None:
        """The caches refer back to this object, which would keep the draw until a collection."""
        del self.location, self.probes

    def _location(self, first: int) -> Location:
        """The whole plane, for as many diameters from the `first` on as are located together."""
        plane = np.stack(np.meshgrid(self.grid.x, self.grid.y), axis=-1).reshape(-1, 2)
        diameters = self.diameters[first : first + self.together, None, None]
        return locate(self.model.wake, (plane / diameters).reshape(-1, 2))

    def _probes(self, diameter: float, y: tuple[int, int], x: tuple[int, int]) -> Probes:
        number = int(np.searchsorted(self.diameters, diameter))
        plane = number % self.together
        rows = plane * len(self.grid.y) + np.arange(*y)
        points = np.add.outer(rows * len(self.grid.x), np.arange(*x)).ravel()
        return probes(self.model.wake, self.location(number - plane)[points])


def _tile_shape(grid: Grid) -> tuple[int, int, int]:
    """Points along z, y and x: whole rows first, then whole planes, as far as they fit."""
    room = TILE_BYTES // (4 * grid.steps)
    x = even_size(len(grid.x), room)
    y = even_size(len(grid.y), room // x) if x == len(grid.x) else 1
    z = even_size(len(grid.z), room // (x * y)) if (y, x) == grid.shape[2:] else 1
    return z, y, x


def _axes(grid: Grid) -> list[tuple[str, Array, str]]:
    return [("time", grid.time, "s"), ("z", grid.z, "m"), ("y", grid.y, "m"), ("x", grid.x, "m")]


def _description(model: TowerModel, grid: Grid, seed: int, index: int) -> dict[str, Any]:
    return {
        "wind_speed": model.speed,
        "reference_height": model.wind.reference_height,
        "shear_exponent": model.wind.shear_exponent,
        "strouhal": model.wake.shedding.strouhal,
        "seed": seed,
        "index": index,
        "dt": grid.dt,
        "duration": grid.steps * grid.dt,
        "periodic": int(grid.steps % period(model, grid.z, grid.dt, grid.steps) == 0),
    }

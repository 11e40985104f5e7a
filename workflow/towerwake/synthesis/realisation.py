"""One realisation, made in tiles, in memory or into a store."""

from typing import TYPE_CHECKING, Any

import numpy as np

from towerwake.base.arrays import Array, even_size, pieces
from towerwake.base.progress import log
from towerwake.config import Sampling
from towerwake.config.output import GustMode
from towerwake.model.tower import TowerModel
from towerwake.stores.store import CHUNK_BYTES, StrPath, create_store, require_space
from towerwake.synthesis.grid import Grid, dropped_energy, resolve_grid
from towerwake.synthesis.gusts import Ambient
from towerwake.synthesis.tiles import GridWind, tile_shape
from towerwake.synthesis.wind import TowerWind, period

if TYPE_CHECKING:
    import xarray as xr

DIMENSIONS = ("time", "z", "y", "x")
LONG_NAMES = {"u": "downwind velocity", "v": "lateral velocity", "w": "vertical velocity"}
PACKED_BELOW = 0.75  # a store is compressed if the wake reaches less than this share of its points


def realise(
    model: TowerModel,
    sampling: Sampling | None = None,
    seed: int = 0,
    index: int = 0,
    ambient: Ambient | None = None,
    gusts: GustMode = "follow",
) -> "xr.Dataset":
    """One realisation in memory: a new history of the wake, with the statistics of the CFD.

    At each height, u = U·(mean + Q(Σₖ aₖ(t)·φₖ)), with that height's own U and D (Wijngaarde 2025).
    The modal series a are drawn anew, and repeat after `sampling.duration`.

    Parameters
    ----------
    model : TowerModel
        The wake of one tower at one wind speed.
    sampling : Sampling, optional
        The grid and the time axis, in m and s. Its defaults suit the model.
    seed : int, optional
        The study's seed.
    index : int, optional
        The realisation's number. Each seed, wind speed and index gives an independent draw.
    ambient : Ambient, optional
        A wind from `ambient_of`, which replaces the steady one.
    gusts : {"follow", "add"}, optional
        Whether the wake follows the ambient's gusts, or is only added to it.

    Returns
    -------
    xarray.Dataset
        u, v and w over (time, z, y, x) in m/s, mean included, and NaN inside the tower. If x
        changes with height, the coordinate `distance` holds it and `x` is its mean.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(Path(folder))
    ...     model = tw.learn({"cases": [case]})[19.0]
    >>> tw.realise(model, Sampling(z=[40, 50], duration=10, dt=0.05)).u.shape
    (200, 2, 33, 1)
    """
    import xarray as xr

    grid = resolve_grid(model, sampling or Sampling())
    # Each point's history lies together in memory, as it is made and as it is mostly read.
    field = np.moveaxis(np.empty((3, *grid.shape[1:], grid.steps), np.float32), -1, 1)
    for _ in grid_wind(model, grid, seed, index, ambient, gusts).tiles(grid.window, into=field):
        pass
    for height, z in enumerate(grid.z if ambient is not None else ()):
        points = np.stack(np.broadcast_arrays(grid.distances[height], grid.y[:, None], z), axis=-1)
        wind = ambient.at(points.reshape(-1, 3), grid.time) - [model.wind_speed(z), 0, 0]  # type: ignore[union-attr]
        field[:, :, height] += np.moveaxis(wind, -1, 0).reshape(field[:, :, height].shape)
    return xr.Dataset(
        {
            name: (DIMENSIONS, values, {"units": "m s-1", "long_name": long_name})
            for (name, long_name), values in zip(LONG_NAMES.items(), field, strict=True)
        },
        {name: (along, values, {"units": units}) for name, along, values, units in _axes(grid)},
        description(model, grid, seed, index),
    )


def write_realisation(
    model: TowerModel,
    path: StrPath,
    sampling: Sampling | None = None,
    seed: int = 0,
    index: int = 0,
) -> None:
    """The same realisation as `realise`, written to a Zarr store a tile at a time.

    The undisturbed wind beside and above the wake takes almost no space, and `xarray.open_zarr`
    gives the whole field.

    Parameters
    ----------
    model : TowerModel
        The wake of one tower at one wind speed.
    path : path
        The store. It appears whole or not at all.
    sampling : Sampling, optional
        The grid and the time axis, in m and s. Its defaults suit the model.
    seed : int, optional
        The study's seed.
    index : int, optional
        The realisation's number.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import towerwake as tw
    >>> import xarray as xr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(Path(folder))
    ...     model = tw.learn({"cases": [case]})[19.0]
    ...     tw.write_realisation(model, Path(folder, "r.zarr"), Sampling(duration=10, dt=0.05))
    ...     xr.open_zarr(Path(folder, "r.zarr")).u.shape
    (200, 33, 33, 1)
    """
    sampling = sampling or Sampling()
    grid = resolve_grid(model, sampling)
    wind = grid_wind(model, grid, seed, index)
    share = float(wind.reached.mean())
    packed, size = share < PACKED_BELOW, 12 * int(np.prod(grid.shape, dtype=object))
    needed = int(size * (1.1 * share + 0.01)) if packed else size
    require_space(path, needed, "ask for fewer `output` points or steps")
    across = tile_shape(*grid.shape)
    chunks = (even_size(grid.steps, CHUNK_BYTES // 2 // (4 * int(np.prod(across)))), *across)
    sizes = dict(zip(DIMENSIONS, grid.shape, strict=True))
    settings = {"seed": seed, "index": index, "output": sampling.model_dump(mode="json")}
    with create_store(path, "realisation", settings) as store:
        store.attrs.update(description(model, grid, seed, index))
        for name, along, values, units in _axes(grid):
            store.add(name, [along], values, units)
        if grid.curtain is not None:
            store.attrs["coordinates"] = "distance"
        variables = [
            store.create(name, sizes, np.float32, "m s-1", chunks, packed, long_name=long_name)
            for name, long_name in LONG_NAMES.items()
        ]
        for window, tile in wind.tiles(grid.window):
            for variable, values in zip(variables, tile, strict=True):
                for times in pieces(grid.steps, chunks[0]):
                    variable[(times, *window)] = values[times]


def grid_wind(
    model: TowerModel,
    grid: Grid,
    seed: int,
    index: int,
    ambient: Ambient | None = None,
    gusts: GustMode = "follow",
) -> GridWind:
    """One realisation, ready to be evaluated. Its limits are logged."""
    for warning in warnings(model, grid):
        log.warning(warning)
    wind = TowerWind(model, grid.z, grid.dt, grid.steps, seed, index, ambient, gusts)
    return GridWind(wind, grid)


def coarse_step_warning(
    model: TowerModel, z: Array, dt: float, key: str = "output.dt"
) -> str | None:
    """A warning if the step of `dt` s, which `key` sets, is too long at the heights `z` in m."""
    if (dropped := dropped_energy(model, z, dt)) <= 0.01:
        return None
    return (
        f"At {model.speed:g} m/s the output time step of {dt:g} s leaves out up to "
        f"{dropped:.1%} of the energy. Lower `{key}` to keep it."
    )


def warnings(model: TowerModel, grid: Grid) -> list[str]:
    """What a user should know about realisations on this grid, in plain words."""
    found = [coarse] if (coarse := coarse_step_warning(model, grid.z, grid.dt)) else []
    reach = grid.distances.max(axis=1) / model.diameter(grid.z) * model.has_wake(grid.z)
    if reach.max() > 1.01 * (last := model.wake.bounds[1][0]):
        found.append(
            f"The output reaches {reach.max():.3g} diameters behind the tower. The data end at "
            f"{last:.3g}, and beyond that the wake is continued by similarity."
        )
    if (steps := period(model, grid.z, grid.dt, grid.steps)) < grid.steps:
        found.append(
            f"A periodogram cannot run longer than its record, so at {model.speed:g} m/s each "
            f"realisation repeats every {steps * grid.dt:.4g} s. `spectrum: smoothed` does not."
        )
    return found


def _axes(grid: Grid) -> list[tuple[str, str, Array, str]]:
    """Each coordinate's name, dimension, values and unit."""
    axes = [
        (name, name, getattr(grid, name), "s" if name == "time" else "m") for name in DIMENSIONS
    ]
    return axes if grid.curtain is None else [*axes, ("distance", "z", grid.curtain, "m")]


def description(model: TowerModel, grid: Grid, seed: int, index: int) -> dict[str, Any]:
    """The attributes of a realisation."""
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

"""A realisation that exists already: in a store, or as a dataset. Its coordinates are trusted."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable, pieces
from towerwake.errors import DataError
from towerwake.export.field import WindStream, in_runs
from towerwake.stores.store import StrPath, open_store
from towerwake.stores.time_axis import time_step
from towerwake.synthesis.grid import Grid
from towerwake.synthesis.realisation import DIMENSIONS
from towerwake.synthesis.tiles import Tiles, tile_shape

if TYPE_CHECKING:
    import xarray as xr

DESCRIPTION = ("wind_speed", "reference_height", "shear_exponent", "dt", "periodic")
READ_BYTES = 16 * 2**20  # of a dataset at a time


@dataclass(frozen=True)
class Stored:
    """u, v and w over (time, z, y, x), read with their axes in ascending order."""

    source: str
    grid: Grid
    attrs: dict[str, Any]
    components: Sequence[Sliceable]
    order: Sequence[Array]  # along z, y and x, where the grid's values lie in the components
    chunk: int  # steps that are best read together

    @property
    def field(self) -> WindStream:
        step_bytes = 12 * int(np.prod(self.components[0].shape[1:]))

        def read(times: slice) -> Array:
            return self._read(times, *self.grid.window)

        return WindStream(
            *(self.source, self.grid, self.attrs, self.grid.window),
            runs=lambda: in_runs(self.grid, read, step_bytes, self.chunk),
        )

    def tiles(self) -> Tiles:
        for z, y, x in product(*map(pieces, self.grid.shape[1:], tile_shape(*self.grid.shape))):
            yield (z, y, x), self._read(slice(0, self.grid.steps), z, y, x)

    def _read(self, times: slice, *window: slice) -> Array:
        wanted = [at[part] for at, part in zip(self.order, window, strict=True)]
        bounds = [slice(int(at.min()), int(at.max()) + 1) for at in wanted]
        values = np.empty((3, times.stop - times.start, *map(len, wanted)), np.float32)
        for out, component in zip(values, self.components, strict=True):
            found = np.asarray(component[(times, *bounds)])
            for axis, at in enumerate(wanted, start=1):
                if (np.diff(at) != 1).any():
                    found = found.take(at - at.min(), axis)
            out[:] = found
        return values


def open_stored(source: "StrPath | xr.Dataset") -> Stored:
    """From a realisation's store, or from a dataset such as `realise` returns."""
    if hasattr(source, "data_vars"):
        return _of_dataset("the realisation", source)
    store = open_store(source, "realisation")
    components = [store.variables[name] for name in "uvw"]
    if any(component.dims != DIMENSIONS for component in components):
        import xarray as xr  # the store was saved again, with other dimensions

        return _of_dataset(str(source), xr.open_zarr(source, chunks=None))
    axes = {name: store[name] for name in (*DIMENSIONS, "distance") if name in store.variables}
    return _described(str(source), store.attrs, axes, components, components[0].chunks[0])


def _of_dataset(name: str, data: Any) -> Stored:
    missing = [key for key in DESCRIPTION if key not in data.attrs]
    missing += [key for key in ("u", "v", "w", *DIMENSIONS) if key not in data.variables]
    if missing:
        raise DataError(f"{name}: lacks {', '.join(missing)}, which `realise` gives it")
    if absent := [axis for axis in DIMENSIONS if axis not in data.dims]:
        data = data.expand_dims(absent)
    axes = {key: np.atleast_1d(data[key]) for key in (*DIMENSIONS, "distance") if key in data}
    components = [data[key].variable.transpose(*DIMENSIONS) for key in "uvw"]
    chunk = READ_BYTES // (12 * int(np.prod(components[0].shape[1:])))
    return _described(name, data.attrs, axes, components, max(chunk, 1))


def _described(
    name: str,
    attrs: dict[str, Any],
    axes: dict[str, Array],
    components: Sequence[Sliceable],
    chunk: int,
) -> Stored:
    """A cut or thinned realisation has its own step, and wraps only if it still spans a period."""
    steps, dt = len(axes["time"]), time_step(name, axes["time"], attrs["dt"])
    spans = abs(steps * dt - attrs.get("duration", steps * dt)) < 1e-3 * dt
    described = {"dt": dt, "duration": steps * dt, "periodic": int(attrs["periodic"] and spans)}
    (z, at_z), (y, at_y), (x, at_x) = (np.unique(axes[axis], return_index=True) for axis in "zyx")
    curtain = axes["distance"][at_z] if "distance" in axes else None
    grid = Grid(x, y, z, dt, steps, curtain)
    return Stored(name, grid, _plain(attrs | described), components, (at_z, at_y, at_x), chunk)


def _plain(attrs: dict[str, Any]) -> dict[str, Any]:
    """The description without the store's own bookkeeping."""
    own = ("variables", "towerwake_kind", "format_version", "coordinates")
    return {
        key: value if isinstance(value, str | int | float | np.number) else json.dumps(value)
        for key, value in attrs.items()
        if key not in own
    }

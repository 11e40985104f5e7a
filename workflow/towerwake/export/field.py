"""A realisation as a stream of short runs of time steps."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable, even_size, pieces
from towerwake.base.progress import track
from towerwake.config.output import plane_fault
from towerwake.errors import ConfigError, DataError
from towerwake.stores.store import StrPath, open_store
from towerwake.synthesis.grid import Grid

if TYPE_CHECKING:
    import xarray as xr

SLAB_BYTES = 256 * 2**20  # read at a time
RUN_BYTES = 2**20  # handed on at a time, so that a writer's work stays in the cache
DESCRIPTION = ("wind_speed", "reference_height", "shear_exponent", "dt", "periodic")

Runs = Iterator[tuple[slice, Array]]


@dataclass(frozen=True)
class Field:
    """Velocity on a grid whose axes ascend."""

    source: str  # for messages
    grid: Grid
    attrs: dict[str, Any]  # those of a realisation
    runs: Callable[[], Runs]  # times and their (3, time, z, y, x) m/s, which a writer may change

    @property
    def speed(self) -> float:
        return float(self.attrs["wind_speed"])

    @property
    def periodic(self) -> bool:
        return bool(self.attrs["periodic"])

    @property
    def title(self) -> str:
        seed, index = self.attrs.get("seed", "unknown"), self.attrs.get("index", "unknown")
        return f"towerwake: {self.speed:g} m/s, seed {seed}, realisation {index}"

    def undisturbed(self, z: Array | float) -> Array:
        """m/s"""
        height = np.maximum(z, 0) / self.attrs["reference_height"]
        return np.asarray(self.speed * height ** self.attrs["shear_exponent"])

    def spacings(self, name: str) -> tuple[float, float]:
        """dy and dz, if the grid suits the load code's format of this name."""
        grid = self.grid
        if fault := plane_fault({"x": grid.x.tolist(), "y": grid.y.tolist(), "z": grid.z.tolist()}):
            raise ConfigError(f"{self.source}: {fault}, which the format {name} cannot hold")
        return float(np.ptp(grid.y)) / (len(grid.y) - 1), float(np.ptp(grid.z)) / (len(grid.z) - 1)

    def planes(self, name: str) -> Runs:
        """Runs of (3, time, z, y) for a load code, which has no mark for a missing value."""
        for times, values in self.runs():
            if not np.isfinite(values).all():
                *_, z, y, x = np.argwhere(~np.isfinite(values))[0]
                raise ConfigError(
                    f"{self.source}: the point ({self.grid.x[x]:g}, {self.grid.y[y]:g}, "
                    f"{self.grid.z[z]:g}) m is inside the tower or has no value, which the format "
                    f"{name} cannot hold"
                )
            yield times, values[..., 0]


def open_field(source: "StrPath | xr.Dataset") -> Field:
    """From a realisation's store, or from a dataset such as `realise` returns."""
    components: list[Sliceable]
    if hasattr(source, "data_vars"):
        name, data = "the realisation", _checked(source)
        attrs, axes = dict(data.attrs), [data[axis].to_numpy() for axis in "zyx"]
        components = [data[component].variable for component in "uvw"]
        chunk = data.sizes["time"]
        if chunk > 1:  # a cut or thinned realisation has its own step, and may not wrap
            attrs["dt"] = float(f"{float(data.time[1] - data.time[0]):.12g}")
        whole = attrs.get("duration", chunk * attrs["dt"])
        attrs["periodic"] = int(attrs["periodic"] and np.isclose(chunk * attrs["dt"], whole))
    else:
        store = open_store(source, "realisation")
        name, attrs, axes = str(source), dict(store.attrs), [store[axis] for axis in "zyx"]
        components = [store.variables[component] for component in "uvw"]
        chunk = store.variables["u"].chunks[0]
    steps = components[0].shape[0]
    (z, at_z), (y, at_y), (x, at_x) = (np.unique(axis, return_index=True) for axis in axes)
    in_order = all(map(np.array_equal, axes, (z, y, x)))
    step_bytes = 12 * int(np.prod(components[0].shape[1:]))

    def runs() -> Runs:
        slabs = _slabs(steps, chunk, SLAB_BYTES // step_bytes)
        for slab in track(slabs, "exporting", len(slabs)):
            held = [np.asarray(component[slab]) for component in components]
            for run in pieces(len(held[0]), RUN_BYTES // step_bytes):
                values = np.stack([each[run] for each in held], dtype=np.float32)
                if not in_order:
                    values = values.take(at_z, 2).take(at_y, 3).take(at_x, 4)
                yield slice(slab.start + run.start, slab.start + run.stop), values
            del held  # before the next slab is read

    return Field(name, Grid(x, y, z, attrs["dt"], steps), _plain(attrs), runs)


def _slabs(steps: int, chunk: int, most: int) -> list[slice]:
    """Each chunk along time, in equal parts if it is longer than `most`."""
    return [
        slice(whole.start + part.start, whole.start + part.stop)
        for whole in pieces(steps, chunk)
        for part in pieces(whole.stop - whole.start, even_size(chunk, most))
    ]


def _checked(data: Any) -> "xr.Dataset":
    missing = [key for key in DESCRIPTION if key not in data.attrs]
    missing += [key for key in ("u", "v", "w", "time", "z", "y", "x") if key not in data.variables]
    if missing:
        raise DataError(f"the realisation: lacks {', '.join(missing)}, which `realise` gives it")
    data = data.expand_dims([axis for axis in ("time", "z", "y", "x") if axis not in data.dims])
    steps = np.diff(data.time)
    if steps.size and (steps.min() <= 0 or np.ptp(steps) > 1e-3 * steps.max()):
        raise DataError("the realisation: its times do not rise in equal steps")
    return data.transpose("time", "z", "y", "x")  # type: ignore[no-any-return]


def _plain(attrs: dict[str, Any]) -> dict[str, Any]:
    """The description without the store's own bookkeeping."""
    own = ("variables", "towerwake_kind", "format_version")
    return {
        key: value if isinstance(value, str | int | float | np.number) else json.dumps(value)
        for key, value in attrs.items()
        if key not in own
    }

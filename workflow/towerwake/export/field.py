"""A realisation as a stream of short runs of time steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, even_size, pieces
from towerwake.base.progress import track
from towerwake.config.output_checks import plane_fault
from towerwake.config.site import WindProfile, profile_at
from towerwake.errors import ConfigError
from towerwake.synthesis.grid import Grid
from towerwake.synthesis.tiles import Window

SLAB_BYTES = 256 * 2**20  # held at a time
RUN_BYTES = 2**20  # handed on at a time, so that a writer's work stays in the cache

Runs = Iterator[tuple[slice, Array]]  # times and their (3, time, z, y, x) m/s, not to be changed


@dataclass(frozen=True)
class WindStream:
    """Velocity on a grid whose axes ascend."""

    source: str  # for messages
    grid: Grid
    attrs: dict[str, Any]  # those of a realisation
    reach: Window  # outside it the wind is undisturbed
    runs: Callable[[], Runs]  # of the points within `reach`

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

    @property
    def steady(self) -> Array:
        """(3, 1, z, 1, 1) the undisturbed wind, shaped like a run."""
        steady = np.outer([1, 0, 0], self.undisturbed(self.grid.z))
        return steady.astype(np.float32)[:, None, :, None, None]

    def undisturbed(self, z: Array | float) -> Array:
        """m/s"""
        return self.speed * profile_at(self.profile, z)

    @property
    def profile(self) -> WindProfile:
        return WindProfile(**{key: self.attrs[key] for key in WindProfile.model_fields})

    def spacings(self, name: str) -> tuple[float, float]:
        """dy and dz, if the grid suits the load code's format of this name."""
        grid = self.grid
        if fault := plane_fault({"x": grid.x.tolist(), "y": grid.y.tolist(), "z": grid.z.tolist()}):
            raise ConfigError(f"{self.source}: {fault}, which the format {name} cannot hold")
        return float(np.ptp(grid.y)) / (len(grid.y) - 1), float(np.ptp(grid.z)) / (len(grid.z) - 1)

    def whole(self) -> Runs:
        """Runs of all the grid's points."""
        steady = self.steady
        for times, values in self.runs():
            if self.reach != self.grid.window:
                within, values = values, np.empty((3, len(values[0]), *self.grid.shape[1:]), "f4")
                values[:] = steady
                values[(..., *self.reach)] = within
            yield times, values

    def planes(self, name: str) -> Runs:
        """Runs of (3, time, z, y) within `reach`, for a load code, which cannot mark a gap."""
        for times, values in self.runs():
            if not np.isfinite(values).all():
                *_, z, y, _ = np.argwhere(~np.isfinite(values))[0]
                z, y = z + self.reach[0].start, y + self.reach[1].start
                raise ConfigError(
                    f"{self.source}: the point ({self.grid.distances[z, 0]:g}, {self.grid.y[y]:g}, "
                    f"{self.grid.z[z]:g}) m is inside the tower or has no value, which the format "
                    f"{name} cannot hold"
                )
            yield times, values[..., 0]


def in_runs(grid: Grid, read: Callable[[slice], Array], step_bytes: int, chunk: int) -> Runs:
    """Cut what `read` gives for a slab of times. A slab lies within one `chunk` of steps."""
    slabs = [
        slice(whole.start + part.start, whole.start + part.stop)
        for whole in pieces(grid.steps, chunk)
        for part in pieces(whole.stop - whole.start, even_size(chunk, SLAB_BYTES // step_bytes))
    ]
    for slab in track(slabs, "exporting", len(slabs)):
        held = read(slab)
        for run in pieces(held.shape[1], RUN_BYTES // (12 * int(np.prod(grid.shape[1:])))):
            yield slice(slab.start + run.start, slab.start + run.stop), held[:, run]
        held = held[:, :0].copy()  # so that the slab can go before the next is read

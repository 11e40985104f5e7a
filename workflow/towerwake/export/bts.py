"""Write a TurbSim `.bts` file."""

from pathlib import Path

import numpy as np

from towerwake.ambient.turbsim import NOT_PERIODIC, PERIODIC, Header
from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.export.field import WindStream
from towerwake.export.inflowwind import inflowwind_text
from towerwake.export.names import BTS_INFLOW, beside
from towerwake.export.timing import lead
from towerwake.stores.store import require_space, staged

LARGEST = 32767


def write_bts(field: WindStream, path: Path) -> None:
    """The file, with the InflowWind input beside it. A first pass finds the range."""
    grid, (dy, dz) = field.grid, field.spacings("bts")
    require_space(path, 6 * int(np.prod(grid.shape)), "ask for fewer `output` points or steps")
    slope, offset = _scales(field)
    description = field.title.encode("ascii", "replace")[:200]
    header = Header(
        kind=PERIODIC if field.periodic else NOT_PERIODIC,
        nz=len(grid.z),
        ny=len(grid.y),
        tower_points=0,
        steps=grid.steps,
        dz=dz,
        dy=dy,
        dt=grid.dt,
        hub_speed=field.speed,
        hub_height=field.attrs["reference_height"],
        bottom=grid.z[0],
        scales=tuple(np.column_stack([slope, offset]).ravel()),
        description_bytes=len(description),
    )
    if not field.periodic:
        usable = (grid.steps - 1) * grid.dt - lead(field, "bts")
        log.warning("%s: is not periodic, so OpenFAST can run on it for %.1f s", path, usable)
    with staged(beside(path, BTS_INFLOW)) as inflow, staged(path) as new, new.open("wb") as file:
        file.write(header.pack() + description)
        counts = np.empty((0, *grid.shape[1:3], 3), "<i2")
        for _, values in field.planes("bts"):
            if len(counts) < len(values[0]):  # the undisturbed wind is filled in once
                counts = np.empty((len(values[0]), *counts.shape[1:]), "<i2")
                if field.reach != grid.window:
                    counts[:] = np.rint(
                        field.steady[:, 0, :, 0].transpose(1, 2, 0) * slope + offset
                    )
            for axis, component in enumerate(values):
                scaled = component * slope[axis]
                scaled += offset[axis]
                counts[(slice(len(scaled)), *field.reach[:2], axis)] = np.rint(scaled, out=scaled)
            file.write(counts[: len(values[0])].data)
        inflow.write_text(inflowwind_text(field, path, boxes=False), encoding="utf-8")


def _scales(field: WindStream) -> tuple[Array, Array]:
    """(3,) slopes and offsets that spread each component over int16, as float32 holds them."""
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    if field.reach != field.grid.window:
        low, high = field.steady.min(axis=2).ravel(), field.steady.max(axis=2).ravel()
    for _, values in field.planes("bts"):
        low = np.minimum(low, values.min(axis=(1, 2, 3), initial=np.inf), dtype=float)
        high = np.maximum(high, values.max(axis=(1, 2, 3), initial=-np.inf), dtype=float)
    middle = (low + high) / 2
    # A constant component needs a finite slope, and an offset small enough for float32 to hold
    # to a fraction of a count.
    reach = np.maximum((high - low) / 2, np.maximum(np.abs(middle) / 32, 1e-3))
    slope = ((LARGEST - 1) / reach).astype(np.float32).astype(float)
    return slope, (-slope * middle).astype(np.float32).astype(float)

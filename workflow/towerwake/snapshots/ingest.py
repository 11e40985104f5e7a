"""From a record to a snapshot matrix, in two streamed passes."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.arrays import Array, pieces
from towerwake.config import Box, Reading
from towerwake.errors import DataError
from towerwake.geometry import cell_sizes, levels, resolution
from towerwake.progress import log, track
from towerwake.readers import Record, open_record
from towerwake.snapshots.matrix import Snapshots, add_statistics, chunk_shape, open_snapshots
from towerwake.snapshots.spool import Spool
from towerwake.stores import StrPath, create_store

FEWEST_SNAPSHOTS = 2


def ingest(
    source: StrPath | Record, reading: Reading, z: float | None = 0.0, store: StrPath | None = None
) -> Snapshots:
    """Read one slice at height `z`, or a volume if `z` is None, into memory or into a store."""
    record = source if isinstance(source, Record) else open_record(str(source), reading)
    if store is None:
        return _build(record, reading, z, None, lambda shape, _: np.empty(shape, np.float32))[0]
    with create_store(store, "snapshots", reading.model_dump(mode="json")) as writer:

        def allocate(shape: tuple[int, ...], chunks: tuple[int, ...]) -> Any:
            sizes = dict(zip(("time", "component", "point"), shape, strict=True))
            return writer.create("fluctuation", sizes, np.float32, "m s-1", chunks)

        add_statistics(writer, *_build(record, reading, z, writer.folder.parent, allocate))
    return open_snapshots(store)


def _build(
    record: Record,
    reading: Reading,
    z: float | None,
    scratch: Path | None,
    allocate: Callable[[tuple[int, ...], tuple[int, ...]], Any],
) -> tuple[Snapshots, Array]:
    """The snapshots, and the points that were masked."""
    indices = range(reading.skip, record.count, reading.stride)
    start, dt = _time_axis(record, reading, indices)
    chosen, points = _choose_points(record, reading, z)
    components = len(record.components)

    with tempfile.TemporaryFile(dir=scratch) as file:
        spool = Spool(file, components, len(chosen))
        mean, valid = _first_pass(record, indices, chosen, spool)
        for box in reading.mask:
            valid &= ~_inside(box, points)
        if not valid.any():
            raise DataError(f"{record.source}: every point is masked")
        kept = np.flatnonzero(valid)
        mean, variance = mean[:, kept], np.zeros((components, len(kept)))
        chunks = chunk_shape(len(indices), components, len(kept))
        matrix = allocate((len(indices), components, len(kept)), (chunks[0], components, chunks[1]))
        tiles = [
            (t, p) for p in pieces(len(kept), chunks[1]) for t in pieces(len(indices), chunks[0])
        ]
        for times, group in track(tiles, "writing snapshots", len(tiles)):
            tile = spool.read(range(times.start, times.stop), kept[group])
            tile -= mean[:, group]
            np.nan_to_num(tile, copy=False)
            variance[:, group] += np.einsum("tcp,tcp->cp", tile, tile, dtype=float) / len(indices)
            matrix[times, :, group] = tile

    log.info("%s: %d snapshots of %d points, dt = %g s", record.source, len(indices), len(kept), dt)
    uniform = reading.weights == "uniform"
    weights = np.ones(len(points)) if uniform else cell_sizes(points, reading.diameter / 2)
    snapshots = Snapshots(
        matrix, mean, variance, points[kept], weights[kept], dt, start, z, record.source, chunks
    )
    return snapshots, points[~valid]


def _time_axis(record: Record, reading: Reading, indices: range) -> tuple[float, float]:
    """The first time and the time step, s."""
    if len(indices) < FEWEST_SNAPSHOTS:
        raise DataError(
            f"{record.source}: `skip` and `stride` leave {len(indices)} of its {record.count} "
            f"snapshots, and at least {FEWEST_SNAPSHOTS} are needed"
        )
    if reading.dt is not None:
        return indices.start * reading.dt, reading.stride * reading.dt
    if record.times is None:
        raise DataError(f"{record.source}: holds no times; set `dt`")
    times = record.times[indices]
    dt = float(times[-1] - times[0]) / (len(times) - 1)
    if not dt > 0 or np.abs(np.diff(times) - dt).max() > 0.02 * dt:
        raise DataError(f"{record.source}: its times do not rise in even steps")
    return float(times[0]), dt


def _choose_points(record: Record, reading: Reading, z: float | None) -> tuple[Array, Array]:
    """The indices and coordinates of the points to read, in order of x, then y, then z."""
    points = record.points.copy()
    points[:, :2] -= reading.centre
    tolerance = resolution(points)
    keep = np.ones(len(points), bool) if reading.crop is None else _inside(reading.crop, points)
    if z is not None and points.shape[1] == 3:
        if np.ptp(points[:, 2]) > tolerance:
            at_height = np.abs(points[:, 2] - z) <= tolerance
            if not at_height.any():
                raise DataError(f"{record.source}: is a volume with no plane at z = {z:g} m")
            keep &= at_height
        points = points[:, :2]
    if not keep.any():
        raise DataError(f"{record.source}: no point lies inside `crop`")
    chosen = np.flatnonzero(keep)
    chosen = chosen[np.lexsort([levels(axis, tolerance)[1] for axis in points[chosen].T[::-1]])]
    return chosen, points[chosen]


def _inside(box: Box, points: Array) -> Array:
    inside, margin = np.ones(len(points), bool), resolution(points)
    for bounds, values in zip((box.x, box.y, box.z), points.T, strict=False):
        if bounds is not None:
            inside &= (values >= bounds[0] - margin) & (values <= bounds[1] + margin)
    return inside


def _first_pass(record: Record, indices: range, chosen: Array, spool: Spool) -> tuple[Array, Array]:
    """Spool the snapshots. Returns their mean, and the points that are not masked throughout."""
    total, seen = np.zeros((spool.components, len(chosen))), np.zeros(len(chosen))
    for batch in record.batches(indices):
        batch = batch[:, :, chosen]
        if np.isinf(batch).any():
            raise DataError(f"{record.source}: holds infinite velocities")
        present = ~np.isnan(batch).any(axis=1, keepdims=True)
        spool.append(np.where(present, batch, np.nan))
        total += batch.sum(axis=0, where=present, dtype=float)
        seen += present.sum(axis=0)[0]
    return total / np.maximum(seen, 1), seen > 0

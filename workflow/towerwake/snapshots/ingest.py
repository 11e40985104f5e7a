"""The snapshot matrix of a record, made in streamed passes."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import log, track
from towerwake.config import Reading
from towerwake.readers import Record, open_record
from towerwake.snapshots.invalid import filler
from towerwake.snapshots.matrix import Snapshots, add_statistics, chunk_shape, open_snapshots
from towerwake.snapshots.rehearsal import held_warnings
from towerwake.snapshots.scan import scan, select
from towerwake.snapshots.spool import Spool
from towerwake.snapshots.timeline import Timeline, resampled
from towerwake.stores.store import StrPath, create_store, require_space


def ingest(
    source: StrPath | Record,
    reading: Reading,
    z: float | None = 0.0,
    store: StrPath | None = None,
    threads: int = 1,
) -> Snapshots:
    """Read one slice or a volume into a matrix of velocity fluctuations at even times.

    The record is brought to SI units and to the tower's axes, invalid vectors are filled from their
    neighbours, and uneven or missing times are interpolated. The mean over time is then taken out:
    u′(x, t) = u(x, t) − ū(x). The files are read once, a few snapshots at a time.

    Parameters
    ----------
    source : str, path-like or Record
        A file, a folder or a glob in any format of docs/inputs.md, or a record that is open.
    reading : Reading
        The diameter, and whatever the files do not tell.
    z : float or None, default 0
        Height of the slice, m. Of a volume, the plane at this height is read. With None, all
        points are kept with their three coordinates.
    store : str or path-like, optional
        A Zarr store to write. Without it the matrix is held in memory.
    threads : int, default 1
        How many text files are parsed at once.

    Returns
    -------
    Snapshots
        `fluctuation` is u′ in m/s, of shape (time, component, point), with the points in order of
        x, then y. `mean` is ū. `displacement` is the tower's across the wind, (time,) in m, if the
        record holds it.

    Raises
    ------
    DataError
        If the files cannot be used. The message names the file, the cause, and any key of
        `reading` that settles it.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import towerwake as tw
    >>> from towerwake.config import Reading
    >>> t, y, x = np.ogrid[0:4:0.1, -2:2.5:0.5, 1:7:0.5]
    >>> u, v = 8 + y * np.sin(x - np.pi * t), np.exp(-(y**2)) * np.cos(x - np.pi * t)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/wake.npz", t=t.ravel(), x=x.ravel(), y=y.ravel(), u=u, v=v)
    ...     snapshots = tw.ingest(folder, Reading(diameter=1, skip=20))
    >>> snapshots.fluctuation.shape, snapshots.dt, round(float(snapshots.mean[0].mean()), 3)
    ((20, 2, 108), 0.1, 8.0)
    """

    def opened() -> Record:
        return source if isinstance(source, Record) else open_record(str(source), reading, threads)

    if store is None:
        return _build(opened(), reading, z, None, lambda shape, _: np.empty(shape, np.float32))[0]
    with (
        held_warnings(logged=True) as warnings,
        create_store(store, "snapshots", reading.model_dump(mode="json")) as writer,
    ):

        def allocate(shape: tuple[int, ...], chunks: tuple[int, ...]) -> Any:
            sizes = dict(zip(("time", "component", "point"), shape, strict=True))
            return writer.create("fluctuation", sizes, np.float32, "m s-1", chunks)

        snapshots, masked, filled = _build(opened(), reading, z, writer.folder.parent, allocate)
        add_statistics(writer, snapshots, masked)
        writer.attrs.update(filled_vectors=filled, warnings=warnings)
    return open_snapshots(store)


def _build(
    record: Record,
    reading: Reading,
    z: float | None,
    scratch: Path | None,
    allocate: Callable[[tuple[int, ...], tuple[int, ...]], Any],
) -> tuple[Snapshots, Array, int]:
    """The snapshots, the points that were masked, and the number of vectors that were filled."""
    selection = select(record, reading, z)
    timeline, points = selection.timeline, selection.points
    components, count = len(selection.record.components), timeline.count
    folder = scratch or Path(tempfile.gettempdir())
    size = 4 * components * len(points) * (len(timeline.indices) + count)
    require_space(folder / Path(record.source).name, size, "set `crop` or `stride`")

    with ExitStack() as stack:

        def new_spool(width: int) -> Spool:
            return Spool(stack.enter_context(tempfile.TemporaryFile(dir=folder)), components, width)

        spool = new_spool(len(points))
        tally, valid = scan(selection, reading, spool.append)
        columns = np.flatnonzero(valid)
        mean, filled = tally.mean[:, valid], int(tally.missing[valid].sum())
        if filled or timeline.uneven is not None:
            raw, spool = spool, new_spool(len(columns))
            total = np.zeros_like(mean)
            for snapshot in _mended(timeline, raw, columns, points[valid], mean):
                spool.append(snapshot[None])
                total += snapshot
            raw.file.close()
            mean, columns = total / count, np.arange(len(columns))
        chunks = chunk_shape(count, components, len(columns))
        matrix = allocate((count, components, len(columns)), (chunks[0], components, chunks[1]))
        variance = _write(spool, columns, mean, matrix, chunks)

    log.info(
        "%s: %d snapshots of %d points, dt = %g s", record.source, count, valid.sum(), timeline.dt
    )
    weights, sway = selection.weights, selection.displacement
    when = (timeline.dt, timeline.start)
    snapshots = Snapshots(
        matrix,
        mean,
        variance,
        points[valid],
        weights[valid],
        *when,
        z,
        record.source,
        chunks,
        displacement=sway,
    )
    return snapshots, points[~valid], filled


def _mended(
    timeline: Timeline, spool: Spool, columns: Array, points: Array, mean: Array
) -> Iterator[Array]:
    """The spooled snapshots with their strays filled, at even times."""
    fill = filler(points, mean)

    def read(number: int) -> Array:
        return fill(spool.read(range(number, number + 1), columns)[0])

    even = timeline.uneven is None
    return map(read, range(timeline.count)) if even else resampled(read, timeline)


def _write(
    spool: Spool, columns: Array, mean: Array, matrix: Any, chunks: tuple[int, int]
) -> Array:
    """Fill the matrix with fluctuations a tile at a time, and return their variance."""
    count, variance = matrix.shape[0], np.zeros_like(mean)
    tiles = [(t, p) for p in pieces(len(columns), chunks[1]) for t in pieces(count, chunks[0])]
    for times, group in track(tiles, "writing snapshots", len(tiles)):
        tile = spool.read(range(times.start, times.stop), columns[group])
        tile -= mean[:, group]
        variance[:, group] += np.einsum("tcp,tcp->cp", tile, tile, dtype=float) / count
        matrix[times, :, group] = tile
    return variance

"""From tiles, which hold all times of some points, to runs, which hold some times of all."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import StoreError
from towerwake.export.field import SLAB_BYTES, Runs, in_runs
from towerwake.stores.store import require_space
from towerwake.synthesis.grid import Grid
from towerwake.synthesis.tiles import Tiles, Window

READ_BYTES = 32 * 2**20


@contextmanager
def spooled(
    tiles: Callable[[Array | None], Tiles],
    grid: Grid,
    reach: Window,
    advance: Array | float,
    target: Path,
    sharpen: bool = False,
) -> Iterator[Callable[[], Runs]]:
    """The runs of the window `reach`, with each height `advance` (z,) s further into its series.

    `tiles` may fill the array that it is given. A field too large for memory passes through a
    nameless file beside `target`, which a killed job cannot leave behind.
    """
    across = [part.stop - part.start for part in reach]
    step_bytes, ahead = (
        max(12 * int(np.prod(across)), 1),
        np.broadcast_to(advance, grid.z.shape)[reach[0]] / grid.dt,
    )
    if grid.steps * step_bytes <= SLAB_BYTES:
        held = np.empty((3, grid.steps, *across), np.float32)
        for window, tile in tiles(held):
            if not np.may_share_memory(tile, held):
                held[(..., *window)] = tile
            advance_series(held[(..., *window)], ahead[window[0]], sharpen)
        yield lambda: in_runs(grid, lambda times: held[:, times], step_bytes, grid.steps)
        return

    require_space(target, grid.steps * step_bytes, "ask for fewer `output` points or steps")
    places: list[tuple[Window, int]] = []

    def read(times: slice) -> Array:
        slab = np.empty((3, times.stop - times.start, *across), np.float32)
        for window, start in places:
            part = np.empty_like(slab[(0, ..., *window)], order="C")
            for axis in range(3):
                file.seek(start + (axis * grid.steps + times.start) * part[0].nbytes)
                file.readinto(part.data)
                slab[(axis, ..., *window)] = part
        return slab

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=target.parent) as file:
            for window, tile in tiles(None):
                tile = np.require(tile, requirements=["C", "W"])
                advance_series(tile, ahead[window[0]], sharpen)
                places.append((window, file.tell()))
                file.write(tile.data)
            del tile
            yield lambda: in_runs(grid, read, step_bytes, max(READ_BYTES // step_bytes, 1))
    except OSError as error:
        raise StoreError(f"{target}: cannot be written: {error.strerror}") from error


def advance_series(tile: Array, steps: Array, sharpen: bool) -> None:
    """In (3, time, z, ...), s(t) becomes s(t + τ) for (z,) τ in steps, by turning the phases.

    Straight lines between the steps keep (2 + cos ω·dt)/3 of the power. `sharpen` makes that up.
    """
    count = tile.shape[1]
    angle = 2 * np.pi * np.fft.rfftfreq(count)
    gain = np.sqrt(3 / (2 + np.cos(angle))) if sharpen else 1
    for row in np.flatnonzero((steps != 0) | sharpen):
        turn = (gain * np.exp(1j * angle * steps[row])).astype(np.complex64)
        for series in np.moveaxis(tile[:, :, row], 1, -1):
            first = series[..., :1].copy()  # taken out, so that a steady point stays exact
            lines = np.fft.rfft(np.subtract(series, first, order="C"))
            series[:] = np.fft.irfft(lines * turn, count) + first

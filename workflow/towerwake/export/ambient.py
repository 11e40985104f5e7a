"""Add the wake's disturbance to the user's own turbulence."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import log
from towerwake.errors import ConfigError, DataError
from towerwake.export.field import RUN_BYTES, Field, Runs
from towerwake.export.matching import check_ambient
from towerwake.export.turbsim import PERIODIC, Header, read_header

PROFILE_TOLERANCE = 0.05


def with_ambient(field: Field, path: Path) -> Field:
    """ambient + wake − undisturbed wind. The file is interpolated linearly, as InflowWind does."""
    grid, header = field.grid, read_header(path)
    if len(grid.x) > 1:
        raise ConfigError(f"{field.source}: has {len(grid.x)} x, and {path} is a single plane")
    duration, undisturbed = grid.steps * grid.dt, field.undisturbed(grid.z)
    axes = {"y": grid.y.tolist(), "z": grid.z.tolist()}
    check_ambient(path, header, axes, duration, lambda z: float(field.undisturbed(z)))
    along_z = _linear((grid.z - header.bottom) / header.dz, header.nz)
    along_y = _linear((grid.y + header.half_width) / header.dy, header.ny)
    _check_profile(path, grid.z, along_z @ _mean_profile(path, header), undisturbed)

    wraps = header.kind == PERIODIC and abs(header.duration - duration) < header.dt / 2
    if header.kind == PERIODIC and not wraps:
        log.warning(
            "%s: repeats after %g s, of which the first %g s are used. Set `output.duration` to "
            "its period to keep the exports periodic.",
            *(path, header.duration, duration),
        )
    # Where the periods agree they are made equal, which undoes the rounding of the file's dt.
    pace = header.steps / grid.steps if wraps else grid.dt / header.dt

    def runs() -> Runs:
        for times, values in field.runs():
            position = pace * np.arange(times.start, times.stop)
            before = position.astype(int)
            steps = np.stack([before, before + 1])
            steps = steps % header.steps if wraps else np.minimum(steps, header.steps - 1)
            needed, order = np.unique(steps, return_inverse=True)
            planes = np.stack(
                [along_z @ _read(path, header, n) @ along_y.T for n in needed], axis=1
            )
            earlier, later = (planes[:, each] for each in order.reshape(2, -1))
            share = (position - before).astype(np.float32)[:, None, None]
            values[0] -= undisturbed[:, None, None]
            values[..., 0] += earlier + share * (later - earlier)
            yield times, values

    attrs = {**field.attrs, "periodic": int(field.periodic and wraps), "ambient": path.name}
    return replace(field, attrs=attrs, runs=runs)


def _linear(position: Array, count: int) -> Array:
    """(target, source) the matrix that interpolates at fractional indices."""
    distance = np.clip(position, 0, count - 1)[:, None] - np.arange(count)
    return np.asarray(np.maximum(1 - np.abs(distance), 0), np.float32)


def _counts(path: Path, header: Header, steps: slice) -> Array:
    """(time, z, y, 3) as the file holds them, without its tower points."""
    count = steps.stop - steps.start
    try:
        with path.open("rb") as file:
            file.seek(header.position(steps.start))
            values = np.frombuffer(file.read(count * header.step_bytes), "<i2")
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    on_grid = values.reshape(count, -1, 3)[:, : header.nz * header.ny]
    return on_grid.reshape(count, header.nz, header.ny, 3)


def _read(path: Path, header: Header, step: int) -> Array:
    """(3, z, y) m/s"""
    slope, offset = np.array(header.scales, np.float32).reshape(3, 2, 1, 1).swapaxes(0, 1)
    counts = _counts(path, header, slice(int(step), int(step) + 1))[0].transpose(2, 0, 1)
    return np.asarray((counts.astype(np.float32, order="C") - offset) / slope)


def _mean_profile(path: Path, header: Header) -> Array:
    """(z,) m/s"""
    total = np.zeros(header.nz)
    for steps in pieces(header.steps, RUN_BYTES // header.step_bytes):
        total += _counts(path, header, steps)[..., 0].sum(axis=(0, 2), dtype=float)
    return np.asarray((total / (header.steps * header.ny) - header.scales[1]) / header.scales[0])


def _check_profile(path: Path, z: Array, mean: Array, undisturbed: Array) -> None:
    """The header gives the speed at one height only, and the wake is scaled at each."""
    miss, allowed = mean - undisturbed, PROFILE_TOLERANCE * undisturbed.mean()
    worst = np.abs(miss).argmax()
    message = (
        f"{path}: has a mean speed of {mean[worst]:.4g} m/s at {z[worst]:g} m, where the wake is "
        f"scaled for {undisturbed[worst]:.4g} m/s; match `wind.speeds` and `wind.shear_exponent`"
    )
    if abs(miss.mean()) > allowed:
        raise DataError(message)
    if abs(miss[worst]) > allowed:
        log.warning("%s", message)

"""Add the wake's disturbance to the ambient wind."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.ambient.matching import check_ambient
from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.errors import ConfigError, DataError
from towerwake.export.field import Runs, WindStream

PROFILE_TOLERANCE = 0.05


def matched(field: WindStream, ambient: Ambient) -> tuple[WindStream, Ambient]:
    """Check that the two suit each other, and settle whether their sum is periodic."""
    grid, frame, name = field.grid, ambient.frame, ambient.source
    if len(grid.x) > 1:
        raise ConfigError(f"{field.source}: has {len(grid.x)} x, and {name} is a single plane")
    duration, undisturbed = grid.steps * grid.dt, field.undisturbed(grid.z)
    axes = {"y": grid.y.tolist(), "z": grid.z.tolist()}
    check_ambient(name, frame, axes, duration, field.speed, field.profile)
    _check_profile(ambient, grid.z, undisturbed)

    wraps = frame.periodic and abs(frame.duration - duration) < frame.dt / 2
    if frame.periodic and not wraps:
        log.warning(
            "%s: repeats after %g s, of which the first %g s are used. Set `output.duration` to "
            "its period to keep the exports periodic.",
            *(name, frame.duration, duration),
        )
    if wraps:  # periods that agree are made equal, which undoes the rounding of the file's dt
        ambient = replace(ambient, frame=replace(frame, dt=duration / frame.steps))
    attrs = {**field.attrs, "periodic": int(field.periodic and wraps), "ambient": Path(name).name}
    return replace(field, attrs=attrs), ambient


def with_ambient(field: WindStream, ambient: Ambient) -> WindStream:
    """ambient + wake − undisturbed wind. Step 0 holds the ambient's plane x = 0 at t = 0."""
    grid, frame, steady = field.grid, ambient.frame, field.steady[:, :, field.reach[0]]
    if not frame.periodic and (short := grid.time[-1] + frame.lead - frame.duration) > 0:
        log.warning(
            "%s: ends %.1f s before the export does, since InflowWind starts it half its width "
            "in. The export holds its last step from there on; shorten `output.duration`.",
            *(ambient.source, short + frame.dt),
        )

    def runs() -> Runs:
        for times, wake in field.runs():
            values = ambient.planes(grid.y, grid.z, grid.dt * np.r_[times])[..., None]
            values[(..., *field.reach)] += wake - steady
            yield times, values

    return replace(field, reach=grid.window, runs=runs)


def _check_profile(ambient: Ambient, z: Array, undisturbed: Array) -> None:
    """The header gives the speed at one height only, and the wake is scaled at each."""
    if ambient.profile is not None:
        return
    frame = ambient.frame
    nodes = frame.bottom + frame.dz * np.arange(frame.nz)
    mean = np.interp(z, nodes, ambient.moments()[0].mean(axis=1))
    miss, allowed = mean - undisturbed, PROFILE_TOLERANCE * undisturbed.mean()
    worst = np.abs(miss).argmax()
    message = (
        f"{ambient.source}: has a mean speed of {mean[worst]:.4g} m/s at {z[worst]:g} m, where "
        f"the wake is scaled for {undisturbed[worst]:.4g} m/s; match `wind.speeds` and "
        "`wind.shear_exponent`"
    )
    if abs(miss.mean()) > allowed:
        raise DataError(message)
    if abs(miss[worst]) > allowed:
        log.warning("%s", message)

"""Ambient wind from a TurbSim file or from Mann boxes, read a window of time at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.ambient.frame import Frame
from towerwake.ambient.turbsim import read_header
from towerwake.base.arrays import Array
from towerwake.config.ambient import BoxFront
from towerwake.errors import DataError


def open_bts(path: Path) -> Ambient:
    """A `.bts` file, without its tower points."""
    header = read_header(path)

    def read(steps: slice) -> Sequence[Array]:
        count = steps.stop - steps.start
        values = _values(path, "<i2", header.position(steps.start), count * header.step_bytes)
        on_grid = values.reshape(count, -1, 3)[:, : header.nz * header.ny]
        return list(np.moveaxis(on_grid.reshape(count, header.nz, header.ny, 3), -1, 0))

    slopes, offsets = header.scales[::2], header.scales[1::2]
    gain = tuple(1 / slope for slope in slopes)
    shift = tuple(-offset / slope for offset, slope in zip(offsets, slopes, strict=True))
    return Ambient(str(path), header.frame, read, gain, shift)


def open_boxes(
    paths: Sequence[Path], frame: Frame, front: BoxFront, profile: Callable[[Array], Array]
) -> Ambient:
    """The boxes of u, v and w: float32 as (x, y, z), without the mean wind."""
    plane_bytes, backwards = 4 * frame.ny * frame.nz, front == "last_plane"

    def read(steps: slice) -> Sequence[Array]:
        first = frame.steps - steps.stop if backwards else steps.start
        boxes = []
        for path in paths:
            box = _values(
                path, "<f4", first * plane_bytes, (steps.stop - steps.start) * plane_bytes
            )
            if not np.isfinite(box).all():
                raise DataError(f"{path}: holds values that are not finite float32 numbers")
            box = box.reshape(-1, frame.ny, frame.nz)
            boxes.append((box[::-1] if backwards else box[:, ::-1]).transpose(0, 2, 1))
        return boxes

    return Ambient(str(paths[0]), frame, read, profile=profile)


def check_boxes(boxes: Ambient, scaled: bool) -> None:
    """Refuse boxes that hold a mean wind, or that are not in m/s and will not be `scaled`.

    Turbulence has a mean at each point too, but one that differs from side to side.
    """
    mean, variance = replace(boxes, profile=None).moments()
    profile, sigma = mean.mean(axis=1), np.sqrt(max(variance.mean(), 0))
    sheared = (
        np.ptp(profile) > max(0.01 * sigma, 30 * mean.std(axis=1).mean()) and boxes.frame.ny > 1
    )
    advice = "If TurbSim made them, give the `.bts` of the same run, which WrADFF writes"
    if sheared or abs(profile.mean()) > 2 * sigma + 1e-6:
        raise DataError(
            f"{boxes.source}: holds a mean wind of {profile[0]:.3g} at its bottom and "
            f"{profile[-1]:.3g} at its top, and `wind` would add a second one. {advice}"
        )
    note = Path(boxes.source.removesuffix("-u.bin") + ".hawc")
    if not scaled and note.is_file():
        raise DataError(
            f"{boxes.source}: is not in m/s, as {note.name} holds factors for it. Give "
            f"`output.ambient.intensity`. {advice}"
        )


def _values(path: Path, kind: str, start: int, size: int) -> Array:
    try:
        with path.open("rb") as file:
            file.seek(start)
            data = file.read(size)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    if len(data) < size:
        raise DataError(f"{path}: was cut off while it was being read")
    return np.frombuffer(data, kind)

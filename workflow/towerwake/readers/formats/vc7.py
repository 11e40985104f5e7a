"""DaVis vector files, through LaVision's lvpyio."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.fields import Header, build_record
from towerwake.readers.guards import missing_extra
from towerwake.readers.record import Record

INSTEAD = "or export the vectors from DaVis as text"


def read_vc7(path: Path, reading: Reading) -> Record:
    """Masked and disabled vectors are invalid. The time is that of the acquisition."""
    frame = _frame(path, reading)
    planes: Any = np.ma.stack([frame.as_masked_array(plane) for plane in range(len(frame))])
    fields = {name: planes[name].astype(float).filled(np.nan) for name in planes.dtype.names}
    indices = dict(zip("zyx", np.indices(planes.shape), strict=True))
    positions, units = {}, dict.fromkeys(fields, frame.scales.i.unit)
    for axis in "xyz" if len(frame) > 1 else "xy":
        scale, window = getattr(frame.scales, axis), getattr(frame.grid, axis)
        # A vector stands in the middle of its window of pixels.
        positions[axis] = (scale.offset + scale.slope * window * (indices[axis] + 0.5)).ravel()
        units[axis] = scale.unit
    times = None
    if stamp := re.fullmatch(r"([\d.]+) ?(\S*s)", str(frame.attributes.get("AcqTimeSeries"))):
        times, units["time"] = np.array([float(stamp[1])]), stamp[2]
    labels = [f"{role} [{unit or 'pixel'}]" for role, unit in units.items()]
    header = Header(str(path), "vc7", labels, {role: at for at, role in enumerate(units)})

    def read(role: str, _: range) -> Array:
        return np.asarray(fields[role].reshape(1, -1))

    return build_record(header, reading, positions, times, 1, read)


def _frame(path: Path, reading: Reading) -> Any:
    try:
        from lvpyio import read_buffer
    except ImportError:
        raise DataError(f"{missing_extra(path, 'davis', 'DaVis .vc7 files')}, {INSTEAD}") from None
    try:
        buffer = read_buffer(str(path))
    except RuntimeError as error:
        raise DataError(
            f"{path}: is cut off, or no DaVis .vc7 file that lvpyio reads ({error}); copy it "
            f"again, {INSTEAD}"
        ) from error
    chosen = reading.names.get("group", "1" if len(buffer) == 1 else "")
    if not chosen.isdecimal() or not 1 <= int(chosen) <= len(buffer):
        raise DataError(f"{path}: holds {len(buffer)} frames; number one from 1 in `names.group`")
    if not hasattr(frame := buffer[int(chosen) - 1], "grid"):
        raise DataError(f"{path}: holds an image; compute its vectors in DaVis")
    return frame

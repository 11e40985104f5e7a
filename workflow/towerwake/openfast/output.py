"""OpenFAST's binary output file, `.outb`."""

from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import OpenfastError

PACKED = 4  # the format whose values are scaled to 16 bits, and whose names have a stated length


def read_output(path: Path) -> dict[str, Array]:
    """Every channel by its name in lower case, with "time". Kilonewtons become newtons."""
    try:
        with path.open("rb") as file:
            kind, width = np.fromfile(file, "<i2", 2)
            count, times = map(int, np.fromfile(file, "<i4", 2))
            start, step = np.fromfile(file, "<f8", 2)
            scale, offset = np.fromfile(file, "<f4", 2 * count).astype(float).reshape(2, count)
            file.read(np.fromfile(file, "<i4", 1)[0])  # the description
            names, units = np.fromfile(file, f"S{width}", 2 * count + 2).reshape(2, -1)[:, 1:]
            packed = np.fromfile(file, "<i2", times * count).reshape(times, count)
    except (OSError, ValueError, IndexError):
        kind = None
    if kind != PACKED:
        raise OpenfastError("OpenFAST left no whole output file. Is the temporary folder full?")
    series = {"time": start + step * np.arange(times)}
    for n, (name, unit) in enumerate(zip(names, units, strict=True)):
        if b"INVALID" not in unit.upper():
            factor = 1e3 if unit.startswith(b"(kN") else 1.0
            series[name.decode().strip().lower()] = (packed[:, n] - offset[n]) * (factor / scale[n])
    return series

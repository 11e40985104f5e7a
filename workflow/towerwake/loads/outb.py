"""A history as OpenFAST's binary output file."""

import struct
from typing import TYPE_CHECKING

import numpy as np

from towerwake import __version__
from towerwake.errors import ConfigError
from towerwake.openfast.output import PACKED
from towerwake.stores.store import StrPath, staged

if TYPE_CHECKING:
    import xarray as xr

UNITS = {"N m": ("kN-m", 1e-3), "N": ("kN", 1e-3), "degree": ("deg", 1.0)}


def write_outb(loads: "xr.Dataset", path: StrPath) -> None:
    """Write a history as an `.outb` file, which pCrunch and other readers of OpenFAST open.

    As in OpenFAST's own files, moments are in kN·m, and each channel has 16 bits over its range.

    Parameters
    ----------
    loads : xarray.Dataset
        What `turbine_loads` or `blade_loads` returns. Each variable over `time` becomes a channel.
    path : str or path
        The file to write.

    Examples
    --------
    >>> import os, tempfile
    >>> import towerwake as tw
    >>> loads = tw.blade_loads("IEA-15-240-RWT", 30.0, duration=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tw.write_outb(loads, f"{folder}/case.outb")
    ...     os.listdir(folder)
    ['case.outb']
    """
    series = {str(name): each for name, each in loads.data_vars.items() if each.dims == ("time",)}
    if not series or not all(np.isfinite(each.data).all() for each in series.values()):
        raise ConfigError("loads: should hold variables over `time`, with finite values")
    units, factors = zip(
        *(UNITS.get(u := each.attrs.get("units", "-"), (u, 1.0)) for each in series.values()),
        strict=True,
    )
    values, time = (
        np.array([each.data for each in series.values()], float).T * factors,
        loads["time"].data,
    )
    # A range that is mere rounding would need a scale and an offset beyond single precision.
    middle, size = (values.max(axis=0) + values.min(axis=0)) / 2, np.abs(values).max(axis=0)
    scale = (65_000 / np.maximum(np.ptp(values, axis=0), 1e-2 * size + 1e-20)).astype("<f4")
    offset = (-scale * middle).astype("<f4")
    labels = ["Time", *series, *(f"({unit})" for unit in ("s", *units))]
    width = max(10, *(len(label.encode()) for label in labels))
    about = f"Made by towerwake {__version__}".encode()
    step = (time[-1] - time[0]) / max(len(time) - 1, 1)
    with staged(path) as draft, draft.open("wb") as file:
        file.write(struct.pack("<2h2i2d", PACKED, width, len(series), len(time), time[0], step))
        file.write(scale.tobytes() + offset.tobytes() + struct.pack("<i", len(about)) + about)
        file.write(b"".join(label.encode().ljust(width) for label in labels))
        file.write(np.rint(values * scale + offset).astype("<i2", order="C").tobytes())

"""A made-up wake as the NetCDF file that a solver might have written."""

from collections.abc import Callable, Mapping
from pathlib import Path

from towerwake.base.arrays import Array, pieces


def write_netcdf(
    path: Path, axes: Mapping[str, Array], velocity: Callable[[slice], Array], batch: int
) -> None:
    """`axes` start with the time. `velocity` gives (time, 3, ...) m/s, `batch` steps at a time."""
    from netCDF4 import Dataset

    path.parent.mkdir(parents=True, exist_ok=True)
    with Dataset(path, "w") as file:
        for axis, values in axes.items():
            file.createDimension(axis, len(values))
            file.createVariable(axis, "f8", axis)[:] = values
            file[axis].units = "s" if axis == "time" else "m"
        for component in "uvw":
            file.createVariable(component, "f4", tuple(axes)).units = "m s-1"
        for times in pieces(len(axes["time"]), batch):
            field = velocity(times)
            for number, component in enumerate("uvw"):
                file[component][times] = field[:, number]

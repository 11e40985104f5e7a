"""Write NetCDF with the names and attributes of the CF conventions."""

from pathlib import Path

import numpy as np

from towerwake import __version__
from towerwake.errors import StoreError
from towerwake.export.field import WindStream
from towerwake.stores.store import require_space, staged

# CF wants a date. UDUNITS and cftime read "since" in any case, but xarray turns the seconds into
# dates only if it is in lower case.
AXES = {
    "time": {
        "units": "seconds SINCE 1970-01-01 00:00:00",
        "standard_name": "time",
        "long_name": "time from the start of the realisation; the date means nothing",
        "calendar": "proleptic_gregorian",
        "units_metadata": "leap_seconds: none",
        "axis": "T",
    },
    "z": {"units": "m", "standard_name": "height", "axis": "Z", "positive": "up"},
    "y": {
        "units": "m",
        "standard_name": "projection_y_coordinate",
        "long_name": "distance to the left of the tower axis",
        "axis": "Y",
    },
    "x": {
        "units": "m",
        "standard_name": "projection_x_coordinate",
        "long_name": "distance downwind of the tower axis",
        "axis": "X",
    },
}
DISTANCE = {"units": "m", "long_name": "x of the wake, whose series is advanced by x / wind_speed"}
COMPONENTS = {
    "u": {"standard_name": "x_wind", "long_name": "downwind velocity"},
    "v": {"standard_name": "y_wind", "long_name": "lateral velocity"},
    "w": {"standard_name": "upward_air_velocity", "long_name": "vertical velocity"},
}


def write_netcdf(field: WindStream, path: Path) -> None:
    from netCDF4 import Dataset

    require_space(
        path, 12 * int(np.prod(field.grid.shape)), "ask for fewer `output` points or steps"
    )
    # NetCDF has no integer for a seed of more than 64 bits.
    attrs = {k: str(v) if type(v) is int and v >= 2**63 else v for k, v in field.attrs.items()}
    try:
        with staged(path) as new, Dataset(new, "w") as file:
            file.setncatts({**attrs, "Conventions": "CF-1.11", "title": field.title})
            file.history = f"Written by towerwake {__version__}"
            for name, described in AXES.items():
                values = getattr(field.grid, name)
                file.createDimension(name, len(values))
                file.createVariable(name, "f8", name).setncatts(described)
                file[name][:] = values
            if field.grid.curtain is not None:
                file.createVariable("distance", "f8", "z").setncatts(DISTANCE)
                file["distance"][:] = field.grid.curtain
            file.set_fill_off()  # every value is written
            for name, described in COMPONENTS.items():
                variable = file.createVariable(name, "f4", tuple(AXES), fill_value=np.nan)
                variable.setncatts({"units": "m s-1", **described})
            for times, run in field.whole():
                for name, component in zip(COMPONENTS, run, strict=True):
                    file[name][times] = component
    except RuntimeError as error:  # how the library reports a full disk
        raise StoreError(f"{path}: cannot be written: {error}") from error

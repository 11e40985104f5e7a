import numpy as np
import pytest
import xarray as xr
from openfast_io.turbsim_file import TurbSimFile


@pytest.fixture
def skewed():
    """A realisation that no flip or swap of y, z, time or component leaves unchanged."""
    axes = {
        "time": 0.25 * np.arange(24),
        "z": np.linspace(30, 90, 5),
        "y": np.linspace(-9, 9, 7),
        "x": np.array([15.0]),
    }
    t, z, y, _ = np.meshgrid(*axes.values(), indexing="ij")
    values = {
        "u": 12 * (z / 80) ** 0.2 - 3 + 0.1 * y + 0.3 * t + 0.001 * y * z,
        "v": 1 + 0.2 * y - 0.01 * z + 0.05 * t**2,
        "w": -2 + 0.03 * y * t + 0.02 * z,
    }
    attrs = {"wind_speed": 12.0, "reference_height": 80.0, "shear_exponent": 0.2}
    return xr.Dataset(
        {name: (tuple(axes), each.astype(np.float32)) for name, each in values.items()},
        axes,
        {**attrs, "dt": 0.25, "periodic": 1, "seed": 0, "index": 0},
    )


@pytest.fixture(scope="session")
def read_bts():
    """Through openfast-io, as a dataset over (time, z, y)."""

    def read(path):
        file = TurbSimFile(str(path))
        return xr.Dataset(
            {name: (("time", "y", "z"), each) for name, each in zip("uvw", file["u"], strict=True)},
            {"time": file["t"], "y": file["y"], "z": file["z"]},
            {key: file[key] for key in ("ID", "uRef", "zRef")},
        ).transpose("time", "z", "y")

    return read


@pytest.fixture(scope="session")
def write_turbsim():
    """Through openfast-io, from a function of (t, y, z) that returns u, v and w."""

    def write(path, velocity, t, y, z, periodic=True, tower_points=0):
        file = TurbSimFile()
        grid = np.meshgrid(t, y, z, indexing="ij")
        file["u"] = np.array(np.broadcast_arrays(*velocity(*grid), grid[0])[:3], float)
        file["uTwr"] = np.zeros((3, len(t), tower_points))
        for key, value in {"t": t, "y": y, "z": z, "ID": 8 if periodic else 7}.items():
            file[key] = value
        path.parent.mkdir(parents=True, exist_ok=True)
        file.write(str(path))
        return path

    return write

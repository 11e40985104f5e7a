"""`stop`, and the tower's displacement, which must stay in step with the snapshots."""

import numpy as np
import pytest
import xarray as xr

from towerwake import ingest
from towerwake.config import Reading
from towerwake.errors import DataError


def write(path, times, name="tower_y", unit="m", size=1.0):
    """v is the displacement itself, so whatever is done to one must be done to the other."""
    sway = np.sin(times)
    v = np.broadcast_to(sway[:, None, None], (len(times), 3, 4))
    fields = {"u": (("time", "y", "x"), 8 + 0.1 * v**2), "v": (("time", "y", "x"), v)}
    fields[name] = ("time", sway / size, {"units": unit})
    xr.Dataset(fields, {"time": times, "x": np.arange(4.0), "y": np.arange(3.0)}).to_netcdf(path)
    return path


def lateral(snapshots):
    return snapshots.fluctuation[:, 1, 0] + snapshots.mean[1, 0]


def test_skip_stop_and_stride_cut_both_like_a_slice(tmp_path):
    times = 0.1 * np.arange(30)
    reading = Reading(diameter=1, skip=3, stop=21, stride=2)
    snapshots = ingest(write(tmp_path / "a.nc", times), reading, store=tmp_path / "a.zarr")
    np.testing.assert_allclose(snapshots.displacement, np.sin(times[3:21:2]))
    np.testing.assert_allclose(lateral(snapshots), np.sin(times[3:21:2]), atol=1e-6)


@pytest.mark.parametrize(("downwind", "sign"), [("x", 1), ("-x", -1)])
def test_it_is_scaled_turned_and_resampled_over_several_files(tmp_path, downwind, sign):
    times = np.cumsum(np.random.default_rng(0).uniform(0.08, 0.12, 30))
    for number, part in enumerate(np.split(times, 2)):
        write(tmp_path / f"part{number}.nc", part, "top", "mm", 1e-3)
    reading = Reading(diameter=1, names={"displacement": "top"}, downwind=downwind)
    snapshots = ingest(tmp_path, reading)
    even = snapshots.start + snapshots.dt * np.arange(snapshots.count)
    np.testing.assert_allclose(snapshots.displacement, sign * np.sin(even), atol=1e-4)
    np.testing.assert_allclose(snapshots.displacement, lateral(snapshots), atol=1e-5)


def test_a_displacement_along_the_wind_is_not_taken(tmp_path):
    path = write(tmp_path / "a.nc", 0.1 * np.arange(5))
    assert ingest(path, Reading(diameter=1, downwind="y")).displacement is None


def test_a_named_displacement_must_be_a_series(tmp_path):
    path = write(tmp_path / "a.nc", 0.1 * np.arange(5))
    with xr.open_dataset(path) as data:
        data.assign(top=data.u[0]).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(DataError, match="'top' has 12 values for 5 snapshots"):
        ingest(tmp_path / "b.nc", Reading(diameter=1, names={"displacement": "top"}))


def test_a_table_holds_it_in_a_column(tmp_path):
    for n in range(4):
        body = "".join(f"{x},{y},8,{n + x},{n / 10}\n" for x in range(3) for y in range(3))
        (tmp_path / f"step{n}.csv").write_text(f"x,y,u,v,tower_y [cm]\n{body}")
    snapshots = ingest(tmp_path, Reading(diameter=1, dt=1, units={"length": "m"}))
    np.testing.assert_allclose(snapshots.displacement, np.arange(4) / 1000)

"""What a load code finds in a file as wide as the rotor."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake import build_model, realise
from towerwake.config import Sampling, Tower, WindProfile
from towerwake.export.write import export_realisation


@pytest.fixture(scope="module")
def plane(wake_model, read_bts, tmp_path_factory):
    model = build_model([wake_model], 15, Tower(top=90), WindProfile(shear_exponent=0.14))
    y, z = {"start": -60, "stop": 60, "count": 193}, {"start": 30, "stop": 150, "count": 7}
    path = tmp_path_factory.mktemp("plane") / "a.bts"
    export_realisation(realise(model, Sampling(x=15, y=y, z=z, duration=120, dt=0.05)), path)
    found = read_bts(path)
    return found.assign(u=found.u - 15 * (found.z / 100) ** 0.14)


def test_the_file_keeps_the_mean_deficit(plane):
    behind = plane.u.sel(y=slice(-10, 10), z=slice(0, 90)).mean("time")
    width = 0.4 * np.sqrt(1 + 3 / 2)  # of the synthetic wake, three diameters downwind
    deficit = 0.25 / width * np.exp(-0.5 * (behind.y / 5 / width) ** 2)
    assert_allclose(-behind, 15 * (behind.z / 100) ** 0.14 * deficit, atol=0.15)


def test_beside_the_wake_and_above_the_top_the_wind_is_undisturbed(plane):
    values = plane.to_dataarray()
    assert abs(values.where(abs(plane.y) >= 20)).max() < 1e-3
    assert abs(values.sel(z=slice(91, None))).max() < 1e-3
    assert plane.v.sel(y=0, z=90).std() > 1


def test_there_is_no_step_at_the_seam(plane):
    values = plane.to_dataarray().sel(z=50)
    edge = np.sqrt((values.sel(y=[-10, 10]) ** 2).mean("time")).max()
    steps = np.sqrt((values.diff("y") ** 2).mean("time"))
    assert edge > 0.1
    assert steps.where((steps.y <= -10) | (steps.y > 10)).max() < edge / 8


def test_the_wrap_is_a_time_step_like_any_other(plane):
    values = plane.to_dataarray().transpose("time", ...).values
    steps = np.linalg.norm((np.roll(values, -1, axis=0) - values).reshape(len(values), -1), axis=1)
    assert plane.ID == 8
    assert steps[-1] < np.quantile(steps[:-1], 0.99)
    assert np.linalg.norm(values[len(values) // 2] - values[0]) > steps.max()

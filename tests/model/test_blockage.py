"""The effective wind speed of a confined record, and its correction."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from support import ROOT, SHARED, needs_shared, slices_of
from towerwake import decompose, fit, ingest, validate
from towerwake.config import Conditions, PodSettings, Reading
from towerwake.errors import DataError
from towerwake.model.blockage import choose_blockage, estimate_blockage

GRID = np.stack(np.meshgrid(np.arange(-0.5, 7, 0.25), np.arange(-2, 2.1, 0.25)), -1).reshape(-1, 2)


def conditions(blockage):
    return Conditions(name="c", wind_speed=19, diameter=5, blockage=blockage)


def mean_flow(path, speed=19):
    data = xr.load_dataset(path)
    mean = (data.mean("time") if "time" in data.dims else data).stack(point=("x", "y"))
    return np.column_stack([mean.x, mean.y]) / 5, np.array([mean.u, mean.v]) / speed


@pytest.mark.parametrize("width", [12, 16, np.inf])
def test_the_estimate_is_the_speed_that_the_walls_add_at_the_body(width):
    """A Rankine oval between walls: its images sum to a hyperbolic cotangent."""
    zeta = GRID @ [1, 1j] + 1e-9

    def induced(zeta, width):
        source = (
            (lambda z: 1 / z)
            if np.isinf(width)
            else lambda z: np.pi / width / np.tanh(np.pi * z / width)
        )
        return 0.4 * (source(zeta + 0.2) - source(zeta - 2.1))

    velocity = 1 + induced(zeta, width)
    walls = (induced(1.0, width) - induced(1.0, np.inf)).real
    assert velocity.real[np.abs(GRID[:, 1]) == 2].max() > 1.15  # even with no walls
    found = estimate_blockage(GRID, np.array([velocity.real, -velocity.imag]))
    assert found == pytest.approx(1 + walls, abs=0.002 + 0.2 * walls)


@pytest.mark.parametrize("speed", [11, 15, 19])
def test_an_open_wake_is_neither_corrected_nor_warned_about(speed):
    points, mean = mean_flow(ROOT / f"examples/laminar/laminar_u{speed}.nc", speed)
    assert np.nanmax(mean[0, points[:, 1] == points[:, 1].max()]) > 1.1
    for setting in ("none", "auto"):
        assert choose_blockage(conditions(setting), estimate_blockage(points, mean)) == (1, ())


def test_a_confined_record_is_warned_about_until_it_is_corrected():
    estimate = estimate_blockage(*mean_flow(ROOT / "data/les_z0.nc"))
    for setting in ("none", 1.02):
        assert "faster than `wind_speed`" in choose_blockage(conditions(setting), estimate)[1][0]
    assert choose_blockage(conditions("auto"), estimate) == (estimate, ())
    assert choose_blockage(conditions(1.09), estimate) == (1.09, ())


@pytest.mark.parametrize("kept", [np.abs(GRID[:, 1]) <= 1, GRID[:, 0] >= 2, GRID[:, 0] > 5])
def test_auto_refuses_slices_without_an_outer_flow(kept):
    estimate = estimate_blockage(GRID[kept], np.array([[1.1], [0]]) * np.ones(kept.sum()))
    assert choose_blockage(conditions("none"), estimate) == (1, ())
    with pytest.raises(DataError, match="cases: c: `blockage: auto` needs"):
        choose_blockage(conditions("auto"), estimate)


def test_the_correction_slows_the_model_and_the_record_that_it_is_checked_against(wake, wake_model):
    slices = slices_of(wake)
    slower = fit(conditions(1.25), slices, decompose(slices, PodSettings(modes=wake.modes)))
    assert_allclose(slower.mean, wake_model.mean / 1.25, atol=1e-6)
    assert_allclose(
        slower.covariance, wake_model.covariance / 1.25**2, atol=1e-3 * slower.covariance.max()
    )
    assert slower.shedding.strouhal == pytest.approx(wake.strouhal / 1.25, rel=0.01)
    check = validate(slower, slices, plane=False)
    assert check.strouhal("record") == pytest.approx(wake.strouhal / 1.25, rel=0.01)
    assert check.errors["tke"].error < 0.05


@needs_shared
def test_the_corrected_narrow_domain_gives_the_wide_one():
    slices = [
        ingest(SHARED / f"tower/uniform/z{z}.nc", Reading(diameter=5), z) for z in (0, 25, 50)
    ]
    wake = fit(conditions("auto"), slices, decompose(slices, PodSettings(modes=8)))
    points, wide = mean_flow(SHARED / "tower/wide/mean.nc")

    def beside(points, mean):
        x, y = points.T
        return mean[0, (np.abs(np.abs(y) - 2) < 0.01) & (np.abs(x - 2.5) < 0.51)]

    assert_allclose(beside(wake.points, wake.mean), beside(points, wide), rtol=0.04)
    assert wake.shedding.strouhal == pytest.approx(0.185, rel=0.05)
    assert choose_blockage(conditions("auto"), estimate_blockage(points, wide)) == (1, ())

"""One draw at fixed and at moving points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake import TowerwakeError, build_model, realise
from towerwake.config import Sampling, Tower, WindProfile
from towerwake.synthesis.spline import on_clock
from towerwake.synthesis.wind import TowerWind

X, Y, Z = [11.3, 20.0], [-13.0, -2.2, 0.0, 4.1, 50.0], [40.0, 41.0, 47.0, 95.0]
POINTS = np.stack(np.meshgrid(Z, Y, X, indexing="ij")[::-1], axis=-1).reshape(-1, 3)


@pytest.fixture(scope="module")
def model(wake_model):
    return build_model([wake_model], 15, Tower(top=90), WindProfile(shear_exponent=0.14))


def test_fixed_and_moving_points_get_the_wind_of_a_realisation(model):
    field = realise(model, Sampling(x=X, y=Y, z=Z, dt=0.1, duration=30), seed=2, index=5)
    expected = field.to_dataarray().transpose(..., "variable").values.reshape(300, -1, 3)
    wind = TowerWind(model, Z, 0.1, 300, seed=2, index=5)
    assert_allclose(wind.at(POINTS), expected, atol=1e-4)
    step = np.arange(300)[:, None]
    visited = (step + np.arange(7)) % len(POINTS)
    assert_allclose(wind.at(POINTS[visited]), expected[step, visited], atol=1e-3)


def test_between_two_heights_the_variance_is_that_at_one(model):
    points = np.array([[15, y, z] for z in (40, 42.5) for y in (-3, 0, 3)])
    values = TowerWind(model, [40, 45], 0.1, 6000).at(points)
    at, between = values.var(axis=0).reshape(2, 3, 3).sum(axis=1) / [[40**0.28], [42.5**0.28]]
    assert_allclose(between, at, rtol=0.08)


def test_the_wind_is_continuous_from_potential_flow_into_the_data(model):
    line = np.column_stack([np.linspace(-30, 12, 800), np.full(800, 6.0), np.full(800, 50)])
    values = TowerWind(model, [50], 0.1, 8).at(line)
    assert np.abs(np.diff(values, axis=1)).max() < 0.03 * 15


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ([3, 1, 40], "x = 3 m lies outside"),
        ([15, 0, 30], "z = 30 m"),
    ],
)
def test_a_point_before_the_data_or_beside_the_heights_is_refused(model, point, cause):
    with pytest.raises(TowerwakeError, match=cause):
        TowerWind(model, [40, 45], 0.1, 8).at(np.array([point]))


def test_a_tone_on_another_clock_is_the_tone_at_those_times():
    clock = np.random.default_rng(0).uniform(-50, 200, 500)
    tones = np.cos(2 * np.pi * np.outer([3, 20], np.arange(64)) / 64)
    found = on_clock(np.fft.rfft(tones), 64, clock)
    assert_allclose(found, np.cos(2 * np.pi * np.outer([3, 20], clock) / 64), atol=4e-3)

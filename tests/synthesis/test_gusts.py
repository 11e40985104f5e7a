"""A wake that follows its ambient wind, against similarity and symmetry."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import towerwake as tw
from towerwake.config import Tower, WindProfile
from towerwake.synthesis.wind import TowerWind

Z, DT = np.linspace(30, 90, 49), 0.1
LINE = np.column_stack([np.full(49, 15.0), np.zeros(49), Z])


@dataclass
class Steady:
    """The model's own profile, times a constant (W/U)·exp(iθ)."""

    model: object
    gust: complex
    period = None

    def at(self, points, time):
        wind = self.model.wind_speed(points[..., 2:]) * [self.gust.real, self.gust.imag, 0]
        return np.broadcast_to(wind, (len(time), *points.shape[-2:]))


@pytest.fixture(scope="module")
def model(wake_model):
    return tw.build_model([wake_model], 19, Tower(top=100), WindProfile(shear_exponent=0.1))


@pytest.fixture(scope="module")
def box():
    """Mann turbulence, which is periodic and differs from height to height."""
    case = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
    output = {"y": [-80, 80], "z": [30, 90], "duration": 60, "dt": DT, "formats": "bts"}
    config = {"cases": [case], "wind": {"shear_exponent": 0.1}}
    config["output"] = output | {"ambient": {"intensity": 0.15}}
    return tw.ambient_of(tw.load_config(config), 19.0)


def test_without_gusts_follow_gives_the_steady_realisation(model):
    steady = TowerWind(model, Z, DT, 200).at(LINE)
    assert_allclose(
        TowerWind(model, Z, DT, 200, ambient=Steady(model, 1)).at(LINE), steady, atol=1e-5
    )


@pytest.mark.parametrize("source", ["realisation", "generator"])
def test_in_a_faster_wind_from_the_side_the_wake_is_turned_stronger_and_quicker(model, source):
    gust, z = 1.3 * np.exp(0.4j), [50.0]
    place = (15 + 2j) * np.exp(0.4j)
    still = TowerWind(model, z, DT, 6000).at(np.array([[15, 2, 50]]))[:, 0]
    point = np.array([[place.real, place.imag, 50]])
    if source == "generator":
        wind, given = tw.WakeGenerator(model, DT, z), (19 * gust.real, 19 * gust.imag)
        found = np.array([wind.step(point, wind=given)[0] for _ in range(3000)])[100:]
    else:
        found = TowerWind(model, z, DT, 6000, ambient=Steady(model, gust)).at(point)[:, 0]
    own, expected = (found[:, 0] + 1j * found[:, 1]) / gust, still[:, 0] + 1j * still[:, 1]
    assert own.mean() == pytest.approx(expected.mean(), abs=0.1)
    assert [own.real.std(), own.imag.std()] == pytest.approx(
        expected.view("f4").reshape(-1, 2).std(0), rel=0.06
    )
    peak = np.abs(np.fft.rfft(own.imag - own.imag.mean())).argmax() / (len(own) * DT)
    assert peak == pytest.approx(1.3 * 0.2 * model.levels(z).rate[0], rel=0.03)


def test_far_from_the_wake_the_wind_is_the_ambient_exactly(model, box):
    wind, beside = TowerWind(model, Z, DT, 600, ambient=box), LINE + np.array([0, 70, 0])
    assert_array_equal(wind.at(beside), box.at(beside, wind.time).astype(np.float32))


def test_in_a_turbulent_box_the_wake_is_continuous_along_the_span_and_over_its_end(model, box):
    gusty = TowerWind(model, Z, DT, 600, ambient=box)
    assert np.ptp(np.abs(gusty.gusts.values), axis=1).mean() > 0.1
    found, steady = (
        each.disturbance(LINE)[..., 1] for each in (gusty, TowerWind(model, Z, DT, 600))
    )
    ours, theirs = (np.corrcoef(each.T).diagonal(1) for each in (found, steady))
    assert ours.min() > theirs.min() - 0.1
    curvature = np.sqrt(np.mean((np.roll(found, 1, 0) - 2 * found + np.roll(found, -1, 0)) ** 2, 1))
    assert curvature[[0, -1]].max() < 1.3 * curvature[1:-1].max()  # a jump would double it


def test_add_leaves_the_wake_as_it_is(model, box):
    added = TowerWind(model, Z, DT, 600, ambient=box, gusts="add").disturbance(LINE)
    assert_array_equal(added, TowerWind(model, Z, DT, 600).disturbance(LINE))

"""The wake beyond its data, against the laws of a plane wake, in a wind from any side."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import towerwake as tw
from towerwake.synthesis.wind import TowerWind

DT, STEPS = 0.1, 1200  # the data run from 3.75 to 40 m behind a tower of 5 m


class Turned:
    period = None

    def __init__(self, degrees):
        self.wind = 19 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])

    def at(self, points, time):
        return np.broadcast_to(self.wind, (len(time), *points.shape[-2:]))


@pytest.fixture(scope="module")
def model(wake_model):
    return tw.build_model([wake_model], 19)


def disturbance(model, source, degrees, positions):
    """(time, position) u + iv along the wind, at x + iy along the wind."""
    turn, ambient = np.exp(1j * np.radians(degrees)), Turned(degrees)
    points = np.array([[(p * turn).real, (p * turn).imag, 50] for p in positions])
    if source == "generator":
        wind = tw.WakeGenerator(model, DT, [50])
        found = np.array([wind.step(points, wind=ambient.wind) for _ in range(STEPS)])
    else:
        found = TowerWind(model, [50], DT, STEPS, ambient=ambient).at(points)
    return (found[..., 0] + 1j * found[..., 1]) / turn - 19


@pytest.mark.parametrize("degrees", [0, 30, 180])
@pytest.mark.parametrize("source", ["realisation", "generator"])
def test_the_wake_decays_widens_and_arrives_later(model, source, degrees):
    far = 6.25 + 4 * (40 - 6.25)  # four times as far from the virtual origin as the data's end
    late = 40 + 0.8 * 19 * 5 * DT  # five steps downwind of it
    values = disturbance(model, source, degrees, [39.99 + 2j, 40.01 + 2j, far + 4j, 40, late])
    edge, beyond, distant, before, after = values.T
    assert np.abs(beyond - edge).max() < 0.02 * edge.std()
    assert distant.real.mean() == pytest.approx(edge.real.mean() / 2, rel=0.05)
    assert distant.std() == pytest.approx(edge.std() / 2, rel=0.05)
    assert np.corrcoef(after.imag[5:], before.imag[:-5])[0, 1] > 0.97


@pytest.mark.parametrize("source", ["realisation", "generator"])
def test_upwind_and_downwind_are_those_of_the_turned_wind(model, source):
    assert_allclose(disturbance(model, source, 180, [-3.0]), -19 * (2.5 / 3) ** 2, atol=1e-3)
    with pytest.raises(tw.TowerwakeError, match="x = -3 m lies outside the data"):
        disturbance(model, source, 180, [3.0])

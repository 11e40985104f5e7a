import time
from math import gamma

import numpy as np
import pytest
from scipy.special import gammainc
from scipy.stats import weibull_min

from towerwake.config import Lifetime
from towerwake.load_math.fatigue import equivalent_load
from towerwake.load_math.lifetime import lifetime_load, pooled, standard_error


@pytest.mark.parametrize("exponent", [3.5, 10, 60])
def test_a_sine_has_its_range_as_its_equivalent_load(exponent):
    series = 1e7 * np.cos(2 * np.pi * 0.5 * np.arange(0, 200.01, 0.05))
    expected = 2e7 * 0.5 ** (1 / exponent)
    assert equivalent_load(series, 0.05, exponent) == pytest.approx(expected, rel=1e-3)


def test_loads_that_go_with_the_speed_squared_give_a_moment_of_the_weibull_distribution():
    life = Lifetime(hours=500, weibull_scale=11, weibull_shape=2.2, cycles=1e6)
    speeds, order = np.array([20.0, 25, 35]), 1 + 20 / 2.2
    found, beyond = lifetime_load(speeds, 3 * speeds**2, 10, life)
    assert found == pytest.approx(3 * 11**2 * (1.8 * gamma(order)) ** 0.1, rel=1e-4)
    within = np.diff(gammainc(order, (speeds[[0, -1]] / 11) ** 2.2))[0]
    assert beyond == pytest.approx(1 - within, abs=2e-3)


@pytest.mark.parametrize("speeds", [[25], [25, 35, 45], [3, 6, 10, 15, 20, 25, 35, 45]])
def test_an_idling_blades_weight_does_its_damage_in_every_wind(speeds):
    life, speeds = Lifetime(hours=500, weibull_scale=11.3), np.array(speeds, float)
    found, _ = lifetime_load(speeds, 23 + 0 * speeds, 10, life, idles=True)
    assert found == pytest.approx(23 * 0.18**0.1)
    if len(speeds) > 1:
        density = weibull_min(2, scale=11.3)
        expected = (0.18 * density.expect(lambda u: (23 + 0.004 * u**2) ** 10)) ** 0.1
        found, _ = lifetime_load(speeds, 23 + 0.004 * speeds**2, 10, life, idles=True)
        assert found == pytest.approx(expected, rel=1e-4)


def test_the_jackknife_leaves_out_each_record_in_turn():
    loads = np.array([1.0, 1.2, 0.9, 300.0])
    without = [pooled(np.delete(loads, n), 10) for n in range(4)]
    assert standard_error(loads, 10) == pytest.approx(np.sqrt(3) * np.std(without))


def test_the_standard_error_of_many_records_takes_one_pass():
    """With m = 1 it is that of a mean. Pooling anew for each record would take ten seconds."""
    loads, start = np.random.default_rng(0).random(50_000), time.process_time()
    assert standard_error(loads, 1) == pytest.approx(loads.std(ddof=1) / np.sqrt(len(loads)))
    assert time.process_time() - start < 1


def test_the_standard_error_is_the_scatter_between_studies():
    loads = np.random.default_rng(0).lognormal(sigma=0.08, size=(4000, 6))
    estimate = np.sqrt(np.mean(standard_error(loads, 10) ** 2))
    assert estimate == pytest.approx(pooled(loads, 10).std(), rel=0.1)

import fatpack
import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from towerwake.load_math.fatigue import damage_rate, equivalent_load, equivalent_range


def test_the_example_of_astm_e1049_does_its_tabulated_damage():
    counts = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    series = np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])
    wanted = [sum(n * size**m for size, n in counts.items()) / 4.5 for m in (4, 10)]
    assert_allclose(damage_rate(series, 0.5), wanted)


def test_a_series_that_only_creeps_is_half_a_cycle():
    assert equivalent_load(np.linspace(0, 2, 100), 0.01, 4) == pytest.approx(2 * 0.5**0.25)


def test_fatpack_counts_the_same_whole_cycles():
    series = np.random.default_rng(1).integers(0, 200, 2000).astype(float)
    closed, residue = fatpack.find_rainflow_cycles(fatpack.find_reversals(series, k=199)[0])
    damage = (np.abs(np.diff(closed)) ** 4).sum() + (np.abs(np.diff(residue)) ** 4).sum() / 2
    assert equivalent_load(series, 0.5, 4) == pytest.approx((damage / 1000) ** 0.25)


def test_a_sine_has_its_range_times_a_root_of_its_frequency():
    series = np.multiply.outer([1.0, 3.0], np.cos(2 * np.pi * 5 * 0.01 * np.arange(10_000)))
    wanted = np.outer(5 ** (1 / np.array([4, 10])), [2, 6])
    assert_allclose(equivalent_range(damage_rate(series, 0.01)), wanted, rtol=1e-3)


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=60))
def test_plateaus_of_packed_data_change_no_count(values):
    cycles = list(rainflow.extract_cycles(values))
    wanted = [sum(cycle[2] * cycle[0] ** m for cycle in cycles) / len(values) for m in (4, 10)]
    assert_allclose(damage_rate(np.array(values, float), 1.0), wanted)

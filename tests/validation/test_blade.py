"""The blade check, on curtains whose moment is known."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import ROOT
from towerwake.validation.blade import block_maxima, measure_moment, moment_weights, slice_weights

sys.path.append(str(ROOT / "benchmarks"))
from long_tower import blade_check

DT, SHEDDING = 1 / 16, 1.0
TIME = DT * np.arange(1024)


def test_a_tone_has_its_own_deviation_range_and_band():
    found = measure_moment([3 * np.sin(2 * np.pi * 2 * TIME)[None]], DT, SHEDDING)
    assert_allclose(found.deviation, 3 / np.sqrt(2))
    assert_allclose(found.fatigue_range, 6 * 2 ** (1 / 10), rtol=1e-3)  # two cycles a second
    assert_allclose(found.amplitude[:, 0], [0, 0, 0, 0, 3 / np.sqrt(2)], atol=1e-9)


def test_many_even_slices_weigh_as_a_blade_that_hangs_from_the_highest():
    wanted = moment_weights(np.linspace(1, 0, 201))
    assert_allclose(slice_weights(np.linspace(3, 9, 201))[1:-1], wanted[1:-1], rtol=0.01)


def test_a_blade_averages_independent_heights_away():
    rng = np.random.default_rng(0)
    coherent = np.broadcast_to(rng.standard_normal((2, 8192, 1, 1, 1)), (2, 8192, 40, 1, 1))
    errors = blade_check([rng.standard_normal(coherent.shape)], coherent, DT, SHEDDING)
    left = np.linalg.norm(moment_weights(np.linspace(0, 1, 24)))
    assert errors.deviation == pytest.approx(1 - left, abs=0.01)
    assert errors.correlation == pytest.approx(1, abs=0.01)
    assert_allclose(errors.band_ratios, left, rtol=0.15)


def test_a_stronger_copy_errs_by_its_factor_in_all_but_the_correlation():
    record = np.random.default_rng(1).standard_normal((2, 512, 40, 1, 2))
    errors = blade_check([1.2 * record], record, DT, SHEDDING)
    assert_allclose([errors.deviation, errors.fatigue_range, errors.bands], 0.2)
    assert errors.correlation == pytest.approx(0, abs=1e-12)


def test_block_maxima_are_those_of_each_whole_block_about_the_series_mean():
    series = 10 + np.array([1.0, -2, 3, 0, -1, -4, 3])
    assert block_maxima(series, 3).tolist() == [[3, 0], [2, 4]]

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import hyp2f1
from scipy.stats import gamma, kurtosis, norm

from towerwake.model.marginals import quantile_tables
from towerwake.model.quantile_map import apply_tables
from towerwake.model.shedding import MODULI, Shedding, measure_carrier, split_shedding


def limit_cycle(periods, noise=0.0):
    """(slice, time, mode): a pair at St = 0.2, and a harmonic whose phase leads by 0.7."""
    phase = 2 * np.pi * 0.2 * 0.3 * np.arange(round(periods / 0.06)) + 1.1
    series = np.stack([np.cos(phase), 0.9 * np.sin(phase), 0.3 * np.cos(2 * phase + 0.7)], axis=-1)
    series = series + noise * np.random.default_rng(0).standard_normal((2, *series.shape))
    return series - series.mean(axis=1, keepdims=True)


@pytest.mark.parametrize("periods", [6.3, 25.0, 25.5, 25.8])
def test_strouhal_number_is_found_between_the_bins(periods):
    assert measure_carrier(limit_cycle(periods, 0.1), 0.3)[0] == pytest.approx(0.2, rel=2e-3)


def test_harmonic_is_locked_to_the_carrier_and_leaves_only_the_noise():
    series = limit_cycle(40.4, 0.05)
    shedding, _, remainder = split_shedding(series, 0.3, 3, non_gaussian=True)
    first, second = shedding.harmonics[0, 0], shedding.harmonics[1, 2]
    assert second / (first / abs(first)) ** 2 == pytest.approx(0.3 * np.exp(0.7j), abs=0.01)
    assert_allclose(remainder.std(axis=(0, 1)), 0.05, rtol=0.1)
    total = shedding.variance.sum(axis=0) + remainder.var(axis=(0, 1))
    assert_allclose(total, series.var(axis=(0, 1)), rtol=1e-9)
    assert_allclose(shedding.envelope[MODULI > 0.2], 1, atol=0.04)


def test_correlation_through_a_hard_limiter_is_van_vlecks():
    limiter = Shedding(0.2, 0.01, np.minimum(1, 1e3 * MODULI), np.ones((1, 1)))
    rho = np.array([0.1, 0.5, 0.9])
    expected = np.pi / 4 * rho * hyp2f1(0.5, 0.5, 2, rho**2)
    assert_allclose(limiter.carrier_correlation(rho), expected, atol=3e-3)
    assert_allclose(limiter.driver_correlation(expected), rho, atol=3e-3)


def test_table_gives_gaussian_values_a_skewed_records_distribution():
    shares = (np.arange(20000) + 0.5) / 20000
    record = gamma(4).ppf(shares) - 4
    tables = quantile_tables(norm.ppf(shares)[None].astype(np.float32), record[None])
    fresh = np.random.default_rng(0).standard_normal((1, 400_000), np.float32)
    fresh = apply_tables(fresh, tables)
    assert (fresh.mean(), fresh.var()) == pytest.approx((0, 4), abs=0.03)
    assert kurtosis(fresh[0]) == pytest.approx(6 / 4, abs=0.15)


def test_tails_go_on_past_the_records_extremes():
    normal = norm.ppf((np.arange(500) + 0.5) / 500)[None].astype(np.float32)
    far = np.array([[-9, -4.5, 4.5, 9]], np.float32)
    mapped = apply_tables(far.copy(), quantile_tables(normal, 3 * normal))
    assert_allclose(mapped, 3 * far, rtol=0.01)

import numpy as np
import pytest
import xarray as xr

from support import ROOT
from towerwake import SyntheticWake
from towerwake.snapshots.transient import likely_transient

STEPS = np.arange(600)
STREET = np.column_stack([np.cos(0.4 * STEPS), np.sin(0.4 * STEPS)])
NOISE = 0.1 * np.random.default_rng(0).standard_normal(STREET.shape)


def test_growing_shedding_is_skipped_until_it_has_saturated():
    amplitude = 1 / (1 + np.exp(-(STEPS - 120) / 15))  # 90 % at step 153, 99.9 % at step 224
    assert 153 <= likely_transient(amplitude[:, None] * STREET + NOISE) <= 224


def test_a_decaying_offset_is_skipped_until_it_is_small():
    offset = 4 * np.exp(-STEPS / 30)  # 20 % of the amplitude at step 90, 1 % at step 180
    assert 90 <= likely_transient(offset[:, None] + STREET + NOISE) <= 180


@pytest.mark.parametrize("series", [STREET, STREET + NOISE, NOISE, 0 * NOISE, NOISE[:5]])
def test_a_stationary_record_has_no_transient(series):
    assert likely_transient(series) == 0


def test_the_demo_record_has_no_transient():
    with xr.open_dataset(ROOT / "data" / "les_z0.nc") as record:
        series = record["v"].values.reshape(record.sizes["time"], -1)
    assert likely_transient(np.nan_to_num(series)) == 0


def test_stationary_gaussian_wakes_seldom_raise_a_false_alarm():
    # A narrower peak makes the amplitude drift over the whole record, as a transient does.
    wakes = [SyntheticWake(seed=seed, peak_width=0.03) for seed in range(100)]
    alarms = [likely_transient(wake.series[0]) for wake in wakes]
    assert np.count_nonzero(alarms) <= 5

"""The methods on real CFD, against the reference values that come with it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydmd import DMD

from support import LES_HEIGHTS, SHARED, needs_shared
from towerwake.analysis import dmd, hodmd, sparse_dmd, spod
from towerwake.config import Reading
from towerwake.snapshots.ingest import ingest

pytestmark = needs_shared
STROUHAL = {11: 0.1609, 15: 0.1763, 19: 0.1866}


@pytest.fixture(scope="module", params=STROUHAL)
def laminar(request):
    """The snapshots, and the shedding frequency in Hz."""
    speed = request.param
    snapshots = ingest(SHARED / "laminar" / f"laminar_u{speed}.nc", Reading(diameter=5))
    return snapshots, STROUHAL[speed] * speed / 5


@pytest.mark.parametrize("method", [dmd, sparse_dmd, hodmd])
def test_the_strongest_modes_are_the_shedding_and_its_harmonics(method, laminar):
    snapshots, shedding = laminar
    frequency = method(snapshots).frequency
    assert_allclose(frequency[frequency > 0][:3], shedding * np.arange(1, 4), rtol=0.002)


def test_hodmd_forecasts_the_last_periods_from_the_first_three(laminar):
    snapshots, shedding = laminar
    three = round(3 / shedding / snapshots.dt)
    result = hodmd(snapshots, fit_snapshots=three)
    last = snapshots.fluctuation[-three:]
    miss = result.at(result.time[-three:]) - snapshots.mean - last
    assert np.linalg.norm(miss) / np.linalg.norm(last) < 0.02
    assert result.forecast_error < result.forecast_fluctuation_error < 0.02


def test_hodmd_finds_the_shedding_from_three_periods_of_one_probe(laminar):
    snapshots, shedding = laminar
    probe = snapshots.fluctuation[:, 1, np.linalg.norm(snapshots.points - [15, 1], axis=1).argmin()]
    result = hodmd(probe, snapshots.dt, fit_snapshots=round(3 / shedding / snapshots.dt))
    assert result.dominant_frequency == pytest.approx(shedding, rel=0.002)


@pytest.mark.filterwarnings("ignore::UserWarning:pydmd")
def test_dmd_of_turbulence_has_pydmds_eigenvalues():
    snapshots = ingest(SHARED / "les" / "les_z0.nc", Reading(diameter=5))
    values = (snapshots.fluctuation + snapshots.mean)[:300, :, ::3].reshape(300, -1)
    ours, theirs = dmd(values, rank=20).eigenvalues, DMD(svd_rank=20).fit(values.T).eigs
    assert np.abs(ours[:, None] - theirs).min(axis=0).max() < 1e-3


def test_spod_of_the_les_peaks_at_the_shedding_and_integrates_to_the_variance():
    paths = {z: SHARED / "les" / f"les_z{z:g}.nc" for z in LES_HEIGHTS[::5]}
    result = spod([ingest(path, Reading(diameter=5), z) for z, path in paths.items()])
    assert result.peak_frequency * 5 / 19 == pytest.approx(0.222, abs=0.003)
    assert result.integral == pytest.approx(result.variance * (1 - result.left_out), rel=0.01)

"""A frequency is either right, or comes with a warning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake import analysis
from towerwake.analysis import as_snapshots, hodmd, open_analysis, pod, save_analysis
from towerwake.config import Case
from towerwake.report.analyses import analysis_section

CASE = Case(name="c", wind_speed=1, diameter=1, volume="unread.nc")
X, Y = np.mgrid[1:4:12j, -1:1:4j].reshape(2, -1)


def snapshots(values, dt=1.0, noise=0.0):
    values = 1 + values + noise * np.random.default_rng(0).standard_normal(values.shape)
    return as_snapshots(values[:, None], dt, np.column_stack([X, Y]))


@pytest.mark.parametrize("standing", [False, True])
@pytest.mark.parametrize(
    ("count", "cycles"), [(128, 0.0283), (40, 0.031), (300, 0.006), (50, 0.47)]
)
def test_one_tone_has_one_frequency_however_few_its_periods(count, cycles, standing):
    phase = 2 * np.pi * cycles * np.arange(count)[:, None] + 0.4
    data = snapshots(np.cos(phase) * np.sin(X) if standing else np.cos(phase - 2.5 * X))
    found = [
        *pod(data).frequency,
        analysis.spod(data).peak_frequency,
        analysis.permuted_pod(data).frequency[0],
        1 / analysis.phase_average(data).period,
    ]
    assert_allclose(found, cycles, rtol=1e-4)


def test_a_noisy_pair_shares_its_frequency():
    result = pod(snapshots(np.cos(0.178 * np.arange(128)[:, None] - 2.5 * X), noise=0.5))
    assert result.frequency[0] == result.frequency[1] == pytest.approx(0.178 / 2 / np.pi, rel=0.02)


@pytest.mark.parametrize("travelling", [0, 0.5])
@pytest.mark.parametrize("method", ["dmd", "sparse_dmd", "spatial_growth"])
def test_a_dmd_that_misses_a_standing_wave_points_to_hodmd(method, travelling, caplog, tmp_path):
    phase = 2 * np.pi * 0.01 * np.arange(300)[:, None]
    values = np.cos(3 * phase) * np.exp(-(Y**2)) + travelling * np.cos(7 * phase - 4 * X)
    data = snapshots(values, 0.01, noise=0.02)
    save_analysis(getattr(analysis, method)(data, rank=12), tmp_path / "a.zarr")
    (warning,) = open_analysis(tmp_path / "a.zarr").warnings
    assert "`hodmd`" in warning
    assert warning in caplog.text
    found = hodmd(data, rank=12)
    assert (found.dominant_frequency, found.warnings) == (pytest.approx(3, rel=1e-3), [])


def test_the_report_names_a_frequency_only_for_a_fit_that_holds():
    noise = snapshots(np.zeros((200, len(X))), noise=1)
    poor = analysis_section("a", analysis.dmd(noise, rank=6), CASE)
    assert "rebuild only" in poor.warnings[0]
    assert "St =" not in poor.blocks[1]
    assert "rebuild only" in hodmd(noise, rank=6).warnings[0]
    wave = snapshots(np.cos(0.2 * np.pi * np.arange(50)[:, None] - X), noise=0.01)
    good = analysis_section("a", analysis.dmd(wave, rank=6), CASE)
    assert "St = 0.1 " in good.blocks[1]
    assert not good.warnings

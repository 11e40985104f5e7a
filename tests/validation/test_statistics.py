import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from towerwake.validation.scores import METRICS, compare, pointwise_tke
from towerwake.validation.sites import choose_sites, thin
from towerwake.validation.statistics import SCORES, make_plan, measure

GRID = np.array([(x, y) for x in np.arange(1, 6.1, 0.25) for y in np.arange(-2, 2.1, 0.25)])
SITES = choose_sites(GRID, across=(-0.5, 0.0, 0.5))
DT, HERTZ, DIAMETER = 0.1, 0.73, 2.0
TIME = DT * np.arange(1000)


def statistics(run, sites=SITES):
    return measure([run], make_plan(sites, run, DIAMETER, DT, HERTZ))


def street(hertz=HERTZ, wavenumber=0.8):
    """(height, time, component, point) a wave that travels downwind."""
    wave = np.sin(2 * np.pi * hertz * TIME[:, None] - wavenumber * GRID[SITES.needed, 0])
    return np.stack([wave, wave], axis=1)[None]


@pytest.fixture(scope="module")
def noise():
    values = np.random.default_rng(0).laplace(size=(2, 1000, 2, len(SITES.needed)))
    values[1] += values[0]
    return values - values.mean(axis=1, keepdims=True)


def test_moments_and_spectra_are_those_of_scipy(noise):
    found, series = statistics(noise), noise[..., SITES.index]
    assert_allclose(found.variance, series.var(axis=(0, 1)))
    assert_allclose(found.kurtosis, stats.kurtosis(np.concatenate(series), fisher=False))
    assert_allclose(found.correlation[0], stats.pearsonr(*series).statistic)
    assert_allclose(found.spectrum, signal.welch(series, 1 / DT, nperseg=256, axis=1)[1].mean(0))
    density = signal.welch(series, 1 / DT, nperseg=128, axis=1)[1].mean(0)
    assert_allclose(found.band_power, np.add.reduceat(density, [1, 4, 7, 12, 22, 40]) / (128 * DT))
    cross = signal.csd(series, series[..., SITES.partner], nperseg=256, axis=1)[1].mean(0)
    assert_allclose(np.exp(1j * found.phase), cross / np.abs(cross), atol=1e-9)


def test_the_density_is_a_histogram_in_standard_deviations(noise):
    values = noise[:, :, 1, SITES.index[4]]
    counts = np.histogram(values / values.std(), len(SCORES), (-6, 6))[0]
    assert_allclose(statistics(noise).density[:, 1, 4], counts / (0.25 * values.size))


def test_a_travelling_wave_has_its_frequency_and_lags_downwind():
    found = statistics(street())
    assert found.peak / (256 * DT) == pytest.approx(HERTZ, rel=1e-3)
    assert_allclose(found.phase[found.peak_bin, 0], np.repeat([-0.8, -1.6, 0], 3), atol=1e-3)


def test_a_slower_and_shorter_wave_errs_in_strouhal_number_and_phase():
    scores = compare(statistics(street(0.98 * HERTZ, 0.9)), statistics(street()))
    assert scores["strouhal"].bias == pytest.approx(-0.02, abs=1e-3)
    assert scores["phase"].error == pytest.approx(np.degrees(np.sqrt(0.025)), rel=0.01)
    assert "correlation" not in scores


def test_the_phase_leaves_out_a_probe_that_moves_only_at_the_harmonic():
    def run(wavenumber):
        values = street()
        values[:, :, 0] = (street(2 * HERTZ) + 0.01 * street(wavenumber=wavenumber))[:, :, 0] / 2
        return statistics(values)

    assert compare(run(2.0), run(0.8))["phase"].error < 0.1


def test_a_row_half_way_between_two_grid_lines_lies_on_one():
    assert len(set(choose_sites(GRID, along=[2.625]).points[:, 0])) == 1


@pytest.mark.parametrize("scattered", [False, True])
def test_a_rocking_solid_body_has_a_vorticity_of_twice_its_rate(scattered):
    points = GRID + scattered * np.random.default_rng(0).uniform(-0.1, 0.1, GRID.shape)
    sites = choose_sites(points)
    x, y = DIAMETER * points[sites.needed].T
    rate = np.sin(2 * np.pi * HERTZ * TIME)
    found = statistics(np.multiply.outer(rate, [-y, x])[None], sites)
    assert_allclose(found.enstrophy, np.var(2 * rate) / 2)


def test_a_tenth_more_velocity_errs_by_a_tenth_in_ranges_and_by_21_percent_in_energies(noise):
    errors = {k: s.error for k, s in compare(statistics(1.1 * noise), statistics(noise)).items()}
    wanted = dict.fromkeys(["tke", "spectral_error", "band_power", "enstrophy"], 0.21)
    wanted |= dict.fromkeys(["der_4", "der_10", "span_der_4", "span_der_10"], 0.1)
    wanted |= dict.fromkeys(["kurtosis", "correlation", "strouhal"], 0)
    assert {key: errors[key] for key in wanted} == pytest.approx(wanted, abs=1e-9)


def test_the_pointwise_tke_error_leaves_out_the_free_stream():
    score = pointwise_tke(np.array([1.1, 0.35, 0.03]), np.array([1, 0.5, 0.01]))
    assert (score.error, score.lowest, score.highest) == pytest.approx((0.2, -0.3, 0.1))


@pytest.mark.parametrize(
    ("error", "scatter", "grade"),
    [(0.07, 0.08, "matches"), (0.05, 0.01, "close"), (0.3, 0.4, "unclear"), (0.1, 0.08, "differs")],
)
def test_an_error_is_judged_by_the_scatter_and_the_tolerance(error, scatter, grade):
    assert METRICS["der_4"].grade(error, scatter) == grade


def test_data_that_stop_short_of_the_rotor_still_get_three_rows_in_the_wake():
    sites = choose_sites(GRID[GRID[:, 0] <= 5] - [2, 0])
    assert np.bincount(sites.row).tolist() == [13, 13, 13]
    assert sites.points[:, 0].min() > 0.75


def test_a_thinned_grid_is_a_coarser_grid():
    kept = GRID[thin(GRID, 100)]
    assert kept.tolist() == [[x / 2, y / 2] for x in range(2, 13) for y in range(-4, 5)]

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydmd import DMD, HODMD, SpDMD

from towerwake.analysis import dmd, hodmd, sparse_dmd
from towerwake.errors import ConfigError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pydmd")
FAMILY = [dmd, sparse_dmd, hodmd]


def matched(ours, theirs):
    """For each of our eigenvalues, the index of the nearest of theirs."""
    order = np.abs(ours[:, None] - theirs).argmin(axis=1)
    assert len(set(order)) == len(ours) == len(theirs)
    return order


def contributions(result):
    return result.amplitude[:, None] * result.modes


def relative(values, truth):
    return np.linalg.norm(values - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("method", FAMILY)
def test_the_family_finds_known_frequencies_growth_rates_and_amplitudes(method, waves):
    result = method(waves.record(), waves.dt)
    assert_allclose(result.frequency, [0, 0.7, -0.7, 1.9, -1.9, 3.1, -3.1], atol=1e-6)
    assert_allclose(result.growth_rate[1::2], waves.growth_rate, atol=1e-6)
    assert_allclose(result.amplitude, [5, *np.repeat(waves.amplitude / 2, 2)], rtol=1e-5)
    assert result.dominant_frequency == pytest.approx(0.7)
    assert_allclose(result.at([3.333, 21.0]), waves.at([3.333, 21.0]), atol=1e-4)


@pytest.mark.parametrize("exact", [False, True])
def test_dmd_agrees_with_pydmd_on_noisy_data(exact, waves):
    values = waves.record(noise=0.05)
    ours, theirs = dmd(values, rank=7, exact=exact), DMD(7, exact=exact, opt=True).fit(values.T)
    order = matched(ours.eigenvalues, theirs.eigs)
    assert_allclose(ours.eigenvalues, theirs.eigs[order], atol=1e-6)
    shapes = (theirs.modes / np.linalg.norm(theirs.modes, axis=0)).T[order]
    assert_allclose(np.abs(np.sum(shapes.conj() * ours.modes, axis=1)), 60**0.5, rtol=1e-6)
    if exact:  # with projected modes, PyDMD leaves the last snapshot out of q but not out of P
        assert_allclose(contributions(ours), (theirs.modes * theirs.amplitudes).T[order], atol=1e-4)


@pytest.mark.parametrize("exact", [False, True])
def test_amplitudes_are_the_least_squares_fit_of_the_modes_that_were_asked_for(exact, waves):
    values = waves.record(60, noise=0.7)
    result = dmd(values, rank=9, exact=exact)
    powers = result.eigenvalues ** np.arange(60)[:, None]
    design = np.einsum("tm,mp->tpm", powers, result.modes).reshape(values.size, -1)
    assert_allclose(np.linalg.lstsq(design, values.ravel())[0], result.amplitude, atol=1e-4)
    assert result.error == pytest.approx(relative(result.reconstruction(), values), rel=1e-4)


def test_only_exact_modes_are_eigenvectors_of_the_fitted_operator(waves):
    values = waves.record(60, noise=0.7)
    left, sizes, right = np.linalg.svd(values[:-1].T, full_matrices=False)
    operator = values[1:].T @ (right[:5].T / sizes[:5]) @ left[:, :5].T
    misses = [
        relative(result.modes @ operator.T, result.eigenvalues[:, None] * result.modes)
        for result in (dmd(values, rank=5, exact=exact) for exact in (True, False))
    ]
    assert misses[0] < 1e-3 < 0.02 < misses[1]


@pytest.mark.parametrize("method", FAMILY)
def test_a_reconstruction_has_exactly_the_times_of_the_record(method, waves):
    times = np.linspace(0, 5, 2000)
    values = waves.at(times)[:, ::5]
    options = {"fit_snapshots": 2000, "delays": 4} if method is hodmd else {}
    assert_allclose(method(values, times[1], **options).reconstruction(), values, atol=2e-3)


@pytest.mark.parametrize("method", FAMILY)
def test_modes_have_the_shape_of_a_snapshot_and_unit_rms(method, waves):
    modes = method(waves.record().reshape(-1, 4, 15)).modes
    assert modes.shape == (7, 4, 15)
    assert_allclose(np.mean(np.abs(modes) ** 2, axis=(1, 2)), 1, rtol=1e-5)


def test_hodmd_modes_are_the_waves_in_physical_space(waves):
    mode = hodmd(waves.record(), waves.dt, delays=12).modes[3]
    assert_allclose(mode, np.exp(-3j * waves.x), atol=1e-4)


def test_hodmd_fits_a_standing_wave_and_dmd_cannot(waves):
    values = np.outer(np.cos(2 * np.pi * 0.7 * waves.dt * np.arange(200)), np.sin(waves.x))
    assert dmd(values, waves.dt).fluctuation_error > 0.9
    result = hodmd(values, waves.dt)
    assert result.forecast_error < 1e-5
    assert result.dominant_frequency == pytest.approx(0.7)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("steps", [40, 61, 400])
def test_a_noisy_fit_at_full_rank_stays_bounded_to_the_end(steps, exact, waves):
    values = waves.record(steps, noise=1.0)
    values[-2:] += np.outer([20, 400], np.cos(11 * waves.x))  # only an exploding mode fits this
    result = dmd(values, rank=60, exact=exact)
    assert np.abs(result.eigenvalues).max() > 2
    assert np.abs(result.reconstruction()).max() < 1.5 * np.abs(values).max()
    assert result.fluctuation_error < 1


def test_full_rank_dmd_without_the_mean_is_the_fourier_transform():
    values = np.random.default_rng(0).standard_normal((15, 40))
    result = dmd(values, rank=14, subtract_mean=True)
    lines = np.round(result.frequency * 15).astype(int)
    assert_allclose(result.frequency, lines / 15, atol=1e-6)
    assert_allclose(contributions(result), np.fft.fft(values, axis=0)[lines] / 15, atol=1e-4)
    assert_allclose(result.reconstruction(), values, atol=1e-4)


def test_the_welch_spectrum_gives_a_tone_its_dmd_amplitude(waves):
    values = 1 + 3 * np.cos(2 * np.pi * np.arange(256)[:, None] / 8 - waves.x)
    result = dmd(values, segment=64)
    assert result.spectrum_frequency[result.spectrum.argmax()] == 1 / 8
    assert result.spectrum.max() == pytest.approx(1.5, rel=1e-4)


def test_the_residual_vanishes_once_the_snapshots_span_the_dynamics(waves):
    result = dmd(waves.record(), waves.dt)
    assert result.residual[result.record_length < 8].min() > 0.01
    assert result.residual[result.record_length > 40].max() < 1e-4


@pytest.mark.parametrize(("gamma", "count"), [(0.05, 7), (0.3, 5), (1.2, 3)])
def test_sparse_dmd_agrees_with_pydmd(gamma, count, waves):
    values = waves.record(noise=0.05)
    ours = sparse_dmd(values, rank=13, gamma=gamma)
    # PyDMD sums over the entries, where J and the norm of a mode are means.
    penalty = gamma * len(values) * values.shape[1] ** 0.5
    theirs = SpDMD(13, exact=True, opt=True, gamma=penalty, rho=200, verbose=False).fit(values.T)
    kept = theirs.amplitudes != 0
    order = matched(ours.eigenvalues, theirs.eigs[kept])
    assert len(order) == count
    # Its exact modes differ from our projected ones by a little of the noise.
    expected = (theirs.modes * theirs.amplitudes).T[kept][order]
    assert_allclose(contributions(ours), expected, atol=2e-3)


def test_the_sweep_trades_modes_for_loss_and_keeps_pairs_together(waves):
    values = waves.record(noise=0.05)
    result = sparse_dmd(values, rank=21, modes=4)
    assert_allclose(result.frequency * 20, [0, 0.7, -0.7], atol=1e-3)
    assert (result.cardinality[0], result.cardinality[-1]) == (21, 0)
    assert set(result.cardinality[result.cardinality <= 7]) == {0, 1, 3, 5, 7}
    assert np.diff(result.loss).min() > -1e-9
    three = np.flatnonzero(result.cardinality == 3)[0]
    rebuilt = result.reconstruction()
    assert result.loss[three] == pytest.approx(relative(rebuilt, values) ** 2, rel=1e-3)
    axes = np.linalg.svd(values[:-1], full_matrices=False)[2][:21]
    projected = relative(rebuilt, values @ axes.T @ axes) ** 2
    assert result.projected_loss[three] == pytest.approx(projected, rel=1e-3)
    # DMD modes lie in the span of the POD modes, so they cannot do better.
    sizes = np.linalg.svd(values, compute_uv=False)
    assert result.loss[0] >= np.sum(sizes[21:] ** 2) / np.sum(sizes**2)


def test_sparse_dmd_drops_the_noise_by_default(waves):
    assert len(sparse_dmd(waves.record(noise=0.05), rank=41).modes) == 7


def test_hodmd_agrees_with_pydmd_on_two_noisy_probes(waves):
    values = waves.record(noise=0.01)[:, [3, 20]]
    ours = hodmd(values, delays=40, fit_snapshots=200)
    theirs = HODMD(svd_rank=7, d=40, exact=True, opt=True, svd_rank_extra=-1).fit(values.T)
    assert_allclose(
        ours.eigenvalues, theirs.eigs[matched(ours.eigenvalues, theirs.eigs)], atol=1e-5
    )
    assert relative(ours.reconstruction(), theirs.reconstructed_data.real.T) < 1e-3


def test_hodmd_learns_nothing_from_the_snapshots_left_out(waves):
    values = waves.record()
    values[120:] += np.cos(5 * waves.x)
    result = hodmd(values, waves.dt, fit_snapshots=120, forecast_times=[8.0, 30.0])
    assert_allclose(result.forecast, waves.at([8.0, 30.0]), atol=1e-3)
    assert result.forecast_error == pytest.approx(
        relative(waves.record()[120:], values[120:]), 1e-3
    )
    assert_allclose(result.probe_forecast, waves.record()[:, result.probe_point], atol=1e-3)
    assert_allclose(result.probe_record, values[:, result.probe_point], atol=1e-5)


@pytest.mark.parametrize("noise", [1e-3, 0.03, 0.3])
def test_a_default_forecast_is_closer_to_the_truth_than_the_noisy_record(noise, waves):
    result = hodmd(waves.record(300, noise), waves.dt)
    later = waves.dt * np.arange(225, 300)
    assert np.std(result.at(later) - waves.at(later)) < noise / 2


def test_the_svd_tolerance_bounds_the_relative_rms_error(waves):
    values = waves.record()
    energies = np.linalg.svd(values[:150], compute_uv=False) ** 2
    without_last_pair = np.sqrt(energies[5:].sum() / energies.sum())
    ranks = [hodmd(values, svd_tolerance=k * without_last_pair).spatial_rank for k in (0.99, 1.01)]
    assert ranks == [6, 5]


def test_hodmd_keeps_the_modes_above_the_amplitude_tolerance(waves):
    counts = [len(hodmd(waves.record(), amplitude_tolerance=e).modes) for e in (0.019, 0.021, 0.1)]
    assert counts == [7, 5, 3]  # the pairs have 0.2, 0.08 and 0.02 of the mean's amplitude


def test_hodmd_ranks_a_lasting_mode_above_a_strong_transient(waves):
    times = waves.dt * np.arange(200)[:, None]
    values = np.cos(4 * times - waves.x) + 5 * np.exp(-2 * times) * np.cos(9 * times - 2 * waves.x)
    result = hodmd(values, waves.dt, fit_snapshots=200)
    transient = 2.5 * np.exp(-2 * times).sum() * waves.dt
    assert_allclose(result.index, [5, 5, transient, transient], rtol=1e-4)
    assert result.forecast_error is None
    assert_allclose(hodmd(values, waves.dt, modes=3).frequency * 2 * np.pi, [4, -4], rtol=1e-5)


def test_permanent_modes_are_held_steady(waves):
    result = hodmd(waves.record(), waves.dt, growth_tolerance=0.05)
    assert_allclose(result.frequency, [0, 0.7, -0.7, 3.1, -3.1], atol=1e-6)
    assert_allclose(result.growth_rate, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (dmd, {"rank": 0}, "rank: should be greater than or equal to 1"),
        (dmd, {"segment": 201}, "segment: 201 is more than the record's 200"),
        (sparse_dmd, {"gamma": 100}, "gamma: 100 removes every mode"),
        (sparse_dmd, {"gamma": 1, "modes": 3}, "either `gamma` or `modes`"),
        (sparse_dmd, {"modes": 1, "subtract_mean": True}, "pairs stay together"),
        (hodmd, {"delays": 149}, "delays: 150 fitted snapshots allow at most 148"),
        (hodmd, {"fit_snapshots": 201}, "fit_snapshots: 201 is more"),
    ],
)
def test_a_setting_that_does_not_suit_the_record_is_named(method, options, message, waves):
    with pytest.raises(ConfigError, match=message):
        method(waves.record(), **options)

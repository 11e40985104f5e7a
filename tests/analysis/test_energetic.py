import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import csd

from support import slices_of
from towerwake.analysis import as_snapshots, permuted_pod, pod, select, spod
from towerwake.errors import ConfigError, DataError


@pytest.mark.parametrize(
    ("window", "segment", "overlap"), [("hamming", 64, 0.5), ("hann", 45, 0.6), ("boxcar", 32, 0)]
)
def test_spod_diagonalises_scipys_weighted_cross_spectra(window, segment, overlap, waves):
    values = waves.record(700, noise=0.5)[:, :8]
    weights = np.linspace(1, 3, 8) / 16
    data = as_snapshots(values, waves.dt, weights=weights)
    result = spod(data, segment=segment, overlap=overlap, window=window)
    centred = (values - values.mean(axis=0)).T
    frequency, matrices = csd(
        centred[None],
        centred[:, None],
        20,
        window,
        segment,
        round(overlap * segment),
        detrend=False,
    )
    operators = matrices.transpose(2, 0, 1) * weights
    expected = np.sort(np.linalg.eigvals(operators).real)[:, ::-1]
    assert_allclose(result.frequency, frequency)
    assert_allclose(result.eigenvalues, expected, rtol=1e-3)
    first = result.modes[:, 0]
    assert_allclose(np.einsum("fij,fj->fi", operators, first) / expected[:, :1], first, atol=1e-4)
    assert_allclose(np.abs(first) ** 2 @ weights, 1, rtol=1e-5)


@pytest.mark.parametrize("window", ["hamming", "hann", "blackman", "boxcar"])
def test_spod_eigenvalues_are_densities_and_not_tone_powers(window, waves):
    values = 3 * np.cos(2 * np.pi * 2.03 * waves.dt * np.arange(512)[:, None] - waves.x)
    result = spod(values, waves.dt, window=window)
    assert result.integral == pytest.approx(4.5, rel=1e-3)
    assert result.peak_frequency == pytest.approx(2.03, rel=0.01)


@pytest.mark.parametrize("overlap", [0, 0.75])
def test_the_confidence_bounds_hold_the_true_density_as_often_as_they_say(overlap):
    noise = np.random.default_rng(0).standard_normal(2**15)
    result = spod(noise, 0.1, segment=2**12, overlap=overlap, confidence=0.9)
    inside = (result.lower_bound < 0.2) & (result.upper_bound > 0.2)
    assert inside.mean() == pytest.approx(0.9, abs=0.03)


def test_the_share_left_out_is_that_of_the_dropped_singular_values(waves):
    values = waves.record(noise=0.2)
    energies = np.linalg.svd(values - values.mean(axis=0), compute_uv=False) ** 2
    for result in (pod(values, rank=4), spod(values, rank=4)):
        assert result.left_out == pytest.approx(energies[4:].sum() / energies.sum(), rel=1e-4)
        assert result.variance == pytest.approx(values.var(axis=0).mean(), rel=1e-6)


def test_pod_finds_the_shedding_pair_of_pooled_slices(wake):
    result = pod(slices_of(wake), rank=wake.modes)
    assert result.partner.tolist() == [2, 1] + [0] * (wake.modes - 2)
    assert_allclose(result.frequency[:2] * wake.diameter / wake.wind_speed, 0.2, rtol=0.02)
    assert_allclose(result.energy[:2], wake.variance[:2] * wake.wind_speed**2, rtol=0.02)
    assert_allclose(result.coefficients.var(axis=1).mean(axis=0), result.energy, rtol=1e-4)


def test_convergence_is_that_of_the_records_openings(waves):
    values = waves.record(noise=0.3)
    result = pod(values, rank=6)
    whole = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)[2]
    rows = zip(result.convergence_energy, result.convergence_overlap, strict=True)
    for length, (energy, overlap) in zip(result.record_length, rows, strict=True):
        _, sizes, modes = np.linalg.svd(values[:length] - values[:length].mean(axis=0))
        assert_allclose(energy, sizes[:6] ** 2 / (60 * length), rtol=1e-3)
        assert overlap[2] == pytest.approx(np.sum((modes[:4] @ whole[2]) ** 2), abs=1e-3)


def test_a_selection_is_the_pod_of_just_those_values(wake):
    plane = slices_of(wake)[0]
    result = pod(select(plane, region={"x": (10, 30), "y": (-5, 0)}, components=["w", "u"]), rank=3)
    x, y = plane.points.T
    values = plane.fluctuation[:, [2, 0]][:, :, (x >= 10) & (x <= 30) & (y >= -5) & (y <= 0)]
    sizes = np.linalg.svd(values.reshape(len(values), -1), compute_uv=False)
    assert result.components == ("w", "u")
    assert_allclose(result.energy, 2 * sizes[:3] ** 2 / values.size, rtol=1e-4)


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize("size", [2, 3])
def test_vorticity_is_the_curl_beside_holes_and_among_scattered_points(size, scattered, grid):
    rng = np.random.default_rng(0)
    points = grid(*[np.linspace(1, 2, 9) ** 2] * size)
    points = points[np.linalg.norm(points - 2.25, axis=1) > 0.5]
    points += scattered * rng.uniform(-0.1, 0.1, points.shape)
    gradient, swing = rng.standard_normal((3, size)), np.array([1.0, -2, 3, 0.5])
    velocity = swing[:, None, None] * (gradient @ points.T)
    (curl,) = select(as_snapshots(velocity, 1.0, points), vorticity=True)
    pairs = [(2, 1), (0, 2), (1, 0)] if size == 3 else [(1, 0)]
    expected = np.outer(swing, [gradient[i, j] - gradient[j, i] for i, j in pairs])
    found = curl.fluctuation[:, :, :] + curl.mean
    assert_allclose(found, expected[..., None] + 0 * found, atol=1e-4)


def test_vorticity_on_a_stretched_grid_is_of_second_order(grid):
    def error(count):
        points = grid(*[np.linspace(1, 2, count) ** 2] * 2)
        x, y = points.T
        velocity = np.arange(4.0)[:, None, None] * np.array([np.cos(y), np.sin(x)])
        inner = {"x": (1.2, 3.8), "y": (1.2, 3.8)}
        (curl,) = select(as_snapshots(velocity, 1.0, points), region=inner, vorticity=True)
        return np.abs(
            curl.mean[0] / 1.5 - np.cos(curl.points[:, 0]) - np.sin(curl.points[:, 1])
        ).max()

    assert error(21) / error(41) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("scattered", [False, True])
def test_a_travelling_wave_is_two_pod_modes_and_one_permuted_mode(scattered, grid):
    points = grid(np.linspace(0, 20, 41), np.linspace(-3, 3, 13))
    points += scattered * np.random.default_rng(0).uniform(-0.1, 0.1, points.shape)
    x, y = points.T
    wave = np.exp(-(y**2) / 2) * np.cos(2 * np.pi * 0.5 * (0.1 * np.arange(100)[:, None] - x / 4))
    data = as_snapshots(wave[:, None], 0.1, points)
    result = permuted_pod(data)
    assert pod(data).energy_fraction[0] < 0.55
    assert result.energy_fraction[0] > 0.98
    assert result.frequency[0] == pytest.approx(0.5, rel=1e-3)
    assert result.convection_speed[0] == pytest.approx(4, rel=0.01)


def test_permuted_modes_rebuild_stacked_slices(wake):
    slices = slices_of(wake)[:2]
    result = permuted_pod(slices, rank=2 * wake.ny)
    rebuilt = np.einsum("ml,mcxt->tcxl", result.profiles, result.modes)
    for z, plane in zip(wake.heights, slices, strict=False):
        lines = rebuilt[..., result.lines[:, 1] == z]
        assert_allclose(lines.reshape(plane.fluctuation.shape), plane.fluctuation, atol=2e-3)
    assert result.energy.sum() == pytest.approx(result.variance, rel=1e-4)


def test_a_selection_that_the_data_cannot_give_is_refused(grid):
    line = as_snapshots(np.random.default_rng(0).random((9, 2, 5)), 1, grid([3.0], np.arange(5.0)))
    with pytest.raises(ConfigError, match="has no w, only u, v"):
        select(line, components=["w"])
    with pytest.raises(ConfigError, match="region: holds no point"):
        select(line, region={"x": (4, 5)})
    with pytest.raises(DataError, match="no derivative along x"):
        select(line, vorticity=True)
    with pytest.raises(DataError, match="has a single x"):
        permuted_pod(line)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from support import model_of
from towerwake import SyntheticWake, build_model
from towerwake.config import CorrelationSettings, SynthesisSettings, Tower, WindProfile
from towerwake.model.spectrum import periodogram, smoothed_spectrum
from towerwake.synthesis.series import SeriesDraw

SMALL = SyntheticWake(nx=12, ny=9, modes=4, steps=256, peak_width=0.04)
TAPER = Tower(diameter=[{"z": 0, "diameter": 6}, {"z": 100, "diameter": 4}])
SHEAR = WindProfile(shear_exponent=0.14)
OPTIONS = {
    "smoothed": {},
    "two dominant": {"dominant_modes": 2},
    "periodogram": {"spectrum": "periodogram", "dominant_modes": 3},
}


@pytest.fixture(scope="module", params=OPTIONS.values(), ids=OPTIONS)
def model(request):
    wake = model_of(SMALL, synthesis=SynthesisSettings(marginals="gaussian", **request.param))
    return build_model([wake], 19.0, TAPER, SHEAR)


@given(
    heights=st.lists(
        st.sampled_from([0, 10, 10, 10 + 1e-9, 50]) | st.floats(0, 150), min_size=1, max_size=8
    ),
    frequency=st.floats(0, 8) | st.floats(0.6, 0.9),
)
def test_matrix_is_hermitian_and_positive_semidefinite(model, heights, frequency):
    matrix = model.cross_spectral_matrix(frequency, np.array([*heights, heights[0]]))
    size = np.abs(matrix).max()
    assert_allclose(matrix, matrix.conj().T, atol=1e-6 * size)
    assert np.linalg.eigvalsh(matrix).min() >= -1e-6 * size


def test_sample_cross_spectra_converge_to_the_matrix(model):
    z, steps, dt = np.array([80.0, 81.0, 90.0]), 2048, 0.07
    frequencies = np.fft.rfftfreq(steps, dt)
    bands = [(0.1, 0.5), (0.7, 0.9), (0.9, 1.1), (2, 3)]
    bands = [np.flatnonzero((frequencies > low) & (frequencies < high)) for low, high in bands]
    expected = [sum(model.cross_spectral_matrix(f, z) for f in frequencies[band]) for band in bands]

    seeds = np.random.SeedSequence(0).spawn(160)
    draws = (SeriesDraw(model.wake, model.levels(z), steps, dt, seed) for seed in seeds)
    series = np.array([np.vstack([d.series(n).values for n in range(3)]) for d in draws])
    lines = np.fft.rfft(series) * np.sqrt(2 * dt / steps)

    def error(sample):
        """In coherence, so that weak modes count as much as strong ones."""
        errors = []
        for band, matrix in zip(bands, expected, strict=True):
            found = np.einsum("raf,rbf->ab", sample[..., band], sample[..., band].conj()) / len(
                sample
            )
            scale = np.sqrt(np.diag(matrix).real)
            errors.append(np.abs(found - matrix) / np.outer(scale, scale))
        return np.sqrt(np.mean(np.square(errors)))

    assert error(lines) < 0.02
    assert error(lines) < 0.45 * np.mean([error(few) for few in lines.reshape(16, 10, 12, -1)])


@pytest.mark.parametrize("count", [200, 201])
def test_smoothing_keeps_the_covariance(count):
    rng = np.random.default_rng(0)
    series = rng.standard_normal((3, count, 20)).cumsum(axis=1) @ rng.standard_normal((20, 20))
    series -= series.mean(axis=1, keepdims=True)
    expected = np.cov(series.reshape(-1, 20).T, bias=True)
    found = smoothed_spectrum(series, 0.3, 20, 3).covariance
    assert_allclose(found, expected, atol=1e-5 * expected.max())


def test_a_raw_cross_spectrum_has_rank_one():
    root = periodogram(SMALL.series, SMALL.step, 4).root(0.5)
    assert np.linalg.matrix_rank(root @ root, rtol=1e-6) == 1


def test_the_thesiss_mode_dependent_blocks_are_indefinite_and_ours_are_not():
    settings = CorrelationSettings(model="stretched_power_law", preset=0.2)
    wake = model_of(SMALL, settings, SynthesisSettings(marginals="gaussian"))
    z, same = 50 + 2.0 * np.arange(8), np.eye(8)
    ours = build_model([wake], 19.0).cross_spectral_matrix(wake.shedding.strouhal * 19 / 5, z)
    # The thesis has the same block on the diagonal (eq. 3.19), and only its diagonal off it (4.27).
    block, curves = ours[:4, :4], wake.correlation(np.abs(z[:, None] - z) / 5)
    thesis = np.einsum("kij,kl->ikjl", curves * (1 - same), np.diag(block.diagonal()))
    thesis = thesis.reshape(32, 32) + np.kron(same, block)
    size = np.abs(block).max()
    assert np.linalg.eigvalsh(thesis).min() < -0.1 * size
    assert np.linalg.eigvalsh(ours).min() > -1e-6 * size
    assert abs(ours[0, 4]) > 0.5 * abs(block[0, 0])  # and not by leaving the heights unrelated


def test_half_a_percent_in_speed_decorrelates_raw_spectra_and_not_smoothed_ones():
    wake = SyntheticWake(nx=12, ny=9, modes=4, steps=4096, heights=(0.0,), peak_width=0.04)
    z = np.array([100.0, 100.001])
    wind = WindProfile(shear_exponent=0.005 / 1e-5)

    def correlation(spectrum):
        settings = SynthesisSettings(spectrum=spectrum, marginals="gaussian")
        model = build_model([model_of(wake, synthesis=settings)], 19.0, wind=wind)
        drawn = SeriesDraw(model.wake, model.levels(z), 4096, wake.dt, np.random.SeedSequence(0))
        return np.corrcoef([drawn.series(level).values[0] for level in (0, 1)])[0, 1]

    assert correlation("smoothed") > 0.9
    assert abs(correlation("periodogram")) < 0.5

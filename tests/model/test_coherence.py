"""Coherence that depends on frequency, learnt from noise whose own is known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake import build_model, realise
from towerwake.config import Sampling
from towerwake.model.coherence import kernels
from towerwake.model.coherence_fit import fit_coherence
from towerwake.model.spectrum import smoothed_spectrum
from towerwake.model.wake import Origin

STROUHAL, STEP, COUNT, MODES = 0.2, 0.5, 2048, 6
SLOW, PEAK, FAST = 2, 5, 8  # zones


def lobed(s):
    return (1 - 2 * (s / 0.7) ** 2) * np.exp(-((s / 0.7) ** 2))


def fitted(span, slow, peak, seed=0):
    """Of white series with the curve `peak` round the shedding frequency, and `slow` elsewhere."""
    rng, span = np.random.default_rng(seed), np.array(span, float)
    noise = np.fft.rfft(rng.standard_normal((len(span), COUNT, MODES)), axis=1)
    near = np.abs(np.fft.rfftfreq(COUNT, STEP) / STROUHAL - 1) < 0.2  # its zone's bands, whole
    for curve, bins in ((slow, ~near), (peak, near)):
        root = np.linalg.cholesky(curve(np.abs(span[:, None] - span)) + 1e-9 * np.eye(len(span)))
        noise[:, bins] = np.tensordot(root, noise[:, bins], 1)
    noise[:, 0] = 0
    series, origin = np.fft.irfft(noise, axis=1), Origin("a", 1, 1, tuple(span), COUNT, STEP)
    spectrum = smoothed_spectrum(series, STEP, MODES, 8)
    return fit_coherence(series, origin, spectrum, STROUHAL, rng.standard_normal((MODES, 1, 100)))


def mean_curve(coherence, zone, separations):
    return coherence.curves(np.array(separations))[zone, 0, : len(coherence.groups)].mean(axis=0)


def test_slow_motions_may_be_anticorrelated_while_the_peak_is_not():
    found, s = fitted([0, 0.25, 0.75, 1.75, 3, 5], lobed, lambda s: np.exp(-s / 4)), [0.25, 0.75, 3]
    assert lobed(0.75) < -0.4
    for zone in (SLOW, FAST):
        assert_allclose(mean_curve(found, zone, s), lobed(np.array(s)), atol=0.1)
    assert_allclose(mean_curve(found, PEAK, s), np.exp(-np.array(s) / 4), atol=0.1)


@pytest.mark.parametrize("span", [[0, 0.1], [0, 0.25, 0.5], [0, 8]])
def test_few_or_near_slices_invent_no_long_correlation(span):
    found = fitted(span, *[lambda s: np.exp(-s / 0.3)] * 2)
    assert np.abs([mean_curve(found, z, [6, 12, 20]) for z in (SLOW, PEAK, FAST)]).max() < 0.06


def test_every_kernel_is_positive_semidefinite_at_any_heights():
    span = np.sort(np.random.default_rng(0).exponential(3, 60))
    assert np.linalg.eigvalsh(kernels(span[:, None] - span)).min() > -1e-9


def test_realisations_have_the_models_negative_lobe(wake_model):
    wanted = kernels(np.array([0.5, 1.0]))
    weights = np.zeros_like(wake_model.coherence.weights)
    weights[..., wanted[:, 1].argmin()] = 1
    wake = replace(wake_model, coherence=replace(wake_model.coherence, weights=weights))
    sampling = Sampling(x=[15], y=[0], z=[50, 52.5, 55], duration=1200, dt=0.1)
    w = realise(build_model([wake], 19.0), sampling).w.values[..., 0, 0]  # w has no street
    assert wanted[:, 1].min() < -0.3
    assert_allclose(np.corrcoef(w.T)[0, 1:], wanted[wanted[:, 1].argmin()], atol=0.05)

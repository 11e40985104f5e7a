"""The chain of oscillators against the theory of the Stuart–Landau equation."""

from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake.model.correlation import measure
from towerwake.model.oscillator import NODE_SPACING, Chain, Oscillator
from towerwake.model.oscillator_fit import fit_oscillator

STEP = 0.125  # periods


def run(oscillator, nodes, periods, detuning=0.0, pull=None, seed=0):
    """(time, node) the carrier, in the frame that turns once in a period."""
    rng, chain = np.random.default_rng(seed), Chain(np.array(astuple(oscillator)), nodes, STEP)
    chain.start(rng)
    turn = np.exp(2j * np.pi * STEP * np.asarray(detuning))
    return chain.advance(turn, chain.noise(rng, round(periods / STEP)), pull)


def frequency(carrier):
    """In cycles a period, over the second half."""
    phase = np.unwrap(np.angle(carrier[len(carrier) // 2 :]), axis=0)
    return (phase[-1] - phase[0]) / (2 * np.pi * STEP * (len(phase) - 1))


def test_without_noise_it_settles_on_its_limit_cycle():
    carrier = run(Oscillator(0.5, 1, 1e-9, 0), 8, 40, detuning=0.03)
    assert_allclose(np.abs(carrier[-1]), 1, atol=1e-4)
    assert_allclose(frequency(carrier), 0.03, atol=1e-4)


@pytest.mark.parametrize(
    ("pull", "expected"), [(0.4, 0), (0.2, np.sqrt(0.05**2 - (0.1 / np.pi) ** 2))]
)
def test_a_pull_locks_it_or_slows_its_beat_as_adler_says(pull, expected):
    carrier = run(Oscillator(20, 1, 1e-9, 0), 2, 1500, 0.05, np.array(pull))
    assert_allclose(frequency(carrier), expected, atol=1e-3)


def test_weak_shear_leaves_one_cell_and_strong_shear_makes_several():
    span, quiet = NODE_SPACING * (np.arange(40) - 19.5), Oscillator(1, 2, 1e-9, 0)
    assert np.ptp(frequency(run(quiet, 40, 600, 2e-4 * span))) < 1e-4
    found = frequency(run(quiet, 40, 600, 0.02 * span))
    steps = np.diff(found)
    assert np.ptp(found) > 0.2
    assert np.mean(steps < 0.1 * 0.02 * NODE_SPACING) > 0.6  # most neighbours shed together


def test_a_fitted_chain_has_the_correlation_of_the_chain_that_it_was_fitted_to():
    nodes = np.array([16, 17, 19, 24, 28, 32])  # within the span that such a run can measure

    def correlation(carrier):
        return measure(carrier[400:, nodes].T[..., None], NODE_SPACING * nodes)

    record = run(Oscillator(0.8, 2.5, 1.2, 1), 48, 1500)
    found = fit_oscillator(record[400:, nodes].T, np.full(6, STEP), correlation(record), 0.0)
    again = correlation(run(found, 48, 1500, seed=1))
    assert np.ptp(correlation(record).values) > 0.4
    assert_allclose(again.values, correlation(record).values, atol=0.12)

"""The generator against batch realisations of the same model, and against theory."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

from support import model_of
from towerwake import build_model, realise
from towerwake.config import Sampling, SynthesisSettings, Tower, WindProfile
from towerwake.generator.driver import Driver
from towerwake.generator.stepping import WakeGenerator
from towerwake.model.formulas import preset
from towerwake.model.presets import Presets, preset_weights

pytestmark = pytest.mark.reference  # statistics take long runs
DT, STEPS = 0.1, 12000
X, Y, Z = [11.1, 23.0], [-12.0, -4.1, 0.0, 2.9], [60.0, 61.2, 62.4, 70.0, *range(100, 260, 20)]
POINTS = np.stack(np.meshgrid(Z, Y, X, indexing="ij")[::-1], axis=-1)


def batch(model):
    """(time, z, y, x, 3)"""
    sampling = Sampling(x=X, y=Y, z=Z, dt=DT, duration=DT * STEPS / 2)
    fields = [realise(model, sampling, index=index).to_dataarray() for index in range(4)]
    return np.concatenate([field.transpose(..., "variable") for field in fields])


@pytest.fixture(scope="module")
def pair(wake_model, run):
    """With a broad line, so that a short run is a large sample. 61.2 m lies between two levels."""
    wake = replace(wake_model, shedding=replace(wake_model.shedding, bandwidth=0.1))
    tower = Tower(diameter=[{"z": 0, "diameter": 6}, {"z": 100, "diameter": 4.5}])
    model = build_model([wake], 15, tower, WindProfile(shear_exponent=0.2))
    generator = WakeGenerator(model, DT, z=Z[:1] + Z[2:], spacing=10)
    return run(generator, POINTS, STEPS), batch(model), generator


def test_mean_and_variance_are_those_of_a_realisation(pair):
    stepped, whole, _ = pair
    # A realisation has no mean of its own. The generator's has the standard error √(S(0)/2T).
    error = np.sqrt(
        welch(whole, 1 / DT, nperseg=512, axis=0)[1][2:5].mean(axis=0) / (2 * DT * STEPS)
    )
    assert np.all(np.abs(stepped.mean(axis=0) - whole.mean(axis=0)) < 4 * error + 0.01)
    assert_allclose(stepped.var(axis=0), whole.var(axis=0), rtol=0.13)
    assert_allclose(stepped[..., 2].var(axis=0).mean(), whole[..., 2].var(axis=0).mean(), rtol=0.03)


def test_the_spectrum_is_that_of_a_realisation(pair):
    stepped, whole = (welch(each, nperseg=256, axis=0)[1].sum(axis=(1, 2, 3)) for each in pair[:2])
    bands = [1, 5, 10, 20, 30, 45, 70, 100]
    assert_allclose(np.add.reduceat(stepped, bands), np.add.reduceat(whole, bands), rtol=0.1)


def test_correlations_across_the_wake_and_between_levels_are_those_of_a_realisation(pair):
    stepped, whole = (np.corrcoef(each[:, [0, 2, 3]].reshape(len(each), -1).T) for each in pair[:2])
    assert np.sqrt(np.mean((stepped - whole) ** 2)) < 0.025
    assert_allclose(stepped, whole, atol=0.11)


def test_the_block_length_leaves_no_trace(pair):
    stepped, _, generator = pair
    w = stepped[..., 2].reshape(STEPS, -1)  # which has no shedding in it
    w = (w - w.mean(axis=0)) / w.std(axis=0)
    phase = (DT * np.arange(STEPS) / generator.block_interval % 1 * 8).astype(int)
    for energy in (w**2, np.gradient(w, axis=0) ** 2):
        folded = np.bincount(phase, energy.mean(axis=1)) / np.bincount(phase)
        assert_allclose(folded, energy.mean(), rtol=0.06)
    lagged = np.fft.irfft((np.abs(np.fft.rfft(w, axis=0)) ** 2).mean(axis=1))
    assert np.abs(lagged[50 : STEPS // 2]).max() < 0.05 * lagged[0]


@pytest.mark.parametrize(
    "synthesis",
    [
        SynthesisSettings(marginals="gaussian", dominant_modes=4),
        SynthesisSettings(spectrum="periodogram", marginals="gaussian"),
        SynthesisSettings(basis="stream_function", stream_function={"orders": (12, 8)}),
    ],
)
def test_other_kinds_of_model_keep_their_variance(wake, run, synthesis):
    wake = model_of(wake, synthesis=synthesis)
    model = build_model([replace(wake, shedding=replace(wake.shedding, bandwidth=0.1))], 19)
    stepped = run(WakeGenerator(model, 0.25, z=Z, spacing=10), POINTS, 2000)
    whole = realise(model, Sampling(x=X, y=Y, z=Z, dt=0.25, duration=500)).to_dataarray()
    expected = whole.transpose(..., "variable").var("time").mean("z")
    assert_allclose(stepped.var(axis=0).mean(axis=0), expected, rtol=0.15, atol=1e-9)


def test_the_drivers_line_keeps_its_place_and_width(wake_model):
    model, shedding = build_model([wake_model], 19), wake_model.shedding
    levels = model.levels(1e5 * np.arange(1, 41))  # so far apart as to be independent
    driver = Driver(Presets(wake_model), levels, lambda *key: np.random.SeedSequence(key))
    times = np.arange(0, 4 * driver.schedule.hop, 1.7)
    centre = shedding.strouhal * 19 / 5
    slow = np.array([driver.at(t, [1.0])[0] * np.exp(-2j * np.pi * centre * t) for t in times])
    lag = round(1 / (2 * np.pi * shedding.bandwidth * centre) / 1.7)
    expected = np.exp(-2 * (np.pi * shedding.bandwidth * centre * 1.7 * lag) ** 2)
    power = np.mean(np.abs(slow) ** 2)
    assert power == pytest.approx(1, abs=0.04)
    assert np.mean(slow[lag:] * slow[:-lag].conj()) / power == pytest.approx(expected, abs=0.025)


def amplitude_of(values, wake, x):
    """The complex carrier, up to a constant, from v at two x that the shedding moves apart."""
    columns = [np.argmin(np.hypot(*(wake.points - (each / 5, 0)).T)) for each in x]
    mixing = wake.shedding.patterns[[0, len(wake.shedding.harmonics)]] @ wake.modes[:, 1, columns]
    parts = (values[..., 1] / 19 - wake.mean[1, columns]) @ np.linalg.inv(mixing)
    return parts[..., 0] + 1j * parts[..., 1]


@pytest.fixture(scope="module")
def switched(steady, run):
    """(time, height) the carrier at every 0.25 D, as 2a/D goes from 0 to 0.2 at step 1500."""
    wake = replace(steady, shedding=replace(steady.shedding, bandwidth=0.05))
    x, z = [10.0, 15.0], 1.25 * np.arange(241)
    points = np.stack(np.meshgrid(z, [0.0], x, indexing="ij")[::-1], axis=-1)[:, 0]
    generator = WakeGenerator(build_model([wake], 19), 0.5, z=(0, 300), amplitude=0)
    before = run(generator, points, 1499)
    first = generator.step(points, amplitude=0.2)
    carrier = amplitude_of(np.array([*before, first, *run(generator, points, 1500)]), wake, x)
    return carrier * np.exp(-2j * np.pi * wake.shedding.strouhal * 3.8 * 0.5 * np.c_[:3000])


def test_a_swaying_tower_gives_the_leading_pair_the_presets_correlation(switched):
    for times, amplitude in [(slice(1500), 0.0), (slice(1530, None), 0.2)]:
        carrier = switched[times, ::2]
        found = [np.mean(carrier[:, n:] * carrier[:, :-n].conj()).real for n in (1, 2, 5)]
        expected = preset("stretched_power_law", amplitude)(2, np.array([0.5, 1, 2.5])).mean(axis=0)
        assert_allclose(found, expected, atol=0.035)


def test_the_switch_makes_no_jump(switched):
    change = np.mean(np.abs(np.diff(switched, axis=0)) ** 2, axis=1)
    usual = np.r_[change[:1400], change[1700:]]
    assert change[1495:1530].max() < usual.max()
    assert usual.max() < 0.5  # a fresh draw would make it 2


def test_the_shedding_stays_steady_across_joins_levels_and_the_switch(switched):
    """Blending finished carriers would make them beat."""
    assert np.mean(np.abs(np.abs(switched) - 1) < 0.01) > 0.995


def test_the_remainder_follows_the_amplitude_from_its_next_block(wake_model, run):
    shedding = replace(wake_model.shedding, harmonics=wake_model.shedding.harmonics[:0])
    model = build_model([replace(wake_model, shedding=shedding)], 19)
    points = [(15, 1, z) for z in range(0, 101, 5)]
    generator = WakeGenerator(model, 0.2, z=(0, 100), spacing=1)
    generator.amplitude = 0
    hop = round(generator.block_interval / 0.2)
    w = run(generator, points, 4 * hop)[..., 2]
    own, still = (
        np.corrcoef(p[:, 1:].ravel(), p[:, :-1].ravel())[0, 1] for p in (w[:100], w[hop:])
    )
    tail = np.arange(3, 13)  # the modes that hold w
    assert own == pytest.approx(np.average(np.exp(-0.2 * tail**0.5), weights=1 / tail), abs=0.1)
    curves = preset("stretched_power_law")(12, np.ones(1))[2:, 0]
    assert still == pytest.approx(np.average(curves, weights=1 / tail), abs=0.06)


def test_amplitudes_between_the_presets_blend_them():
    assert preset_weights(0.125) == pytest.approx([0, 0, 0.75, 0.25])
    assert preset_weights(0.6) == preset_weights(0.2) == [0, 0, 0, 1]


def test_frequencies_below_the_blocks_own_have_their_energy(wake_model, run):
    """The variance of a mean over T s tends to S(0) / 2T."""
    shedding = replace(wake_model.shedding, harmonics=wake_model.shedding.harmonics[:0])
    wake = replace(wake_model, shedding=shedding, marginals=None)
    z = 1e5 * np.arange(40)  # so far apart as to be independent
    generator = WakeGenerator(build_model([wake], 19), 2.0, z=z.tolist(), spacing=np.inf)
    w = run(generator, [(*(5 * wake.points[250]), each) for each in z], 1000)[..., 2] / 19
    density = np.linalg.norm(wake.modes[:, 2, 250] @ wake.spectrum.root(0)) ** 2 / 3.8
    assert w.reshape(10, 100, -1).mean(axis=1).var() == pytest.approx(density / 400, rel=0.2)

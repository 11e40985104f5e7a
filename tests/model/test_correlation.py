import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import model_of
from towerwake import SyntheticWake, build_model
from towerwake.config import CorrelationSettings, SynthesisSettings
from towerwake.model.correlation import Measurement, fit_measured, measure
from towerwake.model.formulas import fit_formula, preset
from towerwake.synthesis.series import SeriesDraw

HEIGHTS = (0.0, 1.0, 2.5, 5.0, 10.0, 20.0)
SPAN = np.array(HEIGHTS) / 5
TRUTHS = {
    "exponential": ({"length": 2.0}, lambda k, s: np.exp(-s / 2)),
    "stretched_exponential": (
        {"a": 0.3, "alpha": 0.8, "beta": 0.5},
        lambda k, s: np.exp(-0.3 * k**0.5 * s**0.8),
    ),
    "stretched_power_law": (
        {"a": 0.6, "alpha": 1.5, "beta": 1.0, "p": 0.6},
        lambda k, s: (1 + 0.6 * k * s**1.5) ** -0.6,
    ),
}


def realised(wake, realisations=8):
    """The Pearson correlations of long realisations at HEIGHTS, averaged."""
    levels = build_model([wake], 19.0).levels(np.array(HEIGHTS))
    found = []
    for seed in np.random.SeedSequence(1).spawn(realisations):
        drawn = SeriesDraw(wake, levels, 8192, 0.066, seed)
        series = np.array([drawn.series(level).values.T for level in range(len(HEIGHTS))])
        found.append(measure(series, SPAN))
    return Measurement(found[0].separations, np.mean([each.values for each in found], axis=0))


def synthetic(truth):
    return SyntheticWake(
        nx=12,
        ny=9,
        modes=8,
        steps=16384,
        heights=HEIGHTS,
        correlation=truth,
        street=False,
        peak_width=0.4,
    )


@pytest.mark.reference
@pytest.mark.parametrize("family", TRUTHS)
def test_fit_recovers_the_true_parameters_and_realisations_reproduce_them(family):
    parameters, truth = TRUTHS[family]
    wake = model_of(synthetic(truth), CorrelationSettings(model=family))
    assert wake.formula.parameters == pytest.approx(parameters, rel=0.15)
    assert fit_formula(family, wake.measured).parameters == pytest.approx(parameters, rel=0.1)
    again = realised(wake)
    assert np.abs(again.values - truth(np.arange(1, 9)[:, None], again.separations)).max() < 0.06
    assert fit_formula(family, again).parameters == pytest.approx(parameters, rel=0.15)


@pytest.mark.reference
def test_measured_curves_are_reproduced():
    wake = model_of(synthetic(TRUTHS["stretched_power_law"][1]))
    assert_allclose(realised(wake).values, wake.measured.values, atol=0.06)


@pytest.mark.parametrize("family", ["stretched_exponential", "stretched_power_law"])
@pytest.mark.parametrize("amplitude", [0, 0.1, 0.2])
def test_kernel_mixtures_follow_the_presets(family, amplitude):
    formula, separations = preset(family, amplitude), np.geomspace(0.02, 50, 37)
    assert_allclose(formula.correlation(300)(separations), formula(300, separations), atol=0.005)


def test_preset_gives_the_published_curve():
    settings = CorrelationSettings(model="stretched_power_law", preset=0.2)
    wake = model_of(SyntheticWake(), settings, SynthesisSettings(marginals="gaussian"))
    expected = (1 + 0.536 * 3**2.28 * 0.8**1.58) ** -0.366
    assert wake.correlation(np.array(0.8))[2] == pytest.approx(expected, abs=0.005)


def test_given_parameters_are_kept_and_the_others_fitted():
    separations = np.array([0.2, 1, 3])
    values = TRUTHS["stretched_exponential"][1](np.arange(1, 20)[:, None], separations)
    fitted = fit_formula(
        "stretched_exponential", Measurement(separations, values), given={"beta": 0.5}
    )
    assert fitted.parameters == pytest.approx({"a": 0.3, "alpha": 0.8, "beta": 0.5}, rel=1e-4)


def test_weighting_saves_the_leading_pair_from_many_weak_modes():
    separations, modes = np.array([0.1, 0.5, 1, 2.5]), np.arange(1, 501)
    values = np.exp(-separations / np.where(modes < 3, 25, 0.3)[:, None])
    measurement, variance = Measurement(separations, values), np.where(modes < 3, 0.22, 0.1 / modes)
    plain, weighted = (fit_formula("stretched_power_law", measurement, w) for w in (None, variance))
    assert plain(1, separations)[0, -1] < 0.2
    assert weighted(1, separations)[0, -1] > 0.6


def test_measured_curve_starts_at_one_and_never_rises_or_turns_negative():
    noisy = Measurement(np.array([0.2, 0.5, 1, 2]), np.array([[0.7, 0.75, -0.2, 0.1]]))
    curve = fit_measured(noisy)(np.linspace(0, 10, 200))[0]
    assert curve[0] == pytest.approx(1)
    assert np.all(np.diff(curve) <= 0)
    assert curve.min() >= 0


def test_one_slice_takes_the_stationary_power_law_and_says_so():
    wake = model_of(SyntheticWake(heights=(0.0,)))
    assert wake.correlation(np.array(1.0))[0] == pytest.approx(1.67**-1.4, abs=0.005)
    assert "one slice" in wake.notes[0]

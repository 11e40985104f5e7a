from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from support import ROOT, model_of, slices_of
from towerwake import SyntheticWake, build_model, decompose, fit, ingest_case, load_config, realise
from towerwake.config import Conditions, PodSettings, Sampling, SynthesisSettings
from towerwake.validation.blade import moment_weights
from towerwake.validation.check import validate
from towerwake.validation.heldout import excerpt, halves
from towerwake.validation.sampling import sample_model, sample_record
from towerwake.validation.span import BLADE, extrapolated_share
from towerwake.validation.store import open_validation, save_validation
from towerwake.validation.threshold import find_threshold

SMALL = SyntheticWake(nx=12, ny=5, steps=256, modes=6)


@pytest.fixture(scope="module")
def validation():
    return validate(model_of(SMALL), slices_of(SMALL), held_out=True)


@pytest.mark.parametrize("spectrum", ["smoothed", "periodogram"])
def test_check_realisations_are_those_that_a_user_gets(spectrum):
    model = model_of(SMALL, synthesis=SynthesisSettings(spectrum=spectrum))
    axes = {"x": SMALL.x[3:4].tolist(), "y": SMALL.y.tolist(), "z": SMALL.heights}
    sampling = Sampling(**axes, dt=SMALL.dt, duration=SMALL.steps * SMALL.dt)
    wanted = realise(build_model([model], SMALL.wind_speed), sampling, seed=3, index=1)
    _, found = sample_model(model, np.arange(15, 20), runs=2, seed=3)
    assert_allclose(found, wanted.to_array()[..., 0].transpose("z", "time", ...), atol=1e-3)


def test_the_record_is_read_whole_across_chunks():
    slices = [replace(each, chunks=(100, 7)) for each in slices_of(SMALL)]
    points = np.array([0, 6, 7, 30, 59])
    wanted = [each.fluctuation[:, :, points] for each in slices]
    assert_allclose(sample_record(slices, points), wanted, atol=1e-5)


def test_the_plane_holds_the_tke_of_the_record_and_of_its_halves(validation):
    velocity = np.array([SMALL.velocity(level) for level in range(3)], float)
    for source, times in [("record", slice(None)), ("second_half", slice(128, None))]:
        wanted = velocity[:, times].var(axis=1).mean(axis=0).sum(axis=0).T.ravel() / 2
        assert_allclose(validation.plane.tke[source], wanted, rtol=1e-3, atol=1e-6)
    assert_allclose(validation.plane.frames[0, -1], velocity[1, -2].mT.reshape(3, -1), atol=1e-4)


def test_the_synthetic_wake_and_its_model_shed_at_the_known_strouhal_number(validation):
    assert validation.strouhal("record") == pytest.approx(SMALL.strouhal, rel=0.02)
    assert validation.strouhal("model") == pytest.approx(SMALL.strouhal, rel=0.02)
    assert validation.errors["tke_pointwise"].error < 0.05


def test_the_model_of_another_wake_is_found_out():
    other = model_of(replace(SMALL, strouhal=0.23, correlation=lambda k, s: np.exp(-9 * s)))
    errors = validate(other, slices_of(SMALL), plane=False).errors
    assert errors["strouhal"].bias == pytest.approx(0.15, abs=0.03)
    assert errors["correlation"].bias < -0.4


def test_the_store_keeps_every_score_and_opens_in_xarray(validation, tmp_path):
    save_validation(validation, tmp_path / "check.zarr")
    again = open_validation(tmp_path / "check.zarr")
    assert (again.errors, again.scatter) == (validation.errors, validation.scatter)
    assert again.held_out == validation.held_out
    assert_allclose(again.span.velocity, validation.span.velocity)
    stored = xr.open_zarr(tmp_path / "check.zarr").fatigue_range.sel(source="model", exponent=10)
    assert_allclose(stored, validation.statistics["model"].fatigue_range[1])
    assert stored.units == "m s-1"


def test_a_wake_that_changes_half_way_fits_its_record_and_fails_on_the_held_out_half():
    gain = np.repeat(np.float32([1, 2]), 128)[:, None, None]
    slices = [
        excerpt(replace(each, fluctuation=each.fluctuation * gain), slice(None))
        for each in slices_of(SMALL)
    ]
    wake = fit(Conditions(name="a", wind_speed=19, diameter=5), slices, decompose(slices))
    found = validate(wake, slices, plane=False, held_out=True)
    assert abs(found.errors["tke"].bias) < 0.05
    first, second = (sum(each.variance.sum() for each in half) for half in halves(slices))
    assert first < second / 4
    assert found.held_out.model["tke"].bias == pytest.approx(first / second - 1, abs=0.03)
    assert found.held_out.model["blade_deviation"].bias < -0.5


def test_the_halves_of_slices_that_start_apart_meet_at_one_time():
    early, late = slices_of(SMALL)[:2]
    first, second = halves([early, excerpt(late, slice(56, None))])
    assert [each.count for each in first] == [156, 100]
    assert_allclose([each.start for each in second], 156 * SMALL.dt)


def test_the_correlation_is_that_of_realisations_along_a_blade(validation):
    along = {"x": [validation.sites[6, 0]], "y": [validation.sites[6, 1]], "z": 5 * BLADE + 50}
    sampling = Sampling(**along, dt=SMALL.dt, duration=SMALL.steps * SMALL.dt)
    model = build_model([model_of(SMALL)], SMALL.wind_speed)
    made = [realise(model, sampling, index=index).v.squeeze().values for index in range(4)]
    wanted = np.corrcoef(np.concatenate(made).T)
    assert_allclose(validation.span.velocity[1, 6, 4], wanted.diagonal(4).mean(), atol=0.02)


def test_the_extrapolated_share_is_that_of_the_far_pairs():
    weights, alike = moment_weights(BLADE / 12), np.ones((1, 25, 25))
    assert extrapolated_share(np.eye(25)[None], 0) == extrapolated_share(alike, 12) == 0
    assert extrapolated_share(alike, 0) == pytest.approx(1 - weights @ weights)
    assert extrapolated_share(alike, 11) == pytest.approx(2 * weights[1] * weights[24])


def test_snapshots_and_validations_print_as_summaries(validation):
    assert "256 times, 0.06579 s apart" in repr(slices_of(SMALL)[0])
    assert "errors on held-out snapshots" in repr(validation)
    assert len(repr(validation)) < 1200


def test_an_excerpt_is_the_same_velocity_about_its_own_mean():
    whole = slices_of(SMALL)[0]
    part = excerpt(whole, slice(100, 140))
    assert_allclose(
        part.fluctuation[:, :, :] + part.mean, whole.fluctuation[100:140] + whole.mean, atol=1e-5
    )
    assert_allclose(part.fluctuation[:, :, :].mean(axis=0), 0, atol=1e-5)
    assert_allclose(part.variance, whole.fluctuation[100:140].var(axis=0), rtol=1e-4)
    assert part.start == pytest.approx(100 * SMALL.dt)


def test_the_hard_threshold_is_exact_or_a_fair_estimate_or_withheld():
    planes = [{"z": 0, "path": str(ROOT / "data/les_z0.nc")}]
    config = load_config(
        {"cases": [{"name": "a", "wind_speed": 19, "diameter": 5, "slices": planes}]}
    )
    slices = ingest_case(config.cases[0])
    wanted = decompose(slices, PodSettings(svht=True)).rank
    basis = decompose(slices, PodSettings(method="exact"))
    assert (find_threshold(basis).modes, find_threshold(basis).estimated) == (wanted, False)
    estimate = find_threshold(replace(basis, spectrum=basis.singular_values))
    assert estimate.estimated
    assert estimate.modes == pytest.approx(wanted, rel=0.15)
    assert find_threshold(decompose(slices, PodSettings(method="randomized", modes=5))) is None

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from support import ROOT, model_of, slices_of
from towerwake import SyntheticWake, build_model, decompose, ingest_case, load_config, realise
from towerwake.config import PodSettings, Sampling, SynthesisSettings
from towerwake.validation.check import validate
from towerwake.validation.heldout import excerpt
from towerwake.validation.sampling import sample_model, sample_record
from towerwake.validation.store import open_validation, save_validation
from towerwake.validation.threshold import find_threshold

SMALL = SyntheticWake(nx=12, ny=5, steps=256, modes=6)


@pytest.fixture(scope="module")
def validation():
    return validate(model_of(SMALL), slices_of(SMALL))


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
    stored = xr.open_zarr(tmp_path / "check.zarr").fatigue_range.sel(source="model", exponent=10)
    assert_allclose(stored, validation.statistics["model"].fatigue_range[1])
    assert stored.units == "m s-1"


def test_an_excerpt_is_the_same_velocity_about_its_own_mean():
    whole = slices_of(SMALL)[0]
    part = excerpt(whole, slice(100, 140))
    assert_allclose(
        part.fluctuation + part.mean, whole.fluctuation[100:140] + whole.mean, atol=1e-5
    )
    assert_allclose(part.fluctuation.mean(axis=0), 0, atol=1e-5)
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
    assert find_threshold(decompose(slices, PodSettings(modes=5))) is None

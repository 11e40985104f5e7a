"""Stores as each released format wrote them. Every later release must open them whole."""

import gzip
import json
import pickle
import re
import shutil

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from packaging.version import Version

import towerwake as tw
from support import ROOT
from towerwake.analysis import open_analysis
from towerwake.cli import main
from towerwake.config import Sampling, Tower, WindProfile
from towerwake.pod.projection import coefficients, open_projection
from towerwake.stores.store import FORMAT_VERSION, open_store
from towerwake.validation.leave_one_out import open_prediction
from towerwake.validation.store import open_validation

FIXTURES = ROOT / "tests" / "fixtures"
MODELS = ["fit", "model", "model-periodogram", "model-stream-function"]


@pytest.fixture(scope="module", params=range(1, FORMAT_VERSION + 1))
def release(request):
    return FIXTURES / f"format-{request.param}"


@pytest.fixture(scope="module")
def recorded(release):
    """What `tools/record_results.py` asked of that release, and what it gave."""
    return json.loads((release / "results.json").read_text()), np.load(release / "results.npz")


def recorded_model(stores, asked, name):
    if name != "fit":
        return tw.open_model(stores[name])
    site = asked["site"]
    tower, wind = Tower(**site["tower"]), WindProfile(**site["wind"])
    return tw.build_model([tw.open_fit(stores[name])], site["speed"], tower, wind)


@pytest.fixture(scope="module")
def stores(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for archive in release.glob("*.zip"):
        shutil.unpack_archive(archive, folder / archive.stem)
    return {store.stem: store for store in folder.iterdir()}


def test_every_kind_that_the_package_writes_has_a_fixture():
    source = "".join(file.read_text("utf-8") for file in (ROOT / "workflow").rglob("*.py"))
    kinds = set(re.findall(r'create_store\(\w+, "(\w+)"', source))
    assert len(kinds) >= 9
    assert all((FIXTURES / f"format-{FORMAT_VERSION}" / f"{k}.zarr.zip").is_file() for k in kinds)


def test_a_new_format_has_a_new_version(release, stores):
    """Formats 1 and 2 were both released as 0.1.0."""
    number, attrs = int(release.name[-1]), open_store(stores["fit"]).attrs
    written, now = (Version(each) for each in (attrs["towerwake_version"], tw.__version__))
    assert attrs["format_version"] == number
    assert written < now if number < FORMAT_VERSION else written <= now


def test_each_is_whole_for_towerwake_and_for_xarray(stores, capsys):
    for name, store in stores.items():
        main(["info", str(store)])
        assert "Every chunk is present and intact" in capsys.readouterr().out
        assert xr.open_zarr(store).load().towerwake_kind == name.split("-")[0]


def test_snapshots_basis_and_projection_still_agree(stores):
    snapshots, basis = tw.open_snapshots(stores["snapshots"]), tw.open_basis(stores["pod"])
    series = open_projection(stores["projection"]).coefficients
    assert_allclose(coefficients(snapshots, basis), series, atol=1e-3)
    assert_allclose(np.tensordot(series, basis.modes, 1), snapshots.fluctuation[...], atol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_the_realisation_that_it_gave(stores, recorded, name):
    asked, results = recorded
    field = tw.realise(recorded_model(stores, asked, name), Sampling(**asked["sampling"]), 3, 1)
    assert_allclose(field.to_dataarray(), results[f"{name}/realisation"], atol=2e-4)


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_generator_continues(stores, recorded, name):
    asked, results = recorded
    wind = tw.WakeGenerator.restore(recorded_model(stores, asked, name), asked["states"][name])
    steps = results[f"{name}/steps"]
    assert_allclose([wind.step(asked["points"]) for _ in steps], steps, atol=2e-4)


def test_a_swaying_model_gives_its_realisation_and_its_driven_generator_continues(stores, recorded):
    if "model-sway" in stores:  # from format 2 on
        assert tw.open_fit(stores["fit-swaying"]).motion.amplitude == 0.2
        test_a_model_gives_the_realisation_that_it_gave(stores, recorded, "model-sway")
        test_a_saved_generator_continues(stores, recorded, "model-sway")
    else:
        assert tw.open_model(stores["model"]).locking is None


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*/sway.wake")), ids=lambda f: f.parent.name)
def test_a_wake_file_gives_the_model_of_its_study(file, tmp_path):
    shutil.unpack_archive(file.parent / "model-sway.zarr.zip", tmp_path)
    model, sampling = tw.open_model(tmp_path), Sampling(z=[50], duration=20)
    rebuilt = tw.build_model(tw.open_wake(file), model.speed, model.tower, model.wind)
    assert_allclose(tw.realise(rebuilt, sampling).v, tw.realise(model, sampling).v, atol=0.01)


def test_a_pickled_generator_continues(release, recorded):
    (asked, results), name = recorded, "model-stream-function"
    wind = pickle.loads(gzip.decompress((release / f"{name}.generator.pickle.gz").read_bytes()))
    steps = results[f"{name}/steps"][:50]
    assert_allclose([wind.step(asked["points"]) for _ in steps], steps, atol=2e-4)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_still_sheds_at_its_records_frequency_with_its_variance(stores, name):
    wake = tw.open_fit(stores[name])
    model = tw.build_model([wake], 15.0) if name == "fit" else tw.open_model(stores[name])
    point = wake.variance[1].argmax()
    x, y = 5 * wake.points[point]
    v = tw.realise(model, Sampling(x=[x], y=[y], z=[50], duration=320, dt=0.1)).v.values.ravel()
    assert np.abs(np.fft.rfft(v - v.mean())).argmax() / 320 == pytest.approx(0.2 * 15 / 5, rel=0.05)
    loading = wake.modes[:, 1, point]  # stream-function modes hold less than the record did
    held = loading @ wake.covariance @ loading if wake.stream else wake.variance[1, point]
    assert v.var() == pytest.approx(held * 15**2, rel=0.1)


def test_a_realisation_still_exports(stores, tmp_path):
    tw.export_realisation(stores["realisation"], tmp_path / "r.nc")
    assert_allclose(xr.open_dataset(tmp_path / "r.nc").u, xr.open_zarr(stores["realisation"]).u)


def test_the_reports_inputs_still_open(stores):
    assert np.abs(open_analysis(stores["analysis"]).frequency).max() == pytest.approx(0.6, rel=0.05)
    assert open_validation(stores["validation"]).errors["tke"].error < 0.1
    assert_allclose(open_prediction(stores["prediction"]).strouhal, 0.2, rtol=0.05)

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import SHARED, model_of, needs_shared, slices_of
from towerwake import SyntheticWake, build_model, decompose, fit, load_config, open_model, realise
from towerwake.config import Conditions, PodSettings, Reading, Sampling, SynthesisSettings, Tower
from towerwake.errors import ConfigError
from towerwake.model.store import save_fit, save_model
from towerwake.pod.basis import save_basis
from towerwake.report.parts import Picture
from towerwake.report.stream import stream_sections
from towerwake.snapshots.ingest import ingest
from towerwake.stores.layout import Layout

WAKE = SyntheticWake(nx=24, ny=13, steps=256, modes=6)
CASE = {"name": "synthetic", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}


def settings(orders=(16, 10), scales=(0.4, 1.2), weights="area", **others):
    fitting = {"orders": orders, "scales": scales, "weights": weights}
    return SynthesisSettings(basis="stream_function", stream_function=fitting, **others)


@pytest.fixture(scope="module")
def fitted():
    return model_of(WAKE, synthesis=settings(orders=None))


@pytest.fixture(scope="module", params=["a case", "between two cases"])
def model(request, fitted):
    if request.param == "a case":
        return build_model([fitted], 19)
    other = replace(WAKE, nx=20, wind_speed=10, strouhal=0.17, seed=1)
    return build_model([fitted, model_of(other, synthesis=settings(scales=(0.3, 1.0)))], 14)


def fluctuations(model, **axes):
    field = realise(model, Sampling(**axes, duration=8, dt=0.1)).astype(float)
    return field - field.mean("time", skipna=False)


@pytest.mark.parametrize(("x", "y"), [(6, 2), (17.3, -3.1), (20, 11)], ids=str)
def test_realised_fluctuations_have_no_divergence_within_or_beside_the_data(model, x, y):
    tapered = Tower(diameter=[{"z": 0, "diameter": 6}, {"z": 100, "diameter": 4}])
    around = np.array([-0.02, 0, 0.02])
    axes = {"x": (x + around).tolist(), "y": (y + around).tolist(), "z": [50, 60]}
    field = fluctuations(replace(model, tower=tapered), **axes)
    du, dv = field.u.differentiate("x")[..., 1, 1], field.v.differentiate("y")[..., 1, 1]
    # The velocity is float32, so a difference over 4 cm holds 1e-6 m/s / 0.04 m of rounding.
    assert (du + dv).std() < 1e-3 * du.std() + 3e-5
    assert du.std() > 0.01
    assert np.abs(field.w).max() < 1e-6


def test_realised_fluctuations_carry_no_net_flux(model):
    u = fluctuations(model, x=[15], y={"start": -80, "stop": 80, "count": 801}, z=[50]).u
    assert np.abs(u.sum("y")).max() < 1e-5 * np.abs(u).sum("y").max()


def test_the_formulas_give_the_stored_modes_at_the_models_own_points(model):
    wake = model.wake
    assert_allclose(sum(e.velocity(wake.points) for e in wake.stream), wake.modes[:, :2], atol=1e-5)


def test_a_stored_model_gives_the_same_realisation(model, tmp_path):
    save_model(model, tmp_path / "model.zarr")
    axes = {"x": [9.1], "y": [0.7, 14], "z": [50]}
    stored = open_model(tmp_path / "model.zarr")
    assert_array_equal(fluctuations(stored, **axes).v, fluctuations(model, **axes).v)


def test_the_errors_of_the_record_are_those_of_a_least_squares_projection(fitted):
    record = np.concatenate([each.fluctuation for each in slices_of(WAKE)]).astype(float)
    record = record.reshape(len(record), -1).T  # the grid is even, so the weights are too
    squares = np.linalg.svd(record, compute_uv=False) ** 2
    for count in (1, 4):
        modes = fitted.modes[:count].reshape(count, -1).T.astype(float)
        left = np.sqrt(np.linalg.lstsq(modes, record)[1].sum() / squares.sum())
        optimal = np.sqrt(squares[count:].sum() / squares.sum())
        assert fitted.stream_errors.fitted[count - 1] == pytest.approx(left, rel=1e-4)
        assert fitted.stream_errors.optimal[count - 1] == pytest.approx(optimal, rel=1e-4)


def test_each_weighting_gives_the_smaller_error_in_its_own_norm():
    pod = model_of(WAKE, synthesis=SynthesisSettings(marginals="gaussian"))
    plain, weighted = (
        ((model_of(WAKE, synthesis=settings(weights=kind)).modes - pod.modes)[:, :2] ** 2).sum(
            (0, 1)
        )
        for kind in ("area", "variance")
    )
    variance = pod.variance[:2].sum(axis=0)
    assert weighted @ variance < 0.9 * plain @ variance
    assert plain.sum() < 0.9 * weighted.sum()


def test_marginals_default_to_gaussian_and_measured_ones_come_with_a_note(fitted):
    assert fitted.marginals is None
    mapped = model_of(WAKE, synthesis=settings(marginals="measured"))
    assert "undo the zero divergence" in mapped.notes[-1]
    field = fluctuations(build_model([mapped], 19), x=[15], y=[1], z=[50])
    assert np.isfinite(field.to_array()).all()


def test_the_notes_give_the_share_of_the_energy_that_realisations_have(fitted):
    axes = {"x": WAKE.x.tolist(), "y": WAKE.y.tolist(), "z": [50]}
    field = realise(build_model([fitted], 19), Sampling(**axes, duration=200))
    share = float(field.to_array().var("time").sum() / slices_of(WAKE)[0].variance.sum())
    (said,) = re.findall(r"hold (\d+)% of its energy", fitted.notes[-1])
    assert int(said) / 100 == pytest.approx(share, abs=0.02)


def test_settings_of_the_fit_without_the_basis_are_refused():
    with pytest.raises(ConfigError, match="synthesis: `stream_function` needs `basis: stream_f"):
        load_config({"cases": [CASE], "synthesis": {"stream_function": {"orders": [8, 8]}}})


def test_the_report_shows_the_errors(fitted, tmp_path):
    layout, pod = Layout(str(tmp_path)), PodSettings(modes=WAKE.modes)
    save_fit(fitted, layout.fit("synthetic"))
    save_basis(decompose(slices_of(WAKE), pod), layout.pod("synthetic"), pod)
    (section,) = stream_sections(load_config({"cases": [CASE]}), layout)
    metrics = section.metrics["cases"]["synthetic"]["stream_function"]
    assert metrics["fitted_error"] == fitted.stream_errors.fitted[-1]
    assert sum(isinstance(block, Picture) for block in section.blocks) == 4


@needs_shared
def test_the_leading_laminar_pair_fits_to_three_percent_without_jets_at_the_wall():
    slices = [ingest(SHARED / "laminar" / "laminar_u15.nc", Reading(diameter=5), 0)]
    basis = decompose(slices, PodSettings())
    case = Conditions(name="laminar", wind_speed=15, diameter=5)
    wake = fit(case, slices, basis, synthesis=SynthesisSettings(basis="stream_function"))
    pair = 5 * basis.modes[:2]
    errors = np.linalg.norm(wake.modes[:2] - pair, axis=(1, 2)) / np.linalg.norm(pair, axis=(1, 2))
    assert errors.max() < 0.03
    assert_allclose(wake.stream_errors.modes[:2], errors, rtol=1e-3)
    x, y = np.meshgrid(np.linspace(0, 0.2, 50), np.linspace(-2, 2, 41))
    between = wake.stream[0].velocity(np.column_stack([x.ravel(), y.ravel()]))
    assert np.abs(between[:2]).max() < 0.2 * np.abs(pair).max()

"""From an entry of the config to a store and a section of the report."""

import inspect
import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_equal

from support import ROOT, planned, run, slices_of, write_config
from towerwake import SyntheticWake, analysis
from towerwake.analysis import analyse, as_snapshots, dmd, open_analysis, save_analysis
from towerwake.config import Case, Reading, load_config
from towerwake.config.analyses import METHODS
from towerwake.errors import ConfigError, DataError
from towerwake.pod.blocks import Workers
from towerwake.report.analyses import analysis_section
from towerwake.report.parts import Picture
from towerwake.snapshots.ingest import ingest
from towerwake.synthetic.rotor import SyntheticRotor

WAKE = SyntheticWake(nx=14, ny=9, steps=96, heights=(0.0, 2.5), modes=8)
CASE = {"name": "c", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "unread.nc"}]}


def entry(method, **keys):
    keys = {"rank": 7} | ({"modes": 3} if method == "hodmd" else {}) | keys
    return METHODS[method](name="a", case="c", method=method, **keys)


def assert_same(result, other):
    for name, value in vars(result).items():
        found = getattr(other, name)
        if np.asarray(value).dtype.kind in "fc":
            assert_allclose(found, value, atol=2e-3 * np.nanmax(np.abs(value)) + 1e-6, err_msg=name)
        else:
            assert_equal(found, value, err_msg=name)


@pytest.fixture(scope="module")
def uneven():
    """Two slices with uneven weights."""
    weights = np.random.default_rng(0).uniform(0.2, 3, WAKE.nx * WAKE.ny)
    return [replace(each, weights=weights) for each in slices_of(WAKE)]


@pytest.mark.parametrize("method", METHODS)
def test_results_do_not_depend_on_the_chunks_or_the_threads(method, uneven):
    settings = entry(method, region={"x": (5, 38)})
    chunked = [replace(each, chunks=(41, 23)) for each in uneven]
    assert_same(
        analyse(settings, Case(**CASE), uneven),
        analyse(settings, Case(**CASE), chunked, Workers(2)),
    )


def test_vorticity_does_not_depend_on_the_chunks(uneven):
    settings = entry("pod", vorticity=True)
    chunked = [replace(each, chunks=(41, 5)) for each in uneven]
    assert_same(analyse(settings, Case(**CASE), uneven), analyse(settings, Case(**CASE), chunked))


def test_a_weight_over_uneven_chunks_counts_as_repeating_the_point(waves):
    values, repeats = waves.record(noise=0.3), np.random.default_rng(1).integers(1, 5, 60)
    weighted = dmd(replace(as_snapshots(values, 1, weights=repeats), chunks=(77, 17)), rank=5)
    repeated = dmd(values.repeat(repeats, axis=1), rank=5)
    assert_allclose(weighted.eigenvalues, repeated.eigenvalues, atol=1e-6)
    assert_allclose(weighted.amplitude, repeated.amplitude, rtol=1e-4)
    assert_allclose(weighted.modes.repeat(repeats, axis=1), repeated.modes, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_region_that_empties_whole_chunks_equals_a_mask_at_ingest(method):
    reading = Reading(diameter=5)
    masked = ingest(WAKE.record(0), Reading(diameter=5, mask=[{"x": (0, 19)}]))
    chunked = replace(ingest(WAKE.record(0), reading), chunks=(96, 18))
    assert_same(
        analyse(entry(method), Case(**CASE), [masked]),
        analyse(entry(method, region={"x": (19, 50)}), Case(**CASE), [chunked]),
    )


def test_stacked_slices_are_one_state(uneven):
    result = dmd(uneven, rank=9)
    values = np.concatenate([each.fluctuation + each.mean for each in uneven], axis=2)
    plain = dmd(as_snapshots(values, WAKE.dt, weights=np.tile(uneven[0].weights, 2)), rank=9)
    assert_allclose(result.frequency, plain.frequency, atol=1e-5)
    assert_allclose(result.reconstruction(), plain.reconstruction(), atol=1e-3)
    assert np.unique(result.points[:, 2]).tolist() == [0, 2.5]


@pytest.mark.parametrize("method", METHODS)
def test_a_result_survives_its_store_and_is_drawn(method, uneven, tmp_path):
    case = Case(**CASE)
    result = analyse(entry(method), case, uneven)
    save_analysis(result, tmp_path / "a.zarr", case)
    opened = open_analysis(tmp_path / "a.zarr")
    assert type(opened) is type(result)
    assert_equal(vars(opened), vars(result))
    assert repr(opened) == repr(result)
    assert repr(result).startswith(f"{type(result).__name__} of {result.snapshots} snapshots of u")
    assert len(repr(result)) < 1000
    store = xr.open_zarr(tmp_path / "a.zarr")
    assert all("units" in variable.attrs for variable in store.data_vars.values())
    section = analysis_section("a", opened, case)
    assert any(isinstance(block, Picture) for block in section.blocks)
    metrics = json.loads(json.dumps(section.metrics, allow_nan=False))["analyses"]["a"]
    assert metrics["left_out"] == result.left_out


def test_units_follow_the_analysed_field(uneven, tmp_path):
    for vorticity, units in ((False, "m2 s-1"), (True, "s-1")):
        save_analysis(
            analyse(entry("spod", vorticity=vorticity), Case(**CASE), uneven), tmp_path / "a"
        )
        assert xr.open_zarr(tmp_path / "a").eigenvalues.units == units


@pytest.mark.parametrize("method", METHODS)
def test_a_function_has_the_keys_and_defaults_of_its_entry(method):
    parameters = dict(inspect.signature(getattr(analysis, method)).parameters)
    defaults = {name: each.default for name, each in parameters.items()}
    expected = METHODS[method](name="a", case="c", method=method).arguments
    if method == "entrainment":  # only a case has a diameter
        expected["radius"] = inspect.Parameter.empty
    assert {k: v for k, v in defaults.items() if k not in ("data", "dt", "workers")} == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "analyses[0]: `method` is required: one of pod, permuted_pod"),
        ({"method": "sparse-DMD"}, "unknown method 'sparse-DMD' (did you mean `sparse_dmd`?)"),
        ({"method": ["dmd"]}, "unknown method ['dmd']"),
        ({"method": "dmd", "delays": 3}, "`delays` is not a key of dmd, but of hodmd"),
        ({"method": "dmd", "rnak": 3}, "analyses[0].rnak: unknown key (did you mean `rank`?)"),
        ({"method": "spod", "overlap": 50}, "analyses[0].overlap: should be less than 1"),
        ({"method": "pod", "z": 1}, "no slice at z = 1; its heights are 0"),
        ({"method": "pod", "case": "d"}, "there is no case 'd'"),
        ({"method": "pod", "components": ["u"], "vorticity": True}, "either `components` or"),
        ({"method": "spatial_growth", "spacing": 2}, "give all of `spacing`"),
    ],
)
def test_a_bad_entry_gets_one_line_that_names_the_cause(keys, message):
    with pytest.raises(ConfigError) as error:
        load_config({"cases": [CASE], "analyses": [{"name": "a", "case": "c", **keys}]})
    assert message in str(error.value)
    assert "\n" not in str(error.value)


def test_an_error_in_a_job_names_its_analysis(uneven):
    with pytest.raises(ConfigError, match="analyses: a: segment: 128 is more"):
        analyse(entry("spod", segment=128), Case(**CASE), uneven)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.full((9, 2), np.nan), "NaN"),
        (np.ma.masked_equal(np.eye(9), 1), "NaN"),
        (np.ones((9, 2), complex), "real numbers"),
        (np.eye(3), "has 3 snapshots"),
        (np.ones((9, 2)), "does not change with time"),
    ],
)
def test_an_unusable_array_is_refused(values, message):
    with pytest.raises(DataError, match=message):
        dmd(values)


def test_the_examples_hold_every_method_and_the_synthetic_rotors_figures():
    demo = load_config(ROOT / "config" / "examples" / "analyses.yaml")
    assert {each.method for each in demo.analyses} == set(METHODS)
    entries = {e.method: e for e in load_config(ROOT / "examples/rotor/config.yaml").analyses}
    rotor = SyntheticRotor()
    assert entries["phase_average"].period == pytest.approx(rotor.period)
    for key in ("spacing", "convection_speed", "circulation"):
        assert getattr(entries["spatial_growth"], key) == pytest.approx(getattr(rotor, key), 1e-4)


def test_a_rotors_volume_gets_analyses_and_a_report_though_one_analysis_fails(tmp_path):
    rotor = SyntheticRotor(nx=25, ny=9, steps=48)
    analyses = [
        {"name": "slow", "case": "rotor", "method": "phase_average", "period": 1000},
        {"name": "tip vortices", "case": "rotor", "method": "dmd", "rank": 15},
    ]
    write_config(tmp_path, {"cases": [rotor.write(tmp_path)], "analyses": analyses})
    printed = run(tmp_path, "--cores", "1", status=1)
    assert "these analyses have failed: slow." in printed
    assert "Traceback" not in printed
    results = tmp_path / "results"
    assert not {"pod", "models", "realisations"} & {path.name for path in results.iterdir()}
    store = xr.open_zarr(results / "analysis" / "tip vortices.zarr")
    assert float(store.frequency.sel(mode=2)) == pytest.approx(3 / rotor.period, rel=1e-3)
    assert (store.frequency.units, store.growth_rate.units) == ("Hz", "s-1")
    assert store.amplitude.dims == ("mode",)
    assert store.modes.dims == ("mode", "component", "point")
    metrics = json.loads((results / "report" / "metrics.json").read_text())
    assert metrics["analyses"]["tip vortices"]["strouhal"] == pytest.approx(15 / np.pi, rel=1e-3)
    assert "Analysis tip vortices" in (results / "report" / "index.html").read_text("utf-8")
    assert metrics["run"]["current"]
    assert any("slow has failed: period: 1000 s" in each for each in metrics["warnings"])
    with pytest.raises(DataError, match="period: 1000 s is longer"):
        open_analysis(results / "analysis" / "slow.zarr")
    assert planned(tmp_path) == {"analyse": 1, "report": 1}

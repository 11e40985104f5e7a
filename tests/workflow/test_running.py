"""The ways to start the workflow, and what a bad start looks like."""

import runpy
import shutil
import subprocess
import sys
from contextlib import chdir

import pytest
import xarray as xr

import towerwake as tw
from support import ROOT, assert_same_numbers, environment, run, snakemake, write_config
from towerwake.cli import main
from towerwake.stores.store import FORMAT_VERSION
from turbines import write_turbine

RESULTS = "résultats ici"


def test_every_store_opens_in_xarray_with_units_and_provenance(finished):
    stores = list((finished / RESULTS).rglob("*.zarr"))
    kinds = {store.relative_to(finished / RESULTS).parts[0] for store in stores}
    assert kinds >= {"snapshots", "pod", "models", "realisations"}
    versions = FORMAT_VERSION, tw.__version__
    for store in stores:
        dataset = xr.open_zarr(store).load()
        assert (dataset.format_version, dataset.towerwake_version) == versions
        for name, variable in dataset.variables.items():
            mixed = "metric" in variable.dims  # fractions, and a phase in degrees
            assert variable.dtype.kind != "f" or ("units" in variable.attrs) != mixed, name


def test_a_notebook_gets_the_workflows_realisation(finished):
    with chdir(finished):
        study = tw.load_config("config.yaml")
        field = tw.realise(tw.learn(study)[19], study.output, study.seed, index=0)
    stored = xr.open_zarr(finished / RESULTS / "realisations" / "u19" / "r0000.zarr")
    xr.testing.assert_allclose(field, stored, atol=1e-3)


def test_with_a_turbine_too(tmp_path):
    """The turbine gives the tower, the hub height and the grid's heights."""
    output = {"x": [15], "y": [0, 3], "duration": 10, "realisations": 1}
    config = {"wake": "storm-irregular", "turbine": "plain.yaml", "wind": {"speeds": [30]}}
    write_config(tmp_path, config | {"output": output})
    write_turbine(tmp_path)
    run(tmp_path, "realisations")
    with chdir(tmp_path):
        study = tw.load_study("config.yaml")
        field = tw.realise(tw.learn(study)[30], study.output, study.seed, index=0)
    stored = xr.open_zarr(tmp_path / "results/realisations/u30/r0000.zarr")
    xr.testing.assert_allclose(field, stored, atol=1e-3)


def test_a_dry_run_reads_no_data_and_writes_no_result(tmp_path):
    (tmp_path / "a.nc").write_text("not a record: reading it would fail")
    case = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
    output = snakemake(tmp_path, {"cases": [case]}, "--dry-run").stdout
    assert "results/realisations/u19/r0005.zarr" in output
    assert {path.name for path in tmp_path.iterdir()} <= {"a.nc", "study.yaml", ".snakemake"}


def test_the_demos_settings_do_not_leak_into_another_config(tmp_path):
    main(["init", str(tmp_path), "--demo"])
    case = {
        "name": "a",
        "wind_speed": 12,
        "diameter": 5,
        "slices": [{"z": 0, "path": "data/les_z0.nc"}],
    }
    output = snakemake(tmp_path, {"cases": [case]}, "--dry-run").stdout
    assert "u12.zarr" in output
    assert "u25" not in output


def test_the_graph_and_snakemakes_own_report_work(folder):
    assert run(folder, "--dag").count('label = "ingest') == 4
    run(folder, "--report", "provenance.html")
    assert "realise" in (folder / "provenance.html").read_text(encoding="utf-8")


def test_the_snakefile_works_as_a_module(folder, finished, config):
    config.update(results="mine", cases=config["cases"][:1], wind={"speeds": [15]})
    (folder / "Snakefile").write_text(
        f"module wake:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {config!r}\n\n"
        "use rule * from wake as wake_*\n",
        encoding="utf-8",
    )
    command = [sys.executable, "-m", "snakemake", "wake_realisations", "--cores", "2"]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_same_numbers(folder / "mine", finished / RESULTS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outptu": {}}, "config.yaml: outptu: unknown key (did you mean `output`?)"),
        ({"results": "a<b>"}, "results: Snakemake would take the angle brackets"),
        ({"output": {"x": [-400], "realisations": 1}}, "output.x: -400 m lies outside the data"),
    ],
)
def test_bad_input_gets_one_message_and_no_traceback_or_result(folder, config, change, message):
    write_config(folder, {**config, **change})
    output = run(folder, f"{RESULTS}/realisations/u15/r0001.zarr", status=1)
    assert output.count(f"towerwake ERROR: {message}") == 1
    assert "Traceback" not in output
    assert [path.name for path in (folder / RESULTS / "realisations" / "u15").iterdir()] == [
        "r0000.zarr"
    ]


@pytest.mark.workflow
def test_the_docs_show_todays_rule_graph():
    """If this fails, run `make reference`."""
    graph = runpy.run_path(str(ROOT / "tools" / "rule_graph.py"))["rule_graph"]()
    assert "sweep_loads --> loads" in graph
    assert f"```mermaid\n{graph}```" in (ROOT / "docs" / "cluster.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["run {x}'s $(touch made) [1].nc", "<b> `touch made`.nc"])
def test_a_path_stays_text_whatever_it_holds(tmp_path, finished, config, name):
    odd = tmp_path / name
    shutil.copy(finished / config["cases"][1]["slices"][0]["path"], odd)
    write_config(
        tmp_path, {"cases": [{**config["cases"][1], "slices": [{"z": 0, "path": odd.name}]}]}
    )
    run(tmp_path, "results/snapshots/b/z0.zarr")
    assert tw.open_snapshots(tmp_path / "results/snapshots/b/z0.zarr").source == odd.name
    assert not (tmp_path / "made").exists()

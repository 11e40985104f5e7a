"""Which run made the report and the tables, and what is refused before the first job."""

import json
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest
import yaml

import towerwake as tw
from decks import write_deck
from support import environment, planned, run, write_config
from towerwake.errors import ConfigError
from towerwake.wiring import checks
from turbines import write_turbine

RESULTS = "résultats ici"
WITHOUT_NAMES = """
import sys, snakemake_executor_plugin_slurm as plugin
from towerwake.cli import main
del plugin.query_job_status, plugin.get_min_job_age, plugin.Executor.run_array_jobs
main(sys.argv[1:])
"""
FIRST_CHOICE = """
import os, sys
from snakemake.scheduling.job_scheduler import JobScheduler
from towerwake.cli import main
def choose(scheduler, jobs):
    print("among", len(jobs), "with a limit of", scheduler.job_rate_limiter, flush=True)
    os._exit(0)
JobScheduler.job_selector = choose
main(sys.argv[1:])
"""


@pytest.mark.parametrize(
    "change",
    [{"output": {"x": [-400], "realisations": 1}}, {"wind": {"speeds": [3000]}}, {"outptu": 1}],
    ids=["in a job", "in a check", "in the config"],
)
def test_after_a_failure_the_report_and_tables_say_whose_they_are(loaded, tmp_path, change):
    folder = shutil.copytree(loaded, tmp_path / "copy")
    results, config = folder / RESULTS, yaml.safe_load((folder / "config.yaml").read_bytes())
    page, metrics = results / "report/index.html", results / "report/metrics.json"
    sound, maker = page.read_bytes(), json.loads(metrics.read_bytes())["run"]
    assert yaml.safe_load((results / maker["config"]).read_bytes())["loads"]["yaw"] == [170, 180]
    assert f"Made by the run of {maker['began']}, with {maker['config']}." in sound.decode()

    write_config(folder, config | change)
    run(folder, f"{RESULTS}/realisations/u15/r0000.zarr", status=1)
    for file in (page, results / "report/OUTDATED.txt", results / "loads/OUTDATED.txt"):
        notice = file.read_text(encoding="utf-8").partition("This may be out of date")[2][:300]
        assert maker["config"] in notice
        assert " failed." in notice
    assert json.loads(metrics.read_bytes())["run"] == maker | {"current": False}

    write_config(folder, config)
    assert "Nothing to be done" in run(folder)
    assert page.read_bytes() == sound
    assert not list(results.glob("*/OUTDATED.txt"))


def test_results_of_which_snakemake_has_no_record_are_made_again(loaded, tmp_path):
    folder = shutil.copytree(loaded, tmp_path / "copy")
    assert not planned(folder)
    shutil.rmtree(folder / ".snakemake")
    found = planned(folder)
    assert (found["ingest"], found["blade_loads"], found["report"]) == (4, 2, 1)


def test_a_notebooks_loads_are_never_taken_for_those_of_another_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = {"wake": "storm-irregular", "turbine": write_turbine(tmp_path).name}
    config |= {"wind": {"speeds": 30}, "output": {"duration": 5, "realisations": 1}}
    light, dense = (config | {"loads": {"air_density": each}} for each in (1, 2))
    write_config(tmp_path, light)
    run(tmp_path, "loads")
    own = (summary := tmp_path / "results/loads/summary.csv").read_text()
    with pytest.raises(ConfigError, match="the last run had another config"):
        tw.write_report(dense)
    tw.study_loads(dense)
    assert summary.read_text() != own
    assert "2 kg/m³" in tw.write_report(dense).read_text(encoding="utf-8")
    assert not list(tmp_path.glob("results/*/OUTDATED.txt"))
    run(tmp_path, "loads")
    assert summary.read_text() == own
    assert not planned(tmp_path, "loads")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"wind": {"speeds": [3000]}}, ["3000 m/s is faster than sound"]),
        (
            {"wake": "storm-irregular", "tower": {"regime": {"strouhal": 2.4}}}
            | {"turbine": "IEA-15-240-RWT", "wind": {"speeds": 30}, "loads": {"rpm": 300}},
            ["cannot be moved to 2.4", "the tips are faster than sound"],
        ),
        (
            {"output": {"duration": 1e6, "z": {"start": 1, "stop": 99, "count": 999}}},
            ["a job of `realise` needs about", "the results need at least"],
        ),
    ],
)
@pytest.mark.parametrize("options", [[], ["--dry-run"]])
def test_an_absurd_study_is_refused_before_any_job(tmp_path, config, change, words, options):
    (tmp_path / "a.nc").touch()
    case = {**config["cases"][0], "slices": [{"z": 0, "path": "a.nc"}]}
    write_config(tmp_path, {"cases": [case], **change})
    output = run(tmp_path, *options, status=1)
    assert [each for each in words if each not in output] == []
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_only_the_jobs_that_will_run_here_and_add_results_need_room(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "machine_megabytes", lambda: 1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000 * checks.MB))
    room = checks.Checks(str(tmp_path / "a/b"), needs={"r": lambda: checks.Need(2000, 100, "`k`")})
    room.check_room({"other": 99}, {"other": 99}, local=True)
    room.check_room({"r": 99}, {"r": 10}, local=False)
    with pytest.raises(ConfigError, match=r"at least 1\.1 GB, and the disk has 1000\.0 MB free"):
        room.check_room({"r": 99}, {"r": 11}, local=False)
    with pytest.raises(ConfigError, match=r"needs about 2\.0 GB of memory"):
        room.check_room({"r": 1}, {}, local=True)


def test_all_faults_come_in_one_message_and_a_doubtful_speed_gets_a_warning(capsys):
    found = checks.Checks(".")
    for speed in (400, 120, 500):
        found.add(checks.check_speeds, {"label": speed})
    with pytest.raises(ConfigError, match=r"(?s)400 m/s.*500 m/s"):
        found.check_config()
    assert "WARNING: wind.speeds: 120 m/s" in capsys.readouterr().err


def test_only_a_run_on_slurm_needs_the_names_that_are_mended_in_its_plugin(folder):
    def towerwake(*options):
        command = [sys.executable, "-c", WITHOUT_NAMES, "run", "--force", *options]
        return subprocess.run(command, cwd=folder, env=environment(), capture_output=True)

    store = f"{RESULTS}/snapshots/b/z0.zarr"
    assert towerwake(store).returncode == 0
    assert planned(folder)["pod"] == 1
    refused = towerwake(store, "--executor=slurm", "--jobs=1")
    assert refused.returncode == 1
    assert b"SLURM plugin has no `Executor.run_array_jobs`" in refused.stderr


@pytest.mark.workflow
def test_the_scheduler_does_not_look_at_every_waiting_job(tmp_path):
    """Each job would wait the longer, the more are left. A limit on their rate has that effect."""
    config = {"wake": "storm-irregular", "turbine": str(write_deck(tmp_path / "deck"))}
    config |= {"wind": {"speeds": 30}, "loads": {"solver": "turbine"}}
    write_config(tmp_path, config | {"output": {"duration": 1, "realisations": 150}})
    command = [sys.executable, "-c", FIRST_CHOICE, "run", "loads", "--cores=1"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert "among 100 with a limit of None" in done.stdout, done.stderr

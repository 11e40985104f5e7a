"""After each mishap, a plain rerun ends with the numbers of an undisturbed run."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir, suppress
from unittest.mock import Mock

import pytest
import yaml

from support import ROOT, SHARED, assert_same_numbers, environment, run, start, write_config
from towerwake import SyntheticWake, export_realisation
from towerwake.errors import StoreError
from towerwake.export.names import SUFFIXES
from towerwake.stores import store

RESULTS = "résultats ici"
LIST_RULES = """
import pathlib, sys
from snakemake.api import ResourceSettings, SnakemakeApi
with SnakemakeApi() as api:
    workflow = api.workflow(ResourceSettings(cores=1), snakefile=pathlib.Path(sys.argv[1]))
    print(*(rule.name for rule in workflow._workflow.rules if rule.output))
"""
# As `sitecustomize`, this stops a job just before the last of its results gets its name.
STOP_BEFORE_THE_END = """
import os, signal, sys

named = set()

def watch(event, details):
    if event == "os.rename" and "--output" in (words := sys.argv):
        paths = "\\0".join(words).partition("--output\\0")[2].partition("\\0--")[0].split("\\0")
        left = set(map(os.path.abspath, paths)) - named
        named.add(os.path.abspath(details[1]))
        if left and left <= named:
            with open("stopped", "a") as file:
                print(os.getpid(), words[words.index("--log") + 1], file=file)
            os.kill(os.getpid(), signal.SIGSTOP)

sys.addaudithook(watch)
"""
JOB = re.compile(r"rule (\w+):\n(?: .*\n)*? +log: (.*)\n +jobid: (\d+)")


def extend_to_every_rule(folder):
    """Add to the finished study what gives each rule a job."""
    config = yaml.safe_load((folder / "config.yaml").read_bytes())
    wake = SyntheticWake(nx=12, ny=9, steps=128, modes=5, heights=(0.0,), wind_speed=17, seed=2)
    with chdir(folder):
        config["cases"].append(wake.write("données 1", "c"))
    config["wind"]["speeds"] = [17]
    config["output"].update(y=[-66, -22, 22, 66], z=[24, 68, 112, 156], duration=12.8, dt=0.1)
    config["output"].update(formats=list(SUFFIXES.values()), vtk={"stride": 50})
    deck = SHARED / "public" / "nrel5mw" / "parked.fst"  # only a deck has the rules that copy it
    config.update(turbine=str(deck) if deck.exists() else "IEA-15-240-RWT", loads={"yaw": 180})
    config["analyses"] = [{"name": "d", "case": "c", "method": "dmd", "rank": 4}]
    write_config(folder, config)
    return config


def assert_same_results(found, expected):
    assert_same_numbers(found / RESULTS, expected / RESULTS)
    for file in (expected / RESULTS).rglob("*"):
        twin = found / file.relative_to(expected)
        assert twin.exists()
        if file.suffix in (".bts", ".bin", ".csv"):
            assert twin.read_bytes() == file.read_bytes()
    assert not list(found.rglob(".*.partial-*"))


def kill_in_new_rules(folder, hook, killed, *options):
    """Run until all jobs stand in mid-write, of rules not yet `killed`, and SIGKILL everything.

    Returns those rules, or none if the run came to its end.
    """
    variables = environment()
    variables["PYTHONPATH"] += f"{os.pathsep}{hook}"
    (folder / "stopped").write_text("")
    with (folder / "run.log").open("w") as log:
        process = start(folder, "--cores", "4", *options, stdout=log, env=variables)
    try:
        while process.poll() is None:
            time.sleep(0.1)
            printed = (folder / "run.log").read_text()
            done = re.findall(r"Finished jobid: (\d+)", printed)
            running = {log: rule for rule, log, job in JOB.findall(printed) if job not in done}
            stopped = dict(re.findall(r"(\d+) (.*)\n", (folder / "stopped").read_text()))
            for pid, log in stopped.items():
                if running.get(log) in killed:
                    with suppress(ProcessLookupError):
                        os.kill(int(pid), signal.SIGCONT)
            rules = set(running.values())
            if running and running.keys() <= set(stopped.values()) and not rules & killed:
                assert list(folder.rglob(".*.partial-*"))
                return rules
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert process.returncode == 0, (folder / "run.log").read_text()
    return set()


def test_sigkill_in_the_middle_of_every_rule(folder, tmp_path):
    config = extend_to_every_rule(folder)
    undisturbed = shutil.copytree(folder, tmp_path / "undisturbed")
    run(undisturbed, "--omit-from", "report")
    (tmp_path / "sitecustomize.py").write_text(STOP_BEFORE_THE_END)
    killed = set()
    while rules := kill_in_new_rules(folder, tmp_path, killed, "--omit-from", "report"):
        killed |= rules
    listing = [sys.executable, "-c", LIST_RULES, ROOT / "Snakefile"]
    rules = subprocess.check_output(listing, cwd=folder, env=environment(), text=True).split()
    assert {*killed, "report"} == set(rules), "a new rule needs a job from `extend_to_every_rule`"
    assert_same_results(folder, undisturbed)

    # The report of all that would take longer than the rest, so it gets a study without a model.
    small = {"cases": config["cases"][-1:], "pod": config["pod"], "output": {"realisations": 0}}
    write_config(folder, {"results": RESULTS, **small})
    assert kill_in_new_rules(folder, tmp_path, killed) == {"report"}
    run(folder)
    assert json.loads((folder / RESULTS / "report" / "metrics.json").read_bytes())["verdict"]
    assert (folder / RESULTS / "report" / "index.html").read_text().strip().endswith("</html>")
    assert not list(folder.rglob(".*.partial-*"))


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mounting = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk])
    if mounting.returncode:
        pytest.skip("only root can mount a small file system")
    yield disk
    # NetCDF keeps a file open if there was no room even for its header.
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk, leaving):
    with (disk / "filler").open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(disk).free - leaving)


def test_a_really_full_file_system(small_disk, finished):
    """It holds Snakemake's own records too."""
    folder = shutil.copytree(finished, small_disk / "study")
    shutil.rmtree(folder / RESULTS / "models" / "u15.zarr")
    fill(small_disk, leaving=100_000)
    output = run(folder, "--force", f"{RESULTS}/models/u15.zarr", status=1)
    assert "u15.zarr: cannot be written: No space left on device" in output
    assert "Traceback" not in output
    (small_disk / "filler").unlink()
    run(folder, f"{RESULTS}/models/u15.zarr", "exports")
    assert_same_results(folder, finished)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_disk_that_fills_during_an_export(small_disk, finished, monkeypatch, suffix):
    """The check before the write sees another disk, which has room."""
    usage = shutil.disk_usage
    fill(small_disk, leaving=8192)
    monkeypatch.setattr(store, "shutil", Mock(disk_usage=lambda _: usage(finished)))
    with pytest.raises(StoreError, match="cannot be written: No space left on device"):
        export_realisation(
            finished / RESULTS / "realisations/u15/r0000.zarr", small_disk / f"a{suffix}"
        )
    assert [path.name for path in small_disk.iterdir()] == ["filler"]


def test_a_deleted_chunk_stops_its_reader_with_a_command_that_works(folder, finished):
    next((folder / RESULTS / "models" / "u15.zarr" / "modes").glob("c.*")).unlink()
    shutil.rmtree(folder / RESULTS / "realisations" / "u15")
    output = run(folder, "realisations", status=1)
    advice = output.split("is missing; rebuild it with `towerwake run ")[1].split("`")[0]
    run(folder, *shlex.split(advice))
    run(folder, "realisations")
    assert_same_numbers(folder / RESULTS, finished / RESULTS)


def test_a_living_run_keeps_its_lock(folder):
    shutil.rmtree(folder / RESULTS / "realisations")
    first = start(folder, "realisations")
    while not list((folder / ".snakemake" / "locks").glob("*output.lock")):
        assert first.poll() is None
        time.sleep(0.01)
    os.killpg(first.pid, signal.SIGSTOP)
    try:
        assert "Directory cannot be locked" in run(folder, "realisations", status=1)
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.communicate()

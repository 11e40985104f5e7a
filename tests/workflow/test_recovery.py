"""After each mishap, a plain rerun ends with the numbers of an undisturbed run."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import time
from unittest.mock import Mock

import pytest

from slurm_support import wait_for
from support import assert_same_numbers, environment, run, start
from towerwake import export_realisation
from towerwake.errors import StoreError
from towerwake.export.names import SUFFIXES
from towerwake.stores import store

RESULTS = "résultats ici"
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


def assert_same_results(found, expected):
    assert_same_numbers(found / RESULTS, expected / RESULTS)
    for file in (expected / RESULTS).rglob("*"):
        twin = found / file.relative_to(expected)
        assert twin.exists()
        if file.suffix in (".bts", ".bin", ".csv"):
            assert twin.read_bytes() == file.read_bytes()
    assert not list(found.rglob(".*.partial-*"))


def test_every_result_of_a_run_gets_its_name_by_one_move(loaded):
    """So a kill meets every rule as it meets those of the next test."""
    printed = "".join(log.read_text() for log in loaded.glob(".snakemake/log/*"))
    jobs = re.findall(r"rule (\w+):\n(?: +input.*\n)? +output: (.*)", printed)
    assert {rule for rule, _ in jobs} >= {"ingest", "pod", "fit", "export_bts", "loads", "report"}
    outputs = {path for _, paths in jobs for path in paths.split(", ")}
    assert outputs <= set((loaded / "moved").read_text(encoding="utf-8").splitlines())


def test_sigkill_in_the_middle_of_a_store_and_of_a_job_with_several_files(
    folder, finished, tmp_path
):
    (tmp_path / "sitecustomize.py").write_text(STOP_BEFORE_THE_END)
    variables = environment()
    variables["PYTHONPATH"] += f"{os.pathsep}{tmp_path}"
    stopped = folder / "stopped"
    stopped.write_text("")
    forced = ["models/u15.zarr", "realisations/u19/r0000.zarr", "exports/u19/r0000.bts"]
    options = ["exports", "--cores=3", "--forcerun", *(f"{RESULTS}/{path}" for path in forced)]
    process = start(folder, *options, env=variables)
    try:
        wait_for(lambda: stopped.read_text().count("\n") == len(forced), process)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert len(list(folder.rglob(".*.partial-*"))) >= len(forced)
    assert "it was killed" in (folder / RESULTS / "report/index.html").read_text(encoding="utf-8")
    run(folder, "exports")
    assert_same_results(folder, finished)
    assert not list(folder.glob(".snakemake/towerwake/pins-*"))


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
    run(folder, f"{RESULTS}/models/u15.zarr", "exports", "--cores=1")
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

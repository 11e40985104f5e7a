"""After each mishap, a plain rerun ends with the numbers of an undisturbed run."""

import os
import resource
import shlex
import shutil
import signal
import time
from contextlib import suppress

import psutil

from support import assert_same_numbers, run, start, write_config

RESULTS = "résultats ici"
WRITES = ["snapshots", "pod", "projections", "fits", "models", "realisations", "exports"]


def kill_when(folder, happened, *options):
    """SIGKILL a run and all of its jobs as soon as `happened()`."""
    with (folder / "run.log").open("w") as log:
        process = start(folder, *options, stdout=log)
    while not happened():
        assert process.poll() is None, (folder / "run.log").read_text()
        time.sleep(0.002)
    jobs = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGKILL)
    for job in jobs:
        with suppress(psutil.NoSuchProcess):
            job.kill()
    assert process.wait() == -signal.SIGKILL


def test_sigkill_in_the_middle_of_each_stage(folder, finished, config):
    results = folder / RESULTS
    shutil.rmtree(results)
    write_config(folder, {**config, "cases": config["cases"][:1], "wind": {"speeds": [15]}})
    for stage, target in zip(WRITES, ["realisations"] * 6 + ["exports"], strict=True):
        kill_when(folder, lambda stage=stage: any((results / stage).rglob(".*.partial-*")), target)
    kill_when(folder, (results / "logs" / "report.log").exists)
    run(folder)
    assert_same_numbers(results, finished / RESULTS)
    export = f"{RESULTS}/exports/u15/r0000.bts"
    assert (folder / export).read_bytes() == (finished / export).read_bytes()
    assert not list(results.rglob(".*.partial-*"))


def test_a_write_that_fails_as_on_a_full_disk(folder, finished):
    store = folder / RESULTS / "realisations" / "u15" / "r0000.zarr"
    shutil.rmtree(store)
    limit = 30_000  # bytes a file; a chunk of this realisation has 32,772
    output = run(
        folder,
        "realisations",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "r0000.zarr: cannot be written: File too large" in output
    assert "Traceback" not in output
    assert not store.exists()
    run(folder, "realisations")
    assert_same_numbers(folder / RESULTS, finished / RESULTS)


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

"""Runs on a real SLURM."""

import os
import shutil
import signal
import subprocess
import tempfile

import pytest

from slurm_support import PROFILE, jobs_in, needs_slurm, queued, wait_for
from support import ROOT, assert_same_numbers, environment, run, start

pytestmark = needs_slurm
RESULTS = "résultats ici"
SACCT = """#!/bin/sh
case "$*" in *--name*) squeue --noheader --states=all --format='%i|%T' ;; esac
"""


@pytest.fixture
def forgetful(monkeypatch):
    """A second cluster, without accounting, which forgets a job soon after its end."""
    tool, settings = ROOT / "tools" / "local-slurm", {"ACCOUNTING": "0", "MIN_JOB_AGE": "2"}
    with tempfile.TemporaryDirectory() as folder:
        try:
            subprocess.run(
                [tool, "up", folder], env=environment(**settings, PORT="16917"), check=True
            )
            monkeypatch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
            monkeypatch.setenv("PATH", f"{folder}/bin", prepend=os.pathsep)
            yield
        finally:
            subprocess.run([tool, "down", folder], check=True)


def test_jobs_that_slurm_forgets_between_two_polls(forgetful, folder, finished):
    """One succeeds and one is cancelled, while the run stands still until both are forgotten."""
    shutil.rmtree(folder / RESULTS / "realisations")
    options = [*PROFILE, "--group-components=realise=1", "--latency-wait=2"]
    with (folder / "log").open("w") as log:
        process = start(folder, "realisations", *options, stdout=log)
    try:
        wait_for(lambda: (folder / "log").read_text().count("has been submitted") == 2, process)
        process.send_signal(signal.SIGSTOP)
        cancelled = jobs_in(folder)[1]["JobId"]
        subprocess.run(["scancel", cancelled], check=True)
        wait_for(lambda: not jobs_in(folder), process, pause=1)
        process.send_signal(signal.SIGCONT)
        assert process.wait(timeout=300) == 0
    finally:
        process.kill()
    printed = (folder / "log").read_text()
    assert printed.count("SLURM has forgotten job") == 1
    assert f"SLURM has forgotten job {cancelled}," in printed
    assert printed.count("has been submitted") == 3
    assert_same_numbers(folder / RESULTS, finished / RESULTS)


def test_a_study_gives_the_local_numbers_though_its_config_is_edited_meanwhile(one_case, loaded):
    config = one_case / "config.yaml"
    config.write_text(config.read_text().replace("realisations: 1", "realisations: 3"))
    with (one_case / "log").open("w") as log:
        process = start(one_case, "loads", *PROFILE, stdout=log)
    wait_for(lambda: jobs_in(one_case), process)
    config.write_text(config.read_text().replace("modes: 4", "modes: 3") + "seed: 1\n")
    wait_for((one_case / RESULTS / "fits").exists, process)
    config.write_text("half: [written")
    assert process.wait() == 0, (one_case / "log").read_text()

    for extra in (one_case / RESULTS).glob("loads/u19/r000[12].zarr"):
        shutil.rmtree(extra)
    assert_same_numbers(one_case / RESULTS, loaded / RESULTS)
    comments = [job["Comment"] for job in jobs_in(one_case)]
    assert sum("blade_loads" in comment for comment in comments) == 1  # three, in one group


def test_each_task_of_an_array_runs_its_own_job(folder, finished):
    stores = [f"{RESULTS}/pod/{name}.zarr" for name in ("à 15", "b")]
    run(folder, *stores, *PROFILE, "--force", "--retries=0", "--slurm-array-jobs=all")
    assert sorted(job["ArrayTaskId"] for job in jobs_in(folder)) == ["1", "2"]
    assert_same_numbers(folder / RESULTS, finished / RESULTS)


def test_a_record_that_is_edited_while_its_job_waits_stops_that_job(folder):
    held = "--set-resources=ingest:slurm_extra=\"'--hold'\""
    store = f"{RESULTS}/snapshots/b/z0.zarr"
    process = start(folder, store, *PROFILE, "--force", "--retries=0", held)
    (job,) = wait_for(lambda: jobs_in(folder), process)
    shutil.copyfile(folder / "données 1/à 15_z0.nc", folder / "données 1/b_z0.nc")
    subprocess.run(["scontrol", "release", job["JobId"]], check=True)
    process.communicate(timeout=120)
    assert process.returncode == 1
    log = (folder / RESULTS / "logs/ingest/b/z0.log").read_text(encoding="utf-8")
    assert "the record données 1/b_z0.nc has changed since the run began" in log


@pytest.mark.parametrize(
    ("resource", "words"),
    [
        ("slurm_extra=\"'--qos=long'\"", "option is not allowed in the 'slurm_extra'"),
        ("slurm_extra=\"'--job-name=a'\"", "--job-name option is not allowed"),
        ("slurm_partition=absent", "invalid partition"),
        ("runtime=10000", "will never start, for the reason Partition"),
    ],
)
def test_a_group_of_jobs_that_cannot_start_stops_the_run_with_the_cause(folder, resource, words):
    shutil.rmtree(folder / RESULTS / "realisations")
    options = [*PROFILE, "--retries=0", f"--set-resources=realise:{resource}"]
    assert words in run(folder, "realisations", *options, status=1)
    assert not queued(folder)


def test_a_preempted_job_fails_and_is_tried_again(folder, finished, tmp_path):
    """SLURM really preempts it. The test cluster has no accounts, so `sacct` reads the queue."""
    (tmp_path / "sacct").write_text(SACCT)
    (tmp_path / "sacct").chmod(0o755)
    variables = environment()
    variables["PATH"] = f"{tmp_path}{os.pathsep}{variables['PATH']}"
    shutil.rmtree(folder / RESULTS / "realisations")
    options = ["--slurm-status-command=sacct", "--set-resources=realise:slurm_partition=spare"]
    process = start(folder, "realisations", *PROFILE, *options, env=variables)
    wait_for(lambda: jobs_in(folder, "RUNNING"), process, pause=0.05)
    subprocess.run(["srun", "--partition=urgent", "--exclusive", "true"], cwd=tmp_path, check=True)
    printed = process.communicate(timeout=300)[0]
    assert process.returncode == 0, printed
    assert jobs_in(folder)[0]["JobState"] == "PREEMPTED"
    assert "was preempted" in printed
    assert_same_numbers(folder / RESULTS, finished / RESULTS)


def test_scancel_then_a_retry_with_twice_the_memory_and_time(folder, finished):
    shutil.rmtree(folder / RESULTS / "realisations")
    with (folder / "log").open("w") as log:
        process = start(folder, "realisations", *PROFILE, "--retries=1", stdout=log)
    for attempt in (0, 1):
        running = wait_for(
            lambda n=attempt: [job for job in jobs_in(folder)[n:] if job["JobState"] == "RUNNING"],
            process,
        )
        subprocess.run(["scancel", running[0]["JobId"]], check=True)
    assert process.wait(timeout=120) == 1
    first, second = jobs_in(folder)
    assert int(second["MinMemoryNode"][:-1]) == 2 * int(first["MinMemoryNode"][:-1])
    assert int(second["TimeLimit"][3:5]) == 2 * int(first["TimeLimit"][3:5])
    run(folder, "realisations", "--cores=1")
    assert_same_numbers(folder / RESULTS, finished / RESULTS)


def test_a_job_over_its_memory_limit(folder, finished):
    shutil.rmtree(folder / RESULTS / "realisations")
    run(
        folder,
        "realisations",
        *PROFILE,
        "--retries=0",
        "--set-resources=realise:mem_mb=40",
        status=1,
    )
    logs = "".join(log.read_text() for log in (folder / ".snakemake" / "slurm_logs").rglob("*.log"))
    assert "memory limit" in logs
    run(folder, "realisations", "--cores=1")
    assert_same_numbers(folder / RESULTS, finished / RESULTS)

"""Runs on a real SLURM."""

import os
import shutil
import signal
import subprocess
import tempfile

import pytest

from slurm_support import PROFILE, QUICK, jobs_in, needs_slurm, wait_for
from support import ROOT, assert_same_numbers, environment, run, start
from towerwake.cli import main

pytestmark = needs_slurm
RESULTS = "résultats ici"


@pytest.fixture
def forgetful(monkeypatch):
    """A second cluster, without accounting, which forgets a job 30 s after its end."""
    tool, settings = ROOT / "tools" / "local-slurm", {"ACCOUNTING": "0", "MIN_JOB_AGE": "30"}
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


def test_the_demo_gives_the_local_numbers_though_its_config_is_edited_meanwhile(tmp_path, demo):
    cluster = tmp_path / "sur la grappe"
    main(["init", str(cluster)])
    with (tmp_path / "log").open("w") as log:
        process = start(cluster, "--profile", "slurm", *QUICK, stdout=log)
    wait_for(lambda: jobs_in(cluster), process)
    config = cluster / "config" / "config.yaml"
    config.write_text(config.read_text().replace("seed: 0", "seed: 1").replace("0.95", "0.5"))
    wait_for((cluster / "results" / "fits").exists, process)
    config.write_text("half: [written")
    assert process.wait() == 0, (tmp_path / "log").read_text()

    assert_same_numbers(cluster / "results", demo / "results")
    assert (cluster / "results" / "report" / "index.html").is_file()
    comments = [job["Comment"] for job in jobs_in(cluster)]
    assert sum("blade_loads" in comment for comment in comments) == 1  # six, in one group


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
    run(folder, "realisations", *PROFILE)
    assert_same_numbers(folder / RESULTS, finished / RESULTS)


def test_a_refused_group_of_jobs_is_reported_in_slurms_words(folder):
    shutil.rmtree(folder / RESULTS / "realisations")
    options = [*PROFILE, "--retries=0", "--set-resources=realise:slurm_partition=absent"]
    assert "invalid partition" in run(folder, "realisations", *options, status=1)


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
    run(folder, "realisations", *PROFILE)
    assert_same_numbers(folder / RESULTS, finished / RESULTS)

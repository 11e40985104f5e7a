"""On a real SLURM. These tests use only a cluster that `tools/local-slurm` started."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from support import ROOT, assert_same_numbers, run, start, write_config
from towerwake.cli import main
from towerwake.config import DaskSettings, PodSettings
from towerwake.pod.cluster import open_workers
from towerwake.pod.decompose import decompose
from towerwake.snapshots.matrix import open_snapshots

CONF = Path(os.environ.get("SLURM_CONF", "absent"))
pytestmark = pytest.mark.skipif(
    not (CONF.is_file() and "ClusterName=local\n" in CONF.read_text()),
    reason="no test cluster is up: see docs/cluster.md",
)

RESULTS = "résultats ici"
QUICK = ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]
PROFILE = [f"--profile={ROOT / 'slurm'}", *QUICK]


def jobs_in(folder):
    """The cluster's record of each job that was submitted from `folder`, oldest first."""
    lines = subprocess.check_output(["scontrol", "show", "job", "--oneliner"], text=True)
    found = [line for line in lines.splitlines() if f"WorkDir={folder} " in line]
    return sorted(
        (dict(re.findall(r"(\w+)=(\S*)", line)) for line in found), key=lambda j: int(j["JobId"])
    )


def wait_for(happened, process):
    while not (found := happened()):
        assert process.poll() is None
        time.sleep(0.05)
    return found


def test_the_demo_gives_the_local_numbers_though_its_config_is_edited_meanwhile(tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "sur la grappe"
    for folder in (local, cluster):
        main(["init", str(folder)])
    with (tmp_path / "log").open("w") as log:
        process = start(cluster, "--profile", "slurm", *QUICK, stdout=log)
    wait_for(lambda: jobs_in(cluster), process)
    config = cluster / "config" / "config.yaml"
    config.write_text(config.read_text().replace("seed: 0", "seed: 1").replace("0.95", "0.5"))
    run(local, "realisations", "--cores", "1")
    config.write_text("half: [written")
    assert process.wait() == 0, (tmp_path / "log").read_text()

    shutil.rmtree(cluster / "results" / "validation")
    assert_same_numbers(cluster / "results", local / "results")
    assert (cluster / "results" / "report" / "index.html").is_file()
    comments = [job["Comment"] for job in jobs_in(cluster)]
    assert (
        sum("realise" in comment for comment in comments) == 1
    )  # six and their exports, in one group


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


def test_pod_on_two_jobqueue_workers_gives_the_local_singular_values(folder, finished, config):
    write_config(folder, {**config, "dask": {"cluster": "slurm", "workers": 2, "memory_gb": 0.7}})
    store = f"{RESULTS}/pod/b.zarr"
    run(folder, "--force", store)
    assert [job["JobName"] for job in jobs_in(folder)] == ["towerwake-pod"] * 2
    found, expected = (xr.open_zarr(where / store).singular_values for where in (folder, finished))
    assert_allclose(found, expected, rtol=1e-5)


def test_scheduler_and_workers_listen_on_loopback_only(finished, tmp_path):
    with open_workers(
        DaskSettings(cluster="slurm", workers=1, memory_gb=0.7), 1, tmp_path
    ) as workers:
        slices = [open_snapshots(finished / RESULTS / "snapshots" / "b" / "z0.zarr")]
        assert decompose(slices, PodSettings(modes=2), workers).rank == 2
        (worker,) = map(psutil.Process, workers.client.run(os.getpid).values())
        for process in (psutil.Process(), worker, worker.parent()):
            listening = {
                each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"
            }
            assert listening == {"127.0.0.1"}

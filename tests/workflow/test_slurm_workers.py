"""Dask workers on a real SLURM. Whatever is killed, no job stays in the queue."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from slurm_support import PROFILE, jobs_in, needs_slurm, queued, wait_for
from support import run, start, write_config
from towerwake.config import DaskSettings, PodSettings
from towerwake.errors import ConfigError
from towerwake.pod import worker_jobs
from towerwake.pod.cluster import open_workers
from towerwake.pod.decompose import decompose
from towerwake.snapshots.matrix import open_snapshots

pytestmark = needs_slurm
STORE = "résultats ici/pod/b.zarr"
SMALL = {"cluster": "slurm", "memory_gb": 0.7}
NEVER_STARTED = {**SMALL, "partition": "closed", "minutes": 120}


@pytest.fixture
def slices(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [open_snapshots(path) for path in finished.glob("*/snapshots/b/*.zarr")]


def singular_values_while_killing(count, slices, workers):
    """That many worker jobs get SIGKILL while they hold tasks, which they have not finished."""
    client = workers.client
    client.wait_for_workers(workers.count)
    victims = list(client.run(lambda: (os.getpid(), os.environ["SLURM_JOB_ID"])).items())[:count]

    def kill():
        wait_for(lambda: any(client.processing([address for address, _ in victims]).values()))
        subprocess.run(["scancel", "-fs", "KILL", *(job for _, (_, job) in victims)], check=True)

    for _, (pid, _) in victims:
        os.kill(pid, signal.SIGSTOP)
    with ThreadPoolExecutor() as pool:
        killing = pool.submit(kill)
        values = decompose(slices, PodSettings(modes=4), workers).singular_values
        killing.result()
    return values


def test_killing_one_worker_and_then_all_gives_the_right_numbers(slices, tmp_path):
    expected = decompose(slices, PodSettings(modes=4)).singular_values
    with open_workers(DaskSettings(**SMALL, workers=2)) as workers:
        for count in (1, 2):
            found = singular_values_while_killing(count, slices, workers)
            assert_allclose(found, expected, rtol=1e-5)
        worker = psutil.Process(next(iter(workers.client.run(os.getpid).values())))
        for process in (psutil.Process(), worker, worker.parent()):
            ports = (each for each in process.net_connections() if each.status == "LISTEN")
            assert {each.laddr.ip for each in ports} == {"127.0.0.1"}
    assert not queued(tmp_path)


def test_workers_that_keep_dying_end_in_an_error(slices, tmp_path, monkeypatch):
    monkeypatch.setattr(worker_jobs, "LIVES", 1)
    with (
        pytest.raises(ConfigError, match=r"in a row were lost; job \d+ ended in the state"),
        open_workers(DaskSettings(**SMALL, workers=1)) as workers,
    ):
        singular_values_while_killing(1, slices, workers)
    assert not queued(tmp_path)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"partition": "absent"}, "SLURM refuses the workers: sbatch: error: invalid partition"),
        ({"minutes": 10_000}, "will never start the workers, for the reason Partition"),
    ],
)
def test_a_refusal_is_given_in_slurms_words_at_once(slices, tmp_path, settings, words):
    with pytest.raises(ConfigError, match=words), open_workers(DaskSettings(**SMALL, **settings)):
        pass
    assert not queued(tmp_path)


def waiting_workers(folder, process):
    def both():
        return jobs if len(jobs := jobs_in(folder, "PENDING")) == 2 else None

    return wait_for(both, process)


def test_the_pod_job_is_cancelled_then_killed_and_then_left_alone(folder, finished, config):
    write_config(folder, {**config, "dask": NEVER_STARTED})
    with (folder / "log").open("w") as log:
        process = start(folder, "--force", STORE, *PROFILE, "--retries=1", stdout=log)
    for how in ([], ["--full", "--signal=KILL"]):
        workers = waiting_workers(folder, process)
        (pod,) = jobs_in(folder, "RUNNING")
        assert int(pod["TimeLimit"][:2]) >= 2  # hours
        subprocess.run(["scancel", *how, pod["JobId"]], check=True)
        ours = {job["JobId"] for job in workers}
        wait_for(lambda ours=ours: not ours & {job["JobId"] for job in queued(folder)}, seconds=90)
    assert process.wait(timeout=120) == 1
    assert not queued(folder)

    write_config(folder, {**config, "dask": SMALL})
    run(folder, STORE)
    found, expected = (xr.open_zarr(where / STORE).singular_values for where in (folder, finished))
    assert_allclose(found, expected, rtol=1e-5)
    assert not queued(folder)


def test_sigkill_of_a_local_run_takes_its_workers_out_of_the_queue(folder, config):
    write_config(folder, {**config, "dask": NEVER_STARTED})
    process = start(folder, "--force", STORE)
    waiting_workers(folder, process)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    wait_for(lambda: not queued(folder), seconds=30)

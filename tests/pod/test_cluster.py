import socket
import threading

import dask
import pytest
from distributed import LocalCluster
from numpy.testing import assert_allclose

from towerwake.config import DaskSettings, PodSettings, Reading
from towerwake.errors import ConfigError
from towerwake.pod import cluster
from towerwake.pod.decompose import decompose
from towerwake.snapshots.ingest import ingest


def test_a_running_scheduler_gives_the_local_singular_values(wake, tmp_path):
    slices = [
        ingest(wake.record(n), Reading(diameter=5), n, tmp_path / f"{n}.zarr") for n in range(3)
    ]
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **where) as running,
        cluster.open_workers(DaskSettings(address=running.scheduler_address)) as workers,
    ):
        remote = decompose(slices, PodSettings(modes=6), workers)
        assert sum(worker.state.executed_count for worker in running.workers.values()) >= 4
    assert_allclose(
        remote.singular_values, decompose(slices, PodSettings(modes=6)).singular_values, rtol=1e-5
    )


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        settings = DaskSettings(address=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
        with (
            pytest.raises(ConfigError, match=r"dask\.address: no scheduler"),
            cluster.open_workers(settings),
        ):
            pass


@pytest.mark.parametrize(
    ("lost", "words"),
    [("workers", r"no worker for 0\.01 minutes"), ("scheduler", "the scheduler")],
)
def test_losing_all_that_a_running_scheduler_has_ends_in_an_error(monkeypatch, lost, words):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 1)
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **where) as running,
    ):
        settings = DaskSettings(address=running.scheduler_address)

        def compute():
            with cluster.open_workers(settings.model_copy(update={"minutes": 0.01})) as workers:
                running.sync(running.workers[0].close)
                if lost == "scheduler":
                    threading.Timer(0.2, running.sync, [running.scheduler.close]).start()
                workers.run([int])

        with pytest.raises(ConfigError, match=words):
            compute()

"""Dask workers beyond the job's own threads."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from towerwake.base.progress import log
from towerwake.config import DaskSettings
from towerwake.errors import ConfigError
from towerwake.pod.blocks import Workers
from towerwake.pod.worker_jobs import WorkerJobs, worker_jobs

SECONDS_TO_CONNECT = 10
SECONDS_BETWEEN_POLLS = 30.0  # of SLURM, at most


@contextmanager
def open_workers(
    settings: DaskSettings, threads: int = 1, log_folder: Path | None = None
) -> Iterator[Workers]:
    """The workers that the settings name. Any that were started here are stopped afterwards.

    A SLURM worker that ends is replaced. If there is no worker for `settings.minutes`, or they keep
    dying, the computation that waits for them ends with a `ConfigError`.
    """
    if settings.cluster == "threads":
        yield Workers(threads)
        return
    from distributed import Client, KilledWorker

    with ExitStack() as stack:
        jobs = None if settings.address else stack.enter_context(worker_jobs(settings, log_folder))
        target = jobs.cluster if jobs else settings.address
        try:
            client = stack.enter_context(
                Client(target, timeout=SECONDS_TO_CONNECT, set_as_default=False)
            )
        except (OSError, ValueError) as error:
            raise ConfigError(f"dask.address: no scheduler answers at {target}") from error
        address, keeper = client.scheduler.address, _Keeper(client, settings, jobs)
        while not (joined := keeper.check()):
            time.sleep(0.2)
        # Submitted workers that are still in the queue take their share when they arrive.
        count = settings.workers * settings.cores if jobs else joined
        log.info("POD: %d Dask workers at %s", count, address)
        keeper.start()
        stack.callback(keeper.stop)
        try:
            yield Workers(count, client)
        except KilledWorker as error:
            raise ConfigError(
                "dask: one worker after another died at the same part of the matrix; they may "
                "need more memory or time (`dask.memory_gb`, `dask.minutes`)"
            ) from error
        except Exception as error:
            if keeper.fault is not None:
                raise keeper.fault from error
            if isinstance(error, CancelledError) or client.status != "running":
                raise ConfigError(
                    f"dask: the scheduler at {address} has dropped the work"
                ) from error
            raise


class _Keeper(threading.Thread):
    """Looks after the workers while the main thread computes. Dask itself would wait for ever."""

    def __init__(self, client: Any, settings: DaskSettings, jobs: WorkerJobs | None) -> None:
        super().__init__(daemon=True)
        self.client, self.settings, self.jobs = client, settings, jobs
        self.fault: ConfigError | None = None
        self._over = threading.Event()
        self._last_seen = self._changed = self._next_poll = time.monotonic()
        self._threads = 0

    def check(self) -> int:
        """The number of the workers' threads. It raises if there is no hope of any."""
        try:
            threads = sum(self.client.nthreads().values())
        except Exception as error:  # which one depends on how far the client has closed itself
            raise ConfigError("dask: the scheduler no longer answers") from error
        now = time.monotonic()
        if threads != self._threads:
            self._threads, self._changed, self._next_poll = threads, now, now
        if self.jobs and now >= self._next_poll:  # often just after a change, and then rarely
            self._next_poll = now + min(1 + (now - self._changed) / 4, SECONDS_BETWEEN_POLLS)
            self.jobs.tend()
        if threads:
            self._last_seen = now
        elif now - self._last_seen > 60 * self.settings.minutes:
            cause = "the scheduler at `dask.address` has none"
            if self.jobs:
                cause = "workers on other nodes need `dask.interface`"
                if self.jobs.waiting:
                    cause = f"SLURM keeps them in the queue for the reason {self.jobs.waiting}"
            raise ConfigError(
                f"dask: no worker for {self.settings.minutes:g} minutes (`dask.minutes`); {cause}"
            )
        return threads

    def run(self) -> None:
        from distributed import Future

        while not self._over.wait(0.5):
            if self.fault is None:
                try:
                    self.check()
                except ConfigError as error:
                    self.fault = error
            else:  # again and again, since the main thread may be between two passes
                with suppress(Exception):
                    self.client.cancel([Future(key, self.client) for key in [*self.client.futures]])

    def stop(self) -> None:
        """Before the jobs are cancelled, so that none is replaced afterwards."""
        self._over.set()
        self.join()

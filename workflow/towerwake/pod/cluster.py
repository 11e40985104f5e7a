"""Dask workers beyond the job's own threads."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from towerwake.base.progress import log
from towerwake.config import DaskSettings
from towerwake.errors import ConfigError
from towerwake.pod.blocks import Workers

LOOPBACK = "127.0.0.1"
SECONDS_TO_CONNECT = 10


@contextmanager
def open_workers(
    settings: DaskSettings, threads: int = 1, log_folder: Path | None = None
) -> Iterator[Workers]:
    """The workers that the settings name. Any that were started here are stopped afterwards."""
    if settings.cluster == "threads":
        yield Workers(threads)
        return
    from distributed import Client

    with ExitStack() as stack:
        target: Any = settings.address or stack.enter_context(_slurm_cluster(settings, log_folder))
        try:
            client = stack.enter_context(
                Client(target, timeout=SECONDS_TO_CONNECT, set_as_default=False)
            )
        except (OSError, ValueError) as error:
            raise ConfigError(f"dask.address: no scheduler answers at {target}") from error
        try:
            client.wait_for_workers(1, timeout=60 * settings.minutes)
        except TimeoutError as error:
            raise ConfigError(
                f"dask: no worker joined within {settings.minutes} minutes; workers on other "
                "nodes need `dask.interface`"
            ) from error
        # Submitted workers that are still in the queue take their share when they arrive.
        count = (
            sum(client.nthreads().values())
            if settings.address
            else settings.workers * settings.cores
        )
        log.info("POD: %d Dask workers at %s", count, client.scheduler.address)
        yield Workers(count, client)


def _slurm_cluster(settings: DaskSettings, log_folder: Path | None) -> Any:
    from dask_jobqueue.slurm import SLURMCluster

    output = f"{log_folder or '.'}/worker-%j.log"
    network: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    arguments = ["--no-dashboard", f"--dashboard-address {LOOPBACK}:0"]
    if settings.interface is None:
        network["host"] = LOOPBACK
        arguments.append(f"--host {LOOPBACK}")
    try:
        return SLURMCluster(
            n_workers=settings.workers * settings.cores,
            cores=settings.cores,
            processes=settings.cores,
            memory=f"{round(1024 * settings.memory_gb)}MiB",
            walltime=str(settings.minutes),
            account=settings.account,
            queue=settings.partition,
            interface=settings.interface,
            job_name="towerwake-pod",
            python=shlex.quote(sys.executable),
            scheduler_options=network,
            worker_extra_args=arguments,
            job_script_prologue=[
                "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1"
            ],
            job_extra_directives=[f"--output={shlex.quote(output)}"],
        )
    except (OSError, RuntimeError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise ConfigError(f"dask: the SLURM workers cannot be started: {cause}") from error

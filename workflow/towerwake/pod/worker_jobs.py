"""Dask workers as SLURM jobs: submitted, replaced when they end, and never left behind."""

import os
import re
import shlex
import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from towerwake.base import slurm
from towerwake.base.progress import log
from towerwake.config import DaskSettings
from towerwake.errors import ConfigError

LOOPBACK = "127.0.0.1"
LIVES = 3  # of each worker, on average, within one pass over the matrix
# Its input closes when this process ends, even by SIGKILL. A signal of its own ends the wait too.
CANCEL_AT_THE_END = 'trap : TERM INT HUP; read line; trap "" TERM INT HUP; exec "$@"'


class WorkerJobs:
    """The jobs that serve one scheduler."""

    def __init__(self, cluster: Any, settings: DaskSettings, name: str, logs: Path) -> None:
        self.cluster, self.settings, self.name, self.logs = cluster, settings, name, logs
        self.living: set[str] = set()
        self.waiting = ""  # SLURM's reason, if all of them are still in the queue
        self._lost, self._tasks, self._any_joined = 0, 0, False

    def submit(self) -> None:
        """Submit as many workers as are lacking."""
        while len(self.living) < self.settings.workers:
            try:
                answer = slurm.call("sbatch", "--parsable", text=self.cluster.job_script())
            except slurm.SlurmError as error:
                raise ConfigError(f"dask: SLURM refuses the workers: {error}") from error
            if not (number := re.search(r"^(\d+)(;.*)?$", answer, re.MULTILINE)):
                raise ConfigError(f"dask: sbatch gave no job id, but: {' '.join(answer.split())}")
            self.living.add(number[1])

    def tend(self) -> None:
        """Replace the jobs that have ended, unless that has proved to be of no use."""
        try:
            known = slurm.queue(self.name)
        except slurm.SlurmError as error:
            log.info("dask: SLURM does not answer, and is asked again: %s", error)
            return
        scheduler = self.cluster.scheduler
        self._any_joined |= scheduler.total_nthreads > 0 or scheduler.n_tasks > 0
        if scheduler.n_tasks != self._tasks:
            self._lost, self._tasks = 0, scheduler.n_tasks
        entries = {n: known.get(n, slurm.Entry("unknown", "")) for n in sorted(self.living)}
        reasons = {entry.reason for entry in entries.values() if entry.state == "PENDING"}
        all_wait = all(entry.state == "PENDING" for entry in entries.values())
        self.waiting = ", ".join(sorted(reasons)) if all_wait else ""
        if hopeless := next(filter(slurm.NEVER_STARTS.fullmatch, reasons), None):
            raise ConfigError(
                f"dask: SLURM will never start the workers, for the reason {hopeless}; check "
                "`dask.minutes`, `cores`, `memory_gb`, `partition` and `account`"
            )
        for number, entry in entries.items():
            if number not in known or entry.state in {*slurm.ENDED, "PREEMPTED"}:
                self._lose(number, entry.state)
        self.submit()

    def _lose(self, number: str, state: str) -> None:
        self.living.remove(number)
        self._lost += 1
        last = f"job {number} ended in the state {state} (see {self.logs}/worker-{number}.log)"
        if self._lost >= LIVES * self.settings.workers:
            advice = (
                "one pass over the matrix must fit in `dask.minutes` and `dask.memory_gb`"
                if self._any_joined
                else "none reached the scheduler, which from another node needs `dask.interface`"
            )
            raise ConfigError(f"dask: {self._lost} workers in a row were lost; {last}; {advice}")
        log.warning("dask: a worker is replaced: %s", last)


@contextmanager
def worker_jobs(settings: DaskSettings, log_folder: Path | None) -> Iterator[WorkerJobs]:
    """A scheduler, and its workers in the queue. They are cancelled however this process ends."""
    # Named after this process's own job, they can also be cancelled if its node dies.
    name = slurm.workers_name(_owner())
    logs = log_folder or Path()
    with ExitStack() as stack:
        cluster = stack.enter_context(_scheduler(settings, name, logs))
        stack.enter_context(
            subprocess.Popen(
                ["sh", "-c", CANCEL_AT_THE_END, "sh", *slurm.cancel_command(name)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        )
        jobs = WorkerJobs(cluster, settings, name, logs)
        jobs.submit()
        yield jobs


def _owner() -> str:
    """The SLURM job, if Snakemake made it for this process alone."""
    job = os.environ.get("SLURM_JOB_ID") if slurm.OWN_JOB in os.environ else None
    return job or uuid.uuid4().hex[:8]


def _scheduler(settings: DaskSettings, name: str, logs: Path) -> Any:
    """dask-jobqueue runs it and writes the job script. Its own `scale` hides a refusal."""
    from dask_jobqueue.slurm import SLURMCluster

    network: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    arguments = ["--name $SLURM_JOB_ID", "--no-dashboard", f"--dashboard-address {LOOPBACK}:0"]
    if settings.interface is None:
        network["host"] = LOOPBACK
        arguments.append(f"--host {LOOPBACK}")
    output = f"{str(logs).replace('%', '%%')}/worker-%j.log"
    try:
        return SLURMCluster(
            cores=settings.cores,
            processes=settings.cores,
            memory=f"{round(1024 * settings.memory_gb)}MiB",
            walltime=str(settings.minutes),
            account=settings.account,
            queue=settings.partition,
            interface=settings.interface,
            job_name=name,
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

"""Make Snakemake's SLURM executor see every job end.

Left alone, it waits for ever for a job that SLURM forgot between two polls, for one that `sacct`
calls "CANCELLED by 0", and for all jobs once a poll has failed. So each job leaves a mark when it
succeeds, and the executor's polls are answered from here.
"""

import asyncio
import os
import shlex
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from towerwake.base import slurm


class Watch:
    """What one executor knows of its jobs beyond SLURM's memory."""

    def __init__(self, executor: Any) -> None:
        self.executor = executor
        self.active: Sequence[Any] = ()
        self.marks: dict[Any, Path] = {}
        self.absent_since: dict[str, float] = {}

    def new_mark(self, job: Any) -> Path:
        mark = self.marks[job.jobid] = Path(self.executor.tmpdir, f"succeeded-{job.jobid}")
        mark.unlink(missing_ok=True)  # of an earlier try
        return mark

    def from_queue(self) -> dict[str, str]:
        """The state of each job. One that is left out counts as still running."""
        elsewhere = ["--clusters=all"] if self.executor._submitted_job_clusters else []
        try:
            known = slurm.queue(self.executor.run_uuid, *elsewhere)
        except slurm.SlurmError as error:
            self.executor.logger.warning(f"SLURM does not answer, and is asked again: {error}")
            return {}
        states = {number: entry.state for number, entry in known.items()}
        for info in self.active:
            if self.has_succeeded(info):
                states[info.external_jobid] = "COMPLETED"
            elif info.external_jobid not in states and self._is_lost(info):
                states[info.external_jobid] = "FAILED"
        return states

    def has_succeeded(self, info: Any) -> bool:
        return info.job.jobid in self.marks and self.marks[info.job.jobid].exists()

    async def sleep(self) -> None:
        """The plugin's pause grows to three minutes. A mark or the run's end cuts it short."""
        executor, start = self.executor, time.monotonic()
        shortest = executor.workflow.executor_settings.init_seconds_before_status_checks
        for pauses in count(1):
            while executor.wait and time.monotonic() - start < pauses * shortest:
                await asyncio.sleep(0.2)
            over = pauses * shortest >= executor.next_seconds_between_status_checks
            if over or not executor.wait or any(map(self.has_succeeded, [*executor.active_jobs])):
                return

    def cancel_orphans(self, states: dict[str, str]) -> None:
        """A `pod` job that died with its node could not cancel its own Dask workers."""
        for info in self.active:
            failed = states.get(info.external_jobid) in slurm.ENDED - {"COMPLETED"}
            if failed and "pod" in info.job.name:
                with suppress(slurm.SlurmError):
                    slurm.call(*slurm.cancel_command(slurm.workers_name(info.external_jobid)))

    def _is_lost(self, info: Any) -> bool:
        since = self.absent_since.setdefault(info.external_jobid, time.monotonic())
        if time.monotonic() - since < self.executor.workflow.execution_settings.latency_wait:
            return False  # a network file system may show the mark late
        self.executor.logger.warning(
            f"SLURM has forgotten job {info.external_jobid}, which ended without success."
        )
        return True


@cache
def watch_slurm_jobs() -> None:
    """Call before the executor starts. This serves any profile that names `executor: slurm`."""
    import snakemake_executor_plugin_slurm as plugin

    check, ask = plugin.Executor.check_active_jobs, plugin.query_job_status
    print_error = plugin.Executor.print_job_error
    polling: ContextVar[Watch] = ContextVar("polling")

    def watch_of(executor: Any) -> Watch:
        watch: Watch = vars(executor).setdefault("towerwake_watch", Watch(executor))
        return watch

    def get_job_exec_suffix(executor: Any, job: Any) -> str:
        os.environ[slurm.OWN_JOB] = "1"  # sbatch hands it on
        return f"touch {shlex.quote(str(watch_of(executor).new_mark(job)))}"

    async def check_active_jobs(executor: Any, active: Sequence[Any]) -> AsyncIterator[Any]:
        polling.set(watch_of(executor))
        polling.get().active = active
        async for info in check(executor, active):
            yield info

    async def query_job_status(command: str, logger: Any) -> tuple[dict[str, str], float]:
        start, watch = time.monotonic(), polling.get()
        accounts = (await ask(command, logger))[0] if command.startswith("sacct") else None
        states = watch.from_queue() if accounts is None else accounts
        states = {number: state.partition(" ")[0] for number, state in states.items()}
        watch.cancel_orphans(states)
        return states, time.monotonic() - start

    def print_job_error(executor: Any, info: Any, msg: str | None = None, **details: Any) -> None:
        if msg and info.job.is_group():  # Snakemake drops a group's message, with SLURM's words
            executor.logger.error(msg)
        print_error(executor, info, msg, **details)

    plugin.Executor.print_job_error = print_job_error
    plugin.Executor.sleep = lambda executor: watch_of(executor).sleep()
    plugin.Executor.get_job_exec_suffix = get_job_exec_suffix
    plugin.Executor.check_active_jobs = check_active_jobs
    plugin.query_job_status = query_job_status
    plugin.validate_status_command_settings = lambda *_: None  # its warnings no longer hold
    plugin.get_min_job_age = lambda: 10**9  # or it turns to sacct, which the cluster may lack

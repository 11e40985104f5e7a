"""Every change that towerwake makes to Snakemake's SLURM executor. No other run imports this.

Left alone, the executor waits for ever for a job that SLURM forgot between two polls, that was
preempted, or that `sacct` calls "CANCELLED by 0", and for all jobs once a poll has failed. So each
job leaves a mark when it succeeds, and the executor's polls are answered from here. It also waits
for ever for a job whose submission raised an error, and for an array that never fills.
"""

import asyncio
import os
import shlex
import tempfile
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from itertools import count
from operator import attrgetter
from pathlib import Path
from typing import Any

import snakemake_executor_plugin_slurm as plugin

from towerwake.base import slurm
from towerwake.errors import ConfigError
from towerwake.wiring.workers import is_ours

NAMES = (  # all that is replaced or called, but for what an executor gets when it is made
    "Executor.additional_general_args", "Executor.check_active_jobs", "Executor.format_job_exec",
    "Executor.get_job_exec_suffix", "Executor.print_job_error", "Executor.run_jobs",
    "Executor.run_job", "Executor.run_array_jobs", "Executor.sleep", "Executor._submit_job",
    "Executor._submit_array_jobs", "get_min_job_age", "query_job_status", "validate_slurm_extra",
    "validate_status_command_settings",
)  # fmt: skip
TESTED = "snakemake-executor-plugin-slurm>=2.8,<2.9"
SETTLED = slurm.ENDED | {"RUNNING"}  # states in which `sacct` is taken at its word


class Watch:
    """What one executor knows of its jobs beyond SLURM's memory."""

    def __init__(self, executor: Any) -> None:
        self.executor = executor
        self.active: Sequence[Any] = ()
        self.marks: dict[Any, Path] = {}
        self.absent_since: dict[str, float] = {}
        self.array_commands: dict[Any, str] = {}

    def new_mark(self, job: Any) -> Path:
        mark = self.marks[job.jobid] = Path(self.executor.tmpdir, f"succeeded-{job.jobid}")
        mark.unlink(missing_ok=True)  # of an earlier try
        return mark

    def from_queue(self) -> dict[str, str]:
        """The state of each job. One that is left out counts as still running."""
        clusters = getattr(self.executor, "_submitted_job_clusters", ())
        elsewhere = ["--clusters=all"] if clusters else []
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
            elif (entry := known.get(info.external_jobid)) and (why := slurm.dead_end(entry)):
                self.executor.logger.error(f"SLURM job {info.external_jobid} {why}.")
                with suppress(slurm.SlurmError):
                    slurm.call("scancel", info.external_jobid)
                states[info.external_jobid] = "FAILED"
        return states

    def from_accounts(self, accounts: dict[str, str]) -> dict[str, str]:
        """The states by `sacct`. Only the queue knows if a waiting or preempted job will run."""
        states = {number: state.partition(" ")[0] for number, state in accounts.items()}
        active = (info.external_jobid for info in self.active)
        if unsure := [number for number in active if states.get(number) not in SETTLED]:
            queue = self.from_queue()
            states |= {number: queue[number] for number in unsure if number in queue}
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
def mend_plugin() -> None:
    """Call before the executor starts. This serves any profile that names `executor: slurm`."""
    for name in NAMES:
        try:
            attrgetter(name)(plugin)
        except AttributeError:
            raise ConfigError(
                f"this version of Snakemake's SLURM plugin has no `{name}`, without which a run "
                f"could wait for ever: install `{TESTED}`"
            ) from None
    _mend_polling()
    _mend_submission()


def _watch_of(executor: Any) -> Watch:
    return vars(executor).setdefault("towerwake_watch", Watch(executor))


def _mend_polling() -> None:
    check, ask = plugin.Executor.check_active_jobs, plugin.query_job_status
    print_error = plugin.Executor.print_job_error
    polling: ContextVar[Watch] = ContextVar("polling")

    def get_job_exec_suffix(executor: Any, job: Any) -> str:
        os.environ[slurm.OWN_JOB] = "1"  # sbatch hands it on
        return f"touch {shlex.quote(str(_watch_of(executor).new_mark(job)))}"

    async def check_active_jobs(executor: Any, active: Sequence[Any]) -> AsyncIterator[Any]:
        polling.set(_watch_of(executor))
        polling.get().active = active
        async for info in check(executor, active):
            yield info

    async def query_job_status(command: str, logger: Any) -> tuple[dict[str, str], float]:
        start, watch = time.monotonic(), polling.get()
        accounts = (await ask(command, logger))[0] if command.startswith("sacct") else None
        states = watch.from_queue() if accounts is None else watch.from_accounts(accounts)
        watch.cancel_orphans(states)
        return states, time.monotonic() - start

    def print_job_error(executor: Any, info: Any, msg: str | None = None, **details: Any) -> None:
        if msg and info.job.is_group():  # Snakemake drops a group's message, with SLURM's words
            executor.logger.error(msg)
        print_error(executor, info, msg, **details)

    plugin.Executor.print_job_error = print_job_error
    plugin.Executor.sleep = lambda executor: _watch_of(executor).sleep()
    plugin.Executor.get_job_exec_suffix = get_job_exec_suffix
    plugin.Executor.check_active_jobs = check_active_jobs
    plugin.query_job_status = query_job_status
    plugin.validate_status_command_settings = lambda *_: None  # its warnings no longer hold
    plugin.get_min_job_age = lambda: 10**9  # or it turns to sacct, which the cluster may lack


def _mend_submission() -> None:
    command_of = plugin.Executor.format_job_exec

    def own_command(executor: Any, job: Any) -> str:
        """One Snakemake runs the job, or a group's members in turn with one pool of processes.

        Left alone, the plugin starts a job step and a further Snakemake for each.
        """
        command: str = command_of(executor, job)
        if all(is_ours(member.rule) for member in (job.jobs if job.is_group() else [job])):
            return command.replace(executor.additional_general_args(), f"--cores {job.threads}")
        return command

    def format_job_exec(executor: Any, job: Any) -> str:
        return _watch_of(executor).array_commands.get(job.jobid) or own_command(executor, job)

    def submit_array(executor: Any, jobs: list[Any]) -> None:
        """Each task finds its command in a file, and ignores the option that the plugin adds."""
        folder = Path(tempfile.mkdtemp(prefix="array-", dir=executor.tmpdir))
        (folder / "task").write_text('exec sh "${0%/*}/$SLURM_ARRAY_TASK_ID"\n')
        for index, job in enumerate(jobs, start=1):
            (folder / str(index)).write_text(own_command(executor, job), encoding="utf-8")
            _watch_of(executor).array_commands[job.jobid] = shlex.join(["sh", f"{folder}/task"])
        executor._submit_array_jobs(jobs)

    def run_jobs(executor: Any, jobs: list[Any]) -> None:
        """Ready jobs of one size go as an array at once, if their rule is chosen for arrays."""
        batches = defaultdict[object, list[Any]](list)
        for job in jobs:
            plugin.validate_slurm_extra(job)  # here, where its error stops the run
            _watch_of(executor).array_commands.pop(job.jobid, None)  # of an earlier try
            chosen = not job.is_group() and {"all", job.name} & {*executor.array_jobs}
            batches[(job.name, repr(dict(job.resources))) if chosen else job].append(job)
        for batch in batches.values():
            submit_array(executor, batch) if batch[1:] else executor._submit_job(batch[0])

    def reporting(submit: Any) -> Any:
        def run(executor: Any, job: Any) -> None:
            try:
                submit(executor, job)
            except Exception as error:  # in a thread whose result nobody reads
                executor.workflow.scheduler.executor_error_callback(error)

        return run

    plugin.Executor.format_job_exec = format_job_exec
    plugin.Executor.run_jobs = run_jobs
    plugin.Executor.run_job = reporting(plugin.Executor.run_job)
    plugin.Executor.run_array_jobs = reporting(plugin.Executor.run_array_jobs)

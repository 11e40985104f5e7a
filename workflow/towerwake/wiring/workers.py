"""Let short jobs share a Python process, so that start-up and the model are paid for once.

Snakemake still sees one job and one shell command for each result, so what it reruns, retries and
groups does not change. Only the command goes to a process that an earlier job has left warm.
"""

import atexit
import json
import os
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from inspect import signature
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.utils import format as format_command

SCRIPT_CALL = '"$TOWERWAKE_PYTHON" "$TOWERWAKE_SCRIPTS/'
IDLE_SECONDS = 10.0  # after which a process gives its memory back
THREAD_VARIABLES = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
OWN_SHELL = ("conda_env", "container_img", "env_modules", "bench_record", "shadow_dir")


class Worker:
    """A child process that runs scripts in turn. It ends when its input does, as at a kill."""

    def __init__(self, threads: int) -> None:
        names = [*(f"{name}_NUM_THREADS" for name in THREAD_VARIABLES), "VECLIB_MAXIMUM_THREADS"]
        self.threads, self.timer = threads, threading.Timer(0, int)
        # Python takes a Ctrl-C during its start for a fatal error, so the child holds it till then.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "towerwake.wiring.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(names, str(threads)),
                text=True,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def run(self, arguments: list[str]) -> int:
        """The exit status of a script. A process that fails takes no further job."""
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        with suppress(BrokenPipeError):
            print(json.dumps(arguments), file=self.process.stdin, flush=True)
            if self.process.stdout.readline():
                return 0
        return self.close() or 1

    def close(self) -> int:
        with suppress(BrokenPipeError):
            self.process.communicate()
        return self.process.wait()


class Pool:
    """Idle workers: at most as many as the pool has run jobs at once."""

    def __init__(self) -> None:
        self.idle: list[Worker] = []
        self.lock = threading.Lock()
        atexit.register(self.close)

    def close(self) -> None:
        for worker in list(self.idle):
            self._retire(worker)

    def run(self, arguments: list[str], threads: int) -> int:
        with self.lock:
            suited = (w for w in self.idle if w.threads == threads and w.process.poll() is None)
            if worker := next(suited, None):
                self.idle.remove(worker)
                worker.timer.cancel()
        worker = worker or Worker(threads)
        if status := worker.run(arguments):
            return status
        with self.lock:
            worker.timer = threading.Timer(IDLE_SECONDS, self._retire, [worker])
            worker.timer.daemon = True
            worker.timer.start()
            self.idle.insert(0, worker)
        return 0

    def _retire(self, worker: Worker) -> None:
        with self.lock:
            if worker not in self.idle:
                return
            self.idle.remove(worker)
        worker.close()


def is_ours(rule: Any) -> bool:
    """Whether the rule calls one of towerwake's scripts. Beside a module there are others."""
    return bool((rule.shellcmd or "").startswith(SCRIPT_CALL))


def share_processes(workflow: Any, *scripts: str) -> None:
    """Have the rules that call these scripts run them in one pool, which serves no others."""
    pool = Pool()
    starts = tuple(f'{SCRIPT_CALL}{name}.py" ' for name in scripts)
    for rule in workflow.rules:
        if (rule.shellcmd or "").startswith(starts) and hasattr(rule, "run_func"):
            rule.run_func = _pooled(pool, rule.shellcmd, rule.run_func)


def _pooled(pool: Pool, command: str, in_shell: Callable[..., None]) -> Callable[..., None]:
    def run(*values: Any) -> None:
        job = signature(in_shell).bind(*values).arguments
        if any(job.get(name) for name in OWN_SHELL):
            in_shell(*values)
            return
        _, script, *arguments = shlex.split(format_command(command, **job))
        if status := pool.run([os.path.expandvars(script), *arguments], job["threads"]):
            how = f"exit status {status}" if status > 0 else f"signal {-status}"
            raise WorkflowError(f"the job ended with {how}; see {job['log']}")

    return run

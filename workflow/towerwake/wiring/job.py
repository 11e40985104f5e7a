"""What every rule's script shares: its arguments, its log, and how it fails."""

import argparse
import ctypes
import gc
import json
import logging
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from towerwake.base.progress import log, peak_megabytes, restart_peak
from towerwake.errors import TowerwakeError
from towerwake.wiring.inputs import Paths, unchanged

gc.disable()  # until `run`: only a job's script imports this, and its imports leave no garbage
_cpu_before = _held_before = 0.0


@dataclass(frozen=True)
class Job:
    """The arguments of one job."""

    settings: dict[str, Any]
    threads: int
    log: Path | None
    paths: dict[str, list[str]]  # by option name: `--basis a` gives {"basis": ["a"]}

    def path(self, name: str) -> str:
        (path,) = self.paths[name]
        return path

    @property
    def output(self) -> str:
        return self.path("output")


def run(
    main: Callable[[Job], object],
    *path_options: str,
    listing: Callable[[Job], Paths] | None = None,
) -> None:
    """Call `main` with the command line's job. A user's error is one line and exit status 1.

    The job fails if its inputs change. `listing` finds the files of one that may gain some.
    """
    if not gc.isenabled():
        gc.freeze()  # what was imported lasts to the end, so no collection need look at it
    gc.enable()
    _reuse_freed_memory()
    parser = argparse.ArgumentParser(description=sys.modules[main.__module__].__doc__)
    parser.add_argument("--settings", type=json.loads, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log", type=Path)
    for name in ("output", *path_options):
        parser.add_argument(f"--{name}", nargs="*", default=[])
    paths = vars(parser.parse_args())
    job = Job(paths.pop("settings"), paths.pop("threads"), paths.pop("log"), paths)
    _start_log(job.log)
    start = time.monotonic()
    try:
        with unchanged(job.settings.pop("inputs", {}), listing and partial(listing, job)):
            main(job)
        _log_cost(time.monotonic() - start)
    except TowerwakeError as error:
        log.error("%s", error)
        sys.exit(1)
    except MemoryError:
        log.error("the job ran out of memory")
        sys.exit(1)
    except Exception:
        log.exception("a fault in towerwake; please report it")
        sys.exit(2)


def _reuse_freed_memory() -> None:
    """Have glibc keep freed arrays for the next ones, which saves a page fault for every 4 kB."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 2**27)
        mallopt(mmap_threshold, 2**25)


def start_clock() -> None:
    """Count the next job's CPU time and memory from now, and not from the start of the process."""
    global _cpu_before, _held_before
    restart_peak()
    _cpu_before, _held_before = time.process_time(), peak_megabytes()


def _log_cost(seconds: float) -> None:
    cpu = time.process_time() - _cpu_before
    held = f", of which earlier jobs left {_held_before:.0f}" if _held_before else ""
    log.info("done: %.1f s, %.1f CPU s, %.0f MB%s", seconds, cpu, peak_megabytes(), held)


def _start_log(path: Path | None) -> None:
    """Everything goes to the log, and warnings and errors to the terminal as well."""
    logging.raiseExceptions = False  # a full disk must not bury its own message
    log.setLevel(logging.INFO)
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter("towerwake %(levelname)s: %(message)s"))
    log.addHandler(terminal)
    if path is not None:
        terminal.setLevel(logging.WARNING)
        file = logging.FileHandler(path, mode="w", encoding="utf-8")
        file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        log.addHandler(file)

"""What is checked before the first job, and by a dry run. All faults come in one message."""

import shutil
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from towerwake.config import Config
from towerwake.errors import ConfigError, TowerwakeError
from towerwake.loads.plan import SPEED_OF_SOUND, WITHOUT_WAKE

MB = 2**20
STRONGEST_WIND = 100  # m/s
OVERESTIMATE = 1.3  # of a job's memory, at most


@dataclass(frozen=True)
class Need:
    """What each job of a rule is known to take before any job has run."""

    memory_mb: float
    disk_mb: float
    keys: str  # those of the config that decide it, for the message


@dataclass
class Checks:
    results: str
    functions: list[Callable[[], object]] = field(default_factory=list)
    needs: dict[str, Callable[[], Need]] = field(default_factory=dict)  # by the name of the rule

    def add(self, function: Callable[..., object], *arguments: Any) -> None:
        """Have `function(*arguments)` called once. It raises a TowerwakeError to refuse the run."""
        self.functions.append(partial(function, *arguments))

    def check_config(self) -> None:
        faults = []
        for function in self.functions:
            try:
                function()
            except TowerwakeError as error:
                faults.append(str(error))
        _refuse(faults)

    def check_room(self, jobs: Mapping[str, int], new: Mapping[str, int], local: bool) -> None:
        """Refuse what cannot fit. Both count by rule: all jobs, and those that replace no result.

        A cluster's nodes are not known here, and SLURM itself refuses a job that suits none.
        """
        needs = {rule: need() for rule, need in self.needs.items() if jobs.get(rule)}
        memory, free = machine_megabytes(), _free_megabytes(Path(self.results))
        faults = [
            f"a job of `{rule}` needs about {_size(need.memory_mb)} of memory, and this machine "
            f"has {_size(memory)}: lower {need.keys}"
            for rule, need in needs.items()
            if local and need.memory_mb > OVERESTIMATE * memory
        ]
        written = {rule: need.disk_mb * new.get(rule, 0) for rule, need in needs.items()}
        if sum(written.values()) > free:
            rule = max(written, key=written.__getitem__)
            faults.append(
                f"{self.results}: the results need at least {_size(sum(written.values()))}, and "
                f"the disk has {_size(free)} free. The jobs of `{rule}` ({new[rule]:,}) write "
                f"{_size(written[rule])}: ask for fewer, or lower {needs[rule].keys}"
            )
        _refuse(faults)


def check_speeds(speeds: Mapping[str, float]) -> None:
    fastest = max(speeds.values(), default=0)
    if fastest >= SPEED_OF_SOUND:
        raise ConfigError(f"wind.speeds: {fastest:g} m/s is faster than sound; is the unit m/s?")
    if fastest > STRONGEST_WIND:
        warn(
            f"wind.speeds: {fastest:g} m/s is beyond any storm's mean wind, and the models take "
            "the air to be incompressible; is the unit m/s?"
        )


def check_regime(study: Config) -> None:
    """Refuse a move that a wake which is learnt already cannot make."""
    compared = study.loads.compare if study.loads else ()
    wakes = [name for name in (study.wake, *compared) if name and name not in WITHOUT_WAKE]
    if study.tower.regime and wakes:
        from towerwake.model.rescale import move_to  # these take a second
        from towerwake.model.wake_file import open_wake

        for name in wakes:
            still = [case for case in open_wake(name) if not case.motion]
            if len(still) == 1:  # of several, each speed may move another blend
                move_to(still[0], study.tower.regime)


def warn(*texts: str) -> None:
    for text in texts:
        print(f"towerwake WARNING: {text}", file=sys.stderr)


def machine_megabytes() -> float:
    """Memory and swap space, or a container's limit."""
    total = psutil.virtual_memory().total + psutil.swap_memory().total
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total / MB


def _free_megabytes(folder: Path) -> float:
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free / MB


def _size(megabytes: float) -> str:
    return f"{megabytes / 1024:,.1f} GB" if megabytes >= 1024 else f"{megabytes:.1f} MB"


def _refuse(faults: list[str]) -> None:
    if faults:
        raise ConfigError("\ntowerwake ERROR: ".join(dict.fromkeys(faults)))

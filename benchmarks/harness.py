"""Time a piece of work in a process of its own, so that its peak memory is its own too."""

import argparse
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any

import yaml

from towerwake.base.progress import peak_megabytes
from towerwake.cli import WORKFLOW

CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    megabytes: float  # peak resident memory
    result: Any


def is_tiny(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    return bool(parser.parse_args().tiny)


def les_study() -> dict[str, Any]:
    """The load codes' example: the demo's LES, and a plane as large as a rotor of 126 m."""
    config = yaml.safe_load((WORKFLOW / "config" / "examples" / "load-codes.yaml").read_bytes())
    for each in config["cases"][0]["slices"]:
        each["path"] = str(WORKFLOW / each["path"])
    return dict(config)


def measure(
    prepare: Callable[..., Callable[[], Any]],
    *arguments: Any,
    repeats: int = 1,
    threads: int = CORES,
) -> Timing:
    """The best of `repeats` calls of `prepare(*arguments)()`. Preparing and importing are free."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, prepare, arguments, repeats, threads).result()


def _measure(
    prepare: Callable[..., Callable[[], Any]],
    arguments: tuple[Any, ...],
    repeats: int,
    threads: int,
) -> Timing:
    from threadpoolctl import threadpool_limits

    work = prepare(*arguments)
    times = []
    with threadpool_limits(threads):
        for _ in range(repeats):
            result = None  # so that two results are never held at once
            wall, cpu = time.perf_counter(), time.process_time()
            result = work()
            times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return Timing(*min(times), peak_megabytes(), result)


def row(name: str, timing: Timing, remark: str = "") -> None:
    print(
        f"  {name:<44}{timing.seconds:8.2f} s{timing.cpu_seconds:8.2f} CPU s"
        f"{timing.megabytes:7.0f} MB  {remark}",
        flush=True,
    )


def verdict(
    name: str, value: float, *, least: float | None = None, most: float | None = None
) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"  => {name}: {value:.2f} (target: {target}; {'met' if met else 'MISSED'})", flush=True)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(cells)} |")
    print()

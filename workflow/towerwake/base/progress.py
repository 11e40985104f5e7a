"""Progress of long steps: a bar on a terminal or in a notebook, plain lines in the log."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

log = logging.getLogger("towerwake")

T = TypeVar("T")
SECONDS_BETWEEN_LINES = 10.0


def track(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """Yield `items`, and tell how many of `total` are done once the step has proved slow."""
    if sys.stderr.isatty() or "ipykernel" in sys.modules:
        from tqdm import tqdm

        items = tqdm(items, desc=label, total=total, delay=1.0, leave=False)
    last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            log.info("%s: %d of %d", label, done, total)
            last = time.monotonic()


def restart_peak() -> None:
    """Let `peak_megabytes` start again from what the process holds now, where Linux allows it."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_megabytes() -> float:
    """The most resident memory that this process has had."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the size of the parent process
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20

"""A trial of the entry that `inspect` prints, which stores nothing."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers import Record
from towerwake.readers.guards import Remediable
from towerwake.snapshots.matrix import FEWEST_FOR_A_MODEL
from towerwake.snapshots.scan import Selection, scan, select

MOST_TRIALS = 6


@dataclass
class Outcome:
    problems: list[str] = field(default_factory=list)  # each would stop the run
    warnings: list[str] = field(default_factory=list)  # of the last trial
    keys: dict[str, Any] = field(default_factory=dict)  # that settle the problems
    too_short: bool = False  # for a model


def rehearse(
    opened: Callable[[dict[str, Any]], tuple[Record, Reading]], z: float | None, whole: bool
) -> Outcome:
    """Make ingest's checks, and again with the key that settles each refusal.

    `opened` gives the record and its settings with some keys changed. Unless the record is to be
    read `whole`, only the checks that need no values are made.
    """
    outcome = Outcome()
    for _ in range(MOST_TRIALS):
        with held_warnings() as outcome.warnings:
            try:
                record, reading = opened(outcome.keys)
                selection = select(record, reading, z)
                if whole:
                    _scan_for_change(selection, reading)
                count = selection.timeline.count
                if z is not None and count < FEWEST_FOR_A_MODEL:
                    outcome.too_short = True
                    outcome.problems.append(
                        f"has {count} snapshots, and a wake model needs {FEWEST_FOR_A_MODEL}"
                    )
            except DataError as error:
                outcome.problems.append(str(error))
                if isinstance(error, Remediable):
                    outcome.keys |= error.keys
                    continue
        break
    return outcome


def _scan_for_change(selection: Selection, reading: Reading) -> None:
    seen: list[Array] = []

    def keep(snapshot: Array) -> None:
        if not seen or (len(seen) == 1 and (np.abs(snapshot - seen[0]) > 0).any()):
            seen.append(snapshot)

    scan(selection, reading, keep)
    if len(seen) == 1:
        raise DataError(f"{selection.record.source}: the velocity does not change with time")


@contextmanager
def held_warnings(logged: bool = False) -> Iterator[list[str]]:
    """The package's warnings in a list. Unless they are `logged` too, only progress is."""
    held: list[str] = []

    def hold(entry: logging.LogRecord) -> bool:
        if entry.levelno >= logging.WARNING:
            held.append(entry.getMessage())
        return logged or entry.msg == "%s: %d of %d"

    log.addFilter(hold)
    try:
        yield held
    finally:
        log.removeFilter(hold)

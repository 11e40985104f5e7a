"""Many files, or many parts of one, as a single record."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import track
from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.guards import check_ending
from towerwake.readers.points import distinct, on_points, without_repeats
from towerwake.readers.record import Record
from towerwake.readers.stamps import Stamps, read_stamps

T = TypeVar("T")
R = TypeVar("R")


def open_series(
    source: str,
    names: Sequence[str],
    read: Callable[[str], Record],
    reading: Reading,
    threads: int = 1,
    glance: Callable[[str], float | None] | None = None,
) -> Record:
    """The record in the named parts. `glance` finds the time of one faster than `read` does."""
    stamps = read_stamps(names)
    names = [names[number] for number in stamps.order]
    first = read(names[0])

    still = first.displacement is None

    def survey(name: str) -> tuple[int, Array | None, Array | None]:
        if glance and still and first.count == 1 and (time := glance(name)) is not None:
            return 1, np.array([time]), None
        part = read(name)
        return part.count, part.times, part.displacement

    found = [(first.count, first.times, first.displacement)] * len(names)
    if first.count > 1 or first.times is not None or not still:
        found[1:] = track(in_order(survey, names[1:], threads), "finding times", len(names) - 1)
    counts = [count for count, _, _ in found]
    times = _together([times for _, times, _ in found])
    record = joined(source, names, counts, first, lambda number: read(names[number]), threads)
    record = replace(record, displacement=_together([sway for _, _, sway in found]))
    # Some programs write the same time into every file.
    if times is not None and (len(times) <= 1 or np.ptp(times) != 0):
        numbers = stamps.numbers if set(counts) == {1} and not stamps.doubt else None
        return replace(record, times=times, numbers=numbers)
    if stamps.doubt:
        raise DataError(f"{source}: {stamps.doubt}; narrow `path` to one series")
    return _timed_by_name(record, stamps, reading) if set(counts) == {1} else record


def at_times(
    source: str,
    names: Sequence[str],
    times: Sequence[float],
    read: Callable[[int], Record],
    reading: Reading,
    threads: int = 1,
) -> Record:
    """Single snapshots whose times, if any, an index lists in the unit `units.time`."""
    first = read(0)
    record = joined(source, names, [1] * len(names), first, read, threads)
    if first.displacement is not None:
        sway = _together([read(number).displacement for number in range(len(names))])
        record = replace(record, displacement=sway)
    factor = si_factor(reading.units.time or "s", "time")
    return replace(record, times=np.array(times) * factor if times else None)


def joined(
    source: str,
    names: Sequence[str],
    counts: Sequence[int],
    first: Record,
    read: Callable[[int], Record],
    threads: int = 1,
) -> Record:
    """The parts one after another, on the distinct points of the first, and without times."""
    reference = distinct(first.points)
    starts = np.concatenate([[0], np.cumsum(counts)])
    owners = np.repeat(np.arange(len(counts)), counts)
    single_files = set(counts) == {1}
    opening = without_repeats(first, reference)

    def part(number: int) -> Record:
        if number == 0:
            return opening
        record = read(number)
        _check_alike(record, first, counts[number])
        return on_points(record, reference, names[0])

    def single(index: int) -> Array:
        return next(part(index).batches(range(1)))

    def batches(indices: range) -> Iterator[Array]:
        if single_files:
            yield from in_order(single, indices, threads)
            return
        for number, group in groupby(indices, owners.__getitem__):
            own = [int(index - starts[number]) for index in group]
            yield from part(number).batches(range(own[0], own[-1] + 1, indices.step))

    files = first.files if len(names) == 1 else tuple(names[owner] for owner in owners.tolist())
    count = len(owners)
    whole = replace(opening, source=source, count=count, batches=batches, files=files)
    return replace(whole, times=None, displacement=None)


def in_order(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """`map` on threads, which work only a few items ahead so that memory stays flat."""
    if threads <= 1:
        yield from map(work, items)
        return
    waiting: deque[Future[R]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _together(series: Sequence[Array | None]) -> Array | None:
    """The parts' series one after another, if every part has one."""
    present = [each for each in series if each is not None]
    return np.concatenate(present) if len(present) == len(series) else None


def _timed_by_name(record: Record, stamps: Stamps, reading: Reading) -> Record:
    if stamps.clock is None or stamps.numbers is None or record.findings is None:
        return replace(record, numbers=stamps.numbers)
    unit = reading.units.time or stamps.unit
    times = stamps.numbers * (si_factor(unit or "s", "time") or 1)
    units = {**record.findings.units, "time": unit}
    findings = replace(record.findings, clock=stamps.clock, units=units, dated=False)
    return replace(record, times=times, numbers=stamps.numbers, findings=findings)


def _check_alike(record: Record, first: Record, count: int) -> None:
    if record.components != first.components:
        raise DataError(
            f"{record.source}: has the components {', '.join(record.components)}, but "
            f"{first.source} has {', '.join(first.components)}"
        )
    if record.count != count:
        raise DataError(f"{record.source}: holds {record.count} snapshots, not {count}")
    if record.findings is None or first.findings is None:
        return
    if first.findings.ending == "closed":
        check_ending(record.source, record.findings.ending, "short")
    units = [each.units.get("velocity") for each in (record.findings, first.findings)]
    sizes = [si_factor(unit or 1.0, "velocity") for unit in units]
    if sizes[0] != sizes[1] and (None in units or None in sizes):
        raise DataError(
            f"{record.source}: has velocities in {units[0] or 'no stated unit'}, but "
            f"{first.source} in {units[1] or 'no stated unit'}; set `units.velocity`"
        )

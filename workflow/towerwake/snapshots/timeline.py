"""Even times for a record with restarts, rounding, gaps or uneven steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers import Record
from towerwake.readers.guards import Remediable
from towerwake.readers.record import Findings
from towerwake.snapshots.rounding import last_digit, unrounded

FEWEST_SNAPSHOTS = 2
JITTER = 0.02  # of a step: times this close to even ones are even
GAP = 1.75  # times the steps around it


@dataclass(frozen=True)
class Timeline:
    """The snapshots to read, and the even times to make of them."""

    indices: Array  # into the record, in order of time
    start: float  # s
    dt: float  # s
    count: int
    uneven: Array | None = None  # (index,) the times of those read, s, if they need resampling

    def runs(self) -> Iterator[range]:
        """The indices as ranges, which a record reads in batches."""
        step = max(1, int(np.median(np.diff(self.indices)))) if len(self.indices) > 1 else 1
        for run in np.split(self.indices, np.flatnonzero(np.diff(self.indices) != step) + 1):
            yield range(run[0], run[-1] + 1, step)


def plan(record: Record, reading: Reading) -> Timeline:
    if record.count < FEWEST_SNAPSHOTS:
        held = "one snapshot" if record.count else "no snapshot"
        advice = "set `path` to a folder or glob of a series"
        if record.count and record.findings and not record.findings.placed:
            advice += ", or `flattened` if it is a matrix of points by time"
        raise DataError(f"{record.source}: holds {held}; {advice}")
    if reading.dt is None and record.times is None:
        raise DataError(f"{record.source}: holds no times; set `dt`")
    stamps = record.times if reading.dt is None else record.numbers
    stamps = np.arange(record.count, dtype=float) if stamps is None else np.asarray(stamps, float)
    indices, slots, fitted = _places(record, reading, stamps)
    if (left := len(indices[:: reading.stride])) < FEWEST_SNAPSHOTS:
        keys = "`skip`, `stop` and `stride`" if reading.stop else "`skip` and `stride`"
        raise DataError(
            f"{record.source}: {keys} leave {left} of its {record.count} snapshots, and at least "
            f"{FEWEST_SNAPSHOTS} are needed"
        )
    times = stamps[indices]
    if slots is None:
        slots = np.concatenate([[0], np.cumsum(_steps_taken(times))])
    _report_gaps(record, reading, indices, slots)
    if reading.dt is not None:
        start, step, even = reading.skip * reading.dt, reading.dt, True
        _compare_dt(record, indices, slots * step)
    elif fitted:
        start, step, even = float(times[0]), fitted, True
        log.warning(
            "%s: its times have too few digits to show their step, which is taken as %.6g s",
            *(record.source, step),
        )
    else:
        start, (step, even) = float(times[0]), _fit_step(times, slots)
    dt = step * reading.stride
    if even and len(slots) == slots[-1] + 1:
        indices = indices[:: reading.stride]
        return Timeline(indices, start, dt, len(indices))
    if not even:
        steps = np.diff(times)
        log.warning(
            "%s: steps of %.4g to %.4g s are resampled to %.6g s",
            *(record.source, steps.min(), steps.max(), dt),
        )
    count = int(slots[-1]) // reading.stride + 1
    return Timeline(indices, start, dt, count, start + step * slots if even else times)


def resampled(read: Callable[[int], Array], timeline: Timeline) -> Iterator[Array]:
    """Snapshots at the even times, from cubics through the four nearest that were read."""
    times, held = np.asarray(timeline.uneven), dict[int, Array]()
    for time in timeline.start + timeline.dt * np.arange(timeline.count):
        left = int(np.clip(np.searchsorted(times, time) - 1, 0, len(times) - 2))
        first = max(0, min(left - 1, len(times) - 4))
        nodes = range(first, min(first + 4, len(times)))
        weights = _lagrange(times[nodes], time)
        if np.abs(weights).sum() > 3:  # nodes that crowd together would amplify noise
            nodes = range(left, left + 2)
            weights = _lagrange(times[nodes], time)
        held = {node: held[node] if node in held else read(node) for node in nodes}
        yield np.tensordot(weights.astype(np.float32), np.stack(list(held.values())), axes=1)


def displacement_on(timeline: Timeline, record: Record) -> Array | None:
    """(time,) the tower's displacement at the even times, m, if the record holds it."""
    if record.displacement is None:
        return None
    series = record.displacement[timeline.indices]
    if not np.isfinite(series).all():
        where = record.origin(int(timeline.indices[np.argmin(np.isfinite(series))]))
        raise DataError(f"{where}: the tower's displacement is not a number")
    if timeline.uneven is None:
        return np.asarray(series)
    return np.array(list(resampled(series.__getitem__, timeline)))


def _lagrange(nodes: Array, at: float) -> Array:
    others = [np.delete(nodes, number) for number in range(len(nodes))]
    return np.array([np.prod((at - o) / (n - o)) for n, o in zip(nodes, others, strict=True)])


def _places(record: Record, reading: Reading, stamps: Array) -> tuple[Array, Array | None, float]:
    """The snapshots to read. If their times are rounded, also their even places and the step."""
    window = slice(reading.skip, reading.stop)
    by_name = record.findings is not None and record.findings.clock != Findings.clock
    counts = None if by_name else record.numbers

    def rounded(indices: Array) -> tuple[Array, float] | None:
        if (reading.dt is not None and not by_name) or not np.isfinite(stamps).all():
            return None
        return unrounded(stamps[indices], None if counts is None else counts[indices])

    # Rounding may repeat a time, as a restart does.
    if (found := rounded(indices := np.arange(record.count))) is None:
        found = rounded(indices := _without_restarts(record, stamps))
    if found is None:
        return indices[window], None, 0.0
    slots = found[0][window]
    return indices[window], slots - slots[:1], found[1]


def _without_restarts(record: Record, times: Array) -> Array:
    """Where runs overlap, the one that starts later is kept: the solver went on from it."""
    if not np.isfinite(times).all():
        where = record.origin(int(np.argmin(np.isfinite(times))))
        raise DataError(f"{where}: its time is not a number; set `dt` to do without the times")
    order = np.argsort(times, kind="stable")
    steps = np.diff(times[order])
    close = 1e-3 * float(np.median(np.abs(np.diff(times))))
    if (np.diff(times) > close).all() or steps.min() > 0.75 * np.median(steps):
        return order
    runs = np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) <= close) + 1)
    runs.sort(key=lambda run: times[run[0]])
    ends = [times[run[0]] - close for run in runs[1:]] + [np.inf]
    kept = np.concatenate([run[times[run] < end] for run, end in zip(runs, ends, strict=True)])
    dropped = len(times) - len(kept)
    if 2 * dropped >= len(times) or (dropped and len(runs) > max(4, len(times) / 5)):
        raise DataError(
            f"{record.source}: {dropped} of its {len(times)} times repeat or run backwards, too "
            "many for restarts; narrow `path` to one series, or set `dt` if they are printed too "
            "coarsely"
        )
    if dropped:
        restart = next(b for a, b in pairwise(runs) if a[-1] not in kept)
        log.warning(
            "%s: restarts at t = %g; %d snapshots that were computed again are left out",
            *(record.origin(int(restart[0])), times[restart[0]], dropped),
        )
    return kept


def _steps_taken(times: Array) -> Array:
    """1 for each interval, or more where it is far longer than the steps on either side."""
    steps = np.diff(times)
    usual = np.full(len(steps), np.sort(steps)[(len(steps) - 1) // 2])
    if len(steps) > 10:  # a solver may change its step for good
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 5, "reflect"), 5)
        medians = np.median(windows, axis=1)
        usual = np.maximum(medians[: len(steps)], medians[6:])
    return np.where(steps > GAP * usual, np.minimum(np.round(steps / usual), 1e12), 1).astype(int)


def _report_gaps(record: Record, reading: Reading, indices: Array, slots: Array) -> None:
    missing = np.diff(slots) - 1
    if not missing.any():
        return

    def named(gap: int) -> str:
        before, after = (record.origin(int(index)) for index in indices[gap : gap + 2])
        return f"{missing[gap]} missing between {before} and {after}"

    worst = int(missing.argmax())
    if missing[worst] > reading.max_gap:
        place = reading.skip + worst + 1
        raise Remediable(
            f"{record.source}: has a gap in its snapshots, {named(worst)}; raise `max_gap` to "
            f"interpolate them, or set `skip: {place}` to start after it or `stop: {place}` to "
            "end before it",
            **{"stop" if 2 * (worst + 1) >= len(indices) else "skip": place},
        )
    gaps = np.flatnonzero(missing)
    listed = "; ".join(map(named, gaps[:5])) + "; ..." * (len(gaps) > 5)
    log.warning("%s: %d snapshots are interpolated: %s", record.source, missing.sum(), listed)


def _fit_step(times: Array, slots: Array) -> tuple[float, bool]:
    """The time step, and whether the times are even but for rounding."""
    step, offset = np.polyfit(slots, times - times[0], 1)
    miss = np.abs(offset + step * slots - (times - times[0])).max()
    if miss <= JITTER * step or miss <= 0.75 * last_digit(times, 0.6 * step):
        return float(f"{step:.10g}"), True
    return float((times[-1] - times[0]) / slots[-1]), False


def _compare_dt(record: Record, indices: Array, elapsed: Array) -> None:
    if record.times is not None:
        own = record.times[indices] - record.times[indices[0]]
        if np.abs(own - elapsed).max() > 0.5 * elapsed[1] + 1e-3 * elapsed[-1]:
            log.warning(
                "%s: `dt` replaces its own times, which span %g s and not %g s",
                *(record.source, own[-1], elapsed[-1]),
            )

"""The one pass over a user's files, with every check. Both `ingest` and `inspect` make it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log, track
from towerwake.config import Reading
from towerwake.geometry.cell_sizes import cell_sizes
from towerwake.readers import Record
from towerwake.readers.guards import Remediable
from towerwake.snapshots.frame import (
    check_speed,
    check_units,
    choose_points,
    inside,
    misalignment,
    upright,
)
from towerwake.snapshots.invalid import Tally, usable_points, written_part
from towerwake.snapshots.screening import (
    Screen,
    warn_of_flags,
    warn_of_indices,
    warn_of_means,
    warn_of_names,
    warn_of_step,
)
from towerwake.snapshots.timeline import Timeline, displacement_on, plan


@dataclass(frozen=True)
class Selection:
    """What is to be read of a record."""

    record: Record  # with x downwind and z up
    timeline: Timeline
    chosen: Array  # (point,) among the record's
    points: Array  # (point, 2 or 3) m
    weights: Array  # (point,)
    displacement: Array | None  # (time,) m

    def name(self, number: int) -> str:
        """Names one of the snapshots that are read."""
        return self.record.origin(int(self.timeline.indices[number]))


def select(record: Record, reading: Reading, z: float | None) -> Selection:
    """The times and points of the slice at height `z`, or of the volume."""
    if found := record.findings:
        roles = ", ".join(f"{role} = '{name}'" for role, name in found.names.items())
        log.info(
            "%s: read as %s with %s; times from %s", record.source, found.format, roles, found.clock
        )
        for remark in found.remarks:
            log.warning("%s: %s", record.source, remark)
    check_units(record, reading)
    warn_of_flags(record, reading)
    warn_of_names(record, reading)
    warn_of_indices(record, reading)
    record = upright(written_part(record, reading), reading)
    timeline = plan(record, reading)
    chosen, points = choose_points(record, reading, z)
    uniform = reading.weights == "uniform"
    weights = np.ones(len(points)) if uniform else cell_sizes(points, reading.diameter / 2)
    return Selection(record, timeline, chosen, points, weights, displacement_on(timeline, record))


def scan(
    selection: Selection, reading: Reading, keep: Callable[[Array], None]
) -> tuple[Tally, Array]:
    """Hands each snapshot to `keep`. Returns their sums, and which points are usable."""
    record, timeline, points = selection.record, selection.timeline, selection.points
    wanted = np.ones(len(points), bool)
    for box in reading.mask:
        wanted &= ~inside(box, points)
    tally, screen = (
        Tally.empty(len(record.components), len(points)),
        Screen(record, reading, wanted),
    )

    def batches(indices: range) -> Iterator[Array]:
        return (screen.cleaned(b.take(selection.chosen, axis=2)) for b in record.batches(indices))

    def snapshots() -> Iterator[Array]:
        for run in timeline.runs():
            for batch in batches(run):
                screen.watch(marked := tally.add(batch, selection.name))
                yield from marked

    for snapshot in track(snapshots(), "reading", len(timeline.indices)):
        keep(snapshot[None])
    screen.report(selection.name)
    valid = usable_points(record, tally, wanted, reading.max_invalid)
    # Only a snapshot with enough invalid vectors to be in doubt is read again.
    most, lost = max(0.5, reading.max_invalid), np.count_nonzero(tally.missing == tally.count)
    for number in np.flatnonzero(np.array(tally.holes) - lost > most * valid.sum()).tolist():
        index, again = int(timeline.indices[number]), Tally.empty(len(tally.total), len(points))
        again.add(next(batches(range(index, index + 1))), str)
        if (share := float(again.missing[valid].mean())) > most:
            raise _poor_snapshot(selection, reading, number, share)
    check_speed(record, screen.speed)
    warn_of_means(record, tally.mean[:, valid])
    if record.findings and reading.dt is None:
        warn_of_step(record, timeline.dt / reading.stride, screen.speed)
    if isinstance(reading.downwind, str) and (
        off := misalignment(points[valid], tally.mean[:, valid], reading)
    ):
        log.warning("%s: %s", record.source, off[0])
    return tally, valid


def _poor_snapshot(selection: Selection, reading: Reading, number: int, share: float) -> Remediable:
    timeline = selection.timeline
    place = reading.skip + number * (reading.stride if timeline.uneven is None else 1)
    late = 2 * number >= len(timeline.indices)
    key, value = ("stop", place) if late else ("skip", place + 1)
    filling = f", or `max_invalid` above {share:.2f} to fill them" * (share < 0.99)
    return Remediable(
        f"{selection.name(number)}: {share:.0%} of its vectors are invalid; set `{key}: {value}` "
        f"to {'end before' if late else 'start after'} it{filling}",
        **{key: value},
    )

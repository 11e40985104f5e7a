"""Invalid vectors: points that are masked, and strays that are filled from their neighbours."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers import Record
from towerwake.readers.guards import Remediable

FILL_VALUE = 1e9  # m/s: from here on a number marks a missing vector, as 9.99e9 and 9.97e36 do
NEIGHBOURS = 8


@dataclass
class Tally:
    """Running sums over the valid vectors of a record."""

    total: Array  # (component, point) m/s
    missing: Array  # (point,) the snapshots in which each was invalid
    count: int = 0
    holes: list[int] = field(default_factory=list)  # the invalid vectors in each snapshot

    @classmethod
    def empty(cls, components: int, points: int) -> "Tally":
        return cls(np.zeros((components, points)), np.zeros(points, np.intp))

    @property
    def mean(self) -> Array:
        return np.asarray(self.total / np.maximum(self.count - self.missing, 1))

    def add(self, batch: Array, name: Callable[[int], str]) -> Array:
        """Returns the batch with NaN in every component of an invalid vector."""
        if -FILL_VALUE < batch.min() <= batch.max() < FILL_VALUE:
            self.total += batch[0] if len(batch) == 1 else batch.sum(axis=0, dtype=float)
            self.holes += [0] * len(batch)
        else:
            if (infinite := np.isinf(batch).any(axis=(1, 2))).any():
                where = name(self.count + int(infinite.argmax()))
                raise DataError(f"{where}: holds infinite velocities")
            valid = (np.abs(batch) < FILL_VALUE).all(axis=1, keepdims=True)
            batch = np.where(valid, batch, np.nan)
            self.total += batch.sum(axis=0, where=valid, dtype=float)
            self.missing += len(batch) - valid.sum(axis=0)[0]
            self.holes += (~valid).sum(axis=(1, 2)).tolist()
        self.count += len(batch)
        return batch


def written_part(record: Record, reading: Reading) -> Record:
    """The record without the snapshots and the component that were never filled in."""
    return _without_empty_component(_without_unwritten_end(record, reading))


def _without_unwritten_end(record: Record, reading: Reading) -> Record:
    """A solver that is stopped may leave last snapshots that hold one filler and no flow."""

    def is_unwritten(index: int) -> bool:
        try:
            values = next(record.batches(range(index, index + 1)))
        except DataError:  # it is refused in its turn, unless `stop` leaves it out
            return False
        return not np.fmin.reduce(values, None) < np.fmax.reduce(values, None)

    count = record.count
    while record.findings and count and is_unwritten(count - 1):
        count -= 1
    if count in (0, record.count):
        return record
    if reading.stop is None or reading.stop > count:
        log.warning(
            "%s: holds no flow, so the record ends before it, after %d of %d snapshots",
            *(record.origin(count), count, record.count),
        )
    series = {name: getattr(record, name) for name in ("times", "numbers", "displacement")}
    kept = {name: values[:count] for name, values in series.items() if values is not None}
    return replace(record, count=count, **kept)


def _without_empty_component(record: Record) -> Record:
    """Programs for three components keep the column of the third where two were measured."""
    if record.findings is None or not record.count:
        return record

    def filled(index: int) -> Array:
        return np.flatnonzero(~np.isnan(next(record.batches(range(index, index + 1)))[0]).all(1))

    try:
        kept = filled(0)
    except DataError:  # it is refused in its turn, unless `skip` leaves it out
        return record
    if len(kept) == 1 and len(filled(record.count - 1)) == 1:
        raise DataError(
            f"{record.source}: holds values for {record.components[kept[0]]} only; export a "
            "second component, or set `names` to the variables that hold the velocity"
        )
    if len(kept) != 2 or len(record.components) == 2:
        return record
    components = tuple(record.components[at] for at in kept)
    log.warning("%s: holds values for %s and %s only", record.source, *components)
    return replace(
        record,
        components=components,
        batches=lambda indices: (batch[:, kept] for batch in record.batches(indices)),
    )


def usable_points(record: Record, tally: Tally, wanted: Array, most: float) -> Array:
    """The wanted points that are valid at least half of the time."""
    usable = wanted & (2 * tally.missing <= tally.count)
    if not usable.any():
        cause = "its vectors are invalid" if wanted.any() else "`mask` covers them all"
        raise DataError(f"{record.source}: every point is masked: {cause}")
    if patchy := np.count_nonzero(wanted & ~usable & (tally.missing < tally.count)):
        log.warning("%s: %d points are mostly invalid, so they are masked", record.source, patchy)
    strays = int(tally.missing[usable].sum())
    share = strays / (tally.count * np.count_nonzero(usable))
    if share > most:
        raise Remediable(
            f"{record.source}: {share:.1%} of its vectors are invalid, above the limit of "
            f"{most:.1%}; `crop` or `mask` the poor region, or raise `max_invalid`",
            max_invalid=ceil(100 * share + 0.5) / 100,
        )
    if strays:
        log.warning(
            "%s: %d invalid vectors (%.2g %%) are filled", record.source, strays, 100 * share
        )
    return usable


def filler(points: Array, mean: Array) -> Callable[[Array], Array]:
    """Gives each NaN of a snapshot its own mean plus the fluctuation of its valid neighbours."""
    from scipy.spatial import KDTree

    tree = KDTree(points)
    ranks = list(range(2, min(NEIGHBOURS + 1, len(points)) + 1)) or [1]

    def fill(snapshot: Array) -> Array:
        holes = np.flatnonzero(np.isnan(snapshot[0]))
        if len(holes):
            distance, near = tree.query(points[holes], ranks)
            around = snapshot[:, near] - mean[:, near]
            weights = np.where(np.isnan(around[0]), 0, np.maximum(distance, 1e-30) ** -4.0)
            weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
            snapshot[:, holes] = mean[:, holes] + (np.nan_to_num(around) * weights).sum(axis=2)
        return snapshot

    return fill

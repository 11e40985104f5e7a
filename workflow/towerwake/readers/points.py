"""Points that a file repeats, and files that list the same points in another order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.errors import DataError
from towerwake.geometry.lattice import resolution
from towerwake.readers.record import Record

SAME_POINT = 1e-10  # of the extent: a solver's noise, well below any wall spacing


@dataclass(frozen=True)
class Distinct:
    """The distinct points of a file, and how to average its values on to them."""

    rows: Array  # (row, axis) the coordinates as the file lists them
    points: Array  # (point, axis)
    order: Array  # the rows, point by point
    starts: Array  # (point,) where each point starts in `order`

    def __call__(self, values: Array) -> Array:
        if len(self.points) == len(self.rows):
            return values
        counts = np.diff(self.starts, append=len(self.order)).astype(values.dtype)
        return np.asarray(np.add.reduceat(values[..., self.order], self.starts, axis=-1) / counts)


def distinct(rows: Array) -> Distinct:
    step = SAME_POINT * float(np.ptp(rows, axis=0).max()) or 1.0
    cells = np.round((rows - rows.min(axis=0)) / step)
    order = np.lexsort(cells.T[::-1])
    starts = np.flatnonzero(np.concatenate([[True], np.diff(cells[order], axis=0).any(axis=1)]))
    return Distinct(rows, rows if len(starts) == len(rows) else rows[order[starts]], order, starts)


def without_repeats(record: Record, merge: Distinct) -> Record:
    """The record with the vectors at each repeated point averaged."""
    if len(merge.points) == len(merge.rows):
        return record
    if record.count and len(merge.points) <= 0.6 * len(merge.rows):
        rows = next(record.batches(range(1)))[0][:, merge.order]
        spread = np.maximum.reduceat(rows, merge.starts, 1) - np.minimum.reduceat(
            rows, merge.starts, 1
        )
        if np.nansum(spread) / spread.size > 1e-3 * np.nansum(np.abs(rows)) / rows.size:
            raise DataError(
                f"{record.source}: gives each point several different velocities, as if it held "
                "several times or heights; set `names.time` or `names.z`"
            )
    log.info("%s: %d repeated points merged", record.source, len(merge.rows) - len(merge.points))
    return _mapped(record, merge.points, merge)


def on_points(record: Record, reference: Distinct, name: str) -> Record:
    """The record on the distinct points of the file `name`, which must be its own as well."""
    if record.points.shape == reference.rows.shape and np.array_equal(
        record.points, reference.rows
    ):
        return _mapped(record, reference.points, reference)
    from scipy.spatial import KDTree

    own = distinct(record.points)
    if len(own.points) != len(reference.points):
        fewer = len(own.points) < len(reference.points)
        raise DataError(
            f"{record.source}: has {len(own.points):,} points, but {name} has "
            f"{len(reference.points):,}; {'it' if fewer else 'that file'} is cut off, or the grid "
            "has changed"
        )
    if own.points.shape != reference.points.shape:
        raise DataError(f"{record.source}: has other coordinates than {name}")
    distance, nearest = KDTree(own.points).query(reference.points)
    if len(np.unique(nearest)) < len(nearest):
        distance = np.append(distance, KDTree(reference.points).query(own.points)[0])
    if distance.max() > 2 * resolution(reference.points):
        raise DataError(
            f"{record.source}: the grid has changed: its points lie up to {distance.max():.3g} m "
            f"from those of {name}; sample every step at the same points"
        )
    return _mapped(record, reference.points, lambda values: own(values)[..., nearest])


def _mapped(record: Record, points: Array, change: Callable[[Array], Array]) -> Record:
    def batches(indices: range) -> Iterator[Array]:
        return map(change, record.batches(indices))

    return replace(record, points=points, batches=batches)

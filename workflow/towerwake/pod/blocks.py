"""The weighted snapshot matrix, seen as blocks along its long side.

Its rows are (component, point) and its columns are the snapshots of all slices, side by side. A
wide matrix is handed out transposed, so that the algorithms only ever meet a tall one, A.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial, reduce
from operator import add, iadd
from typing import Any, TypeVar

import numpy as np
from dask.base import compute
from dask.delayed import delayed
from threadpoolctl import ThreadpoolController

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import track
from towerwake.pod.plan import HELD_BYTES
from towerwake.snapshots.matrix import Snapshots
from towerwake.stores.chunks import Variable

T = TypeVar("T")


@cache
def blas() -> ThreadpoolController:
    """The thread pools of the loaded libraries. Finding them is slow, so it is done once."""
    return ThreadpoolController()


@dataclass(frozen=True)
class Workers:
    """Where Dask runs a pass: on `count` local threads, or on a client's `count` workers."""

    count: int = 1
    client: Any = None

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        if self.client is None and self.count == 1:  # Dask's start would outlast a small job
            with blas().limit(limits=1):
                return [task() for task in tasks]
        return self._compute([delayed(task, pure=False)() for task in tasks])

    def total(self, tasks: Sequence[Callable[[], Array]]) -> Array:
        """The sum of the results. A client's workers add them in pairs, and send back only one."""
        if self.client is None:
            return np.asarray(reduce(iadd, self.run(tasks)))
        sums = [delayed(task, pure=False)() for task in tasks]
        while len(sums) > 1:
            sums = [reduce(add, sums[pair]) for pair in pieces(len(sums), 2)]
        return np.asarray(self._compute(sums)[0])

    def _compute(self, graph: list[Any]) -> list[Any]:
        if self.client is not None:
            return list(self.client.compute(graph, sync=True))
        side_by_side = min(self.count, len(graph))
        with blas().limit(limits=self.count // side_by_side):
            return list(compute(*graph, scheduler="threads", num_workers=side_by_side))


@dataclass(frozen=True)
class BlockMatrix:
    """Slices that share their points, as one matrix that is read a block at a time."""

    slices: Sequence[Snapshots]
    dtype: type = np.float32
    keep: bool = False  # whether the blocks of a small matrix stay in memory after their first read
    _kept: dict[tuple[int | None, int], Array] = field(default_factory=dict, init=False)

    @property
    def rows(self) -> int:
        return self.slices[0].mean.size

    @property
    def columns(self) -> int:
        return sum(each.count for each in self.slices)

    @property
    def tall(self) -> bool:
        return self.rows >= self.columns

    @property
    def short(self) -> int:
        return min(self.rows, self.columns)

    @property
    def held(self) -> bool:
        return self.keep and self.rows * self.columns * np.dtype(self.dtype).itemsize <= HELD_BYTES

    @cached_property
    def energy(self) -> float:
        """Σσ², known from ingest."""
        return sum(each.count * float(np.sum(each.variance @ each.weights)) for each in self.slices)

    @property
    def blocks(self) -> list[tuple[int | None, slice]]:
        """(None, some points) of a tall matrix; (a slice, some of its times) of a wide one."""
        if self.tall:
            first = self.slices[0]
            return [(None, points) for points in pieces(len(first.points), first.chunks[1])]
        return [
            (number, times)
            for number, each in enumerate(self.slices)
            for times in pieces(each.count, each.chunks[0])
        ]

    def read(self, block: tuple[int | None, slice]) -> Array:
        """One block of A, of shape (part of the long side, short side). It must not be changed."""
        key = block[0], block[1].start
        if not self.held:
            return self._read(*block)
        if key not in self._kept:
            self._kept[key] = self._read(*block)
        return self._kept[key]

    def _read(self, number: int | None, part: slice) -> Array:
        first = self.slices[0]
        root: Array = np.sqrt(first.weights).astype(self.dtype)
        if number is None:
            spans = [(each, t) for each in self.slices for t in pieces(each.count, each.chunks[0])]
            return _gather(spans, [part], root).T
        each = self.slices[number]
        return _gather([(each, part)], pieces(len(root), each.chunks[1]), root)

    def sum(self, term: Callable[[Array], Array], workers: Workers, label: str) -> Array:
        """Σ term(block) in float64, from one read of the matrix."""
        tasks = [partial(_sum, self, share, term, label) for share in self._shares(workers)]
        return workers.total(tasks)

    def map(self, function: Callable[[Array], T], workers: Workers, label: str) -> list[T]:
        """function(block) for each of `blocks`, from one read of the matrix."""
        tasks = [partial(_map, self, share, function, label) for share in self._shares(workers)]
        return [result for results in workers.run(tasks) for result in results]

    def _shares(self, workers: Workers) -> list[list[tuple[int | None, slice]]]:
        """One run of blocks for each worker, so that each holds a single running sum."""
        blocks = self.blocks
        return [blocks[part] for part in pieces(len(blocks), -(-len(blocks) // workers.count))]


def _gather(spans: list[tuple[Snapshots, slice]], groups: list[slice], root: Array) -> Array:
    """(time, row) weighted values for runs of times and of points, read a chunk at a time."""
    first, offset = spans[0][0], groups[0].start
    if len(spans) == len(groups) == 1 and isinstance(first.fluctuation, Variable):
        values = first.fluctuation[spans[0][1], :, groups[0]].astype(root.dtype, copy=False)
        values *= root[groups[0]]  # what a store returns is a copy already
        return values.reshape(len(values), -1)
    ends = np.cumsum([times.stop - times.start for _, times in spans])
    values = np.empty((ends[-1], len(first.mean), groups[-1].stop - offset), root.dtype)
    for (each, times), rows in zip(spans, np.split(values, ends[:-1]), strict=True):
        for points in groups:
            out = rows[:, :, points.start - offset : points.stop - offset]
            np.multiply(each.fluctuation[times, :, points], root[points], out=out)
    return values.reshape(len(values), -1)


def _sum(
    matrix: BlockMatrix,
    blocks: list[tuple[int | None, slice]],
    term: Callable[[Array], Array],
    label: str,
) -> Array:
    terms = (term(matrix.read(block)) for block in track(blocks, label, len(blocks)))
    return np.asarray(reduce(iadd, terms, next(terms).astype(float, copy=False)))


def _map(
    matrix: BlockMatrix,
    blocks: list[tuple[int | None, slice]],
    function: Callable[[Array], T],
    label: str,
) -> list[T]:
    return [function(matrix.read(block)) for block in track(blocks, label, len(blocks))]

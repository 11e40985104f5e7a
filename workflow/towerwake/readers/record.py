"""The one interface behind which every reader sits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from towerwake.arrays import Array


@dataclass(frozen=True)
class Record:
    """A velocity record in SI units, not yet read."""

    source: str  # names the record in messages
    points: Array  # (point, 2 or 3) m
    components: tuple[str, ...]  # ("u", "v") or ("u", "v", "w")
    count: int  # snapshots
    times: Array | None  # (snapshot,) s, if the record has them
    # Yields the snapshots of the given indices in batches of (snapshot, component, point), in m/s,
    # with NaN where a vector is masked.
    batches: Callable[[range], Iterator[Array]]

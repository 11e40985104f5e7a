"""The one interface behind which every reader sits."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from towerwake.base.arrays import Array
from towerwake.base.units import Quantity


@dataclass(frozen=True)
class Findings:
    """What a reader made of a file."""

    format: str
    variables: tuple[str, ...]  # all that the file holds
    names: Mapping[str, str]  # the variable that plays each role, such as {"u": "Velocity u"}
    units: Mapping[
        Quantity, str | float | None
    ]  # by quantity; None if neither file nor config says
    clock: str = "the file"  # where the times come from
    dated: bool = False  # the times count from 1970
    # A text file's last line: "closed" by a line break, "open", open and oddly "short", or
    # "cut" within a number, where all before it have one length.
    ending: str = "closed"
    remarks: tuple[str, ...] = ()  # what had to be assumed
    # Some values of a variable in the first snapshot, or None if it is no field of numbers.
    peek: Callable[[str], Array | None] = field(default=lambda _: None, repr=False, compare=False)

    @property
    def placed(self) -> bool:
        """Whether the file has coordinates."""
        return bool({"x", "y", "r"} & self.names.keys())


@dataclass(frozen=True)
class Record:
    """A velocity record in SI units and in its own axes, not yet read."""

    source: str  # names the record in messages
    points: Array  # (point, 2 or 3) m
    components: tuple[str, ...]  # two or three of "u", "v" and "w"
    count: int  # snapshots
    times: Array | None  # (snapshot,) s, if the record has them; a restart may repeat some
    # Yields the snapshots of the given indices in batches of (snapshot, component, point), in m/s,
    # with NaN where a vector is masked.
    batches: Callable[[range], Iterator[Array]]
    numbers: Array | None = None  # (snapshot,) the numbers in the files' names, which show gaps
    files: tuple[str, ...] = field(default=(), repr=False)  # of each snapshot, if they differ
    findings: Findings | None = None
    displacement: Array | None = None  # (snapshot,) m, of the tower along the cross-wind axis

    def origin(self, index: int) -> str:
        """Names a snapshot in messages."""
        file = self.files[index] if self.files else self.source
        sharing = self.files.count(file) if self.files else self.count
        first = self.files.index(file) if self.files else 0
        return file if sharing == 1 else f"{file}, snapshot {index - first + 1}"

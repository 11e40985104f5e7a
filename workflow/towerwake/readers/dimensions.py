"""Which axis of a velocity array is time, and along which axes each coordinate runs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from towerwake.base.arrays import Array, Sliceable
from towerwake.errors import DataError

SPATIAL = re.compile(r"(?:.*_|n|num)?([xyz])(?:_.*)?", re.IGNORECASE)
TEMPORAL = re.compile(r"t|nt|.*(time|step|frame|snapshot).*", re.IGNORECASE)
AXES = "`dimensions`, such as [time, y, x]"
FLATTENED = "the size of its grid in `flattened`, such as {x: 24, y: 16}"


@dataclass(frozen=True)
class Variable:
    """An array in a file."""

    name: str  # with its groups, such as "plane/u"
    values: Sliceable
    dims: tuple[str, ...] | None = None
    unit: str | None = None

    @property
    def group(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def leaf(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape)

    @property
    def long_axes(self) -> list[int]:
        return [axis for axis, size in enumerate(self.shape) if size != 1]


@dataclass(frozen=True)
class Arrangement:
    """Positions among the axes of the velocity array."""

    time: int | None
    component: int | None
    along: Mapping[str, tuple[int, ...]]  # where the long axes of each coordinate go


def arrange(
    source: str,
    velocity: Variable,
    vector: bool,
    coordinates: Mapping[str, Variable],
    time: Variable | None,
    stated: Sequence[str] | None,
) -> Arrangement:
    """The one arrangement that the names and sizes of the axes allow."""
    kinds = _kinds(source, velocity, time, stated)
    found = list(_arrangements(velocity, vector, coordinates, kinds, stated is not None))
    if time is not None and len(found) > 1:
        size = max(time.shape, default=1)
        found = [a for a in found if size == (1 if a.time is None else velocity.shape[a.time])]
    if len(found) == 1:
        return found[0]
    shapes = ", ".join(f"'{each.name}' {each.shape}" for each in (velocity, *coordinates.values()))
    if found:
        raise DataError(
            f"{source}: the shapes of {shapes} can be matched in several ways; name the axes of "
            f"'{velocity.name}' in {AXES}"
        )
    advice = "set `names.x` and `names.y` to its coordinates, or write them at its points"
    if stated is not None:
        advice = f"correct `dimensions`, or {advice}"
    elif any(_places_in_any_order(velocity, each) for each in coordinates.values()):
        advice = f"give them their axes in the same order, or {advice}"
    raise DataError(f"{source}: the shapes of {shapes} do not match; {advice}")


def _places_in_any_order(velocity: Variable, coordinate: Variable) -> bool:
    return len(coordinate.long_axes) > 1 and set(coordinate.shape) <= {1, *velocity.shape}


def implied_axes(
    source: str,
    velocity: Variable,
    vector: bool,
    time: Variable | None,
    stated: Sequence[str] | None,
) -> dict[str, int]:
    """The axis of x, y and perhaps z in an array without coordinates. A matrix is (y, x)."""
    kinds = _kinds(source, velocity, time, stated)
    axes = {kind: axis for axis, kind in kinds.items() if kind in ("x", "y", "z")}
    long = [axis for axis in velocity.long_axes if axis not in kinds]
    if time is not None and not axes:
        timed = [axis for axis in long if velocity.shape[axis] == max(time.shape, default=1)]
        long = [axis for axis in long if [axis] != timed]
    if not axes and not vector and len(long) == 2:
        axes = dict(zip("yx", long, strict=True))
    if len(axes) < 2:
        flat = len(velocity.long_axes) - vector <= 2
        raise DataError(
            f"{source}: has no coordinates for '{velocity.name}' {velocity.shape}; set `names.x` "
            "and `names.y`, or `spacing` and " + (FLATTENED if flat else AXES)
        )
    return axes


def spaced(role: str, size: int, spacing: Sequence[float] | None) -> Array:
    """An axis without coordinates, in the steps of `spacing`, with its lowest point at 0."""
    values = dict(zip("xyz", spacing or (), strict=False)).get(role, 1.0) * np.arange(size)
    return np.asarray(values - values.min())


def _kinds(
    source: str, velocity: Variable, time: Variable | None, stated: Sequence[str] | None
) -> dict[int, str]:
    """What is known of each axis from `dimensions` or from its name."""
    if stated is not None:
        axes = (
            range(len(velocity.shape)) if len(stated) == len(velocity.shape) else velocity.long_axes
        )
        if len(stated) != len(axes):
            raise DataError(
                f"{source}: `dimensions` names {len(stated)} axes, but '{velocity.name}' has the "
                f"shape {velocity.shape}"
            )
        return dict(zip(axes, stated, strict=True))
    kinds = {}
    for axis, name in enumerate(velocity.dims or ()):
        if TEMPORAL.fullmatch(name) or (time is not None and time.dims == (name,)):
            kinds[axis] = "time"
        elif spatial := SPATIAL.fullmatch(name):
            kinds[axis] = spatial[1].lower()
    return kinds


def _arrangements(
    velocity: Variable,
    vector: bool,
    coordinates: Mapping[str, Variable],
    kinds: dict[int, str],
    stated: bool,
) -> Iterator[Arrangement]:
    long = set(velocity.long_axes)
    components: list[int | None] = [None]
    if vector:
        fitting = (a for a in long if velocity.shape[a] in (2, 3))
        components = [a for a in fitting if kinds.get(a, "component") == "component"]
    places = [_places(role, each, velocity, kinds, stated) for role, each in coordinates.items()]
    for component, along in product(components, product(*places)):
        groups = {frozenset(axes) for axes in along}
        used = [axis for group in groups for axis in group]
        spare = sorted(long - {component, *used})
        # Coordinates share all of their axes or none, except where names say otherwise.
        overlap = len(used) > len(set(used)) and velocity.dims is None
        if overlap or component in used or len(spare) > 1:
            continue
        if all(kinds.get(axis, "time") == "time" for axis in spare):
            placed = dict(zip(coordinates, along, strict=True))
            yield Arrangement(spare[0] if spare else None, component, placed)


def _places(
    role: str, coordinate: Variable, velocity: Variable, kinds: dict[int, str], stated: bool
) -> list[tuple[int, ...]]:
    """The axes of the velocity that a coordinate's long axes could be."""
    sizes = [coordinate.shape[axis] for axis in coordinate.long_axes]
    options = list(combinations(velocity.long_axes, len(sizes)))
    if coordinate.dims is not None and velocity.dims is not None:
        names = [coordinate.dims[axis] for axis in coordinate.long_axes]
        if set(names) <= set(velocity.dims):
            options = [tuple(velocity.dims.index(name) for name in names)]
            stated = False
    if stated and len(sizes) == 1 and role in kinds.values():
        options = [axes for axes in options if kinds.get(axes[0]) == role]
    return [
        axes
        for axes in options
        if [velocity.shape[axis] for axis in axes] == sizes
        and not any(kinds.get(axis) in ("time", "component") for axis in axes)
    ]

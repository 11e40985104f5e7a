"""One group of arrays over time and space, from any container, as a record."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from math import prod
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.columns import from_columns
from towerwake.readers.coordinates import place
from towerwake.readers.dimensions import Arrangement, Variable, arrange
from towerwake.readers.fields import Header, build_record
from towerwake.readers.guards import MOST_POINTS, MOST_SNAPSHOTS, check_size, unreadable
from towerwake.readers.naming import (
    FLAGS,
    POSITIONS,
    VELOCITIES,
    choose_roles,
    find_roles,
    split_label,
    with_displacement,
)
from towerwake.readers.record import Record
from towerwake.readers.staggered import collocated, half_cells_off

MOST_PEEKED = 2**22  # values of an unused array, since some formats load it whole

Item = tuple[Variable, int | None]  # a variable, or one component of a vector


def labelled(
    variables: Sequence[Variable], names: Mapping[Any, str], by_path: Sequence[str] = ()
) -> dict[str, Item]:
    """The first variable of each label. Vectors are split only where components are absent."""
    items: dict[str, Item] = {}
    vectors: dict[str, Item] = {}
    taken = set()
    for variable in variables:
        name = variable.name if variable.name in by_path else variable.leaf
        key, size = split_label(name)[0], prod(variable.shape)
        unit = f" [{variable.unit.partition(' since ')[0]}]" if variable.unit else ""
        # A lone U or W is a speed or a width, and a field T is a temperature.
        lone = size == 1 and key in ("u", "v", "w")
        if size == 0 or lone or name in taken or (key == "t" and len(variable.long_axes) > 1):
            continue
        taken.add(name)
        items[name + unit] = (variable, None)
        if len(variable.long_axes) > 1 and (sizes := {2, 3} & set(variable.shape)):
            vectors |= {f"{name}:{n}{unit}": (variable, n) for n in range(max(sizes))}
    found = find_roles(list(items), names)
    lacking = [group for group in (POSITIONS, VELOCITIES) if len(set(group) & set(found)) < 2]
    labels = list(vectors)
    for role, at in find_roles(labels, names).items():
        if any(role in group for group in lacking):
            items[labels[at]] = vectors[labels[at]]
    return items


def read_group(source: str, kind: str, variables: list[Variable], reading: Reading) -> Record:
    """The earlier of two variables with one name counts, unless `names` gives a path."""
    variables, moved = collocated(variables, reading)
    items, roles = _choose(source, variables, reading)
    labels = list(items)
    item = {role: items[labels[at]] for role, at in roles.items()}
    velocity, component = next(item[role] for role in VELOCITIES if role in item)
    time, vector = item["time"][0] if "time" in item else None, component is not None
    own = {role: item[role] for role in POSITIONS if role in item}
    shapes = {each.shape for each, _ in item.values()}
    if time is not None and len(own) > 1 and len(shapes) == len(velocity.long_axes) == 1:
        columns = {role: np.ravel(each.values[()]) for role, (each, _) in item.items()}
        columns["time"], epoch = _times(time)  # a long table, with a row for each point and time
        return from_columns(Header(source, kind, labels, roles, epoch=epoch), columns, reading)
    velocity, coordinates, remarks = place(
        source, kind, velocity, vector, own, time, variables, reading
    )
    remarks += moved or half_cells_off(coordinates, variables)
    where = arrange(source, velocity, vector, coordinates, time, reading.dimensions)
    if vector and where.component is not None:
        size = velocity.shape[where.component]
        roles = {
            r: at for r, at in roles.items() if r not in VELOCITIES or (item[r][1] or 0) < size
        }
    count = 1 if where.time is None else velocity.shape[where.time]
    check_size(source, count, MOST_SNAPSHOTS, "snapshots")
    for role in {"time", "displacement"} & roles.keys():
        if prod((series := item[role][0]).shape) != count:
            # T may be a period, and tower_y the place of a tower that stands still.
            if role in reading.names or (role == "time" and series.name != "T"):
                raise DataError(
                    f"{source}: '{series.name}' has {prod(series.shape)} values for {count} "
                    f"snapshots; set `names.{role}` or `dimensions`"
                )
            del roles[role]
    space = [1 if a in (where.time, where.component) else n for a, n in enumerate(velocity.shape)]
    check_size(source, prod(space), MOST_POINTS, "points")
    positions = {
        role: _spread(np.asarray(each.values), where.along[role], space)
        for role, each in coordinates.items()
    }
    spatial = roles.keys() - {*POSITIONS, "time", "displacement"}
    fields = {role: _Field(source, *item[role], velocity, where) for role in spatial}
    times, epoch = _times(item["time"][0]) if "time" in roles else (None, None)
    sway = np.ravel(item["displacement"][0].values[()]) if "displacement" in roles else None

    def peek(label: str) -> Array | None:
        if prod(items[label][0].shape) <= MOST_PEEKED or FLAGS.search(split_label(label)[0]):
            with suppress(DataError), unreadable(source, kind):
                return _Field(source, *items[label], velocity, where)(range(1))
        return None

    header = Header(source, kind, labels, roles, epoch=epoch, remarks=remarks, peek=peek)
    return build_record(
        header, reading, positions, times, count, lambda r, part: fields[r](part), sway
    )


def _choose(
    source: str, variables: list[Variable], reading: Reading
) -> tuple[dict[str, Item], dict[str, int]]:
    """The variables by label, and the position of each role among them."""
    paths, leaves = {v.name: v for v in variables}, [v.leaf for v in variables]
    named = {r: paths[n.strip("/")] for r, n in reading.names.items() if n.strip("/") in paths}
    named.pop("group", None)
    by_path = [variable.name for variable in named.values() if leaves.count(variable.leaf) > 1]
    names = reading.names | {r: v.name if v.name in by_path else v.leaf for r, v in named.items()}
    items = labelled([*named.values(), *variables], names, by_path)
    labels, found = list(items), [variable for variable, _ in items.values()]
    roles = choose_roles(source, labels, names, positions=False)
    roles = with_displacement(roles, labels, reading.across)
    homes = [found[roles[role]].group for role in ("u", "v", "w") if role in roles]
    if len(homes) == 3 and homes[0] == homes[1] != homes[2] and "w" not in names:
        del roles["w"]  # such as mean/w
    home = found[next(roles[role] for role in VELOCITIES if role in roles)].group
    for role in (roles.keys() - named.keys()) & {*POSITIONS, "time"}:
        _refuse_twins(source, role, found[roles[role]], home, variables)
    return items, roles


def _refuse_twins(source: str, role: str, own: Variable, home: str, others: list[Variable]) -> None:
    """A coordinate from another group is a guess if a group as near holds a different one."""
    if f"{home}/".startswith(f"{own.group}/") or not own.group:
        return
    for other in others:
        twin = other is not own and (other.leaf, other.shape) == (own.leaf, own.shape)
        near = twin and len({os.path.commonpath([home, v.group]) for v in (own, other)}) == 1
        if near and not np.array_equal(own.values[()], other.values[()]):
            raise DataError(
                f"{source}: '{own.name}' and '{other.name}' differ, and either may be its {role}; "
                f"set `names.{role}`"
            )


class _Field:
    """Reads a component or a flag as (snapshot, point)."""

    def __init__(
        self, source: str, own: Variable, component: int | None, lead: Variable, where: Arrangement
    ) -> None:
        self.own, self.component = own, component
        axes = list(range(len(lead.shape)))
        if own.dims and lead.dims and set(own.dims) <= set(lead.dims):
            axes = [lead.dims.index(name) for name in own.dims]
        elif len(own.shape) < len(lead.shape):  # a flag that does not vary with time or component
            axes = [axis for axis in axes if axis != where.component]
            axes = axes if len(axes) == len(own.shape) else [a for a in axes if a != where.time]
        needed = set(lead.long_axes) - {where.time, where.component}
        if own.shape != tuple(lead.shape[axis] for axis in axes) or not needed <= set(axes):
            raise DataError(
                f"{source}: '{own.name}' has the shape {own.shape}, but '{lead.name}' has "
                f"{lead.shape}; write both at the same points"
            )
        self.axes, self.where = axes, where

    def __call__(self, part: range) -> Array:
        picks = {self.where.component: self.component or 0}
        window = {self.where.time: slice(part.start, part[-1] + 1, part.step)}
        key = tuple(picks.get(axis, window.get(axis, slice(None))) for axis in self.axes)
        left = [-1 if axis in window else axis for axis in self.axes if axis not in picks]
        values = np.asarray(self.own.values[key]).transpose(np.argsort(left))
        return values.reshape(len(part) if -1 in left else 1, -1)


def _spread(values: Array, along: tuple[int, ...], space: list[int]) -> Array:
    """A coordinate at every point, in the order in which a snapshot is read."""
    ordered = values.squeeze().transpose(np.argsort(along))
    shape = [size if axis in along else 1 for axis, size in enumerate(space)]
    return np.broadcast_to(ordered.reshape(shape), space).ravel()


def _times(time: Variable) -> tuple[Array, float | None]:
    """The values in their own unit, and the seconds from 1970 to their zero if they are dates."""
    values = np.asarray(time.values[()]).ravel()
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s"), None
    if values.dtype.kind == "M":
        zero = (values[0] - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return (values - values[0]) / np.timedelta64(1, "s"), float(zero)
    if since := re.search(r" since (.*?)( UTC)?$", time.unit or ""):
        try:
            date = datetime.fromisoformat(since[1].strip())
        except ValueError:  # an odd calendar; only the steps matter then
            return values, 0.0
        return values, date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    return values, None

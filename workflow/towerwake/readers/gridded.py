"""Arrays over time and space, from any container, as a record."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from math import prod

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Arrangement, Variable, arrange, implied_axes
from towerwake.readers.fields import Header, build_record
from towerwake.readers.files import family
from towerwake.readers.guards import MOST_POINTS, MOST_SNAPSHOTS, check_size
from towerwake.readers.naming import (
    POSITIONS,
    VELOCITIES,
    choose_roles,
    find_roles,
    split_label,
    with_displacement,
)
from towerwake.readers.record import Record
from towerwake.readers.series import open_series

Item = tuple[Variable, int | None]  # a variable, or one component of a vector


def from_arrays(source: str, kind: str, variables: Sequence[Variable], reading: Reading) -> Record:
    """The record in the one group that holds a velocity, or in a group for each step."""
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        groups.setdefault(variable.name.rpartition("/")[0], []).append(variable)
    homes = _homes(source, groups, reading)
    shared = [variable for name in sorted(groups.keys() - set(homes)) for variable in groups[name]]

    def read(home: str) -> Record:
        above = [
            v for name in homes if home.startswith(name) and name != home for v in groups[name]
        ]
        name = f"{source}:{home}" if len(homes) > 1 else source
        return _read_group(name, kind, [*groups.get(home, []), *above, *shared], reading)

    first = read(homes[0])
    if len(homes) == 1:
        return first
    if first.count > 1 or len({family(home) for home in homes}) > 1:
        raise DataError(
            f"{source}: holds a velocity in each of {', '.join(h or '/' for h in homes[:8])}; "
            "choose one with `names.group`"
        )
    steps = [f"{source}:/{home}" for home in homes]
    return open_series(source, steps, lambda name: read(name[len(source) + 2 :]), reading)


def _homes(source: str, groups: dict[str, list[Variable]], reading: Reading) -> list[str]:
    if (chosen := reading.names.get("group")) is not None:
        if chosen.strip("/") not in groups:
            known = ", ".join(name or "/" for name in list(groups)[:8])
            raise DataError(f"{source}: has no group '{chosen}', only {known}; set `names.group`")
        return [chosen.strip("/")]
    for name in (reading.names.get("u", ""), reading.names.get("velocity", "")):
        if "/" in name and (home := name.strip("/").rpartition("/")[0]) in groups:
            return [home]
    return [name for name, own in groups.items() if _moving(_items(own, reading), reading)] or [""]


def _moving(items: dict[str, Item], reading: Reading) -> bool:
    return len(set(VELOCITIES) & set(find_roles(list(items), reading.names))) > 1


def _items(variables: Sequence[Variable], reading: Reading) -> dict[str, Item]:
    """The variables by label. Vectors are split only where single components are absent."""
    items: dict[str, Item] = {}
    vectors: dict[str, Item] = {}
    taken = set()
    for variable in variables:
        name = variable.name.rpartition("/")[2]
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
    found = find_roles(list(items), reading.names)
    lacking = [group for group in (POSITIONS, VELOCITIES) if len(set(group) & set(found)) < 2]
    labels = list(vectors)
    for role, at in find_roles(labels, reading.names).items():
        if any(role in group for group in lacking):
            items[labels[at]] = vectors[labels[at]]
    return items


def _read_group(source: str, kind: str, variables: list[Variable], reading: Reading) -> Record:
    paths = {variable.name: variable for variable in variables}
    named = {role: paths.get(name.strip("/")) for role, name in reading.names.items()}
    names = {
        role: found.name.rpartition("/")[2] if found else reading.names[role]
        for role, found in named.items()
    }
    first = [variable for role, variable in named.items() if variable and role != "group"]
    items = _items([*first, *variables], reading.model_copy(update={"names": names}))
    labels = list(items)
    roles = choose_roles(source, labels, names, positions=False)
    roles = with_displacement(roles, labels, reading.across)
    item = {role: items[labels[at]] for role, at in roles.items()}
    velocity, component = next(item[role] for role in VELOCITIES if role in item)
    time = item["time"][0] if "time" in item else None
    coordinates = {role: _coordinate(source, *item[role]) for role in POSITIONS if role in item}
    stated = reading.dimensions
    if len(coordinates) < 2:
        axes = implied_axes(source, velocity, component is not None, time, stated)
        dims = velocity.dims or tuple(f"axis {n}" for n in range(len(velocity.shape)))
        velocity = replace(velocity, dims=dims)
        for role, step in zip("xyz", (*(reading.spacing or (1, 1)), 1), strict=False):
            if role in axes:
                check_size(source, velocity.shape[axes[role]], MOST_POINTS, "points")
                values = step * np.arange(velocity.shape[axes[role]], dtype=float)
                coordinates[role] = Variable(role, values - values.min(), (dims[axes[role]],))
    where = arrange(source, velocity, component is not None, coordinates, time, stated)
    if component is not None and where.component is not None:
        size = velocity.shape[where.component]
        roles = {
            r: at for r, at in roles.items() if r not in VELOCITIES or (item[r][1] or 0) < size
        }
    count = 1 if where.time is None else velocity.shape[where.time]
    check_size(source, count, MOST_SNAPSHOTS, "snapshots")
    if time is not None and prod(time.shape) != count:
        if "time" in names or not labels[roles["time"]].startswith("T") or time.name.lower() != "t":
            raise DataError(
                f"{source}: '{time.name}' has {prod(time.shape)} values for {count} snapshots; set "
                "`names.time` or `dimensions`"
            )
        time = None
        del roles["time"]
    space = [1 if a in (where.time, where.component) else n for a, n in enumerate(velocity.shape)]
    check_size(source, prod(space), MOST_POINTS, "points")
    positions = {
        role: _spread(np.asarray(each.values), where.along[role], space)
        for role, each in coordinates.items()
    }
    sway = None
    if "displacement" in roles:
        own = item["displacement"][0]
        if prod(own.shape) == count:
            sway = np.asarray(own.values[()]).ravel()
        elif "displacement" in names:
            raise DataError(
                f"{source}: '{own.name}' has {prod(own.shape)} values for {count} snapshots; set "
                "`names.displacement` to a series over time"
            )
        else:  # such as the tower's place, or its outline
            del roles["displacement"]
    spatial = roles.keys() - {*POSITIONS, "time", "displacement"}
    fields = {r: _Field(source, *item[r], velocity, where) for r in spatial}
    times, epoch = (None, None) if time is None else _times(time)
    header = Header(source, kind, labels, roles, epoch=epoch)
    return build_record(
        header, reading, positions, times, count, lambda r, part: fields[r](part), sway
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


def _coordinate(source: str, variable: Variable, component: int | None) -> Variable:
    check_size(source, prod(variable.shape), 3 * MOST_POINTS, "coordinates")
    values = np.asarray(variable.values[()], dtype=float)
    if component is None:
        return replace(variable, values=values)
    axis = max(range(values.ndim), key=lambda a: (values.shape[a] == 3, values.shape[a] == 2, a))
    dims = variable.dims and variable.dims[:axis] + variable.dims[axis + 1 :]
    return replace(variable, values=values.take(component, axis), dims=dims)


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

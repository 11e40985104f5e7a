"""Which of a container's groups hold the velocity: one, or one for each step."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable
from towerwake.readers.files import family
from towerwake.readers.flattened import unstacked
from towerwake.readers.gridded import labelled, read_group
from towerwake.readers.guards import MOST_BYTES, check_size
from towerwake.readers.naming import VELOCITIES, VELOCITY_STEMS, find_roles
from towerwake.readers.record import Record
from towerwake.readers.series import open_series

NAMELESS = ("value", "values", "data")  # arrays that only their group names
NUMBERED = re.compile(r"(.*?[^\d_:.])_?(\d+(?:\.\d+)?)")
MOST_COMPONENTS = 3

Groups = dict[str, list[Variable]]


def from_arrays(source: str, kind: str, variables: Sequence[Variable], reading: Reading) -> Record:
    """The record in the one group that holds a velocity, or in a group for each step."""
    variables = unstacked(source, _in_columns(source, variables, reading), reading)
    variables = [_lifted(variable, reading) for variable in variables]
    groups = _grouped([v for own in _grouped(variables).values() for v in _stepped(own, reading)])
    homes = _homes(source, groups, reading)
    others = sorted(groups.keys() - set(homes))
    shared = [variable for name in others for variable in _lent(groups[name], reading)]
    inner = set(homes)

    def read(home: str) -> Record:
        parents = [home.rsplit("/", n)[0] for n in range(1, home.count("/") + 1)] + [""]
        above = [v for name in parents if name in inner - {home} for v in groups.get(name, [])]
        near = sorted(shared, key=lambda v: (-len(os.path.commonpath([v.group, home])), v.group))
        name = f"{source}:{home}" if len(homes) > 1 else source
        return read_group(name, kind, [*groups.get(home, []), *above, *near], reading)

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


def moving(variables: Sequence[Variable], reading: Reading) -> list[Variable]:
    """The variables that make up a velocity, if at least two of its components are there."""
    items = labelled(variables, reading.names)
    roles, found = find_roles(list(items), reading.names), list(items.values())
    components = [found[at][0] for role, at in roles.items() if role in VELOCITIES]
    return components if len(components) > 1 else []


def _in_columns(source: str, variables: Sequence[Variable], reading: Reading) -> Sequence[Variable]:
    """Where `names` holds column numbers and one matrix is the largest array, its columns."""
    numbers = [int(name) for name in reading.names.values() if name.isdecimal()]
    sizes = [prod(each.shape) for each in variables]
    if not numbers or not sizes or sizes.count(max(sizes)) > 1:
        return variables
    if len((matrix := variables[sizes.index(max(sizes))]).long_axes) != 2:
        return variables
    check_size(source, 8 * max(sizes), MOST_BYTES, f"bytes for '{matrix.name}'")
    values = np.asarray(matrix.values[()]).squeeze()
    columns = values if len(values) < values.shape[1] else values.T
    rest = [each for each in variables if each is not matrix and len(columns) >= max(numbers)]
    return [*(Variable(f"column {n + 1}", column) for n, column in enumerate(columns)), *rest]


def _grouped(variables: Sequence[Variable]) -> Groups:
    groups: Groups = {}
    for variable in variables:
        groups.setdefault(variable.group, []).append(variable)
    return groups


def _is_named(variable: Variable, reading: Reading) -> bool:
    return any(name.strip("/") in (variable.name, variable.leaf) for name in reading.names.values())


def _lifted(variable: Variable, reading: Reading) -> Variable:
    """VELOX/value as VELOX, velocity/x as velocity_x, and u/0_25 as u_0.25."""
    group, leaf = variable.group, variable.leaf.strip().lower()
    if not group or _is_named(variable, reading):
        return variable
    if leaf in NAMELESS:
        return replace(variable, name=group)
    vector = leaf in ("x", "y", "z") and group.rpartition("/")[2].lower() in VELOCITY_STEMS
    if vector or re.fullmatch(r"\d+([._]\d+)?", leaf):
        return replace(variable, name=f"{group}_{leaf.replace('_', '.')}")
    return variable


def _stepped(own: list[Variable], reading: Reading) -> list[Variable]:
    """A group's u_1, v_1, u_2, ... in a group for each step, where they cannot be components."""
    found = [(v, NUMBERED.fullmatch(v.leaf)) for v in own]
    plain = [variable for variable, match in found if not match]
    numbered = [(variable, match[1], match[2]) for variable, match in found if match]
    if not numbered or any(_is_named(v, reading) for v, _, _ in numbered):
        return own
    stems = [stem for _, stem, _ in numbered]
    counts = {stem: stems.count(stem) for stem in dict.fromkeys(stems)}
    roles = find_roles(list(counts), reading.names)
    sure = {"x", "y"} <= roles.keys() or {"u", "v"} <= roles.keys() & reading.names.keys()
    word = "t=" if any("." in number for _, _, number in numbered) else "step "
    steps = []
    for variable, stem, number in numbered:
        if sure or counts[stem] > MOST_COMPONENTS:
            name = f"{variable.group}/{word}{number}/{stem}".lstrip("/")
            steps.append(replace(variable, name=name))
        else:
            plain.append(variable)
    stepwise = any(moving(step, reading) for step in _grouped(steps).values())
    return [*plain, *steps] if stepwise and not moving(plain, reading) else own


def _homes(source: str, groups: Groups, reading: Reading) -> list[str]:
    if (chosen := reading.names.get("group")) is not None:
        if chosen.strip("/") in groups:
            return [chosen.strip("/")]
        below = [name for name in groups if name.startswith(f"{chosen.strip('/')}/")]
        if steps := [name for name in below if moving(groups[name], reading)]:
            return steps
        known = ", ".join(name or "/" for name in list(groups)[:8])
        raise DataError(f"{source}: has no group '{chosen}', only {known}; set `names.group`")
    for name in (reading.names.get("u", ""), reading.names.get("velocity", "")):
        if "/" in name and (home := name.strip("/").rpartition("/")[0]) in groups:
            return [home]
    return [name for name, own in groups.items() if moving(own, reading)] or [""]


def _lent(own: list[Variable], reading: Reading) -> list[Variable]:
    """What another group may add to the record: anything but a velocity of its own."""
    velocity = {variable.name for variable in moving(own, reading.model_copy(update={"names": {}}))}
    paths = {name.strip("/") for name in reading.names.values()}
    return [variable for variable in own if variable.name not in velocity - paths]

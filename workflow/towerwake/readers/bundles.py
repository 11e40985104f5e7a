"""Records whose components and coordinates lie in files of their own."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import prod
from pathlib import Path

import numpy as np

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.detection import ARRAYS, TABLES, find_format, list_variables, read_file
from towerwake.readers.dimensions import Variable
from towerwake.readers.files import ARRAY_FILES, NUMBER, component_labels, families
from towerwake.readers.formats.matrix import without_padding
from towerwake.readers.groups import from_arrays, moving
from towerwake.readers.guards import unreadable
from towerwake.readers.naming import VELOCITIES, find_roles
from towerwake.readers.record import Record
from towerwake.readers.series import open_series

MOST_UNLABELLED = 12  # files that are opened to see whether they hold the components


def open_bundle(path: str, files: list[Path], reading: Reading) -> Record | None:
    """The record, if no one of the files holds a whole velocity but they do together."""
    groups = families(files)
    labels = component_labels(groups, reading.names)
    if labels is None:
        if not _hold_components(files, groups, reading):
            return None
        labels = [file.stem for file in files]
    roles = {at: role for role, at in find_roles(labels, reading.names).items()}
    lead = min(roles, key=lambda at: (roles[at] not in VELOCITIES, at), default=0)
    return _joined(path, groups, labels, lead, reading)


def with_grid(path: str, series: list[Path], grids: list[Path], reading: Reading) -> Record | None:
    """The series on the points in the files `grids`, unless it has coordinates of its own."""
    kind = reading.format or find_format(series[0])
    if kind not in (*ARRAYS, *TABLES):
        return None
    with suppress(DataError):
        if (found := read_file(series[0], kind, reading).findings) and found.placed:
            return None
    labels = [file.stem if len(file.stem) == 1 else "coordinates" for file in grids]
    return _joined(path, [series, *([file] for file in grids)], ["velocity", *labels], 0, reading)


def _joined(
    path: str, groups: list[list[Path]], labels: list[str], lead: int, reading: Reading
) -> Record:
    """One record from families of files. The family `lead` has a file for every step."""
    roles = {at: role for role, at in find_roles(labels, reading.names).items()}
    kinds = [_format(members[0]) for members in groups]
    steps = [{_numbers(file): file for file in members} for members in groups]
    stepwise = [at for at, step in enumerate(steps) if len(step) > 1 or len(steps[lead]) > 1]
    stepwise = [at for at in stepwise if len(steps[at]) > 1 or roles.get(at) in VELOCITIES]
    for at in stepwise:
        for own, other in ((lead, at), (at, lead)):
            if alone := sorted(steps[own].keys() - steps[other].keys()):
                raise DataError(f"{steps[own][alone[0]]}: has no file of {labels[other]} beside it")

    def variables(at: int, file: Path) -> list[Variable]:
        return _renamed(
            list_variables(file, kinds[at], reading, labels[at]), roles.get(at), reading
        )

    constant: Callable[[int, Path], list[Variable]] = cache(variables)

    def read(name: str) -> Record:
        source = name if stepwise else path
        with unreadable(source, kinds[lead]):
            found = []
            for at, members in enumerate(groups):
                file = steps[at][_numbers(Path(name))] if at in stepwise else members[0]
                found.append((file, (variables if at in stepwise else constant)(at, file)))
            merged = _merged(found, reading)
            if kinds[lead] in TABLES:
                merged = without_padding(merged, reading)
            return from_arrays(source, kinds[lead], merged, reading)

    record = open_series(path, [str(file) for file in groups[lead]], read, reading)
    return record if stepwise else replace(record, files=())


def _format(file: Path) -> str:
    if (kind := find_format(file)) not in (*ARRAYS, *TABLES):
        raise DataError(f"{file}: cannot be joined with other files; narrow `path` to one series")
    return kind


def _hold_components(files: list[Path], groups: list[list[Path]], reading: Reading) -> bool:
    few = 1 < len(files) == len(groups) <= MOST_UNLABELLED
    if not few or any(file.suffix.lower() not in ARRAY_FILES for file in files):
        return False
    found: list[Variable] = []
    whole = 0  # files with a velocity of their own
    for file in files:
        if (kind := find_format(file)) not in ARRAYS:
            return False
        found += (own := list_variables(file, kind, reading, file.stem))
        if (whole := whole + bool(moving(own, reading))) > 1:
            return False
    return bool(moving(found, reading))


def _numbers(file: Path) -> tuple[str, ...]:
    return tuple(NUMBER.findall(str(file.with_suffix(""))))


def _renamed(own: list[Variable], role: str | None, reading: Reading) -> list[Variable]:
    """The variables of a file whose name says what its array is."""
    leaves = [variable.leaf for variable in own]
    if role is None or not own or set(leaves) & set(reading.names.values()):
        return own
    found = find_roles(leaves, {})
    sizes = [(prod(each.shape), at not in found.values()) for at, each in enumerate(own)]
    if moving(own, reading) or (role not in found and sizes.count(max(sizes)) > 1):
        return own
    at = found.get(role, sizes.index(max(sizes)))
    return [replace(own[at], name=reading.names.get(role, role)), *own[:at], *own[at + 1 :]]  # type: ignore[call-overload]


def _merged(found: Sequence[tuple[Path, list[Variable]]], reading: Reading) -> list[Variable]:
    """One of each variable. Coordinates that several files hold must agree."""
    names = list(dict.fromkeys(variable.name for _, own in found for variable in own))
    leaves = [name.rpartition("/")[2] for name in names]
    roles = {names[at]: role for role, at in find_roles(leaves, reading.names).items()}
    merged: dict[str, tuple[Path, Variable]] = {}
    for file, own in found:
        for variable in own:
            other, first = merged.setdefault(variable.name, (file, variable))
            if first is variable or variable.name not in roles:
                continue
            if roles[variable.name] in VELOCITIES:
                raise DataError(f"{file}: holds '{first.name}' as {other} does; narrow `path`")
            if not np.array_equal(first.values[()], variable.values[()]):
                raise DataError(
                    f"{file}: its '{first.name}' differs from that of {other}; write all "
                    "components at the same points and times"
                )
    return [variable for _, variable in merged.values()]

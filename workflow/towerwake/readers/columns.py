"""Columns with a row for each point, or for each point and time, as a record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.fields import Header, build_record, in_seconds
from towerwake.readers.naming import POSITIONS, split_label
from towerwake.readers.record import Record
from towerwake.readers.series import at_times


def from_columns(header: Header, columns: Mapping[str, Array], reading: Reading) -> Record:
    """`columns` holds the values of each role in `header`."""
    if "time" not in header.roles or not len(columns["time"]):
        return _snapshot(header, columns, reading)
    label = header.labels[header.roles["time"]]
    key, unit = split_label(label)
    steps = _steps(columns["time"])
    along = next(columns[role] for role in POSITIONS if role in columns)
    places = [np.unique(along[rows]) for rows in steps[:2]]
    shared = np.isin(places[-1], places[0]).mean() > 0.5 and len(steps[0]) > 1
    timed = shared and np.isfinite(columns["time"]).all()
    if key == "t" and "time" not in reading.names:
        temperature = si_factor(unit or "s", "time") is None or (label[0] == "T" and not timed)
        if temperature:
            roles = {role: at for role, at in header.roles.items() if role != "time"}
            return _snapshot(replace(header, roles=roles), columns, reading)
    if not (known := np.isfinite(columns["time"])).all():
        raise DataError(f"{header.source}: row {known.argmin() + 1} has no number in '{label}'")
    if not timed:
        raise DataError(
            f"{header.source}: its column '{label}' does not divide the rows into snapshots of the "
            "same points; set `names.time`, or remove the column"
        )
    if len(steps) == 1:
        return _snapshot(header, columns, reading)
    parts = [{role: values[rows] for role, values in columns.items()} for rows in steps]
    return from_steps(header, parts, reading)


def from_steps(header: Header, steps: Sequence[Mapping[str, Array]], reading: Reading) -> Record:
    """Several snapshots from one file, each with its own columns."""
    names = [f"{header.source}, snapshot {number + 1}" for number in range(len(steps))]

    def read(number: int) -> Record:
        return _snapshot(replace(header, source=names[number]), steps[number], reading)

    record = at_times(header.source, names, [], read, reading)
    if "time" not in header.roles:
        return record
    times = np.array([step["time"][0] for step in steps])
    return replace(record, times=in_seconds(times, header, reading))


def _snapshot(header: Header, columns: Mapping[str, Array], reading: Reading) -> Record:
    positions = {role: columns[role] for role in POSITIONS if role in header.roles}
    times = columns["time"][:1] if "time" in header.roles else None
    sway = columns["displacement"][:1] if "displacement" in header.roles else None
    if sway is not None and len(np.unique(columns["displacement"])) > 1:
        raise DataError(
            f"{header.source}: '{header.labels[header.roles['displacement']]}' differs from point "
            "to point; the tower's displacement has one value in each snapshot"
        )
    return build_record(
        header, reading, positions, times, 1, lambda role, _: columns[role][None], sway
    )


def _steps(times: Array) -> list[Array]:
    """The rows of each snapshot. Blocks of rows stay apart, as a restart may repeat a time."""
    edges = np.flatnonzero(times[1:] != times[:-1]) + 1
    if len(edges) < 2 * len(np.unique(times[edges])) + 2:
        blocks = np.split(np.arange(len(times)), edges)
        if len({len(rows) for rows in blocks[:-1]}) <= 1:
            return blocks
    order = np.argsort(times, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(times[order])) + 1)

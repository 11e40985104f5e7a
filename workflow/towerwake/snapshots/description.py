"""A record in words, and the entry for `cases` that reads it."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from towerwake.base.arrays import Array
from towerwake.config import Case, Reading, load_config
from towerwake.errors import ConfigError, DataError
from towerwake.geometry.cell_sizes import is_polar
from towerwake.geometry.lattice import find_lattice
from towerwake.readers import Record, open_record
from towerwake.snapshots.frame import (
    check_units,
    flat_axes,
    misalignment,
    upright,
)
from towerwake.snapshots.guesses import guess_keys, take_sample
from towerwake.snapshots.heights import find_planes, named_height
from towerwake.snapshots.invalid import written_part
from towerwake.snapshots.rehearsal import held_warnings, rehearse
from towerwake.snapshots.timeline import Timeline, plan

SI = {"length": "m", "velocity": "m/s", "time": "s", "angle": "rad"}
UNKNOWN = 1e9  # m: a diameter that no record is too large for


def parse_settings(pairs: Sequence[str]) -> dict[str, Any]:
    """Keys of a case from texts such as units.length=mm."""
    settings: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        section, _, inner = key.partition(".")
        try:
            value = text if section == "names" and inner else yaml.safe_load(text)
            settings[section] = {**settings.get(section, {}), inner: value} if inner else value
        except (yaml.YAMLError, TypeError):
            equals = ""
        if not equals:
            raise ConfigError(f"--set {pair}: should be KEY=VALUE, with the value as in a config")
    return settings


def describe(path: str, settings: Mapping[str, Any] | None = None, quick: bool = False) -> str:
    """What the record at `path` holds, then its config. `settings` are keys of a case.

    The config is tried on every snapshot, unless the look is to be `quick`.
    """
    entry, notes, title = dict(settings or {}), {}, path
    with held_warnings():
        planes, source = find_planes(path, _case(entry).reading) or ({}, "")
    path = next(iter(planes.values()), path)
    with held_warnings() as warnings:
        opened = open_record(path, _case(entry).reading, os.cpu_count() or 1)
    flat = flat_axes(opened.points) if opened.points.shape[1] == 3 else [False, False, True]
    if list(flat) == [False, True, False] and "vertical" not in entry:
        entry["vertical"], notes["vertical"] = "y", "all of its points have the same y"
    reading = _case(entry).reading
    with held_warnings():  # the trial below gives them again
        record = upright(written_part(opened, reading), reading)
        timeline, when = _times(record, reading)
        sample = take_sample(record, timeline, reading)
        off = misalignment(record.points[~sample.masked], sample.mean[:, ~sample.masked], reading)
        if off and "downwind" not in entry:
            entry["downwind"] = off[1]
            notes["downwind"] = "degrees from x; the direction of its mean flow, so check it"
            reading = _case(entry).reading
            record = upright(written_part(opened, reading), reading)
            sample = take_sample(record, timeline, reading)
    lines = _contents(record) | {"time": when, "grid": _grid(record.points)}
    lines["mask"] = (
        f"{np.count_nonzero(sample.masked):,} points are masked, and {sample.strays:.2%} of the "
        "other vectors are invalid"
    )
    if timeline:
        lines["transient"] = (
            f"likely, in the first {sample.skip} snapshots" if sample.skip else "none seen"
        )
    guesses = guess_keys(record, reading, sample, "diameter" in entry)
    notes |= {key: note for key, (_, note) in guesses.items() if key not in entry}
    blank_units = guesses["units"][0] if "units" in guesses else None
    entry = {"name": "case"} | {key: value for key, (value, _) in guesses.items()} | entry
    if blank_units:
        entry["units"], notes["units"] = entry["units"] | blank_units, guesses["units"][1]
    if timeline and sample.skip:
        even = timeline.uneven is None  # only then does `stride` thin what is read
        entry["skip"] = reading.skip + sample.skip * (reading.stride if even else 1)

    def reopened(part: str, keys: dict[str, Any]) -> tuple[Record, Reading]:
        trial = _case(_filled(entry) | keys).reading
        same = part == path and trial.units == reading.units and trial.across == reading.across
        return opened if same else open_record(part, trial, os.cpu_count() or 1), trial

    problems, too_short = _unit_problem(opened, reading), False
    parts: Mapping[Any, str] = planes or {_height(record): path}
    for z, part in parts.items():
        outcome = rehearse(partial(reopened, part), z, whole=not quick)
        entry |= outcome.keys
        notes |= dict.fromkeys(outcome.keys, "settles the problem above")
        problems, warnings = problems + outcome.problems, warnings + outcome.warnings
        too_short |= outcome.too_short
    if planes:
        lines = {"planes": f"{len(planes)} heights, of which the lowest is {path}"} | lines
    if None in parts:
        entry["volume"] = path
        notes["volume"] = "for analyses; a model takes `slices`, which may be its planes"
    else:
        entry["slices"] = [{"z": z, "path": part} for z, part in parts.items()]
        notes["slices"] = f"m; from the {source}" if planes else "one entry for each height, m"
    found = [*lines.items(), *(("problem", text) for text in dict.fromkeys(problems))]
    found += [("warning", text) for text in dict.fromkeys(warnings)]
    report = [f"  {kind:<11}{text.removeprefix(f'{title}: ')}" for kind, text in found]
    no_model = ["output: {realisations: 0}  # the POD only"] * too_short
    return "\n".join([title, *report, "", *_config(entry, notes), *no_model])


def _unit_problem(record: Record, reading: Reading) -> list[str]:
    try:
        with held_warnings():
            check_units(record, reading)
    except DataError as error:
        return [str(error)] if "no size" in str(error) else []
    return []


def _filled(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The entry with stand-ins for its blanks."""
    stand_ins = {"wind_speed": 1, "diameter": UNKNOWN, "dt": 1.0, "spacing": [1, 1]}
    filled = {key: stand_ins.get(key) if value is None else value for key, value in entry.items()}
    units = {quantity: size or 1.0 for quantity, size in (entry.get("units") or {}).items()}
    return filled | {"units": units}


def _height(record: Record) -> float | None:
    """The height of a plane, m. A volume has none."""
    flat = flat_axes(record.points)
    if len(flat) == 2:
        return named_height(Path(Path(record.source).name)) or 0.0
    return float(f"{round(record.points[:, 2].mean(), 9) + 0.0:.6g}") if flat[2] else None


def _case(entry: Mapping[str, Any]) -> Case:
    stand_in = {"name": "case", "wind_speed": 1, "diameter": UNKNOWN, "volume": "path"}
    return load_config({"cases": [stand_in | dict(entry)]}).cases[0]


def _contents(record: Record) -> dict[str, str]:
    assert record.findings is not None  # every reader gives them
    found, files = record.findings, len(set(record.files))
    others = [name for name in found.variables if name not in found.names.values()]
    units = [
        f"{quantity} {'not stated, taken as ' + SI[quantity] if unit is None else f'in {unit}'}"
        for quantity, unit in found.units.items()
    ]
    lines = {
        "format": found.format + f", {files:,} parts" * (files > 1),
        "columns": ", ".join(f"{role} = '{name}'" for role, name in found.names.items()),
        "unused": ", ".join(others[:12]) + ", ..." * (len(others) > 12),
        "units": "; ".join(units),
    }
    return {title: text for title, text in lines.items() if text}


def _times(record: Record, reading: Reading) -> tuple[Timeline | None, str]:
    timed = record.times is not None or reading.dt is not None
    try:
        timeline = plan(record, reading if timed else reading.model_copy(update={"dt": 1.0}))
    except DataError as error:
        return None, str(error).removeprefix(f"{record.source}: ")
    if not timed:
        return timeline, f"{timeline.count:,} snapshots, without times"
    clock = record.findings.clock if record.findings and reading.dt is None else "`dt`"
    end = timeline.start + timeline.dt * (timeline.count - 1)
    return timeline, (
        f"{timeline.count:,} snapshots, dt = {timeline.dt:.6g} s, t = {timeline.start:g} to "
        f"{end:g} s, from {clock}" + "; resampled" * (timeline.uneven is not None)
    )


def _grid(points: Array) -> str:
    flat = flat_axes(points)
    spans = ", ".join(
        f"{axis} = {round(values.mean(), 9) + 0.0:.6g}"
        if level
        else f"{axis} = {values.min():.4g} to {values.max():.4g}"
        for axis, values, level in zip("xyz", points.T, flat, strict=False)
    )
    kind = "polar" if is_polar(points[:, :2]) else "scattered"
    if lattice := find_lattice(points):
        steps = [np.diff(axis) for axis in lattice.axes if len(axis) > 1]
        even = all(np.ptp(step) < 0.02 * step.mean() for step in steps)
        kind = " by ".join(str(len(step) + 1) for step in steps) + (
            ", even" if even else ", stretched"
        )
    return f"{len(points):,} points ({kind}); {spans} m"


def _config(entry: dict[str, Any], notes: dict[str, str]) -> list[str]:
    def flow(value: Any) -> str:
        text = yaml.safe_dump(
            [value], default_flow_style=True, width=10**6, allow_unicode=True, sort_keys=False
        )
        return text.strip()[1:-1]

    lines = ["cases:"]
    for key, value in entry.items():
        rows = value if key == "slices" and len(value) > 1 else []
        text = "" if value is None or rows else f" {flow(value)}"
        note = (
            "fill in: " if value is None or (key == "units" and key in notes) else ""
        ) + notes.get(key, "")
        lines.append(f"  {'-' if key == 'name' else ' '} {key}:{text}" + f"  # {note}" * bool(note))
        lines += [f"      - {flow(row)}" for row in rows]
    return lines

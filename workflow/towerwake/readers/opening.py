"""The record that the files at a path hold together."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.base.progress import log
from towerwake.config import Reading
from towerwake.readers.bundles import open_bundle, with_grid
from towerwake.readers.detection import TABLES, find_format, is_thread_safe, read_file
from towerwake.readers.files import families, holds_grid, record_files
from towerwake.readers.formats.table import table_time
from towerwake.readers.formats.vtk import read_together
from towerwake.readers.guards import unreadable
from towerwake.readers.indexes import OVER_TIME, collection
from towerwake.readers.record import Record
from towerwake.readers.series import at_times, open_series


def open_files(path: str, reading: Reading, threads: int) -> Record:
    # Once a block this large has been freed, glibc keeps smaller ones for reuse. Otherwise it
    # hands each file's buffers back to the system, and page faults take a quarter of the time.
    np.empty(2**24, np.uint8)
    files = record_files(path, report=True)
    if files[0].suffix.lower() in OVER_TIME:
        return _open_collection(path, files, reading, threads)
    record = open_bundle(path, files, reading) or _open_series(path, files, reading, threads)
    if record.times is not None and record.findings and record.findings.dated:
        return replace(record, times=record.times - np.nanmin(record.times))
    return record


def _open_series(path: str, files: list[Path], reading: Reading, threads: int) -> Record:
    series, *others = sorted(families(files), key=len, reverse=True)
    grids = [members[0] for members in others if len(members) == 1 and holds_grid(members[0])]
    if len(series) > 1 and grids and len(grids) == len(others):
        if record := with_grid(path, series, grids, reading):
            return record
        log.warning("%s: its series has coordinates, so %s is left out", path, grids[0].name)
        files = series
    kind = reading.format or find_format(files[0])
    threads = threads if is_thread_safe(files[0], kind) else 1

    def read(name: str) -> Record:
        return read_file(Path(name), kind, reading)

    def glance(name: str) -> float | None:
        with unreadable(name, kind):
            return table_time(Path(name), reading, kind) if kind in TABLES else None

    return open_series(path, [str(file) for file in files], read, reading, threads, glance)


def _open_collection(path: str, indexes: list[Path], reading: Reading, threads: int) -> Record:
    """Where most times have several files, they are the parts of a snapshot, and no restart."""
    listed = list(dict(entry for index in indexes for entry in collection(index)).items())
    parts: dict[float, list[Path]] = {}
    for file, time in listed:
        parts.setdefault(time, []).append(file)
    several = len(parts) <= len(listed) / 2
    steps = list(parts.items()) if several else [(time, [file]) for file, time in listed]
    kind = reading.format or find_format(listed[0][0])
    threads = threads if is_thread_safe(listed[0][0], kind) else 1

    def read(number: int) -> Record:
        files = steps[number][1]
        return read_together(files, reading) if several else read_file(files[0], kind, reading)

    names = [str(files[0]) for _, files in steps]
    return at_times(path, names, [time for time, _ in steps], read, reading, threads)

"""From a path to the record that its files hold together."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.detection import TABLES, find_format, is_thread_safe, read_file
from towerwake.readers.files import collection, record_files
from towerwake.readers.formats.table import table_time
from towerwake.readers.record import Record
from towerwake.readers.series import joined, open_series


def open_files(path: str, reading: Reading, threads: int) -> Record:
    # Once a block this large has been freed, glibc keeps smaller ones for reuse. Otherwise it
    # hands each file's buffers back to the system, and page faults take a quarter of the time.
    np.empty(2**24, np.uint8)
    files = record_files(path, report=True)
    listed = {}
    if files[0].suffix.lower() == ".pvd":
        listed = {part: time for file in files for part, time in collection(file).items()}
        files = list(listed)
    kind = reading.format or find_format(files[0])
    names = [str(file) for file in files]
    threads = threads if is_thread_safe(files[0], kind) else 1

    def read(name: str) -> Record:
        return read_file(Path(name), kind, reading)

    def glance(name: str) -> float | None:
        return table_time(Path(name), reading, kind) if kind in TABLES else None

    if listed:
        times = np.array(list(listed.values())) * si_factor(reading.units.time or "s", "time")
        if len(set(times)) <= len(times) / 2:
            raise DataError(f"{path}: lists several parts for a time; merge them into one file")
        record = joined(path, names, [1] * len(names), read(names[0]), lambda n: read(names[n]))
        return replace(record, times=times)
    record = open_series(path, names, read, reading, threads, glance)
    if record.times is not None and record.findings and record.findings.dated:
        return replace(record, times=record.times - record.times.min())
    return record

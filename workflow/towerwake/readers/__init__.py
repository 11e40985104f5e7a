"""Users' files, as records. Importing this package is cheap: readers load when they are used."""

from pathlib import Path

from towerwake.config import Reading
from towerwake.readers.files import record_files
from towerwake.readers.indexes import with_parts
from towerwake.readers.record import Record

__all__ = ["Record", "open_record", "source_files"]


def source_files(path: str) -> list[Path]:
    """Every file that a record is read from. Only an index, such as a .pvd file, is opened."""
    return [part for file in record_files(path) for part in with_parts(file)]


def open_record(path: str, reading: Reading, threads: int = 1) -> Record:
    """Find what a file, a folder or a glob holds. Text files are parsed on `threads` threads."""
    from towerwake.readers.opening import open_files

    return open_files(path, reading, threads)

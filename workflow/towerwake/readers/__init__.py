"""Users' files, as records. Importing this package is cheap: readers load when they are used."""

from pathlib import Path

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.record import Record

__all__ = ["Record", "open_record", "source_files"]


def source_files(path: str) -> list[Path]:
    """Every file that a record is read from. None of them is opened."""
    source = Path(path).expanduser()
    if not source.exists():
        raise DataError(f"{path}: no such file or folder")
    return sorted(p for p in source.rglob("*") if p.is_file()) if source.is_dir() else [source]


def open_record(path: str, reading: Reading) -> Record:
    """Find what `path` holds, without reading its snapshots."""
    from towerwake.readers.labelled import open_labelled

    source_files(path)
    return open_labelled(Path(path).expanduser(), reading.names)

"""Size limits, and one-line errors for whatever a file library raises."""

import errno
import os
import re
import struct
import sys
import traceback
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from towerwake.errors import DataError, TowerwakeError

MOST_POINTS = 50_000_000  # in a snapshot
MOST_SNAPSHOTS = 10_000_000
MOST_BYTES = 2 * 2**30  # of a text file, or of an array that cannot be read in pieces

HDF5 = b"\x89HDF"
# What libraries raise, or say, about the bytes of a file. All else may be their own fault.
DAMAGE = (EOFError, SyntaxError, UnicodeError, struct.error, zipfile.BadZipFile, zlib.error)
DAMAGE_WORDS = re.compile(
    r"truncat|corrupt|checksum|crc|decompress|signature|gzip|eof|end of|magic string|bad "
    r"|(not|only) read (\d+ )?bytes|unknown (file format|mat file)"
    r"|filter returned failure|file size",
    re.IGNORECASE,
)
STAND_INS = {
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch them with `git lfs pull`",
    rb"[./\w]*annex/objects/": "a git-annex pointer, not the data; fetch them with `git annex get`",
    rb"\s*<(!doctype html|html)": "a web page, not the data; download the raw file",
}
PARSING = (ArithmeticError, LookupError, ValueError)  # in our own parsers, on unforeseen content


class Remediable(DataError):
    """A refusal that these keys of the case settle."""

    def __init__(self, message: str, **keys: float) -> None:
        super().__init__(message)
        self.keys = keys


def check_size(source: object, claimed: int, most: int, what: str) -> None:
    """Refuse a size before anything is allocated for it."""
    if not 0 <= claimed <= most:
        raise DataError(f"{source}: claims {claimed:,} {what}, and the limit is {most:,}")


def check_ending(source: object, ending: str, refused: str = "cut") -> None:
    if ending == refused:
        raise DataError(f"{source}: is cut off in its last line; complete it or remove it")


def missing_extra(source: object, extra: str, kind: str) -> DataError:
    return DataError(f"{source}: reading {kind} needs `pip install 'towerwake[{extra}]'`")


@contextmanager
def unreadable(source: object, kind: str) -> Iterator[None]:
    """Turn any error into one line, which blames the file only where the error does."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        refuse_stand_in(Path(str(source)))
        if isinstance(error, TowerwakeError):
            raise
        raise DataError(_explained(source, kind, error)) from error


def refuse_stand_in(source: Path) -> None:
    """Refuse a file, or a part of a store, that only stands where the data should be."""
    starts = {}
    with suppress(OSError, ValueError):
        for file in islice(source.rglob("*"), 100) if source.suffix == ".zarr" else [source]:
            if file.is_file():
                with file.open("rb") as stream:
                    starts[file] = stream.read(256)
    for file, start in starts.items():
        for signature, cause in STAND_INS.items():
            if re.match(signature, start, re.IGNORECASE):
                raise DataError(f"{file}: is {cause}")


def _explained(source: object, kind: str, error: Exception) -> str:
    text = " ".join(str(error).split())
    cause = text[:160] or type(error).__name__
    if lock := _lock_failure(source, error):
        return f"{source}: {lock}"
    if isinstance(error, OSError) and error.errno and error.errno in errno.errorcode:
        return f"{error.filename or source}: {os.strerror(error.errno)}"
    if re.search(r"required filter|plugin|can't open directory|undefined filter", text):
        return f"{source}: needs an HDF5 compression filter that is not installed ({cause})"
    library = _raised_in(error)
    ours = library is None and isinstance(error, PARSING)
    if ours or isinstance(error, DAMAGE) or DAMAGE_WORDS.search(text):
        return f"{source}: is cut off, damaged or not {kind} ({cause})"
    return (
        f"{source}: reading it as {kind} met an unexpected {type(error).__name__} in "
        f"{library or 'towerwake'} ({cause}); if other programs open the file, install the "
        "versions in envs/requirements.txt"
    )


def _raised_in(error: Exception) -> str | None:
    """The name and version of the file library that was called, if one was."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("towerwake", "numpy", *sys.stdlib_module_names):
            return f"{package} {getattr(sys.modules.get(package), '__version__', '')}".strip()
    return None


def _lock_failure(source: object, error: Exception) -> str | None:
    """HDF5 locks a file to read it. NetCDF hides why it failed, so the lock is tried again."""
    number = None
    if said := re.search(r"unable to lock file(?:, errno = (\d+))?", str(error)):
        number = int(said[1] or 0)
    elif "HDF error" in str(error) and os.name == "posix" and Path(str(source)).is_file():
        import fcntl

        with Path(str(source)).open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as refusal:
                number = refusal.errno
    if number is None:
        return None
    if number == errno.EAGAIN:
        return "is locked by a program that has it open for writing; wait for that, or close it"
    return (
        "HDF5 cannot lock it on this file system, as is common on Lustre; set the environment "
        "variable HDF5_USE_FILE_LOCKING=FALSE"
    )

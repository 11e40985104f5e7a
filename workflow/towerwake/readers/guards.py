"""Size limits, and one-line errors for whatever a file library raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from towerwake.errors import DataError, TowerwakeError

MOST_POINTS = 50_000_000  # in a snapshot
MOST_SNAPSHOTS = 10_000_000
MOST_BYTES = 2 * 2**30  # of a text file, or of an array that cannot be read in pieces


def check_size(source: object, claimed: int, most: int, what: str) -> None:
    """Refuse a size before anything is allocated for it."""
    if not 0 <= claimed <= most:
        raise DataError(f"{source}: claims {claimed:,} {what}, and the limit is {most:,}")


def missing_extra(source: object, extra: str, kind: str) -> DataError:
    return DataError(f"{source}: reading {kind} needs `pip install 'towerwake[{extra}]'`")


@contextmanager
def unreadable(source: object, kind: str) -> Iterator[None]:
    """File libraries raise anything from KeyError to AssertionError on a damaged file."""
    try:
        yield
    except (TowerwakeError, MemoryError):
        raise
    except (PermissionError, FileNotFoundError, IsADirectoryError) as error:
        raise DataError(f"{error.filename or source}: {error.strerror or error}") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise DataError(f"{source}: is cut off, damaged or not {kind} ({cause})") from error

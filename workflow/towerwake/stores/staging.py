"""Files and folders that appear under their names whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from towerwake.errors import StoreError


@contextmanager
def staged(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A place to write a file or folder, which moves to `path` only if the block succeeds."""
    target = Path(path)
    stage = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        prefix = f".{target.name}.partial-"
        for stale in target.parent.iterdir():
            if stale.name.startswith(prefix):  # left by a job that was killed
                shutil.rmtree(stale, ignore_errors=True)
        stage = Path(tempfile.mkdtemp(prefix=prefix, dir=target.parent))
        yield stage / "new"
        _sync_tree(stage / "new")  # or a crash of the node could leave short files in its place
        if target.is_dir():
            target.rename(stage / "old")
        (stage / "new").replace(target)
        _sync(target.parent)
    except (OSError, RuntimeError) as error:
        if stage is not None and not shutil.disk_usage(target.parent).free:
            cause = os.strerror(errno.ENOSPC)  # which NetCDF calls a denial or an "HDF error"
        elif isinstance(error, OSError):
            cause = error.strerror or str(error)
        else:
            raise
        raise StoreError(f"{target}: cannot be written: {cause}") from error
    finally:
        if stage is not None:
            shutil.rmtree(stage, ignore_errors=True)


def _sync_tree(path: Path) -> None:
    for entry in path.iterdir() if path.is_dir() else ():
        _sync_tree(entry)
    _sync(path)


def _sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # not every one can
            raise
    finally:
        os.close(descriptor)

"""One treatment of every input: records, turbines, ambient winds, fits and built-in wakes.

An input is a named set of files. A run hashes it once, and puts the hash into the settings of each
job that reads it, so that any change reruns those jobs. The run also pins the hash on the disk.
A job compares the files with the pin before and after its work, and fails if they differ.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from towerwake.errors import DataError

PINS_VARIABLE = "TOWERWAKE_PINS"  # the folder of a run's pins; a dry run has none
PACKAGE = Path(__file__).parents[1]
WHOLE_BYTES = 2**22  # an input up to this size is hashed whole
SAMPLED_FILES, SAMPLE_BYTES = 16, 4096

Paths = Iterable[str | Path]  # files, or folders such as stores

_hashes: dict[str, str] = {}


def pinned(name: str, paths: Paths) -> str:
    """The input's hash as this run first saw it. A cluster job gets that of the run as well."""
    if name not in _hashes:
        pin = _pin_path(name)
        if pin and pin.exists():
            _hashes[name] = json.loads(pin.read_bytes())["hash"]
        else:
            listed = list(map(str, paths))
            try:
                _hashes[name] = input_hash(listed)
            except OSError as error:
                raise DataError(f"{error.filename}: {error.strerror}") from error
            if pin:
                pin.parent.mkdir(parents=True, exist_ok=True)
                pin.write_text(json.dumps({"hash": _hashes[name], "paths": listed}))
    return _hashes[name]


def input_hash(paths: Paths) -> str:
    """A hash of a small input's content, or of a large one's sizes, times and samples.

    The package's own files always count by content, since each installation gives them new times.
    """
    files, digest = list(_files(paths)), hashlib.sha256()
    states = [file.stat() for file in files]
    small = sum(state.st_size for state in states) <= WHOLE_BYTES
    whole, stride = small or files[0].is_relative_to(PACKAGE), 1 + len(files) // SAMPLED_FILES
    for number, (file, state) in enumerate(zip(files, states, strict=True)):
        digest.update(f"{state.st_size} {0 if whole else int(state.st_mtime)};".encode())
        if whole:
            digest.update(file.read_bytes())
        elif number % stride == 0:
            with file.open("rb") as stream:
                for quarter in range(4):
                    stream.seek(max(0, state.st_size - SAMPLE_BYTES) * quarter // 3)
                    digest.update(stream.read(SAMPLE_BYTES))
    return digest.hexdigest()[:12]


@contextmanager
def unchanged(
    hashes: Mapping[str, str], listing: Callable[[], Paths] | None = None
) -> Iterator[None]:
    """Fail unless these inputs have their hashes from the block's start to its end.

    `listing` finds the files anew, for an input to which files may be added.
    """
    before = _states(hashes, listing)
    try:
        yield
    except Exception:
        _states(hashes, listing)  # a half-written file is the better explanation
        raise
    for name, state in _states(hashes, listing).items():
        if state != before[name]:  # an edit that was taken back meanwhile
            raise _changed(name)


def _states(hashes: Mapping[str, str], listing: Callable[[], Paths] | None) -> dict[str, list[int]]:
    """When each file last changed, by the system's own clock, which no copy can set back."""
    states = {}
    for name, expected in hashes.items():
        if (pin := _pin_path(name)) and pin.exists():
            try:
                paths = list(listing() if listing else json.loads(pin.read_bytes())["paths"])
                states[name] = [file.stat().st_ctime_ns for file in _files(paths)]
                if input_hash(paths) != expected:
                    raise _changed(name)
            except FileNotFoundError as error:
                raise _changed(name) from error
    return states


def _changed(name: str) -> DataError:
    return DataError(
        f"the {name} has changed since the run began, so this job keeps no result. "
        "Run again, and all that depends on it is made from the files as they are then"
    )


def _files(paths: Paths) -> Iterator[Path]:
    for path in map(Path, paths):
        if path.is_dir():
            yield from _files(sorted(path.glob("[!.]*")))  # without Snakemake's time stamp
        else:
            yield path


def _pin_path(name: str) -> Path | None:
    folder = os.environ.get(PINS_VARIABLE)
    return Path(folder, hashlib.sha256(os.fsencode(name)).hexdigest()[:20]) if folder else None

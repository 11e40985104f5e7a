"""Random layouts of every format give the field back, and spoilt ones never give another.

LAYOUT_SEEDS in the environment raises the number of layouts.
"""

import os
import re

import numpy as np
import pytest

from readers.forms import read
from readers.layouts import WRITERS, pick, written
from towerwake.errors import DataError
from towerwake.readers import source_files

SEEDS = int(os.environ.get("LAYOUT_SEEDS", 4))
OUR_PARSERS = ("table", "tecplot", "probes", "xdmf", "legacy_vtk", "file_for_each_component")
TEXT = ("", ".csv", ".txt", ".dat", ".xdmf", ".vtk")


@pytest.mark.parametrize("form", WRITERS)
def test_any_layout_gives_the_field_back(tmp_path, form):
    for seed in range(SEEDS * (4 if form in ("flattened", "hdf5_groups") else 1)):
        field, path, keys = written(tmp_path / f"seed{seed}", form, seed)
        field.check(read(path, **keys))


@pytest.mark.parametrize("form", ["xdmf", "xml_vtk", "file_for_each_component"])
def test_every_file_that_is_read_is_tracked(tmp_path, form):
    for seed in range(4):
        _, path, _ = written(folder := tmp_path / f"seed{seed}", form, seed)
        assert set(source_files(str(path))) == {f for f in folder.rglob("*") if f.is_file()}


def mutated(data, rng):
    """A change of structure. One of a value's digits would be other data, which nothing can see."""
    rows = data.splitlines(keepends=True)
    words = list(re.finditer(rb"[A-Za-z_]{3,}", data)) or [re.match(b"", data)]
    counts = list(re.finditer(rb'(?:\b[IJNE]=|Dimensions="|POINTS |_DATA |CELLS )(\d+)', data))
    at, row = rng.integers(len(data)), rng.integers(len(rows))
    word = words[rng.integers(len(words))]
    options = [
        data[:at],
        b"".join(rows[:row] + rows[row + 1 :]),
        b"".join(rows[: row + 1] + rows[row:]),
        data[:at] + pick(rng, b"x", b"\0", b'"', b"(", b"\n", b"\xff", b"=") + data[at:],
        data[: word.start()] + data[word.end() :],
        data[: word.start() + 1] + b"q" + data[word.start() + 2 :],
    ]
    for count in counts and [counts[rng.integers(len(counts))]]:
        other = pick(rng, 0, int(count[1]) - 1, int(count[1]) + 1, 10**12)
        options.append(data[: count.start(1)] + b"%d" % other + data[count.end(1) :])
    return pick(rng, *options)


def outcome(field, path, keys):
    """A refusal's message, or None if what was read is the field, or some of its snapshots."""
    try:
        snapshots = read(path, max_gap=0, max_invalid=0, **keys)
    except DataError as error:
        return str(error)
    first = np.abs(field.times - snapshots.start).argmin() if "dt" not in keys else 0
    part = type(field)(field.x, field.y, field.times[first : first + snapshots.count], field.names)
    part.names = field.names[: len(snapshots.mean)]
    part.check(snapshots)
    return None


@pytest.mark.parametrize("form", OUR_PARSERS)
def test_a_spoilt_file_gives_a_clear_error_or_the_right_data(tmp_path, form):
    refusals = []
    for seed in range(SEEDS):
        field, path, keys = written(tmp_path / f"seed{seed}", form, seed)
        files = sorted(f for f in source_files(str(path)) if f.suffix in TEXT)
        rng = np.random.default_rng(seed)
        for _ in range(6 if files else 0):
            file = pick(rng, *files)
            sound = file.read_bytes()
            file.write_bytes(mutated(sound, rng))
            refusals.append(outcome(field, path, keys))
            file.write_bytes(sound)
    refusals = list(filter(None, refusals))
    assert len(refusals) >= SEEDS
    for message in refusals:
        assert message.startswith(str(tmp_path))
        assert len(message.splitlines()) == 1
        assert "unexpected" not in message

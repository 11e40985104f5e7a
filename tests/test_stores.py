import errno
import json
import os
import shlex
import warnings
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

from towerwake import __version__
from towerwake.cli import main
from towerwake.errors import StoreError
from towerwake.stores.store import FORMAT_VERSION, create_store, open_store

VALUES = np.arange(24.0).reshape(6, 4)


def write(path, values=VALUES):
    with create_store(path, "pod", {"energy": 0.9}) as store:
        store.create("a", {"row": 6, "column": 4}, float, "m", chunks=(2, 4))[...] = values
    return path


@pytest.fixture
def store(tmp_path):
    return write(tmp_path / "a store.zarr")


def test_xarray_opens_a_store_without_a_warning_and_finds_its_provenance(store):
    (store / ".snakemake_timestamp").touch()
    with warnings.catch_warnings(action="error"):
        dataset = xr.open_zarr(store)
    assert_array_equal(dataset.a, VALUES)
    assert dataset.a.units == "m"
    assert (dataset.format_version, dataset.towerwake_version) == (FORMAT_VERSION, __version__)
    assert json.loads(dataset.settings) == {"energy": 0.9}


def test_a_failed_write_leaves_the_old_store_and_nothing_else(store):
    with pytest.raises(ValueError, match="could not convert"):
        write(store, np.full((6, 4), "text"))
    assert list(store.parent.iterdir()) == [store]
    assert_array_equal(open_store(store)["a"], VALUES)


def test_a_store_with_an_unwritten_chunk_never_appears(tmp_path):
    with (
        pytest.raises(RuntimeError, match="never written"),
        create_store(tmp_path / "s", "pod") as store,
    ):
        store.create("a", {"row": 4}, float, "m", chunks=(2,))[:2] = np.ones(2)
    assert not list(tmp_path.iterdir())


def test_chunks_of_zeros_or_nan_are_data(tmp_path):
    values = np.repeat([0, np.nan, 1], 8).reshape(6, 4)
    assert_array_equal(open_store(write(tmp_path / "s", values))["a"], values)


def test_a_folder_of_the_users_is_not_replaced(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(StoreError, match="is not a towerwake store"):
        write(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def flip_a_bit(chunk):
    data = bytearray(chunk.read_bytes())
    data[9] ^= 1
    chunk.write_bytes(data)


DAMAGE = {
    "deleted": lambda chunk: chunk.unlink(),
    "emptied": lambda chunk: chunk.write_bytes(b""),
    "cut off": lambda chunk: chunk.write_bytes(chunk.read_bytes()[:-9]),
    "one bit": flip_a_bit,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_chunk_is_reported_with_the_command_that_rebuilds_it(store, damage):
    opened_before = open_store(store)
    damage(store / "a" / "c.1.0")
    for read in (lambda: opened_before["a"], lambda: open_store(store)["a"]):
        with pytest.raises(StoreError) as error:
            read()
        assert f"towerwake run --force {shlex.quote(str(store))}" in str(error.value)
    with pytest.raises(SystemExit, match="rebuild it with"):
        main(["info", str(store)])


@pytest.mark.parametrize("text", [None, "", "{", "[]"])
def test_damaged_metadata_is_reported(store, text):
    (store / "zarr.json").unlink() if text is None else (store / "zarr.json").write_text(text)
    with pytest.raises(StoreError, match=r"zarr\.json is missing or unreadable; rebuild"):
        open_store(store)


def test_a_newer_format_is_refused_by_name(store):
    document = json.loads((store / "zarr.json").read_text())
    document["attributes"].update(format_version=FORMAT_VERSION + 1, towerwake_version="9.0")
    (store / "zarr.json").write_text(json.dumps(document))
    message = rf"a store\.zarr: has format version {FORMAT_VERSION + 1}, from towerwake 9\.0"
    with pytest.raises(StoreError, match=message):
        open_store(store)


def test_another_kind_of_store_is_refused(store):
    with pytest.raises(StoreError, match="is a pod store, not a model store"):
        open_store(store, "model")


def test_info_describes_a_store(store, capsys):
    main(["info", str(store)])
    printed = capsys.readouterr().out
    assert f"pod store, format version {FORMAT_VERSION}" in printed
    assert "a(row: 6, column: 4) [m]" in printed


def test_an_unknown_codec_is_named_and_not_called_damage(store):
    root = store / "zarr.json"
    root.write_text(root.read_text().replace("crc32c", "newer-codec"))
    with pytest.raises(StoreError, match=r"its metadata cannot be read: .*newer-codec"):
        open_store(store)


@pytest.mark.parametrize(
    ("fault", "reported", "words"),
    [
        (ValueError("a library's own fault"), ValueError, "a library's own fault"),
        (OSError(errno.ESTALE, "Stale file handle"), StoreError, "cannot be read: Stale file"),
    ],
)
def test_a_sound_store_is_never_called_damaged(store, monkeypatch, fault, reported, words):
    opened = open_store(store)
    monkeypatch.setattr(zarr.Array, "__getitem__", Mock(side_effect=fault))
    with pytest.raises(reported, match=words):
        opened["a"]


def test_every_file_is_on_the_disk_before_the_store_has_its_name(tmp_path, monkeypatch):
    store, synced = tmp_path / "s", {}
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.update({os.fstat(fd).st_ino: store.exists()})
    )
    write(store)
    before = {path.stat().st_ino: False for path in (store, *store.rglob("*"))}
    assert synced == {**before, tmp_path.stat().st_ino: True}

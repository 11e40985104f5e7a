"""Zarr stores that appear whole or not at all, and that refuse to be read when damaged."""

import json
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from towerwake import __version__
from towerwake.base.arrays import Array, even_size
from towerwake.errors import StoreError
from towerwake.stores.chunks import (
    ORDER,
    StrictStore,
    Variable,
    damaged,
    has_own_layout,
    unreadable,
)
from towerwake.stores.packing import PACKING
from towerwake.stores.staging import staged as staged

FORMAT_VERSION = 3
CHUNK_BYTES = 16 * 2**20  # cluster file systems suffer from many small files

StrPath = str | os.PathLike[str]


class StoreWriter:
    """A store under construction. Values in `attrs` must suit JSON."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.attrs: dict[str, Any] = {}
        self.variables: dict[str, Variable] = {}
        self._group = zarr.open_group(folder, mode="w")

    def create(
        self,
        name: str,
        sizes: Mapping[str, int],
        dtype: Any,
        units: str | None,
        chunks: Sequence[int] | None = None,
        packed: bool = False,
        **attrs: Any,
    ) -> Variable:
        """An array to be filled in pieces, one piece at a time."""
        shape, kind = tuple(sizes.values()), np.dtype(dtype)
        if len(sizes) > 1:
            attrs[ORDER] = " ".join(sizes)
        array = self._group.create_array(
            name,
            shape=shape,
            dtype=kind,
            chunks=tuple(chunks or _default_chunks(shape, kind.itemsize)),
            # Turbulence is noise to a compressor, so only a mostly steady field is `packed`.
            compressors=[PACKING, Crc32cCodec()] if packed else [Crc32cCodec()],
            chunk_key_encoding={"name": "default", "separator": "."},
            fill_value=np.nan if kind.kind == "f" else None,
            dimension_names=list(sizes),
            attributes=attrs if units is None else {"units": units, **attrs},
            config={"write_empty_chunks": True},
        )
        self.variables[name] = Variable(array, self.folder)
        return self.variables[name]

    def add(
        self, name: str, dims: Sequence[str], values: Any, units: str | None = "1", **attrs: Any
    ) -> None:
        """A whole array."""
        values = np.asarray(values)
        if values.dtype.kind == "U":
            values, units = values.astype(np.dtypes.StringDType()), None
        sizes = dict(zip(dims, values.shape, strict=True))
        variable = self.create(name, sizes, values.dtype, units, **attrs)
        if values.size:
            variable[...] = values

    def finish(self, header: Mapping[str, Any]) -> None:
        for variable in self.variables.values():
            if key := variable.missing_chunk():
                raise RuntimeError(f"chunk {key} was never written")
        self._group.attrs.update({**self.attrs, **header, "variables": list(self.variables)})
        # Consolidating lets xarray open the store without listing Snakemake's marker file.
        root = self.folder / "zarr.json"
        document = json.loads(root.read_text())
        document["consolidated_metadata"] = {
            "kind": "inline",
            "must_understand": False,
            "metadata": {
                name: json.loads((self.folder / name / "zarr.json").read_text())
                for name in self.variables
            },
        }
        root.write_text(json.dumps(document))


@dataclass(frozen=True)
class Store:
    """A store whose format is known and whose chunks are all present."""

    path: Path
    attrs: dict[str, Any]
    variables: dict[str, Variable]

    def __getitem__(self, name: str) -> Array:
        return self.variables[name][...]


@contextmanager
def create_store(
    path: StrPath, kind: str, settings: Mapping[str, Any] | None = None
) -> Iterator[StoreWriter]:
    """Write a store of the given kind, with a record of the settings that made it."""
    target = Path(path)
    if target.exists() and not _replaceable(target):
        raise StoreError(f"{target}: exists and is not a towerwake store, so it is not replaced")
    with staged(target) as folder:
        writer = StoreWriter(folder)
        yield writer
        writer.finish(
            {
                "towerwake_kind": kind,
                "format_version": FORMAT_VERSION,
                "towerwake_version": __version__,
                "settings": json.dumps(settings or {}, sort_keys=True),
            }
        )


def open_store(path: StrPath, *kinds: str) -> Store:
    """Open a store, which must be of one of `kinds` if any are given."""
    folder = Path(path)
    if not folder.is_dir():
        raise StoreError(f"{folder}: no such store")
    try:
        group = zarr.open_group(StrictStore(folder.absolute(), read_only=True), mode="r")
        with warnings.catch_warnings(action="ignore"):  # Snakemake's marker file is no array
            arrays = dict(group.arrays())
    except (ValueError, OSError, KeyError, TypeError) as error:
        if _root_is_damaged(folder):
            raise damaged(folder, "its zarr.json is missing or unreadable") from error
        raise unreadable(folder, "its metadata", error) from error
    attrs: dict[str, Any] = dict(group.attrs)
    if "towerwake_kind" not in attrs:
        raise StoreError(f"{folder}: not a towerwake store")
    if attrs["format_version"] > FORMAT_VERSION:
        raise StoreError(
            f"{folder}: has format version {attrs['format_version']}, from towerwake "
            f"{attrs['towerwake_version']}; towerwake {__version__} reads up to version "
            f"{FORMAT_VERSION}, so upgrade it"
        )
    if kinds and attrs["towerwake_kind"] not in kinds:
        raise StoreError(
            f"{folder}: is a {attrs['towerwake_kind']} store, not a {' or '.join(kinds)} store"
        )
    variables = {name: Variable(array, folder) for name, array in arrays.items()}
    if copied := {name: array for name, array in arrays.items() if not has_own_layout(array)}:
        from towerwake.stores.copies import copied_variables  # only these need xarray

        variables |= copied_variables(folder, copied)
    for name in attrs["variables"]:
        if name not in variables:
            raise damaged(folder, f"the array '{name}' is missing")
        if key := variables[name].missing_chunk():
            raise damaged(folder, f"the chunk {key} is missing")
    return Store(folder, attrs, variables)


def require_space(path: StrPath, size: int, advice: str) -> None:
    """Refuse a result of `size` bytes that the disk under `path` cannot hold."""
    folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
    free = shutil.disk_usage(folder).free
    if size > free:
        needs, has = (
            f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
            for count in (size, free)
        )
        raise StoreError(
            f"{path}: needs {needs} and the disk has {has} free; make room, or {advice}"
        )


def _root_is_damaged(folder: Path) -> bool:
    root = folder / (".zgroup" if os.path.lexists(folder / ".zgroup") else "zarr.json")
    try:
        return not isinstance(json.loads(root.read_bytes()), dict)
    except (FileNotFoundError, ValueError):
        return True
    except OSError:
        return False


def _replaceable(target: Path) -> bool:
    if not target.is_dir():
        return False
    for root in (target / "zarr.json", target / ".zattrs"):
        if root.is_file():
            return b"towerwake_kind" in root.read_bytes()
    return all(entry.name == ".snakemake_timestamp" for entry in target.iterdir())


def _default_chunks(shape: tuple[int, ...], itemsize: int) -> list[int]:
    """Whole trailing axes, and as much of the leading ones as makes a chunk."""
    chunks: list[int] = []
    room = CHUNK_BYTES // itemsize
    for size in reversed(shape):
        chunks.insert(0, even_size(size, room))
        room //= chunks[0]
    return chunks

"""The arrays of a store, whose every chunk must be present and match its checksum."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, cast

import google_crc32c
import numpy as np
import zarr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.codecs import BytesCodec, Crc32cCodec, VLenUTF8Codec
from zarr.storage import LocalStore

from towerwake.base.arrays import Array, pieces
from towerwake.errors import StoreError
from towerwake.stores.packing import PACKING, pack, unpack

CRC_RESIDUE = 0x48674BC7  # the CRC-32C of any bytes that end in their own
ORDER = "dimension_order"  # an attribute, by which a transposed copy is turned back


class StrictStore(LocalStore):
    """Zarr reads an absent chunk as the fill value. Here that is an error."""

    async def get(
        self, key: str, prototype: BufferPrototype | None = None, byte_range: Any = None
    ) -> Buffer | None:
        value = await super().get(key, prototype, byte_range)
        if value is None and key.partition("/")[2].partition(".")[0] == "c":
            raise FileNotFoundError(key)
        return value


@dataclass(frozen=True)
class Variable:
    """One array of a store. Indexing reads or writes only the chunks concerned."""

    array: "zarr.Array[Any]"
    store: Path

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(getattr(self.array.metadata, "dimension_names", None) or ())

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def chunks(self) -> tuple[int, ...]:
        return self.array.chunks

    def __getitem__(self, key: Any) -> Array:
        try:
            index = self._whole_chunk(key)
            return np.asarray(self.array[key]) if index is None else self._read_chunk(index)
        except (ValueError, OSError) as error:
            name = self.array.basename
            if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
                raise unreadable(self.store, f"the array '{name}'", error) from error
            if self.missing_chunk() is None and all(map(_intact, map(_load, self._files()))):
                raise  # the fault is not the store's
            raise damaged(self.store, f"a chunk of '{name}' is damaged or missing") from error

    def __setitem__(self, key: Any, values: Array) -> None:
        index = self._whole_chunk(key)
        if index is None or values.ndim != len(self.chunks):
            self.array[key] = values
            return
        if values.shape != self.chunks:  # Zarr keeps a chunk at the array's edge at its full size
            spare = [
                (0, chunk - size) for chunk, size in zip(self.chunks, values.shape, strict=True)
            ]
            values = np.pad(values, spare)
        data = pack(values) if self._packed else np.ascontiguousarray(values, "<f4")
        data = data.reshape(-1).view(np.uint8)
        with self._file(index).open("wb") as file:
            file.write(data.data)
            file.write(google_crc32c.value(data).to_bytes(4, "little"))

    def verify(self) -> None:
        """Read every chunk, which tests its checksum."""
        for window in product(*map(pieces, self.shape, self.chunks)):
            self[window]

    def missing_chunk(self) -> str | None:
        absent = (file for file in self._files() if not file.is_file())
        return next((file.relative_to(self._root).as_posix() for file in absent), None)

    def _files(self) -> Iterator[Path]:
        counts = (-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))
        return map(self._file, product(*map(range, counts)))

    @property
    def _packed(self) -> bool:
        return self.array.compressors[:1] == (PACKING,)

    @property
    def _root(self) -> Path:
        return cast(LocalStore, self.array.store).root

    def _file(self, index: tuple[int, ...]) -> Path:
        return self._root / self.array.path / self.array.metadata.encode_chunk_key(index)

    def _whole_chunk(self, key: Any) -> tuple[int, ...] | None:
        """The index of the float32 chunk that `key` covers exactly, if there is one.

        Those are read and written directly, as Zarr would copy each twice, on a single thread.
        """
        if self.array.dtype != "<f4" or not isinstance(key, tuple) or len(key) != len(self.shape):
            return None
        index = []
        for part, size, chunk in zip(key, self.shape, self.chunks, strict=True):
            start, stop, step = part.indices(size) if isinstance(part, slice) else (0, 0, 0)
            if step != 1 or start % chunk or start >= size or stop != min(start + chunk, size):
                return None
            index.append(start // chunk)
        return tuple(index)

    def _read_chunk(self, index: tuple[int, ...]) -> Array:
        data = _load(self._file(index))
        if not _intact(data):
            raise ValueError("wrong checksum")
        sizes = zip(index, self.shape, self.chunks, strict=True)
        inside = tuple(slice(size - at * chunk) for at, size, chunk in sizes)
        data = unpack(data[:-4]) if self._packed else data[:-4]
        return data.view("<f4").reshape(self.chunks)[inside]


def has_own_layout(array: "zarr.Array[Any]") -> bool:
    """Whether the array is stored as towerwake stores them: the values, then their checksum."""
    metadata = array.metadata
    if metadata.zarr_format != 3 or metadata.encode_chunk_key((0, 0)) != "c.0.0":
        return False
    plain = (BytesCodec(endian="little"), BytesCodec(endian=None), VLenUTF8Codec())
    order = array.attrs.get(ORDER)
    return (
        metadata.codecs[0] in plain
        and metadata.codecs[1:] in ((Crc32cCodec(),), (PACKING, Crc32cCodec()))
        and order in (None, " ".join(map(str, metadata.dimension_names or ())))
        and not {"_FillValue", "scale_factor", "add_offset"} & set(array.attrs)  # from xarray
    )


def _load(file: Path) -> Array:
    return np.fromfile(file, np.uint8)


def _intact(data: Array) -> bool:
    return bool(google_crc32c.value(data) == CRC_RESIDUE)


def unreadable(store: Path, what: str, error: Exception) -> StoreError:
    """In the words of the system or the library, since the store itself may be sound."""
    cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
    return StoreError(f"{store}: {what} cannot be read: {cause}")


def damaged(store: Path, cause: str) -> StoreError:
    return StoreError(
        f"{store}: {cause}; rebuild it with `towerwake run --force {shlex.quote(str(store))}`"
    )

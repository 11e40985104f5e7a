"""The bytes of a compressed float32 chunk, for a field that is mostly the undisturbed wind."""

from functools import lru_cache

import numpy as np
from numcodecs import blosc
from zarr.codecs import BloscCodec

from towerwake.base.arrays import Array

# LZ4 removes the runs of equal values, and passes over turbulence at the speed of a copy.
PACKING = BloscCodec(typesize=4, cname="lz4", clevel=1, shuffle="noshuffle")


def pack(values: Array) -> Array:
    """The bytes of a whole chunk. Chunks that repeat one time step are compressed only once."""
    if len(values) > 1 and values.strides[0] == 0:
        return _repeated(np.asarray(values[0], "<f4").tobytes(), len(values))
    data = blosc.compress(np.ascontiguousarray(values, "<f4"), b"lz4", 1, blosc.NOSHUFFLE)
    return np.frombuffer(data, np.uint8)


def unpack(data: Array) -> Array:
    return np.frombuffer(blosc.decompress(data), np.uint8)


@lru_cache(2)
def _repeated(step: bytes, count: int) -> Array:
    return pack(np.tile(np.frombuffer(step, "<f4"), count))

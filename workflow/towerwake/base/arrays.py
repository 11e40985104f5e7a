"""Array types, and the way that long axes are cut into pieces."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Sliceable(Protocol):
    """An array in memory or in a store, of which only the part asked for is read."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: Any, /) -> Any: ...


def pieces(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `range(length)`."""
    size = max(1, size)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def even_size(length: int, most: int) -> int:
    """The piece size, at most `most`, that cuts `length` into the fewest equal pieces."""
    count = max(1, -(-length // max(1, most)))
    return max(1, -(-length // count))


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Complex64 noise whose real and imaginary parts each have unit variance."""
    return rng.standard_normal((*shape, 2), dtype=np.float32).view(np.complex64)[..., 0]

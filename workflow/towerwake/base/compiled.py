"""Numba, for the few loops that NumPy cannot express without many passes or many small calls."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from numba import njit

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Machine code on the first call, which is kept on disk wherever Numba may write."""
    fast = {"contract", "arcp", "reassoc"}  # NaN keeps its meaning: it marks the tower
    try:
        kernel = njit(cache=True, fastmath=fast, error_model="numpy")(function)
    except RuntimeError:  # neither the installation nor the home folder can be written
        kernel = njit(fastmath=fast, error_model="numpy")(function)
    return cast(Callable[Arguments, Result], kernel)

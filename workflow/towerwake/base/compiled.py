"""Numba, for the few loops that NumPy cannot express without many passes or many small calls.

Numba's own cache watches only a kernel's file, though the kernel holds its callees and constants
from other files too, and a full or damaged cache stops the program. So kernels are filed here by a
hash of all that goes into them, and one that cannot be read or written is simply compiled.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast, overload
from uuid import uuid4

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy")


@overload
def compiled(function: Kernel, /) -> Kernel: ...
@overload
def compiled(*, inline: bool = False, allocates: bool = True) -> Callable[[Kernel], Kernel]: ...
def compiled(function: Any = None, /, *, inline: bool = False, allocates: bool = True) -> Any:
    """Machine code on the first call, which is kept on disk wherever Numba may write.

    `@compiled(inline=True)` puts a function's body into each kernel that calls it. One that
    neither makes nor returns an array is faster with `allocates=False`: it counts no references.
    """
    if function is None:
        return partial(cast(Any, compiled), inline=inline, allocates=allocates)
    kernel = _jit(forceinline=inline, _nrt=allocates)(function)
    with suppress(Exception):  # no folder can be written, or Numba has changed its cache
        cache: Any = cast(Any, FunctionCache)(function)
        cache._cache_file = _KernelFiles(kernel, Path(cache.cache_path))
        cache._guard_against_spurious_io_errors = partial(suppress, Exception)
        kernel._cache = cache
    return kernel


def internal(*, inline: bool) -> Callable[[Kernel], Kernel]:
    """As `compiled`, for what only kernels call and which makes no array.

    It has no wrapper for Python and no file of its own, so it compiles in half of the time.
    """
    return _jit(forceinline=inline, _nrt=False, no_cpython_wrapper=True)


def _jit(**options: bool) -> Any:
    fast = {"contract", "arcp", "reassoc"}  # NaN keeps its meaning: it marks the tower
    return cast(Any, numba.njit)(
        fastmath=fast, error_model="numpy", no_cfunc_wrapper=True, **options
    )


inlined = compiled(inline=True, allocates=False)  # for what loops call at each point
inner = internal(inline=True)  # the same, if Python never calls it


class _KernelFiles:
    """One file for each signature of a kernel, which starts with the hash of its contents."""

    def __init__(self, kernel: Any, folder: Path) -> None:
        self.kernel, self.folder = kernel, folder
        self.name = f"{kernel.py_func.__module__.rpartition('.')[2]}.{kernel.py_func.__name__}"

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        return pickle.loads(stored[32:]) if _hash(stored[32:]) == stored[:32] else None

    def save(self, key: Any, data: Any) -> None:
        path, contents = self._path(key), cast(Any, dumps)(data)
        for old in self.folder.glob(f"{path.name.rpartition('-')[0]}-*.nbc"):
            old.unlink(missing_ok=True)
        staged = path.with_suffix(f".{uuid4().hex}")
        try:
            staged.write_bytes(_hash(contents) + contents)
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, machine, _ = key
        use = machine, numba.__version__, np.__version__, sys.version, *_parts(signature, set())
        hashes = (
            _hash(repr(each).encode()).hex()[:16] for each in (use, [*_parts(self.kernel, set())])
        )
        return self.folder / f"{self.name}-{'-'.join(hashes)}.nbc"


def _parts(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[Any]:
    """All that Numba would build into a kernel from `value`, of which the code uses `names`."""
    if isinstance(value, tuple | list):
        yield getattr(value, "_fields", len(value))
        for each in value:
            yield from _parts(each, seen, names)
    elif isinstance(value, numba.types.Type):
        yield str(value), getattr(value, "fields", None)
        yield from _parts(tuple(getattr(value, "types", ())), seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, _hash(value.tobytes())
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _parts(value.co_consts, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in LIBRARIES:
            for name in sorted(set(names) & set(vars(value))):
                yield from _parts(vars(value)[name], seen, tuple(set(names) - {name}))
    elif not callable(value):
        yield sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)
    else:
        options = getattr(value, "targetoptions", {})
        yield sorted((k, sorted(v) if isinstance(v, set) else str(v)) for k, v in options.items())
        function = getattr(value, "py_func", value)
        module = str(getattr(function, "__module__", ""))
        yield module, getattr(function, "__name__", ""), getattr(function, "_fields", None)
        own = hasattr(function, "__code__") and module.partition(".")[0] not in LIBRARIES
        if own and id(function) not in seen:
            seen.add(id(function))
            used = tuple(_names(function.__code__))
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            found = [function.__globals__.get(name) for name in used]
            yield from _parts([function.__code__, function.__defaults__, cells, found], seen, used)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _names(each)


def _hash(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()

"""The arrays of a store that another program has saved again, in any layout that Zarr allows."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from towerwake.base.arrays import Array
from towerwake.compat.format_1 import FORMAT_1_ORDERS
from towerwake.errors import StoreError
from towerwake.stores.chunks import ORDER, Variable, damaged, unreadable

# Zarr leaves out a chunk that holds only the fill value. With a fill of NaN, these cannot.
NEVER_NAN = ("fluctuation", "modes", "coefficients", "singular_values", "weights", "time", *"xyz")


@dataclass(frozen=True)
class CopiedVariable(Variable):
    """Read through xarray, which undoes packing, and handed out in towerwake's order of axes."""

    decoded: xr.Variable

    @property
    def dims(self) -> tuple[str, ...]:
        found = [str(dim) for dim in self.decoded.dims]
        stems = {dim: dim.rstrip("_0123456789") for dim in found}
        for order in map(str.split, (self.decoded.attrs.get(ORDER, ""), *FORMAT_1_ORDERS)):
            for names in ({dim: dim for dim in found}, stems):
                if set(names.values()) <= set(order):
                    return tuple(sorted(found, key=lambda dim: order.index(names[dim])))
        return tuple(found)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.decoded.sizes[dim] for dim in self.dims)

    @property
    def chunks(self) -> tuple[int, ...]:
        sizes = dict(zip(self.decoded.dims, self.array.shards or self.array.chunks, strict=True))
        return tuple(max(1, min(sizes[dim], self.decoded.sizes[dim])) for dim in self.dims)

    def __getitem__(self, key: Any) -> Array:
        parts = list(key) if isinstance(key, tuple) else [key]
        if dots := [at for at, part in enumerate(parts) if part is ...]:
            parts[dots[0] : dots[0] + 1] = [slice(None)] * (len(self.dims) - len(parts) + 1)
        window = self.decoded.isel(dict(zip(self.dims, parts, strict=False)))
        try:
            window = window.compute()
        except MemoryError:
            raise
        except Exception as error:  # each codec has errors of its own
            raise unreadable(self.store, f"the array '{self.array.basename}'", error) from error
        values = np.array(window.transpose(*self.dims, missing_dims="ignore").data, order="C")
        if self.array.basename in NEVER_NAN and self._has_lost_a_chunk(values):
            raise damaged(self.store, f"a chunk of '{self.array.basename}' is missing")
        if values.dtype.kind in "OTU":
            return values.astype(np.dtypes.StringDType())
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def missing_chunk(self) -> str | None:
        return None

    def _has_lost_a_chunk(self, values: Array) -> bool:
        return (
            values.dtype.kind in "fc"
            and bool(np.isnan(values).any())
            and self.array.nchunks_initialized < self.array.nchunks
        )


def copied_variables(folder: Path, arrays: Mapping[str, "zarr.Array[Any]"]) -> dict[str, Variable]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about metadata that is not consolidated
            dataset = xr.open_zarr(
                folder.absolute(), chunks=None, decode_times=False, decode_timedelta=False
            )
    except KeyError as error:
        raise StoreError(
            f"{folder}: its arrays have lost the names of their dimensions; copy it with xarray"
        ) from error
    return {
        name: CopiedVariable(array, folder, dataset.variables[name].to_base_variable())
        for name, array in arrays.items()
    }

"""The snapshot matrix of one slice or volume, and its store."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from towerwake.base.arrays import Array, Sliceable, even_size
from towerwake.stores.chunks import Variable
from towerwake.stores.store import CHUNK_BYTES, StoreWriter, StrPath, open_store
from towerwake.stores.time_axis import time_step

MOST_TIMES_IN_A_CHUNK = 2048
FEWEST_FOR_A_MODEL = 16  # snapshots


class Scale(NamedTuple):
    """What a record's values have been divided by, to compare it with its case's other slices."""

    speed: float = 1.0  # its own wind speed over the case's
    diameter: float = 1.0  # its own diameter over the case's
    blockage: float = 1.0  # its effective wind speed over its nominal one


AS_RECORDED = Scale()


@dataclass(frozen=True, repr=False)
class Snapshots:
    """Velocity fluctuations in SI units, at the points that are not masked.

    `ingest`, `ingest_case` and `open_snapshots` make them. The velocity at a time t is
    ``mean + fluctuation[t, :, :]``, and a matrix in a store is read only as it is indexed.

    Attributes
    ----------
    fluctuation : array-like, shape (time, component, point)
        u′, m/s.
    mean, variance : ndarray, shape (component, point)
        In m/s and m²/s².
    points, weights : ndarray, shapes (point, 2 or 3) and (point,)
        The coordinates in m from the tower axis, and the cell sizes.
    dt, start : float
        The time step and the first time, s.
    z : float or None
        The slice's height in m. A volume has none.
    """

    fluctuation: Sliceable  # (time, component, point) m/s, float32, in memory or in a store
    mean: Array  # (component, point) m/s
    variance: Array  # (component, point) m²/s²
    points: Array  # (point, 2) m from the tower axis; (point, 3) in a volume
    weights: Array  # (point,) cell areas or volumes
    dt: float  # s
    start: float  # s, time of the first snapshot
    z: float | None  # m; None for a volume
    source: str  # names the record in messages
    chunks: tuple[int, int]  # the times and the points that are best read together
    scale: Scale = AS_RECORDED  # unless `similarity.scaled` made it
    displacement: Array | None = None  # (time,) m, of the tower across the wind, if recorded

    @property
    def count(self) -> int:
        return self.fluctuation.shape[0]

    @property
    def components(self) -> tuple[str, ...]:
        return ("u", "v", "w")[: len(self.mean)]

    def __repr__(self) -> str:
        place = "a volume" if self.z is None else f"the slice at z = {self.z:g} m"
        bounds = zip("xyz", self.points.min(axis=0), self.points.max(axis=0), strict=False)
        extent = ", ".join(f"{axis} = {low:.4g} to {high:.4g} m" for axis, low, high in bounds)
        return (
            f"Snapshots of {place}, from {self.source}{', scaled' * (self.scale != AS_RECORDED)}\n"
            f"  {self.count:,} times, {self.dt:.4g} s apart, from t = {self.start:g} s\n"
            f"  {', '.join(self.components)} at {len(self.points):,} points: {extent}"
        )


def chunk_shape(times: int, components: int, points: int) -> tuple[int, int]:
    """Tiles, because POD reads by rows when the matrix is tall and by columns when it is wide."""
    along_time = even_size(times, MOST_TIMES_IN_A_CHUNK)
    return along_time, even_size(points, CHUNK_BYTES // (4 * components * along_time))


def add_points(store: StoreWriter, points: Array, components: int, units: str = "m") -> None:
    """The coordinates of arrays whose last dimensions are (component, point)."""
    store.add("component", ["component"], ["u", "v", "w"][:components])
    for name, values in zip("xyz", points.T, strict=False):
        store.add(name, ["point"], values, units)
    store.attrs["coordinates"] = " ".join("xyz"[: points.shape[1]])


def read_points(variables: Mapping[str, Variable]) -> Array:
    return np.column_stack([variables[name][...] for name in "xyz" if name in variables])


def add_statistics(store: StoreWriter, snapshots: Snapshots, masked: Array) -> None:
    """All but the matrix itself. `masked` holds the (point, axis) coordinates left out."""
    add_points(store, snapshots.points, len(snapshots.mean))
    store.add("time", ["time"], snapshots.start + snapshots.dt * np.arange(snapshots.count), "s")
    store.add("mean", ["component", "point"], snapshots.mean, "m s-1")
    store.add("variance", ["component", "point"], snapshots.variance, "m2 s-2")
    store.add("weights", ["point"], snapshots.weights, f"m{snapshots.points.shape[1]}")
    store.add("mask", ["masked_point", "axis"], masked, "m", long_name="points left out")
    if snapshots.displacement is not None:
        store.add("displacement", ["time"], snapshots.displacement, "m")
    header: dict[str, Any] = {"dt": snapshots.dt, "height": snapshots.z, "source": snapshots.source}
    store.attrs.update(header)


def open_snapshots(path: StrPath) -> Snapshots:
    """Open a snapshot store. The matrix stays on the disk.

    Parameters
    ----------
    path : str or path-like
        A store that `ingest` or the workflow wrote, such as ``results/snapshots/les/z0.zarr``.

    Returns
    -------
    Snapshots
        The record in SI units, as it was recorded. `ingest_case` also scales the slices that have
        their own wind speed or diameter.

    Raises
    ------
    TowerwakeError
        If the store is missing, damaged, or of another kind.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> from towerwake.config import Reading
    >>> record = tw.SyntheticWake(nx=12, ny=5, steps=64).record(0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tw.ingest(record, Reading(diameter=5), store=f"{folder}/z0.zarr")
    ...     tw.open_snapshots(f"{folder}/z0.zarr").fluctuation[:10, :, :].shape
    (10, 3, 60)
    """
    store = open_store(path, "snapshots")
    fluctuation = store.variables["fluctuation"]
    return Snapshots(
        fluctuation=fluctuation,
        mean=store["mean"],
        variance=store["variance"],
        points=read_points(store.variables),
        weights=store["weights"],
        dt=time_step(path, store["time"], store.attrs["dt"]),
        start=float(store["time"][0]),
        z=store.attrs["height"],
        source=store.attrs["source"],
        chunks=(fluctuation.chunks[0], fluctuation.chunks[2]),
        displacement=store["displacement"] if "displacement" in store.variables else None,
    )

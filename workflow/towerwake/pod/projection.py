"""Modal time series: one slice seen through its case's basis."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import track
from towerwake.config import PodSettings
from towerwake.pod.basis import Basis
from towerwake.pod.decompose import decompose
from towerwake.snapshots.align import resample
from towerwake.snapshots.matrix import Snapshots
from towerwake.stores.store import StrPath, create_store, open_store
from towerwake.stores.time_axis import time_step

COMPARED_MODES = 16


@dataclass(frozen=True)
class Projection:
    """A slice's coefficients, and how its own leading modes lie in the global basis."""

    coefficients: Array  # (time, mode)
    overlap: Array  # (global mode, own mode) weighted inner products
    own_energy_fraction: Array  # (own mode,)
    dt: float  # s
    start: float  # s


def coefficients(snapshots: Snapshots, basis: Basis) -> Array:
    """The (time, mode) weighted inner products of the snapshots with the modes."""
    snapshots = resample(snapshots, basis.points, basis.weights)
    series = np.zeros((snapshots.count, basis.rank))
    groups = pieces(len(basis.points), snapshots.chunks[1])
    for points in track(groups, "projecting", len(groups)):
        dual = basis.modes[:, :, points] * basis.weights[points].astype(np.float32)
        for times in pieces(snapshots.count, snapshots.chunks[0]):
            tile = snapshots.fluctuation[times, :, points]
            series[times] += tile.reshape(len(tile), -1) @ dual.reshape(basis.rank, -1).T
    return series


def project(snapshots: Snapshots, basis: Basis) -> Projection:
    snapshots = resample(snapshots, basis.points, basis.weights)
    count = min(COMPARED_MODES, basis.rank)
    own = decompose([snapshots], PodSettings(modes=count))
    overlap = np.tensordot(basis.modes[:count] * basis.weights, own.modes, axes=([1, 2], [1, 2]))
    series = coefficients(snapshots, basis).astype(np.float32)
    return Projection(series, overlap, own.energy_fraction, snapshots.dt, snapshots.start)


def save_projection(projection: Projection, path: StrPath) -> None:
    times, modes = projection.coefficients.shape
    with create_store(path, "projection") as store:
        store.add("time", ["time"], projection.start + projection.dt * np.arange(times), "s")
        store.add("mode", ["mode"], np.arange(1, modes + 1))
        store.add("coefficients", ["time", "mode"], projection.coefficients, "m2 s-1")
        store.add("overlap", ["global_mode", "own_mode"], projection.overlap)
        store.add("own_energy_fraction", ["own_mode"], projection.own_energy_fraction)
        store.attrs["dt"] = projection.dt


def open_projection(path: StrPath) -> Projection:
    store = open_store(path, "projection")
    return Projection(
        store["coefficients"],
        store["overlap"],
        store["own_energy_fraction"],
        time_step(path, store["time"], store.attrs["dt"]),
        float(store["time"][0]),
    )

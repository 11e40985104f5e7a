"""A POD basis, and its store."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import PodSettings
from towerwake.snapshots.matrix import add_points, read_points
from towerwake.stores.store import StrPath, create_store, open_store


@dataclass(frozen=True)
class Basis:
    """Modes that are orthonormal under the weights. Each one's largest entry is positive."""

    modes: Array  # (mode, component, point) float32
    singular_values: Array  # (mode,) of the weighted matrix, descending
    spectrum: Array  # every singular value that was found: all of them by the exact method
    total_energy: float  # Σσ² of the whole matrix
    snapshots: int  # columns of the matrix
    points: Array  # (point, 2 or 3) m
    weights: Array  # (point,)

    @property
    def rank(self) -> int:
        return len(self.modes)

    @property
    def energy_fraction(self) -> Array:
        return np.asarray(self.singular_values**2 / self.total_energy)


def save_basis(basis: Basis, path: StrPath, settings: PodSettings) -> None:
    power = basis.points.shape[1] / 2  # of the metres in the root of a weight
    with create_store(path, "pod", settings.model_dump(mode="json")) as store:
        add_points(store, basis.points, basis.modes.shape[1])
        store.add("mode", ["mode"], np.arange(1, basis.rank + 1))
        store.add("modes", ["mode", "component", "point"], basis.modes, f"m-{power:g}")
        store.add("singular_values", ["mode"], basis.singular_values, f"m{1 + power:g} s-1")
        store.add("spectrum", ["index"], basis.spectrum, f"m{1 + power:g} s-1")
        store.add("energy_fraction", ["mode"], basis.energy_fraction)
        store.add("weights", ["point"], basis.weights, f"m{2 * power:g}")
        store.attrs.update(total_energy=basis.total_energy, snapshots=basis.snapshots)


def open_basis(path: StrPath) -> Basis:
    store = open_store(path, "pod")
    return Basis(
        modes=store["modes"],
        singular_values=store["singular_values"],
        spectrum=store["spectrum"],
        total_energy=store.attrs["total_energy"],
        snapshots=store.attrs["snapshots"],
        points=read_points(store.variables),
        weights=store["weights"],
    )

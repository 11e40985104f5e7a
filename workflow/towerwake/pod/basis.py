"""A POD basis, and its store."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import PodSettings
from towerwake.snapshots.matrix import add_points, read_points
from towerwake.stores.store import StrPath, create_store, open_store


@dataclass(frozen=True)
class Basis:
    """Modes that are orthonormal under the weights. Each one's largest entry is positive.

    Attributes
    ----------
    modes : float32 ndarray, shape (mode, component, point)
        Φ, in 1/m for a plane.
    singular_values : ndarray, shape (mode,)
        σ of the weighted matrix, in descending order.
    spectrum : ndarray
        Every singular value that was found. The exact method finds them all.
    total_energy : float
        Σσ² of the whole matrix.
    snapshots : int
        The columns of the matrix, from all slices.
    points, weights : ndarray, shapes (point, 2 or 3) and (point,)
        The coordinates in m, and the cell sizes.
    """

    modes: Array
    singular_values: Array
    spectrum: Array
    total_energy: float
    snapshots: int
    points: Array
    weights: Array

    @property
    def rank(self) -> int:
        """The number of modes."""
        return len(self.modes)

    @property
    def energy_fraction(self) -> Array:
        """(mode,) each mode's share of the energy, σ² / Σσ²."""
        return np.asarray(self.singular_values**2 / self.total_energy)

    def __repr__(self) -> str:
        return (
            f"Basis of {self.rank:,} modes, which hold {100 * self.energy_fraction.sum():.1f} % of "
            f"the energy of {self.snapshots:,} snapshots ({self.modes.shape[1]} components at "
            f"{len(self.points):,} points)"
        )


def save_basis(basis: Basis, path: StrPath, settings: PodSettings) -> None:
    """Write a POD basis as a Zarr store, which `open_basis` and `xarray.open_zarr` open.

    Parameters
    ----------
    basis : Basis
        What `decompose` returned.
    path : str or Path
        The store to write. An older store there is replaced.
    settings : PodSettings
        The settings that made the basis, which the store records.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> from towerwake.config import PodSettings, Reading
    >>> slices = [tw.ingest(tw.SyntheticWake().record(0), Reading(diameter=5))]
    >>> settings = PodSettings(modes=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tw.save_basis(tw.decompose(slices, settings), f"{folder}/pod.zarr", settings)
    ...     tw.open_basis(f"{folder}/pod.zarr").rank
    2
    """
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
    """Read a POD basis from its store.

    Parameters
    ----------
    path : str or Path
        A store such as `results/pod/CASE.zarr` of a run.

    Returns
    -------
    Basis
        With its modes in memory.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> from towerwake.config import PodSettings, Reading
    >>> slices = [tw.ingest(tw.SyntheticWake().record(0), Reading(diameter=5))]
    >>> settings = PodSettings(modes=4)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tw.save_basis(tw.decompose(slices, settings), f"{folder}/pod.zarr", settings)
    ...     tw.open_basis(f"{folder}/pod.zarr").modes.shape
    (4, 3, 510)
    """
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

"""Snapshots as a few coordinates in an orthonormal basis, and the way back to physical space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towerwake.analysis.fields import AnalysisInput
from towerwake.base.arrays import Array
from towerwake.config import PodSettings
from towerwake.pod.basis import Basis
from towerwake.pod.blocks import BlockMatrix, Workers
from towerwake.pod.decompose import decompose
from towerwake.pod.plan import LARGEST_GRAM_MATRIX
from towerwake.pod.projection import coefficients

RESOLVED = 1e-6  # float32 snapshots hold nothing below this share of their size


@dataclass(frozen=True)
class Reduction:
    """One record in a basis that is orthonormal under the weights."""

    fields: AnalysisInput
    basis: Basis
    fluctuation: Array  # (time, direction)

    @property
    def mean(self) -> Array:
        """(direction,) coordinates of the time mean."""
        weighted = self.fields.mean * self.fields.weights
        return np.asarray(np.einsum("kcp,cp->k", self.basis.modes, weighted, dtype=float))

    @property
    def outside(self) -> float:
        """The variance that the basis does not hold."""
        held = float(np.sum(self.fluctuation**2)) / len(self.fluctuation)
        return max(self.fields.total_variance - held, 0.0)

    def widened(self, extra: Array) -> "Reduction":
        """The reduction with the directions that (k, component, point) fields add to it."""
        added = replace(self.basis, modes=_new_directions(self.basis, extra))
        if not added.rank:
            return self
        return Reduction(
            self.fields,
            replace(self.basis, modes=np.concatenate([self.basis.modes, added.modes])),
            np.hstack([self.fluctuation, coefficients(self.fields, added)]),
        )


def leading_modes(slices: Sequence[AnalysisInput], rank: int, workers: Workers | None) -> Basis:
    """At most `rank` POD modes: exact, unless the Gram matrix would be large."""
    small = BlockMatrix(slices).short <= LARGEST_GRAM_MATRIX
    settings = PodSettings(method="exact" if small else "randomized", modes=int(rank))
    return decompose(slices, settings, workers)


def reduce(
    fields: AnalysisInput, rank: int, workers: Workers | None, holding: Sequence[Array] = ()
) -> Reduction:
    """The record in its POD modes, and in further directions for the fields in `holding`."""
    basis = leading_modes([fields], rank, workers)
    if holding:
        added = _new_directions(basis, np.array(holding))
        basis = replace(basis, modes=np.concatenate([basis.modes, added]))
    return Reduction(fields, basis, coefficients(fields, basis))


def lift(vectors: Array, basis: Basis, shape: tuple[int, ...]) -> Array:
    """Complex (..., direction) coordinates as complex64 fields of the given shape."""
    flat, modes = vectors.reshape(-1, basis.rank), basis.modes.reshape(basis.rank, -1)
    lifted = np.empty((len(flat), modes.shape[1]), np.complex64)
    lifted.real = flat.real.astype(np.float32) @ modes
    lifted.imag = flat.imag.astype(np.float32) @ modes
    return lifted.reshape(vectors.shape[:-1] + shape)


def _new_directions(basis: Basis, extra: Array) -> Array:
    """Orthonormal fields that span what `extra` holds outside the basis."""
    weights = np.broadcast_to(basis.weights, extra.shape[1:]).ravel()
    modes, rest = basis.modes.reshape(basis.rank, -1), extra.reshape(len(extra), -1).astype(float)
    rest /= np.sqrt(np.maximum(rest**2 @ weights, np.finfo(float).tiny))[:, None]
    for _ in range(2):  # the second round removes the rounding of the first
        rest -= ((rest * weights).astype(np.float32) @ modes.T) @ modes
        energies, axes = np.linalg.eigh((rest * weights) @ rest.T)
        new = energies > RESOLVED**2
        rest = (axes[:, new] / np.sqrt(energies[new])).T @ rest
    return rest.astype(np.float32).reshape(-1, *extra.shape[1:])

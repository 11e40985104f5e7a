"""The exact method: the eigenvectors of the Gram matrix AᵀA on the short side."""

import numpy as np
from scipy.linalg import eigh, eigh_tridiagonal, get_lapack_funcs

from towerwake.base.arrays import Array
from towerwake.config import PodSettings
from towerwake.pod.blocks import BlockMatrix, Workers
from towerwake.pod.truncation import wanted_rank


def gram_vectors(
    matrix: BlockMatrix, settings: PodSettings, workers: Workers
) -> tuple[Array, Array]:
    """The wanted (short, rank) singular vectors and all energies, from one read of the matrix."""
    gram: Array = matrix.sum(_gram, workers, "Gram matrix").astype(matrix.dtype, copy=False)
    size = len(gram)
    if size < 3:
        energies, vectors = eigh(gram)
        energies = np.maximum(energies[::-1], 0)
        return vectors[:, ::-1][:, : _rank(matrix, settings, energies)], energies

    # One reduction to tridiagonal form serves for all eigenvalues, which settle the rank, and
    # then for that many eigenvectors.
    reduce, workspace, reflect = get_lapack_funcs(("sytrd", "sytrd_lwork", "ormqr"), (gram,))
    packed, diagonal, beside, factors, _ = reduce(
        gram.T, lower=1, lwork=int(workspace(size, lower=1)[0]), overwrite_a=1
    )
    diagonal, beside = diagonal.astype(float), beside.astype(float)
    energies = np.maximum(eigh_tridiagonal(diagonal, beside, eigvals_only=True)[::-1], 0)
    rank = _rank(matrix, settings, energies)
    vectors = eigh_tridiagonal(
        diagonal, beside, select="i", select_range=(size - rank, size - 1), lapack_driver="stemr"
    )[1][:, ::-1].astype(matrix.dtype)
    vectors[1:] = reflect("L", "N", packed[1:, :-1], factors, vectors[1:], 64 * (rank + 65))[0]
    return vectors, energies


def _gram(block: Array) -> Array:
    return np.asarray(block.T @ block)


def _rank(matrix: BlockMatrix, settings: PodSettings, energies: Array) -> int:
    shape = (matrix.rows, matrix.columns)
    return min(wanted_rank(settings, energies, matrix.energy, shape), matrix.short)

"""The exact method: the eigenvectors of the Gram matrix AᵀA on the short side."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import PodSettings
from towerwake.pod.blocks import BlockMatrix, Workers
from towerwake.pod.eigen import Eigenproblem
from towerwake.pod.truncation import wanted_rank


def gram_vectors(
    matrix: BlockMatrix, settings: PodSettings, workers: Workers
) -> tuple[Array, Array]:
    """The wanted (short, rank) singular vectors and all energies, from one read of the matrix."""
    found = Eigenproblem(gram_matrix(matrix, workers))
    rank = wanted_rank(settings, found.values, matrix.energy, (matrix.rows, matrix.columns))
    return found.vectors(min(rank, matrix.short)), found.values


def gram_matrix(matrix: BlockMatrix, workers: Workers) -> Array:
    return matrix.sum(_gram, workers, "Gram matrix").astype(matrix.dtype, copy=False)


def _gram(block: Array) -> Array:
    return np.asarray(block.T @ block)

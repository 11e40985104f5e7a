"""The eigenvalues of a symmetric matrix, and then only as many eigenvectors as they call for."""

import numpy as np
from scipy.linalg import eigh_tridiagonal, get_lapack_funcs

from towerwake.base.arrays import Array


class Eigenproblem:
    """One reduction to tridiagonal form serves both. It overwrites the matrix."""

    def __init__(self, matrix: Array) -> None:
        reduce, workspace = get_lapack_funcs(("sytrd", "sytrd_lwork"), (matrix,))
        self._packed, diagonal, beside, self._factors, _ = reduce(
            matrix.T, lower=1, lwork=int(workspace(len(matrix), lower=1)[0]), overwrite_a=1
        )
        self._bands = diagonal.astype(float), beside.astype(float)
        ascending = eigh_tridiagonal(*self._bands, eigvals_only=True, lapack_driver="sterf")
        self.values: Array = np.maximum(ascending[::-1], 0)

    def vectors(self, count: int) -> Array:
        """(size, count) those of the largest eigenvalues, in descending order."""
        size, packed = len(self.values), self._packed
        found = eigh_tridiagonal(
            *self._bands, select="i", select_range=(size - count, size - 1), lapack_driver="stemr"
        )[1][:, ::-1].astype(packed.dtype)
        if size > 1:
            (reflect,) = get_lapack_funcs(("ormqr",), (packed,))
            workspace = 64 * (count + 65)
            found[1:] = reflect("L", "N", packed[1:, :-1], self._factors, found[1:], workspace)[0]
        return np.asarray(found)


def descending_eigh(matrix: Array) -> tuple[Array, Array]:
    """A small matrix's eigenpairs, in float64. SciPy's BLAS would bring rival threads."""
    values, vectors = np.linalg.eigh(matrix.astype(float))
    return values[::-1], vectors[:, ::-1]

"""How well fitted modes stand in for POD modes: section 5.3 of Wijngaarde (2025)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.pod.basis import Basis
from towerwake.pod.projection import coefficients
from towerwake.snapshots.matrix import Snapshots
from towerwake.stream_function.functions import StreamErrors


def measure_errors(
    basis: Basis, fitted: Array, slices: Sequence[Snapshots], search: Array
) -> StreamErrors:
    """`fitted` holds the (mode, component, point) stand-ins for the modes of `basis`."""
    root = np.sqrt(basis.weights)
    # Fitted modes are not orthonormal, so FFᵀ is no projector. QQᵀ is, for each leading set.
    columns, triangle = np.linalg.qr((fitted * root).reshape(len(fitted), -1).T)
    independent = np.abs(triangle.diagonal()) > 1e-6  # a POD mode has length 1
    orthonormal = replace(basis, modes=(columns.T.reshape(fitted.shape) / root).astype(np.float32))
    captured = sum((coefficients(each, orthonormal) ** 2).sum(axis=0) for each in slices)
    return StreamErrors(
        modes=mode_errors(basis.modes, fitted, basis.weights),
        optimal=_left_over(basis.energy_fraction),
        fitted=_left_over(captured * independent / basis.total_energy),
        search=search,
    )


def mode_errors(modes: Array, fitted: Array, weights: Array) -> Array:
    """(mode,) the RMS error of u and v over their RMS value (5.20), at all points."""
    error, size = (
        np.einsum("kcp,kcp,p->k", each, each, weights)
        for each in (fitted[:, :2] - modes[:, :2], modes[:, :2])
    )
    return np.asarray(np.sqrt(error / np.maximum(size, 1e-300)))


def local_error(mode: Array, fitted: Array) -> Array:
    """(point,) the length of the error of u and v over that of the mode's vector (5.19)."""
    return np.asarray(np.hypot(*(fitted - mode)[:2]) / np.maximum(np.hypot(*mode[:2]), 1e-30))


def _left_over(shares: Array) -> Array:
    return np.asarray(np.sqrt(np.maximum(1 - np.cumsum(shares), 0)))

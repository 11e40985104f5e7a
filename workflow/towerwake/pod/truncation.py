"""Where to cut a spectrum. Energies are squared singular values, in descending order."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import PodSettings


def hard_threshold(median: float, shape: tuple[int, int]) -> float:
    """The optimal hard threshold for unknown noise (Gavish and Donoho 2014).

    `median` is the median of all singular values of a matrix of the given shape.
    """
    beta = min(shape) / max(shape)
    return (0.56 * beta**3 - 0.95 * beta**2 + 1.82 * beta + 1.43) * median


def wanted_rank(
    settings: PodSettings, energies: Array, total: float, shape: tuple[int, int]
) -> int:
    """The rank that the settings ask for. It exceeds `len(energies)` if those are too few."""
    if settings.modes is not None:
        return min(settings.modes, *shape)
    if settings.energy is not None:
        if settings.energy == 1:  # whichever way the sum rounds
            return min(shape)
        return int(np.searchsorted(np.cumsum(energies), settings.energy * total)) + 1
    threshold = hard_threshold(float(np.median(np.sqrt(energies))), shape)
    return max(1, int(np.sum(energies > threshold**2)))


def noise_floor(dtype: type) -> float:
    """The share of the first mode's energy below which AᵀA in this precision resolves nothing.

    In float64 the limit is that of the float32 snapshots.
    """
    return 1e-6 if dtype is np.float32 else 1e-12

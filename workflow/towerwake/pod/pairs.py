"""A travelling structure is two modes of like energy, a quarter of a period apart."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import hilbert

from towerwake.base.arrays import Array

QUADRATURE = 0.6  # least correlation of one mode with the other's shift by a quarter period
ENERGY_RATIO = 0.5  # least, of the weaker mode to the stronger


def travelling_pairs(series: Sequence[Array]) -> list[tuple[int, int]]:
    """The modes that form sine and cosine pairs, from each slice's (time, mode) coefficients."""
    analytic = np.concatenate([hilbert(each, axis=0) for each in series])
    size = np.maximum(np.linalg.norm(analytic, axis=0), 1e-30)
    analytic /= size
    alike = np.minimum.outer(size, size) >= np.sqrt(ENERGY_RATIO) * np.maximum.outer(size, size)
    quadrature = np.triu(np.abs((analytic.conj().T @ analytic).imag) * alike, 1)
    pairs = []
    while quadrature.max() > QUADRATURE:
        first, second = divmod(int(quadrature.argmax()), len(quadrature))
        pairs.append((first, second))
        quadrature[[first, second]] = quadrature[:, [first, second]] = 0
    return sorted(pairs)

"""Where the optimal hard threshold would cut a basis that was cut some other way."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from towerwake.base.arrays import Array
from towerwake.pod.basis import Basis
from towerwake.pod.truncation import hard_threshold

FEWEST_MODES = 50  # from which to extrapolate


@dataclass(frozen=True)
class Threshold:
    value: float  # in the units of the singular values
    modes: int  # that lie above it
    estimated: bool  # if so, `spectrum` is an extrapolation beyond the basis
    spectrum: Array  # every singular value


def find_threshold(basis: Basis) -> Threshold | None:
    """The threshold needs the median singular value. None if too few are known to estimate it."""
    shape = (basis.modes[0].size, basis.snapshots)
    estimated = len(basis.spectrum) < min(shape)
    spectrum = _extended(basis, min(shape)) if estimated else basis.spectrum
    if spectrum is None:
        return None
    value = hard_threshold(float(np.median(spectrum)), shape)
    return Threshold(value, int(np.sum(spectrum > value)), estimated, spectrum)


def _extended(basis: Basis, count: int) -> Array | None:
    """Go on from the last mode with energies ∝ exp(−λk)/√k that sum to the energy left over.

    This suits turbulence. A spectrum that falls steeply ends in a floor of noise whose level
    cannot be told from its first values.
    """
    energies, rank = basis.singular_values**2, basis.rank
    left, numbers = basis.total_energy - energies.sum(), np.arange(rank + 1, count + 1)

    def tail(decay: float) -> Array:
        falling = np.exp(-decay * (numbers - rank) / count)
        return np.asarray(energies[-1] * np.sqrt(rank / numbers) * falling)

    if rank < max(FEWEST_MODES, count / 20) or not rank * energies[-1] / 4 < left < tail(0).sum():
        return None
    decay = brentq(lambda decay: tail(decay).sum() - left, 0, 100 * count)
    return np.concatenate([basis.singular_values, np.sqrt(tail(decay))])

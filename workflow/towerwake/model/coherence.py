"""The remainder's spanwise coherence, which depends on frequency and may be negative.

In band b the remainder is Σⱼ σⱼ·Pⱼ·wⱼ(z), over the band's eigenvectors Pⱼ. Each noise wⱼ is white
noise ξⱼ, smoothed along the span by the symmetric root of a correlation matrix:

    wⱼ = √C·ξⱼ,    C(s) = Σ weightₙ·kernelₙ(s),    s = ∫dz/D

There is one curve C for each zone of frequency, each velocity component and each group of
eigenvectors. Every kernel is positive definite, so C has a root at any heights.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.spectrum import BandSpectrum

ZONES = np.array([0, 0.04, 0.1, 0.35, 0.65, 0.88, 1.12, 1.4, 2.2, 3.5])  # lower edges, over St
GROUPS = np.array([0, 1, 2, 4, 9])  # the first eigenvector of each
LENGTHS = 2.0 ** np.arange(-4, 6.1, 0.5)  # diameters
LOBED = 12  # of the lengths, up to 2.8 diameters, also have kernels with a negative lobe


@dataclass(frozen=True)
class Coherence:
    weights: Array  # (zone, component, group, kernel); one component stands for all
    rotations: Array  # (band, rank, rank) complex64, see `aligning_rotations`

    def curves(self, separation: Array) -> Array:
        """(zone, component, group, ...) at separations of any shape."""
        return np.tensordot(self.weights, kernels(separation), axes=1)

    def roots(self, span: Array, zone: int) -> Array:
        """(component, group, height, height) float32 √C, for heights at `span` diameters."""
        values, vectors = np.linalg.eigh(
            np.tensordot(
                self.weights[zone, :, : len(self.groups)], kernels(span[:, None] - span), 1
            )
        )
        roots = (vectors * np.sqrt(values.clip(0))[..., None, :]) @ vectors.mT
        return np.where(np.abs(roots) < 1e-7, 0, roots).astype(np.float32)  # subnormals are slow

    @cached_property
    def groups(self) -> list[slice]:
        return groups(self.rotations.shape[1])


def kernels(separation: Array) -> Array:
    """(kernel, ...) with q = s/L: exp(−q), exp(−q²), (1 − 2q²)·exp(−q²) and (1 − q)·exp(−q)."""
    q = np.minimum(np.multiply.outer(1 / LENGTHS, np.abs(separation)), 60)
    exponential, gaussian = np.exp(-q[::2]), np.exp(-np.minimum(q * q, 60))
    lobes = (1 - 2 * q[:LOBED] ** 2) * gaussian[:LOBED]
    cusped = (1 - q[:LOBED:2]) * exponential[: LOBED // 2]
    return np.concatenate([exponential, gaussian, lobes, cusped])


def groups(rank: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise([*GROUPS[rank > GROUPS].tolist(), rank])]


def band_zones(spectrum: BandSpectrum, strouhal: float) -> Array:
    """(band,) the zone of each, ascending."""
    centres = (spectrum.edges[1:] + spectrum.edges[:-1]) / 2
    return np.asarray(np.searchsorted(ZONES * strouhal, centres).clip(1) - 1)


def aligning_rotations(spectrum: BandSpectrum) -> Array:
    """For each band, the turn within each group that brings its factor nearest to the last's.

    It changes no statistic at one speed. In shear two heights have the same frequency in
    neighbouring bands, and would otherwise lose their coherence to the eigenvectors' chance phases.
    """
    factors = spectrum.vectors * spectrum.gains[..., None]
    bands, rank, _ = factors.shape
    rotations = np.tile(np.eye(rank, dtype=np.complex64), (bands, 1, 1))
    for group in groups(rank):
        overlap = (factors[:-1, group] @ factors[1:, group].conj().mT).astype(complex)
        # Directions that the two bands do not share are left as they are, and not to rounding.
        slack = 1e-2 * np.abs(overlap).max(axis=(1, 2), keepdims=True) + 1e-30
        left, _, right = np.linalg.svd(overlap + slack * np.eye(overlap.shape[1]))
        for band, turn in enumerate(left @ right):
            rotations[band + 1, group, group] = rotations[band, group, group] @ turn
    return rotations

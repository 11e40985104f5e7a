"""Turbulence of Mann's (1994) model with the parameters of IEC 61400-1, made by hipersim."""

from functools import lru_cache
from typing import Any

import numpy as np

from towerwake.ambient.frame import Frame, fast_even
from towerwake.base.arrays import Array

ANISOTROPY = 3.9  # Γ
LENGTH_OVER_SCALE = 0.8  # ℓ/Λ₁
MARGIN = 2.0  # Λ₁ that a field which is not doubled has between its edges, where it wraps round


def mann_field(
    frame: Frame, scale: float, sigma_u: float, seed: np.random.SeedSequence, doubled: bool = True
) -> Array:
    """(3, time, z, y) periodic fluctuations in m/s, for IEC's turbulence scale Λ₁ in m.

    Every point has a mean of 0. One factor scales the field so that the variance of u, averaged
    over the points, is `sigma_u`².
    """
    # The box's x points downwind, so its last plane arrives first.
    box = np.asarray(_spectral_tensor(frame, scale, doubled).generate_uvw(seed))
    box = box[:, ::-1, : frame.ny, : frame.nz]
    field = np.ascontiguousarray(box.transpose(0, 1, 3, 2), np.float32)
    field -= field.mean(axis=1, keepdims=True, dtype=float)
    field *= sigma_u / np.sqrt(np.mean(np.square(field[0]), dtype=float))
    return field


@lru_cache(1)
def _spectral_tensor(frame: Frame, scale: float, doubled: bool) -> Any:
    """Most of the work, which all realisations of one wind speed share."""
    from hipersim import MannSpectralTensor

    counts = frame.ny + frame.ny % 2, frame.nz  # hipersim wants even counts
    if not doubled:
        margin = MARGIN * scale / frame.dy
        counts = fast_even(frame.ny + margin), fast_even(frame.nz + margin)
    return MannSpectralTensor(
        L=LENGTH_OVER_SCALE * scale,
        Gamma=ANISOTROPY,
        Nxyz=(frame.steps, *counts),
        dxyz=(frame.speed * frame.dt, frame.dy, frame.dz),
        HighFreqComp=1,  # a point keeps the energy of eddies that are smaller than a cell
        double_xyz=(False, doubled, doubled),
    )

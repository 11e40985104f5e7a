"""The fused randomized SVD: block Krylov iteration on the short side.

Each block B adds Bᵀ(BQ), so one read of the matrix applies AᵀA to a set of vectors, and nothing of
the long side's size is held. The vectors of every pass are kept. That needs about half the products
of plain power iteration (Musco and Musco 2015), and the space grows until an energy target is met.
"""

from functools import partial

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import PodSettings
from towerwake.pod.blocks import BlockMatrix, Workers, blas
from towerwake.pod.truncation import descending_eigh, noise_floor, wanted_rank

MISSED_SHARE = 5e-4  # of the energy that the best basis of the same rank holds
NARROWEST, WIDTH_FOR_ENERGY = 24, 128  # vectors in a pass


def randomized_vectors(
    matrix: BlockMatrix, settings: PodSettings, workers: Workers
) -> tuple[Array, Array]:
    """The wanted (short, rank) singular vectors, and the energies found on the way."""
    # Idle BLAS threads spin for a while, which takes more from a short pass than they give.
    small = matrix.short * (settings.modes or matrix.short // 8) ** 2 < 1e9
    with blas().limit(limits=1 if small else None):
        image, shares, axes = _krylov_space(matrix, settings, workers)
    # The right singular vectors of A projected on span(AQ) are half a step further, for free.
    factor = image @ (axes / np.sqrt(shares)).astype(matrix.dtype)
    shares, axes = descending_eigh(factor.T @ factor)
    shares = shares[shares > noise_floor(matrix.dtype) * shares[0]]
    rank = min(wanted_rank(settings, shares, 1, (matrix.rows, matrix.columns)), len(shares))
    vectors = _orthonormal((factor @ axes[:, :rank].astype(matrix.dtype)).astype(float))
    return vectors, shares * matrix.energy


def _krylov_space(
    matrix: BlockMatrix, settings: PodSettings, workers: Workers
) -> tuple[Array, Array, Array]:
    """GQ, and the eigenvalues and eigenvectors of QᵀGQ, where G is AᵀA over its trace."""
    rng = np.random.default_rng(0)  # the basis must not change with the study's seed
    width = max(NARROWEST, settings.modes // 2) if settings.modes else WIDTH_FOR_ENERGY
    space: Array = np.empty((matrix.short, 0), matrix.dtype)  # Q
    image, residual, projected = space, space, np.empty((0, 0))
    gains: list[Array] = []

    while True:
        block = _next_block(space, residual, min(width, matrix.short - len(projected)), rng)
        product = matrix.sum(partial(_power_term, block), workers, f"POD pass {len(gains) + 1}")
        product = (product / matrix.energy).astype(matrix.dtype)
        space, image = np.hstack([space, block]), np.hstack([image, product])
        column = space.T @ product
        projected = np.block([[projected, column[: len(projected)]], [column.T]])
        residual = product - space @ column

        shares, axes = descending_eigh(projected)
        resolved = int(np.sum(shares > noise_floor(matrix.dtype) * shares[0]))
        shares, axes = shares[:resolved], axes[:, :resolved]
        log.info("POD: %d vectors hold %.4f of the energy", len(axes), shares.sum())
        if len(axes) == matrix.short or resolved <= len(axes) - block.shape[1]:
            return image, shares, axes  # nothing lies outside the space

        # A mode still lacks about ‖residual‖² over its lead on the energies outside the space.
        outside = max(1 - shares.sum(), 0) / (matrix.short - len(axes))
        lead, tail = np.maximum(shares - 2 * outside, 0.2 * shares), axes[-block.shape[1] :]
        gains.append(np.sum(residual.T @ residual @ tail * tail, axis=0) / lead)
        rank = wanted_rank(settings, shares, 1, (matrix.rows, matrix.columns))
        if rank < len(axes) and _missed(gains, rank) < _allowed(settings, shares[:rank]):
            return image, shares, axes
        if settings.energy is not None:
            width = max(width, len(axes) // 4)


def _power_term(vectors: Array, block: Array) -> Array:
    return np.asarray(block.T @ (block @ vectors))


def _next_block(space: Array, residual: Array, width: int, rng: np.random.Generator) -> Array:
    """`width` orthonormal vectors beyond the space: the residual's, and random ones after those."""
    found = _orthonormal(residual)[:, :width]
    fresh = rng.standard_normal((len(space), width - found.shape[1]), np.float32)
    block = np.hstack([found, fresh])
    for _ in range(2):  # the second round removes the rounding of the first
        block = _orthonormal(block - space @ (space.T @ block))
    return block


def _orthonormal(columns: Array) -> Array:
    """The directions that the columns resolve, strongest first."""
    if not columns.size:
        return columns
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-30)
    values, axes = descending_eigh(columns.T @ columns)
    kept = values > 100 * np.finfo(columns.dtype).eps * values[0]
    return np.asarray(columns @ (axes[:, kept] / np.sqrt(values[kept])).astype(columns.dtype))


def _missed(gains: list[Array], rank: int) -> float:
    """The energy that the closing steps will leave missing, if the gains keep their rate of fall.

    The first passes find the strong modes at a rate that does not last, so they do not count.
    """
    if len(gains) < 3:
        return np.inf
    before, now = gains[-2][:rank].sum(), gains[-1][:rank].sum()
    rate = np.sqrt(np.clip(now / before, 0.2, 0.8)) if before > 0 else 0.0  # of half a step
    return float(now * rate**2 / (1 - rate))


def _allowed(settings: PodSettings, energies: Array) -> float:
    """An energy target must also settle the rank, so it may miss only a part of the last mode."""
    allowed = MISSED_SHARE * energies.sum()
    if settings.energy is None:
        return float(allowed)
    return float(np.clip(0.2 * energies[-1], 0.01 * allowed, allowed))

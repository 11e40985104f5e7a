"""The fused randomized SVD: block Krylov iteration on the short side.

Each block B adds Bᵀ(BQ), so one read of the matrix applies AᵀA to a set of vectors, and nothing of
the long side's size is held. The vectors of every pass are kept. That needs about half the products
of plain power iteration (Musco and Musco 2015), and the space grows until an energy target is met.
"""

from functools import partial

import numpy as np
from scipy.linalg import eigh

from towerwake.arrays import Array
from towerwake.config import PodSettings
from towerwake.pod.blocks import BlockMatrix, Workers
from towerwake.pod.truncation import noise_floor, wanted_rank
from towerwake.progress import log

MISSED_SHARE = 5e-4  # of the energy that the best basis of the same rank holds
NARROWEST, WIDTH_FOR_ENERGY = 24, 128  # vectors in a pass


def randomized_vectors(
    matrix: BlockMatrix, settings: PodSettings, workers: Workers
) -> tuple[Array, Array]:
    """The wanted (short, rank) singular vectors, and the energies found on the way."""
    rng = np.random.default_rng(0)  # the basis must not change with the study's seed
    total, shape, floor = matrix.energy, (matrix.rows, matrix.columns), noise_floor(matrix.dtype)
    width = max(NARROWEST, settings.modes // 2) if settings.modes else WIDTH_FOR_ENERGY
    space = image = residual = np.empty((matrix.short, 0))  # Q, AᵀAQ, and the part of that beyond Q
    projected = np.empty((0, 0))  # QᵀAᵀAQ
    gains: list[Array] = []

    while True:
        block = _next_block(space, residual, min(width, matrix.short - len(projected)), rng)
        term = partial(_power_term, block.astype(matrix.dtype))
        product = matrix.sum(term, workers, f"POD pass {len(gains) + 1}")
        space, image = np.hstack([space, block]), np.hstack([image, product])
        column = space.T @ product
        projected = np.block([[projected, column[: len(projected)]], [column.T]])
        residual = product - space @ column

        energies, axes = (each[..., ::-1] for each in eigh(projected, driver="evd"))
        resolved = int(np.sum(energies > floor * energies[0]))
        log.info("POD: %d vectors hold %.4f of the energy", len(energies), energies.sum() / total)
        if len(energies) == matrix.short or resolved <= len(energies) - block.shape[1]:
            break  # nothing lies outside the space
        rank = wanted_rank(settings, energies, total, shape)
        # A mode still lacks about ‖residual‖² over its lead on the mean energy outside the space.
        outside = (total - energies.sum()) / (matrix.short - len(energies))
        lead = np.maximum(energies[:resolved] - 2 * max(outside, 0), 0.2 * energies[:resolved])
        tail = axes[-block.shape[1] :, :resolved]
        gains.append(np.sum(residual.T @ residual @ tail * tail, axis=0) / lead)
        if rank < len(energies) and _missed(gains, rank) < _allowed(settings, energies[:rank]):
            break
        if settings.energy is not None:
            width = max(width, len(energies) // 4)

    # The right singular vectors of A projected on span(AQ), which are half a step further.
    factor = image @ (axes[:, :resolved] / np.sqrt(energies[:resolved]))
    energies, axes = (each[..., ::-1] for each in eigh(factor.T @ factor, driver="evd"))
    rank = wanted_rank(settings, energies, total, shape)
    return factor @ (axes[:, :rank] / np.sqrt(energies[:rank])), energies


def _power_term(vectors: Array, block: Array) -> Array:
    return np.asarray(block.T @ (block @ vectors))


def _next_block(space: Array, residual: Array, width: int, rng: np.random.Generator) -> Array:
    """`width` orthonormal vectors beyond the space: the residual's, and random ones after those."""
    found = _orthonormal(residual)[:, :width]
    block = np.hstack([found, rng.standard_normal((len(space), width - found.shape[1]))])
    for _ in range(1 if found.shape[1] == width or not space.size else 2):
        block = _orthonormal(block - space @ (space.T @ block))
    return block


def _orthonormal(columns: Array) -> Array:
    """The directions that the columns resolve, strongest first."""
    if not columns.size:
        return columns
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-150)
    values, axes = eigh(columns.T @ columns, driver="evd")
    kept = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    return np.asarray(columns @ (axes[:, kept] / np.sqrt(values[kept])))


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

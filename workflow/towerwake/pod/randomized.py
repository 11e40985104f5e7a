"""The randomized method: block Lanczos iteration on the short side, from a random start.

With G = AᵀA over its trace, each pass applies G to the newest vectors of an orthonormal basis Q.
Each block B of the matrix adds Bᵀ(BQ), so a pass is one read, and the long side is never stored.
Keeping the vectors of every pass needs about half the products of plain power iteration (Musco and
Musco 2015), and lets the space grow until an energy target is met.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import log
from towerwake.config import PodSettings
from towerwake.pod.blocks import BlockMatrix, Workers, blas
from towerwake.pod.eigen import Eigenproblem, descending_eigh
from towerwake.pod.gram import gram_matrix
from towerwake.pod.plan import plan
from towerwake.pod.truncation import noise_floor, wanted_rank

MISSED_SHARE = 8e-4  # of the energy that the best basis of the same rank holds


def randomized_vectors(
    matrix: BlockMatrix, settings: PodSettings, workers: Workers
) -> tuple[Array, Array]:
    """The wanted (short, rank) singular vectors, and the energies found on the way."""
    way = plan(settings, matrix.rows, matrix.columns)
    gram = gram_matrix(matrix, workers) if way.gram else None
    rng, width = np.random.default_rng(0), min(way.width, matrix.short)  # not the study's seed

    def apply(vectors: Array) -> Array:
        if gram is not None:
            return np.asarray(gram @ vectors / matrix.energy)
        product = matrix.sum(partial(_power_term, vectors), workers, "POD pass")
        return np.asarray(product / matrix.energy, matrix.dtype)

    if gram is None and matrix.held:  # random sums of rows are half a pass ahead, and cheap
        start = matrix.sum(partial(_row_sums, width), workers, "POD start")
    else:
        start = rng.standard_normal((matrix.short, width))
    # Idle BLAS threads spin for a while, which takes more from a short pass than they give.
    small = matrix.short * (settings.modes or matrix.short // 8) ** 2 < 1e9
    with blas().limit(limits=1 if small else None):
        vectors, shares = _lanczos(apply, start, matrix, settings, rng)
    return vectors, shares * matrix.energy


def _lanczos(
    apply: Callable[[Array], Array],
    start: Array,
    matrix: BlockMatrix,
    settings: PodSettings,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The wanted eigenvectors of G, and the eigenvalues found.

    The blocks obey G·Qⱼ = Qⱼ₋₁·Cⱼ₋₁ᵀ + Qⱼ·Dⱼ + Qⱼ₊₁·Cⱼ, so T = QᵀGQ is block tridiagonal. The next
    Dⱼ₊₁ is not known yet. With Eⱼ₊₁ = Cⱼ·(Dⱼ − Eⱼ)⁻¹·Cⱼᵀ in its place, T is Nyström's approximation
    of G, which is half a pass further than the known part alone.
    """
    floor, shape, width = noise_floor(matrix.dtype), (matrix.rows, matrix.columns), start.shape[1]
    before: Array = np.empty((matrix.short, 0), matrix.dtype)
    space = block = _next_block(before, start, width, rng)
    coupling = before[: block.shape[1]]
    tridiagonal = estimate = coupling @ coupling.T
    history: list[Array] = []

    while True:
        product, size, added = apply(block), space.shape[1], block.shape[1]
        diagonal = block.T @ product
        residual = product - block @ diagonal - before @ coupling.T
        before, block = block, _next_block(space, residual, min(width, matrix.short - size), rng)
        space, coupling = np.hstack([space, block]), block.T @ residual
        pivot = diagonal - estimate + floor * np.eye(added)  # which may be singular without floor
        estimate = coupling @ np.linalg.solve(pivot, coupling.T)

        old, new = slice(size - added, size), slice(size, None)
        tridiagonal = np.pad(tridiagonal, (0, block.shape[1]))
        tridiagonal[old, old], tridiagonal[new, new] = diagonal, estimate
        tridiagonal[new, old], tridiagonal[old, new] = coupling, coupling.T
        found = Eigenproblem(tridiagonal.copy())
        shares = found.values[:size][found.values[:size] > floor * found.values[0]]
        history.append(shares)
        log.info("POD: %d vectors hold %.4f of the energy", size, shares.sum())

        rank = wanted_rank(settings, shares, 1, shape)
        complete = not block.size or len(shares) <= size - added  # nothing lies outside the space
        if rank < size and not complete:
            complete = _missed(history, rank, matrix.tall) < _allowed(settings, shares[:rank])
        if complete and block.size and _crowded(shares[:rank], width):
            width, history = 2 * width, []
        elif complete:
            return space @ found.vectors(min(rank, len(shares))), shares
        elif settings.energy is not None and rank > size >= 8 * width:
            width *= 2


def _power_term(vectors: Array, block: Array) -> Array:
    """Bᵀ(BQ), in the order that BLAS is fastest at for the block's layout."""
    if block.flags.c_contiguous:
        return np.asarray((block @ vectors).T @ block).T
    return np.asarray(block.T @ (vectors.T @ block.T).T)


def _row_sums(width: int, block: Array) -> Array:
    """(short, width) sums, each of every `width`-th row of the block with random factors."""
    factors = np.random.default_rng(0).standard_normal(len(block), np.float32)
    sums = np.zeros_like(block, shape=(width, block.shape[1]))
    for part in pieces(len(block), width):
        sums[: part.stop - part.start] += factors[part, None] * block[part]
    return np.asarray(sums.T)


def _next_block(space: Array, residual: Array, width: int, rng: np.random.Generator) -> Array:
    """`width` orthonormal vectors beyond the space: the residual's, and random ones after those."""
    # Inner products in float64 resolve all that float32 holds; float64 itself needs an SVD.
    if space.dtype == np.float32:
        block = _orthonormal(residual.astype(float))[:, :width].astype(np.float32)
    else:
        block = np.linalg.svd(residual, full_matrices=False)[0][:, :width]
    fresh = rng.standard_normal((len(space), width - block.shape[1]), np.float32)
    block = np.hstack([block, fresh / len(space) ** 0.5])
    for _ in range(3):  # a further round removes the rounding of one that changed much
        within = space.T @ block
        block = _orthonormal(block - space @ within)
        if not fresh.size and np.linalg.norm(within) < 0.3:
            break
    return block


def _orthonormal(columns: Array) -> Array:
    """The directions that the columns resolve, strongest first."""
    if not columns.size:
        return columns
    values, axes = descending_eigh(columns.T @ columns)
    kept = values > 100 * np.finfo(columns.dtype).eps * values[0]
    return np.asarray(columns @ (axes[:, kept] / np.sqrt(values[kept])).astype(columns.dtype))


def _missed(history: list[Array], rank: int, tall: bool) -> float:
    """The energy that the first `rank` modes still lack, if its gains keep their rate of fall.

    The first passes fill the space and find the strong modes, at a rate that does not last. The
    modes of a tall matrix are AV, which gains a little more.
    """
    if len(history) < 3:
        return np.inf
    before, now = np.diff([shares[:rank].sum() for shares in history[-3:]])
    settled = len(history) > 3 and len(history[-3]) >= rank
    rate = np.clip(now / max(before, 1e-30), 0.2 if settled else 0.8, 0.9)
    return float(now * rate ** (1.2 if tall else 1) / (1 - rate))


def _crowded(energies: Array, width: int) -> bool:
    """Whether `width` energies are all but equal. Blocks of that width would hide any more."""
    return bool(np.any(energies[width - 1 : -1] > 0.98 * energies[:-width]))


def _allowed(settings: PodSettings, energies: Array) -> float:
    """An energy target must also settle the rank, so it may miss only a part of the last mode."""
    allowed = MISSED_SHARE * energies.sum()
    if settings.energy is None:
        return float(allowed)
    return float(np.clip(0.2 * energies[-1], 0.01 * allowed, allowed))

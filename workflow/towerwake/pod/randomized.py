"""The fused randomized SVD: subspace iteration on the short side.

Each block B adds Bᵀ(BQ), so one read of the matrix serves a whole power iteration, and nothing of
the long side's size is held. The iteration is shifted, and stops on an estimate of the energy that
it still misses.
"""

from functools import partial

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular

from towerwake.arrays import Array
from towerwake.config import PodSettings
from towerwake.pod.blocks import BlockMatrix, Workers
from towerwake.pod.truncation import noise_floor, wanted_rank
from towerwake.progress import log

OVERSAMPLING = 1.3
FIRST_WIDTH = 96
MOST_PASSES = 30
MISSED_SHARE = 3e-4  # of the energy that the best basis of the same rank holds


def randomized_vectors(
    matrix: BlockMatrix, settings: PodSettings, workers: Workers
) -> tuple[Array, Array]:
    """The wanted (short, rank) singular vectors, and the energies found on the way."""
    rng = np.random.default_rng(0)  # the basis must not change with the study's seed
    total, shape = matrix.energy, (matrix.rows, matrix.columns)
    width = _width(settings.modes) if settings.modes else FIRST_WIDTH
    sketch = np.empty((matrix.short, 0))
    earlier = None  # the energies from the last pass, if the sketch has not grown since

    for number in range(1, MOST_PASSES + 1):
        width = min(width, matrix.short)
        fresh = rng.standard_normal((matrix.short, width - sketch.shape[1]))
        sketch = (
            np.eye(width) if width == matrix.short else _orthonormal(np.hstack([sketch, fresh]))
        )
        term = partial(_power_term, sketch.astype(matrix.dtype))
        image = matrix.sum(term, workers, f"POD pass {number}")
        ritz, energies, turn = _rayleigh_ritz(sketch, image, noise_floor(matrix.dtype))
        rank = wanted_rank(settings, energies, total, shape)
        log.info(
            "POD pass %d: %d vectors hold %.4f of the energy", number, width, sum(energies) / total
        )

        if len(energies) < width or width == matrix.short:  # nothing lies outside the sketch
            break
        if _width(rank) > 1.1 * width:
            width, earlier = max(_width(_guess_rank(settings, energies, total)), width + 16), None
        elif earlier is None or _missed(earlier, ritz, energies, rank) > _allowed(
            settings, energies, rank
        ):
            earlier = energies
        else:
            break
        # Shifting by half the last energy halves the range of those that should die out.
        sketch = (image - energies[-1] / 2 * sketch) @ turn
    else:
        log.warning("POD: not converged after %d passes; try `pod.method: exact`", MOST_PASSES)
    return image @ turn[:, :rank], energies


def _power_term(sketch: Array, block: Array) -> Array:
    return np.asarray(block.T @ (block @ sketch))


def _width(rank: int) -> int:
    return int(OVERSAMPLING * rank) + 10


def _orthonormal(columns: Array) -> Array:
    """Cholesky QR, which is safe here: the columns are random or nearly orthogonal."""
    return np.asarray(solve_triangular(cholesky(columns.T @ columns), columns.T, trans="T").T)


def _rayleigh_ritz(sketch: Array, image: Array, floor: float) -> tuple[Array, Array, Array]:
    """From Q and AᵀAQ: the energies in span(Q), the better ones in span(AQ), and the matrix that
    turns AᵀAQ into the right singular vectors of A projected on span(AQ)."""
    ritz, axes = eigh(sketch.T @ image, driver="evd")
    resolved = ritz > floor * ritz[-1]
    whiten = axes[:, resolved] / np.sqrt(ritz[resolved])
    factor = image @ whiten
    energies, axes = eigh(factor.T @ factor, driver="evd")
    return ritz[::-1], energies[::-1], (whiten @ axes / np.sqrt(energies))[:, ::-1]


def _guess_rank(settings: PodSettings, energies: Array, total: float) -> int:
    """The rank that will meet the energy target, if the energies go on falling as 1/k."""
    assert settings.energy is not None
    rank = int(np.searchsorted(np.cumsum(energies), settings.energy * total)) + 1
    if rank <= len(energies):
        return rank
    middle = len(energies) // 2
    lacking = settings.energy * total - energies[:middle].sum()
    return int(middle * np.exp(min(lacking / (middle * energies[middle]), np.log(6))))


def _missed(earlier: Array, ritz: Array, energies: Array, rank: int) -> float:
    """The energy still missing after the closing half step, from the last two half steps' gains."""
    first, second = (ritz[:rank] - earlier[:rank]).sum(), (energies[:rank] - ritz[:rank]).sum()
    ratio = np.clip(second / first, 0.3, 0.9) if first > 0 else 0.5
    return float(second * ratio**2 / (1 - ratio))


def _allowed(settings: PodSettings, energies: Array, rank: int) -> float:
    """An energy target must also settle the rank, so it may miss only a part of the last mode."""
    allowed = MISSED_SHARE * energies[:rank].sum()
    if settings.energy is None:
        return float(allowed)
    return float(np.clip(0.05 * energies[rank - 1], 0.01 * allowed, allowed))

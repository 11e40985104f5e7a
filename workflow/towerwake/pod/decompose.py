"""The POD basis of some snapshots."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import iadd

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import PodSettings
from towerwake.errors import DataError
from towerwake.pod.basis import Basis
from towerwake.pod.blocks import BlockMatrix, Workers
from towerwake.pod.eigen import descending_eigh
from towerwake.pod.gram import gram_vectors
from towerwake.pod.plan import plan
from towerwake.pod.randomized import randomized_vectors
from towerwake.pod.truncation import noise_floor, wanted_rank
from towerwake.snapshots.align import align
from towerwake.snapshots.matrix import Snapshots


def decompose(
    slices: Sequence[Snapshots], settings: PodSettings | None = None, workers: Workers | None = None
) -> Basis:
    """Find one POD basis for all slices of a case.

    With the fluctuations X side by side and the cell sizes W, the modes Φ come from the singular
    value decomposition W^½·X = (W^½·Φ)·Σ·Vᵀ. The matrix is read a block at a time, so it need not
    fit in memory.

    Parameters
    ----------
    slices : sequence of Snapshots
        Each is (time, component, point) in m/s, from `ingest` or `open_snapshots`. Slices on other
        points are interpolated to those of the first.
    settings : PodSettings, optional
        The method, and where to cut. Default: the cheaper method, and 95 % of the energy.
    workers : Workers, optional
        The threads or Dask workers that read the matrix. Default: one thread.

    Returns
    -------
    Basis
        The modes Φ and the singular values Σ.

    Notes
    -----
    Products are float32 and sums float64. Where the cut reaches modes that this cannot resolve, the
    work is done again in float64. Modes below 1e-6 of the first singular value are rounding noise
    of the snapshots, and are dropped.

    Examples
    --------
    >>> import towerwake as tw
    >>> from towerwake.config import PodSettings, Reading
    >>> slices = [tw.ingest(tw.SyntheticWake().record(0), Reading(diameter=5))]
    >>> tw.decompose(slices, PodSettings(energy=0.8))
    Basis of 2 modes, which hold 81.6 % of the energy of 512 snapshots (3 components at 510 points)
    """
    settings, workers = settings or PodSettings(), workers or Workers()
    slices = align(slices)
    way = plan(settings, slices[0].mean.size, sum(each.count for each in slices))
    if way.reason:
        log.info("POD: the method is %s, as %s", "exact" if way.exact else "randomized", way.reason)

    for dtype in (np.float64,) if settings.svht else (np.float32, np.float64):
        matrix = BlockMatrix(slices, dtype, keep=workers.client is None)
        if not matrix.energy > 0:
            raise DataError(f"{slices[0].source}: the velocity does not change with time")
        vectors, energies = (gram_vectors if way.exact else randomized_vectors)(
            matrix, settings, workers
        )
        rank = wanted_rank(settings, energies, matrix.energy, (matrix.rows, matrix.columns))
        if rank <= len(energies) and energies[rank - 1] > 10 * noise_floor(dtype) * energies[0]:
            break
    rank = min(rank, int(np.sum(energies > noise_floor(dtype) * energies[0])))
    if settings.modes is not None and rank < settings.modes:
        log.info("POD: %d modes were asked for, but the data hold %d", settings.modes, rank)

    modes, kept = (_tall_modes if matrix.tall else _wide_modes)(matrix, vectors[:, :rank], workers)
    first = slices[0]
    modes /= np.sqrt(first.weights).astype(np.float32)
    for mode in modes:
        mode *= np.sign(mode.flat[np.abs(mode).argmax()])
    log.info("POD: %d modes hold %.4f of the energy", rank, kept.sum() / matrix.energy)
    spectrum = np.sqrt(np.concatenate([kept, np.minimum(energies[rank:], kept[-1])]))
    return Basis(
        modes, spectrum[:rank], spectrum, matrix.energy, matrix.columns, first.points, first.weights
    )


def _tall_modes(matrix: BlockMatrix, vectors: Array, workers: Workers) -> tuple[Array, Array]:
    """Weighted modes and their energies from the SVD of AV, with V the right singular vectors."""
    images = matrix.map(partial(_image, vectors.T.astype(matrix.dtype)), workers, "POD modes")
    energies, turn = descending_eigh(reduce(iadd, (_inner_products(each.T) for each in images)))
    scaled: Array = (turn / np.sqrt(energies)).T.astype(matrix.dtype)
    modes = np.empty((len(energies), *matrix.slices[0].mean.shape), np.float32)
    for _, points in matrix.blocks:
        modes[:, :, points] = (scaled @ images.pop(0)).reshape(*modes.shape[:2], -1)
    return modes, energies


def _wide_modes(matrix: BlockMatrix, vectors: Array, workers: Workers) -> tuple[Array, Array]:
    """The vectors are the modes already. One more pass decorrelates their coefficients."""
    term = partial(_image_products, vectors.astype(matrix.dtype))
    energies, turn = descending_eigh(matrix.sum(term, workers, "POD modes"))
    modes = (turn.T @ vectors.T).astype(np.float32)
    return modes.reshape(len(modes), *matrix.slices[0].mean.shape), energies


def _image(vectors: Array, block: Array) -> Array:
    """(BV)ᵀ from the rows of Vᵀ."""
    return np.asarray(vectors @ block.T)


def _inner_products(columns: Array) -> Array:
    return np.asarray(columns.T @ columns, dtype=float)


def _image_products(vectors: Array, block: Array) -> Array:
    return _inner_products(block @ vectors)

"""Sparsity-promoting DMD (Jovanović et al. 2014; Cherubini et al. 2021)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from towerwake.analysis.exponentials import Candidates, Expansion, expansion
from towerwake.analysis.fields import Data, check_arguments
from towerwake.analysis.methods.dmd import reduced_dmd
from towerwake.analysis.result import Dims, warned
from towerwake.analysis.views import stacked
from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.errors import ConfigError
from towerwake.pod.blocks import Workers

SWEEP_STEPS = 40
BISECTIONS = 10
MOST_ITERATIONS = 20_000
TOLERANCE = 1e-5  # of the penalty


@dataclass(frozen=True, kw_only=True, repr=False)
class SparseDmd(Expansion):
    """The result of `sparse_dmd`: an `Expansion` of the surviving modes, and the sweep of γ.

    Attributes
    ----------
    gamma : float
        The chosen γ, in the unit of the field.
    sweep_gamma, cardinality : ndarray, shape (sweep,)
        Ascending values of γ, and the number of modes that each leaves.
    loss, projected_loss, fluctuation_loss : ndarray, shape (sweep,)
        The squared error over the energy of the full data, the same within the POD modes, and the
        squared error over the variance.
    dense_eigenvalues, dense_mean_amplitude : ndarray, shape (dense_mode,)
        The eigenvalues and mean amplitudes of plain DMD.
    """

    method = "sparse_dmd"

    gamma: float
    sweep_gamma: Annotated[Array, Dims("sweep", "U")]
    cardinality: Annotated[Array, Dims("sweep")]
    loss: Annotated[Array, Dims("sweep")]
    projected_loss: Annotated[Array, Dims("sweep")]
    fluctuation_loss: Annotated[Array, Dims("sweep")]
    dense_eigenvalues: Annotated[Array, Dims("dense_mode")]
    dense_mean_amplitude: Annotated[Array, Dims("dense_mode", "U")]


@dataclass(frozen=True)
class _Trial:
    gamma: float
    shrunk: Array  # (mode,) the minimiser of J(α) + γ‖α‖₁
    support: Array  # (mode,)
    misfit: float  # J once the survivors are refitted


def sparse_dmd(
    data: Data,
    dt: float | None = None,
    *,
    rank: int | None = None,
    subtract_mean: bool = False,
    extra_loss: float = 0.005,
    gamma: float | None = None,
    modes: int | None = None,
    workers: Workers | None = None,
) -> SparseDmd:
    """Find the few DMD modes that matter: sparsity-promoting DMD (Jovanović et al. 2014).

    The amplitudes α minimise J(α) + γ‖α‖₁, where J is the mean squared error. The modes that
    survive are then fitted again without the penalty.

    Parameters
    ----------
    data : snapshots, a list of them, xarray object or array_like, shape (time, ...)
        The record u. `as_snapshots` tells how arrays and their labels are read.
    dt : float, optional
        The time step Δt in s, for an array. Default: that of its time coordinate, or else 1.
    rank : int, optional
        The number r of POD modes that the operator acts on, the mean included. Default: 100, or
        half the snapshots if that is less.
    subtract_mean : bool
        Whether to decompose the fluctuation alone.
    extra_loss : float
        By default, γ is the greatest that loses this share of the variance beside plain DMD.
    gamma : float, optional
        The penalty γ, in the unit of the field. It removes steady modes weaker than about γ/2.
    modes : int, optional
        Choose the least γ that leaves at most this many modes. A conjugate pair counts as two.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    SparseDmd
        The surviving modes, and the trade of modes for loss over all γ.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import sparse_dmd
    >>> t, x = 0.05 * np.arange(200)[:, None], np.arange(16) * np.pi / 8
    >>> wave = 5 + 2 * np.cos(2 * np.pi * 1.5 * t - x)  # travels at 1.5 Hz
    >>> noisy = wave + np.random.default_rng(0).normal(0, 0.05, wave.shape)
    >>> sparse_dmd(noisy, dt=0.05, rank=15).frequency.round(2)
    array([ 0. ,  1.5, -1.5])
    """
    check_arguments(
        "sparse_dmd",
        rank=rank,
        subtract_mean=subtract_mean,
        extra_loss=extra_loss,
        gamma=gamma,
        modes=modes,
    )
    fields = stacked(data, dt)
    fit = reduced_dmd(fields, rank, False, subtract_mean, workers)
    found, dense = fit.found, fit.found.amplitudes()
    solver = _Solver(found)
    sweep = solver.sweep()
    if gamma is not None:
        chosen = solver.trial(gamma, dense)
    elif modes is not None:
        chosen = solver.boundary(sweep, lambda trial: trial.support.sum() <= modes)[1]
    else:
        allowed = found.misfit(dense) + extra_loss * fields.total_variance
        chosen = solver.boundary(sweep, lambda t: t.misfit > allowed or not t.support.any())[0]
    if not chosen.support.any():
        raise ConfigError(
            f"gamma: {gamma:g} removes every mode; the last goes at {solver.greatest:.3g}"
            if gamma is not None
            else f"modes: no γ leaves {modes} or fewer, as conjugate pairs stay together"
        )

    misfits, outside = np.array([trial.misfit for trial in sweep]), fit.reduction.outside
    energy, projected = (np.sum(each**2) / fields.count for each in (found.series, fit.projected))
    result = SparseDmd(
        **expansion(fit.reduction, found[chosen.support], fit.held, subtract_mean),
        gamma=chosen.gamma,
        sweep_gamma=np.array([trial.gamma for trial in sweep]),
        cardinality=np.array([trial.support.sum() for trial in sweep]),
        loss=(misfits + outside) / (energy + outside),
        projected_loss=np.maximum(misfits - (energy - projected), 0) / projected,
        fluctuation_loss=(misfits + outside) / fields.total_variance,
        dense_eigenvalues=found.eigenvalues,
        dense_mean_amplitude=found.mean_amplitudes(dense),
    )
    return warned(result)


class _Solver:
    """ADMM on amplitudes that are scaled to give P a unit diagonal."""

    def __init__(self, found: Candidates) -> None:
        matrix, vector = found.normal_equations
        self.found = found
        self.scale = np.sqrt(matrix.diagonal().real)
        self.matrix, self.vector = matrix / np.outer(self.scale, self.scale), vector / self.scale
        curvatures = np.linalg.eigvalsh(self.matrix)
        self.step = np.sqrt(max(curvatures[0], 1e-4) * curvatures[-1])  # ρ/2
        self.inverse = np.linalg.inv(self.matrix + self.step * np.eye(len(vector)))
        self.greatest = 2 * float(np.abs(vector).max())  # from this γ on, α = 0

    def sweep(self) -> list[_Trial]:
        """Trials from a γ that keeps about every mode to one that keeps none."""
        shrunk = self.found.amplitudes()
        least = np.clip(np.min(np.abs(shrunk) * self.scale**2) / self.greatest, 1e-6, 1e-2)
        trials = []
        for gamma in np.geomspace(0.1 * least, 1.01, SWEEP_STEPS) * self.greatest:
            trials.append(self.trial(float(gamma), shrunk))
            shrunk = trials[-1].shrunk
        return trials

    def boundary(
        self, sweep: list[_Trial], reached: Callable[[_Trial], bool]
    ) -> tuple[_Trial, _Trial]:
        """The trials just before and just after γ first makes `reached` true."""
        first = next(number for number, trial in enumerate(sweep) if reached(trial))
        before, after = sweep[max(first - 1, 0)], sweep[first]
        for _ in range(BISECTIONS if first else 0):
            middle = self.trial(float(np.sqrt(before.gamma * after.gamma)), before.shrunk)
            before, after = (before, middle) if reached(middle) else (middle, after)
        return before, after

    def trial(self, gamma: float, guess: Array) -> _Trial:
        shrunk = self._minimise(gamma, guess * self.scale) / self.scale
        support = (shrunk != 0) | (shrunk != 0)[self.found.partner]
        return _Trial(gamma, shrunk, support, self.found.misfit(self.found.amplitudes(support)))

    def _minimise(self, gamma: float, sparse: Array) -> Array:
        threshold = gamma / (2 * self.step * self.scale)
        dual = (self.vector - self.matrix @ sparse) / self.step
        enough = (TOLERANCE * gamma + 1e-12 * self.greatest) / max(1.0, self.step)
        for _ in range(MOST_ITERATIONS):
            smooth = self.inverse @ (self.vector + self.step * (sparse - dual))
            earlier, shifted = sparse, smooth + dual
            size = np.maximum(np.abs(shifted), np.finfo(float).tiny)
            sparse = shifted * (np.maximum(size - threshold, 0) / size)
            dual = shifted - sparse
            if max(np.abs(smooth - sparse).max(), np.abs(sparse - earlier).max()) < enough:
                break
        else:
            log.warning("sparse DMD: not converged at γ = %.3g; try a lower `rank`", gamma)
        return sparse

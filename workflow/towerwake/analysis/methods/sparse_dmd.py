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


@dataclass(frozen=True, kw_only=True)
class SparseDmd(Expansion):
    """The modes that survive the chosen γ, with refitted amplitudes, and the sweep of γ."""

    method = "sparse_dmd"

    gamma: float
    sweep_gamma: Annotated[Array, Dims("sweep", "U")]  # ascending
    cardinality: Annotated[Array, Dims("sweep")]
    loss: Annotated[Array, Dims("sweep")]  # squared error over the energy of the full data
    projected_loss: Annotated[Array, Dims("sweep")]  # the same within the POD modes
    fluctuation_loss: Annotated[Array, Dims("sweep")]  # squared error over the full variance
    dense_eigenvalues: Annotated[Array, Dims("dense_mode")]  # of plain DMD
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
    """The few projected DMD modes that minimise J(α) + γ‖α‖₁, with J the mean squared error.

    γ is `gamma`, or the least that leaves at most `modes`, or else the greatest that loses no more
    than `extra_loss` of the variance beside plain DMD.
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
        """From a γ that keeps about every mode to one that keeps none."""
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

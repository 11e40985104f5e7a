"""What the DMD family shares: sums of exponentials in time, and the fit of their amplitudes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lstsq

from towerwake.analysis.reduction import Reduction, lift
from towerwake.analysis.result import Dims, Result, about
from towerwake.base.arrays import Array

SMALLEST_EIGENVALUE = 1e-16  # so that a mode that vanishes in one step has a finite growth rate
POOR_FIT = 0.5**0.5  # of the RMS fluctuation, at which half of the variance is missed
DMD_ADVICE = "try `hodmd` for a standing wave or a few probes, and `spod` for turbulence"


@dataclass(frozen=True, kw_only=True, repr=False)
class Expansion(Result):
    """A sum of modes that each oscillate and grow, as the DMD family gives it.

        u(t) = offset + Σ amplitude · mode · exp((growth_rate + 2πi·frequency)(t − start))

    Modes are in order of `mean_amplitude`. Of a conjugate pair, the positive frequency is first. U
    stands for the unit of the analysed field. See `Result` for what all results hold.

    Attributes
    ----------
    eigenvalues : complex ndarray, shape (mode,)
        λ, the factor of one time step.
    frequency, growth_rate : ndarray, shape (mode,)
        f in Hz, and δ in 1/s.
    amplitude, mean_amplitude : ndarray, shape (mode,)
        In U, at `start` and averaged over the fitted snapshots.
    modes : complex ndarray, shape (mode, component, point)
        Each has an RMS of 1, and carries the phase at `start`.
    offset : ndarray, shape (component, point)
        The mean in U if it was subtracted, and otherwise 0.
    error, fluctuation_error : float
        The RMS error over the fitted snapshots, relative to their RMS with and without the mean.
    """

    eigenvalues: Annotated[Array, Dims("mode")]
    frequency: Annotated[Array, Dims("mode", "Hz")]
    growth_rate: Annotated[Array, Dims("mode", "s-1")]
    amplitude: Annotated[Array, Dims("mode", "U")]
    mean_amplitude: Annotated[Array, Dims("mode", "U")]
    modes: Annotated[Array, Dims("mode component point")]
    offset: Annotated[Array, Dims("component point", "U")]
    error: float
    fluctuation_error: float

    @property
    def dominant_frequency(self) -> float:
        """The frequency of the strongest mode with half a cycle in the record, Hz, or else 0."""
        cycling = self.frequency[self.frequency * self.snapshots * self.dt >= 0.5]
        return float(cycling[0]) if len(cycling) else 0.0

    @property
    def warnings(self) -> list[str]:
        return poor_fit(self.fluctuation_error, DMD_ADVICE)

    def dynamics(self, times: ArrayLike) -> Array:
        """The factor of each mode, amplitude · exp((δ + 2πi·f)(t − start)).

        Parameters
        ----------
        times : array_like
            t in s, on the record's clock.

        Returns
        -------
        complex ndarray, shape (..., mode)
            In the unit of the field.
        """
        rates = self.growth_rate + 2j * np.pi * self.frequency
        elapsed = np.asarray(times, dtype=float)[..., None] - self.start
        with np.errstate(divide="ignore"):  # logs, as a tiny amplitude may grow by a huge factor
            return np.asarray(np.exp(np.log(self.amplitude) + rates * elapsed))

    def at(self, times: ArrayLike) -> Array:
        """The field at any times, within the record or beyond it.

        Parameters
        ----------
        times : array_like
            t in s, on the record's clock.

        Returns
        -------
        ndarray, shape (..., component, point)
            For a plain array, the last axes are those of one snapshot.
        """
        return np.asarray(self.offset + np.tensordot(self.dynamics(times), self.modes, 1).real)

    def reconstruction(self) -> Array:
        """The field at the times of the fitted snapshots."""
        return self.at(self.start + self.dt * np.arange(self.snapshots))

    def _finding(self) -> str:
        fit = f"{len(self.modes)} modes miss {self.fluctuation_error:.1%} of the RMS fluctuation."
        if self.fluctuation_error > POOR_FIT or not self.dominant_frequency:
            return fit
        return f"{fit} The strongest oscillation is at {self.dominant_frequency:.4g} Hz."


@dataclass(frozen=True)
class Candidates:
    """Modes whose amplitudes α are to be fitted to all snapshots (Jovanović et al. 2014).

    The mean squared error is J(α) = α*Pα − 2 Re q*α + const. Each α is its mode's greatest
    amplitude: a growing mode is measured at the end of the record, so that no power overflows.
    """

    eigenvalues: Array  # (mode,)
    vectors: Array  # (mode, direction), of unit norm
    series: Array  # (time, direction) the data

    def __getitem__(self, chosen: Array) -> "Candidates":
        return Candidates(self.eigenvalues[chosen], self.vectors[chosen], self.series)

    @cached_property
    def exponents(self) -> Array:
        size = np.maximum(np.abs(self.eigenvalues), SMALLEST_EIGENVALUE)
        return np.asarray(np.log(size) + 1j * np.angle(self.eigenvalues))

    @cached_property
    def powers(self) -> Array:
        """(time, mode) the Vandermonde matrix, each column scaled to a greatest size of 1."""
        logs = np.outer(np.arange(len(self.series)), self.exponents)
        logs -= logs.real.max(axis=0)
        return np.asarray(np.exp(logs))

    @cached_property
    def normal_equations(self) -> tuple[Array, Array]:
        """P and q."""
        powers, vectors, count = self.powers, self.vectors, len(self.series)
        matrix = (vectors.conj() @ vectors.T) * (powers.conj().T @ powers)
        return matrix / count, np.sum((powers.T @ self.series * vectors).conj(), axis=1) / count

    @cached_property
    def partner(self) -> Array:
        """(mode,) the index of each mode's conjugate, which is itself for a real mode."""
        distance = np.abs(self.eigenvalues[:, None] - self.eigenvalues.conj())
        return np.where(
            self.eigenvalues.imag == 0, np.arange(len(distance)), distance.argmin(axis=1)
        )

    def amplitudes(self, support: Array | None = None) -> Array:
        """The best α, with zeros outside the (mode,) mask `support`."""
        matrix, vector = self.normal_equations
        amplitudes = np.zeros(len(vector), complex)
        kept = np.arange(len(vector)) if support is None else np.flatnonzero(support)
        if len(kept):
            system = matrix[np.ix_(kept, kept)], vector[kept]
            amplitudes[kept] = lstsq(*system, cond=1e-14, lapack_driver="gelsy")[0]
        return amplitudes

    def mean_amplitudes(self, amplitudes: Array) -> Array:
        """Equal within a pair. Times the duration, this is the index Iₘ of Kou and Zhang (2017)."""
        sizes = np.abs(amplitudes) * np.abs(self.powers).mean(axis=0)
        return np.asarray((sizes + sizes[self.partner]) / 2)

    def misfit(self, amplitudes: Array) -> float:
        """J(α), from the residual itself so that a small one keeps its digits."""
        residual = self.series - ((self.powers * amplitudes) @ self.vectors).real
        return float(np.sum(residual**2)) / len(residual)


def poor_fit(fluctuation_error: float, advice: str) -> list[str]:
    """A warning if the modes miss most of the variance, as the strongest tone may lie in that."""
    if fluctuation_error <= POOR_FIT:
        return []
    return [
        f"the modes rebuild only {max(0, 1 - fluctuation_error**2):.0%} of the variance, so their "
        f"frequencies and growth rates may not be the flow's; {advice}"
    ]


def candidates(eigenvalues: Array, vectors: Array, series: Array) -> Candidates:
    """The candidates with (mode, direction) vectors of any size. A null vector is dropped."""
    norms = np.linalg.norm(vectors, axis=1)
    shaped = norms > 1e-14 * norms.max()
    unit = vectors[shaped] / norms[shaped, None]
    return Candidates(eigenvalues[shaped].astype(complex), unit.astype(complex), series)


def step_operator(series: Array, rank: int, floor: float) -> tuple[Array, Array, Array]:
    """U, VΣ⁻¹ and UᵀYVΣ⁻¹, where X = UΣVᵀ is all but the last of (time, direction) snapshots, and
    Y all but the first. At most `rank` singular values are kept, each above `floor`."""
    right, values, left = np.linalg.svd(series[:-1], full_matrices=False)
    kept = max(1, min(rank, int(np.sum(values > floor))))
    axes, inverse = left[:kept].T, right[:, :kept] / np.maximum(values[:kept], floor)
    return axes, inverse, (series[1:] @ axes).T @ inverse


def expansion(
    reduction: Reduction, found: Candidates, held: float, subtract_mean: bool
) -> dict[str, Any]:
    """The entries of `Expansion`. `held` is the variance in the reduction that the user chose."""
    fields, amplitudes = reduction.fields, found.amplitudes()
    misfit = found.misfit(amplitudes) + reduction.outside
    strength = found.mean_amplitudes(amplitudes)
    order = np.lexsort([-found.exponents.imag, -strength])
    initial = amplitudes * found.powers[0]
    vectors = found.vectors * np.exp(1j * np.angle(amplitudes))[:, None]
    mean_square = fields.total_variance + float(np.sum(fields.mean**2 @ fields.weights))
    return about([fields], held) | {
        "eigenvalues": found.eigenvalues[order],
        "frequency": found.exponents.imag[order] / (2 * np.pi * fields.dt),
        "growth_rate": found.exponents.real[order] / fields.dt,
        "amplitude": np.abs(initial[order]),
        "mean_amplitude": strength[order],
        "modes": lift(vectors[order], reduction.basis, fields.shape),
        "offset": (fields.mean * subtract_mean).reshape(fields.shape),
        "error": float(np.sqrt(misfit / mean_square)),
        "fluctuation_error": float(np.sqrt(misfit / fields.total_variance)),
    }

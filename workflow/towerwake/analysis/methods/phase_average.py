"""The triple decomposition, and the end of the near wake that it gives (De Cillis et al. 2020)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from towerwake.analysis.fields import Data, Fields, check_arguments, combine
from towerwake.analysis.operators import cross_sections, derivatives
from towerwake.analysis.reduction import reduce
from towerwake.analysis.result import Dims, Result, about
from towerwake.analysis.tones import tone_frequency
from towerwake.analysis.views import stacked
from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.geometry.lattice import resolution
from towerwake.pod.blocks import Workers

MOST_DEFAULT_HARMONICS = 24


@dataclass(frozen=True, kw_only=True)
class PhaseAverage(Result):
    """u = mean + Re Σ harmonics · exp(2πi·frequency·(t − start)) + the random part."""

    method = "phase_average"

    period: float  # s
    frequency: Annotated[Array, Dims("harmonic", "Hz")]
    harmonics: Annotated[Array, Dims("harmonic component point", "U")]
    mean: Annotated[Array, Dims("component point", "U")]
    phase: Annotated[Array, Dims("phase")]  # in periods from `start`
    coherent: Annotated[Array, Dims("phase component point", "U")]
    coherent_variance: Annotated[Array, Dims("component point", "U2")]
    random_variance: Annotated[Array, Dims("component point", "U2")]
    coherent_fraction: float  # of the variance
    station: Annotated[Array, Dims("station", "m")]  # x
    coherent_energy: Annotated[Array, Dims("station", "U2")]  # ½ũ², averaged over each plane
    random_energy: Annotated[Array, Dims("station", "U2")]
    threshold: float
    near_wake_end: float | None  # m; None if the coherent energy stays above the threshold
    q_criterion: Annotated[Array | None, Dims("phase point", "s-2")]  # of mean + coherent

    def at(self, times: ArrayLike) -> Array:
        """The phase-averaged field at any times, s. A snapshot less this is its random part."""
        elapsed = np.asarray(times, dtype=float)[..., None] - self.start
        turns = np.exp(2j * np.pi * self.frequency * elapsed)
        return np.asarray(self.mean + np.tensordot(turns, self.harmonics, 1).real)


def phase_average(
    data: Data,
    dt: float | None = None,
    *,
    period: float | None = None,
    harmonics: int | None = None,
    phases: int = 12,
    threshold: float = 0.03,
    rank: int | None = None,
    workers: Workers | None = None,
) -> PhaseAverage:
    """The part of the data that repeats with `period`, s. Several slices are stacked.

    It is a least-squares fit of the period's harmonics, so neither the period in time steps nor
    the record in periods need be a whole number.
    """
    check_arguments(
        "phase_average",
        period=period,
        harmonics=harmonics,
        phases=phases,
        threshold=threshold,
        rank=rank,
    )
    fields = stacked(data, dt)
    period = period or 1 / tone_frequency(reduce(fields, 1, workers).fluctuation, fields.dt)
    numbers = _harmonic_numbers(fields, period, harmonics)
    angles = np.outer(2 * np.pi * fields.dt / period * np.arange(fields.count), numbers)
    design = np.column_stack([np.ones(fields.count), np.cos(angles), -np.sin(angles)])
    axes, triangle = np.linalg.qr(design)
    if rank is None:
        parts, held = combine(fields, axes.T), fields.total_variance
    else:
        reduction = reduce(fields, rank, workers)
        parts = np.tensordot(axes.T @ reduction.fluctuation, reduction.basis.modes, 1)
        held = fields.total_variance - reduction.outside
    explained = np.einsum("kcp,kcp->cp", parts, parts, dtype=float) / fields.count
    fitted = np.tensordot(np.linalg.inv(triangle).astype(parts.dtype), parts, 1)
    mean, tones = fields.mean + fitted[0], fitted[numbers] + 1j * fitted[numbers + len(numbers)]

    phase = np.arange(phases) / phases
    turns = np.exp(2j * np.pi * np.outer(phase, numbers)).astype(np.complex64)
    coherent = np.tensordot(turns, tones, 1).real.astype(np.float32)
    coherent_variance = np.sum(np.abs(tones) ** 2, axis=0, dtype=float) / 2
    random_variance = np.maximum(fields.variance - explained, 0)
    x, section = cross_sections(fields.points)
    coherent_energy, random_energy = (
        np.bincount(section, part.sum(axis=0) * fields.weights / 2)
        / np.bincount(section, fields.weights)
        for part in (coherent_variance, random_variance)
    )
    placed = fields.array_shape is None
    return PhaseAverage(
        **about([fields], held),
        period=float(period),
        frequency=numbers / period,
        harmonics=tones.astype(np.complex64).reshape(-1, *fields.shape),
        mean=mean.reshape(fields.shape),
        phase=phase,
        coherent=coherent.reshape(-1, *fields.shape),
        coherent_variance=coherent_variance.reshape(fields.shape),
        random_variance=random_variance.reshape(fields.shape),
        coherent_fraction=float(np.sum(explained @ fields.weights)) / (fields.total_variance or 1),
        station=x,
        coherent_energy=coherent_energy,
        random_energy=random_energy,
        threshold=threshold,
        near_wake_end=_first_fall(x, coherent_energy, threshold) if placed else None,
        q_criterion=_q_criterion(fields, mean, coherent),
    )


def _harmonic_numbers(fields: Fields, period: float, harmonics: int | None) -> Array:
    steps = period / fields.dt
    if steps > fields.count * (1 + 1e-9):
        raise ConfigError(
            f"period: {period:g} s is longer than the record's {fields.count * fields.dt:g} s"
        )
    # A harmonic must lie one spectral line from its mirror image about the Nyquist frequency.
    resolved = int(steps / 2 * (1 - 1 / fields.count) + 1e-9)
    if resolved < 1:
        raise ConfigError(f"period: {period:g} s is not resolved by steps of {fields.dt:g} s")
    if harmonics is not None and harmonics > resolved:
        raise ConfigError(f"harmonics: steps of {fields.dt:g} s resolve only {resolved}")
    return np.arange(1, 1 + (harmonics or min(resolved, MOST_DEFAULT_HARMONICS)))


def _first_fall(x: Array, energy: Array, threshold: float) -> float | None:
    """The first x behind the peak at which the energy falls to `threshold` of it."""
    peak = int(energy.argmax())
    level = threshold * energy[peak]
    below = peak + np.flatnonzero(energy[peak:] < level)
    if not len(below):
        return None
    pair = [below[0], below[0] - 1]
    return float(np.interp(level, energy[pair], x[pair]))


def _q_criterion(fields: Fields, mean: Array, coherent: Array) -> Array | None:
    """Q = −½ ∂ᵢuⱼ ∂ⱼuᵢ; in a plane, of the flow within it. None unless the data give it."""
    size = fields.dimensions
    extent = np.ptp(fields.points[:, :size], axis=0)
    if fields.components[:size] != tuple("uvw"[:size]) or extent.min() <= resolution(fields.points):
        return None
    slopes = derivatives(fields.points, size, fields.source)
    gradients = (
        np.array([slope @ (mean + part)[:size].T for slope in slopes]) for part in coherent
    )
    return np.array([-np.einsum("ipj,jpi->p", each, each) / 2 for each in gradients], np.float32)

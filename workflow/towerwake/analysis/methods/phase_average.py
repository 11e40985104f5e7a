"""The triple decomposition, and the end of the near wake that it gives (De Cillis et al. 2020)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from towerwake.analysis.fields import AnalysisInput, Data, check_arguments, combine
from towerwake.analysis.operators import cross_sections, derivatives
from towerwake.analysis.reduction import reduce
from towerwake.analysis.result import Dims, Result, about, warned
from towerwake.analysis.tones import tone_frequency
from towerwake.analysis.views import stacked
from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.geometry.lattice import resolution
from towerwake.pod.blocks import Workers

MOST_DEFAULT_HARMONICS = 24


@dataclass(frozen=True, kw_only=True, repr=False)
class PhaseAverage(Result):
    """The result of `phase_average`.

        u = mean + Re Σ harmonics · exp(2πi·frequency·(t − start)) + the random part

    U stands for the unit of the analysed field. See `Result` for what all results hold.

    Attributes
    ----------
    period, frequency : float and ndarray, shape (harmonic,)
        T in s, and the frequencies of its harmonics in Hz.
    mean, harmonics : ndarray, shapes (component, point) and (harmonic, component, point)
        ū and the complex amplitudes, in U.
    phase, coherent : ndarray, shapes (phase,) and (phase, component, point)
        Phases in periods from `start`, and ũ at each in U.
    coherent_variance, random_variance : ndarray, shape (component, point)
        The variances of ũ and u″, in U².
    coherent_fraction, noise_floor : float
        The share of the variance that ũ holds, and the share that the fit catches by chance. The
        latter is taken out of all variances and energies of ũ, but stays in its fields.
    station, coherent_energy, random_energy : ndarray, shape (station,)
        x in m, and ½ũ² and ½u″² in U², averaged over each cross-section.
    near_wake_end : float or None
        The x in m at which the coherent energy falls to `threshold` of its peak, if it does.
    q_criterion : ndarray or None, shape (phase, point)
        Q of ū + ũ in 1/s², where the data give it.
    """

    method = "phase_average"

    period: float
    frequency: Annotated[Array, Dims("harmonic", "Hz")]
    harmonics: Annotated[Array, Dims("harmonic component point", "U")]
    mean: Annotated[Array, Dims("component point", "U")]
    phase: Annotated[Array, Dims("phase")]
    coherent: Annotated[Array, Dims("phase component point", "U")]
    coherent_variance: Annotated[Array, Dims("component point", "U2")]
    random_variance: Annotated[Array, Dims("component point", "U2")]
    coherent_fraction: float
    station: Annotated[Array, Dims("station", "m")]
    coherent_energy: Annotated[Array, Dims("station", "U2")]
    random_energy: Annotated[Array, Dims("station", "U2")]
    threshold: float
    near_wake_end: float | None
    q_criterion: Annotated[Array | None, Dims("phase point", "s-2")]
    noise_floor: float | None = None

    @property
    def warnings(self) -> list[str]:
        if self.snapshots * self.dt < 1.9 * self.period:
            return [
                f"the record holds fewer than two periods of {self.period:.4g} s, so it cannot "
                "tell what repeats from what is random; set a shorter `period`, or record longer"
            ]
        if (floor := self.noise_floor or 0.0) <= max(self.coherent_fraction / 4, 1e-6):
            return []
        return [
            f"{len(self.frequency)} harmonics catch {100 * floor:.3g} % of the variance by chance. "
            "This noise floor is taken out of the energies, but the coherent fields still hold it; "
            "lower `harmonics`, or record longer"
        ]

    def at(self, times: ArrayLike) -> Array:
        """The phase-averaged field ū + ũ. A snapshot less this is its random part.

        Parameters
        ----------
        times : array_like
            t in s, on the record's clock.

        Returns
        -------
        ndarray, shape (..., component, point)
            For a plain array, the last axes are those of one snapshot.
        """
        elapsed = np.asarray(times, dtype=float)[..., None] - self.start
        turns = np.exp(2j * np.pi * self.frequency * elapsed)
        return np.asarray(self.mean + np.tensordot(turns, self.harmonics, 1).real)

    def _finding(self) -> str:
        end = self.near_wake_end
        return (
            f"{self.coherent_fraction:.1%} of the variance repeats every {self.period:.4g} s."
            + ("" if end is None else f" The near wake ends at x = {end:.4g} m.")
        )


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
    """Split a flow into its mean, the part that repeats with a period, and the random rest.

    In u = ū + ũ + u″, the coherent part ũ is a least-squares fit of the period's harmonics. So
    neither the period in time steps nor the record in periods need be a whole number. The near wake
    ends where ũ has faded (De Cillis et al. 2020). Several slices are stacked.

    Parameters
    ----------
    data : snapshots, a list of them, xarray object or array_like, shape (time, ...)
        The record u. `as_snapshots` tells how arrays and their labels are read.
    dt : float, optional
        The time step Δt in s, for an array. Default: that of its time coordinate, or else 1.
    period : float, optional
        T in s. Default: that of the leading POD mode.
    harmonics : int, optional
        The number of harmonics to fit. Default: all that Δt resolves, up to 24.
    phases : int
        The number of phases at which to store ũ.
    threshold : float
        The share of the peak coherent energy below which the near wake ends.
    rank : int, optional
        Seek ũ in this many POD modes. Default: in all the data.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    PhaseAverage
        The three parts, their energies along x, and the end of the near wake.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import phase_average
    >>> t = 0.1 * np.arange(400)
    >>> probe = np.cos(2 * np.pi * t / 2.5) + 0.5 * np.cos(2 * np.pi * t)
    >>> round(phase_average(probe, dt=0.1, period=2.5).coherent_fraction, 3)
    0.8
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
    period = period or _default_period(fields, workers)
    numbers = _harmonic_numbers(fields, period, harmonics)
    cycles = numbers * fields.dt / period
    axes, triangle = np.linalg.qr(np.column_stack([np.ones(fields.count), _waves(fields, cycles)]))
    lines, owners = _neighbouring_lines(fields, cycles, axes)
    factors = np.hstack([axes, lines]).T
    if rank is None:
        sums, held = combine(fields, factors), fields.total_variance
    else:
        reduction = reduce(fields, rank, workers)
        sums = np.tensordot(factors @ reduction.fluctuation, reduction.basis.modes, 1)
        held = fields.total_variance - reduction.outside
    parts, beside = np.split(sums, [len(triangle)])
    # The random part puts as much into each term of the fit as into the lines beside it. A line
    # that holds far more than its harmonic is a tone of its own.
    energies = np.einsum("kcp,kcp,p->k", sums, sums, fields.weights, dtype=float)
    fitted_energy = energies[numbers] + energies[numbers + len(numbers)]
    beside = beside[energies[len(parts) :] <= fitted_energy[owners]]
    noise = np.einsum("kcp,kcp->cp", beside, beside, dtype=float) / max(len(beside), 1)
    floor = 2 * len(numbers) * noise / fields.count
    explained = np.einsum("kcp,kcp->cp", parts, parts, dtype=float) / fields.count - floor
    inverse = np.linalg.inv(triangle)
    fitted = np.tensordot(inverse.astype(parts.dtype), parts, 1)
    mean, tones = fields.mean + fitted[0], fitted[numbers] + 1j * fitted[numbers + len(numbers)]

    phase = np.arange(phases) / phases
    turns = np.exp(2j * np.pi * np.outer(phase, numbers)).astype(np.complex64)
    coherent = np.tensordot(turns, tones, 1).real.astype(np.float32)
    coherent_variance = np.sum(np.abs(tones) ** 2, axis=0, dtype=float) / 2
    coherent_variance -= noise * np.sum(inverse[1:] ** 2) / 2
    random_variance = np.maximum(fields.variance - explained, 0)
    x, section = cross_sections(fields.points)
    coherent_energy, random_energy, floor_energy = (
        np.bincount(section, part.sum(axis=0) * fields.weights / 2).clip(0)
        / np.bincount(section, fields.weights)
        for part in (coherent_variance, random_variance, floor)
    )
    peak, total = coherent_energy.argmax(), fields.total_variance or 1
    ends = fields.array_shape is None and coherent_energy[peak] > floor_energy[peak]
    result = PhaseAverage(
        **about([fields], held),
        period=float(period),
        frequency=numbers / period,
        harmonics=tones.astype(np.complex64).reshape(-1, *fields.shape),
        mean=mean.reshape(fields.shape),
        phase=phase,
        coherent=coherent.reshape(-1, *fields.shape),
        coherent_variance=coherent_variance.clip(0).reshape(fields.shape),
        random_variance=random_variance.reshape(fields.shape),
        coherent_fraction=max(float(np.sum(explained @ fields.weights)), 0.0) / total,
        noise_floor=float(np.sum(floor @ fields.weights)) / total,
        station=x,
        coherent_energy=coherent_energy,
        random_energy=random_energy,
        threshold=threshold,
        near_wake_end=_first_fall(x, coherent_energy, threshold) if ends else None,
        q_criterion=_q_criterion(fields, mean, coherent),
    )
    return warned(result)


def _default_period(fields: AnalysisInput, workers: Workers | None) -> float:
    """The period of the leading POD mode. If the record cannot show it, a later one is named."""
    duration = fields.count * fields.dt

    def periods(rank: int) -> list[float]:
        series = reduce(fields, rank, workers).fluctuation
        return [1 / tone_frequency(column[:, None], fields.dt) for column in series.T]

    shortest = 2 * fields.dt / (1 - 1 / fields.count)
    if shortest <= (period := periods(1)[0]) <= duration * (1 + 1e-9):
        return period
    tones = [each for each in periods(6) if shortest <= each <= duration / 2]
    cause = "drifts and does not repeat" if period > duration else "changes with every step"
    raise ConfigError(
        f"the default period is that of the leading POD mode, which {cause} in the record's "
        f"{duration:g} s; set `period`"
        + (
            f", perhaps to the {tones[0]:.3g} s of the strongest mode that oscillates"
            if tones
            else ""
        )
    )


def _waves(fields: AnalysisInput, cycles: Array) -> Array:
    """(time, 2·frequency) cosines and negative sines, at frequencies in cycles a step."""
    angles = 2 * np.pi * np.outer(np.arange(fields.count), cycles)
    return np.hstack([np.cos(angles), -np.sin(angles)])


def _neighbouring_lines(fields: AnalysisInput, cycles: Array, axes: Array) -> tuple[Array, Array]:
    """Unit (time, k) series beside the harmonics and normal to `axes`, and the harmonic of each."""
    waves = _waves(fields, np.append(cycles - 1 / fields.count, cycles + 1 / fields.count))
    waves -= axes @ (axes.T @ waves)
    sizes = np.linalg.norm(waves, axis=0)
    kept = np.flatnonzero(sizes**2 > 0.1 * fields.count)
    return waves[:, kept] / sizes[kept], kept % len(cycles)


def _harmonic_numbers(fields: AnalysisInput, period: float, harmonics: int | None) -> Array:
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


def _q_criterion(fields: AnalysisInput, mean: Array, coherent: Array) -> Array | None:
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

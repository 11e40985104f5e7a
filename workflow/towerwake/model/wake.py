"""The dimensionless wake of one case, or of a speed between two."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.coherence import Coherence
from towerwake.model.correlation import Correlation, Measurement
from towerwake.model.fields import PlaneStatistics
from towerwake.model.formulas import Formula
from towerwake.model.motion import Motion
from towerwake.model.oscillator import Oscillator
from towerwake.model.shedding import Shedding
from towerwake.model.spectrum import BandSpectrum
from towerwake.stream_function.functions import StreamErrors, StreamFunctions


def span_along(z: Array, diameter: Array) -> Array:
    """∫dz/D from the first height to each, where D is a straight line between them."""
    # The mean of 1/D from one height to the next is ln(D₂/D₁)/(D₂ − D₁).
    growth = np.diff(diameter) / diameter[:-1]
    mean = np.divide(np.log1p(growth), growth, out=np.ones_like(growth), where=growth != 0)
    return np.concatenate([[0], np.cumsum(np.diff(z) * mean / diameter[:-1])])


@dataclass(frozen=True)
class Origin:
    """The record that a model was learnt from."""

    name: str
    wind_speed: float  # m/s
    diameter: float  # m
    heights: tuple[float, ...]  # m
    snapshots: int  # in each slice
    dt: float  # s, stretched by the correction for blockage
    speed_ratios: tuple[float, ...] = ()  # each slice's own speed over `wind_speed`; () means 1
    diameter_ratios: tuple[float, ...] = ()  # each slice's own diameter over `diameter`
    blockage: float = 1.0  # the effective over the nominal speed, that the record was corrected by
    blockage_estimate: float | None = None  # what its outer flow shows, if it shows any
    reynolds: float | None = None  # that it was run at, if that is not the one of U and D in air
    moved_from: tuple[float, ...] = ()  # its own Strouhal number and recirculation, if it was moved

    @classmethod
    def from_attributes(cls, stored: Mapping[str, Any]) -> Self:
        """The origin that a store holds, in which tuples have become lists."""
        values: dict[str, Any] = {k: tuple(v) for k, v in stored.items() if isinstance(v, list)}
        return cls(**{**stored, **values})

    @property
    def speeds(self) -> Array:
        """(slice,) each one's own undisturbed speed, m/s."""
        return np.asarray(
            np.array(self.speed_ratios or [1.0] * len(self.heights)) * self.wind_speed
        )

    @property
    def diameters(self) -> Array:
        """(slice,) each one's own diameter, m."""
        return np.asarray(
            self.diameter * np.array(self.diameter_ratios or [1.0] * len(self.heights))
        )

    @property
    def span(self) -> Array:
        """(slice,) ∫dz/D, so that differences are separations in diameters."""
        heights = np.array(self.heights)
        if not self.diameter_ratios:
            return np.asarray(heights / self.diameter)
        return span_along(heights, self.diameters)

    @property
    def steps(self) -> Array:
        """(slice,) each one's own time step, tU/D."""
        return np.asarray(self.dt * self.speeds / self.diameters)

    @property
    def step(self) -> float:
        """The time step, tU/D, at the case's speed and diameter."""
        return self.dt * self.wind_speed / self.diameter


@dataclass(frozen=True, repr=False)
class WakeModel:
    """u/U = mean + Q(Σ aₖ·modeₖ), where a is the shedding plus a Gaussian remainder.

    It is dimensionless. `fit` and `open_fit` make one, and `build_model` places it behind a tower.

    Attributes
    ----------
    points : ndarray, shape (point, 2)
        x/D and y/D.
    modes : ndarray, shape (mode, component, point)
        The shapes φₖ.
    mean, variance : ndarray, shape (component, point)
        Of the record's velocity, over U and over U².
    shedding : Shedding
        Its `strouhal` is the shedding frequency fD/U.
    origin : Origin
        The record that it was learnt from, and its correction for blockage.
    notes : tuple of str
        What a user should know of it, in plain words.
    """

    points: Array  # (point, 2) x/D, y/D
    weights: Array  # (point,) cell areas over D²
    modes: Array  # (mode, component, point) float32
    mean: Array  # (component, point) u/U
    variance: Array  # (component, point) of the untruncated record, over U²
    shedding: Shedding
    spectrum: BandSpectrum  # of the remainder
    correlation: Correlation  # of each mode's remainder between heights
    driver_correlation: Correlation  # one series: the shedding's driver between heights
    marginals: Array | None  # (component, point, node) Q; None leaves the field as it is
    origin: Origin
    measured: Measurement  # of each mode's whole series in the record
    formula: Formula | None  # that the correlations follow; None if they are the measured ones
    notes: tuple[str, ...] = ()  # what a user should know, in plain words
    stream: tuple[StreamFunctions, ...] = ()  # if any, their sum gives the modes at every point
    stream_errors: StreamErrors | None = None  # of a case's own fit
    coherence: Coherence | None = None  # if given, it replaces `correlation`
    oscillator: Oscillator | None = None  # if given, it replaces the Gaussian driver
    fine_modes: int = 0  # the last modes, which stand in for those that the POD left out
    shedding_gain: Array | None = None  # (component, point), which makes up for Q's distortion
    spectral_gain: Array | None = None  # (range, component, point) on the remainder
    motion: Motion | None = None  # of a case whose tower sways

    def __repr__(self) -> str:
        (first, low), (last, high) = self.bounds
        fine = f" and {self.fine_modes} for finer scales" if self.fine_modes else ""
        return (
            f"WakeModel of case {self.origin.name}: St = {self.shedding.strouhal:.4f}, "
            f"{self.rank - self.fine_modes} modes{fine}, over x/D = {first:.3g} to {last:.3g} and "
            f"y/D = {low:.3g} to {high:.3g}"
        )

    @property
    def rank(self) -> int:
        """The number of modes, the `fine_modes` included."""
        return len(self.modes)

    @cached_property
    def bounds(self) -> list[list[float]]:
        """The lowest x/D and y/D of the data, then the highest."""
        return [self.points.min(axis=0).tolist(), self.points.max(axis=0).tolist()]

    @cached_property
    def covariance(self) -> Array:
        """(mode, mode) of the whole modal series."""
        patterns = self.shedding.patterns
        return np.asarray(self.spectrum.covariance + patterns.T @ patterns / 2)

    @cached_property
    def fields(self) -> PlaneStatistics:
        patterns = np.tensordot(self.shedding.patterns.astype(np.float32), self.modes, axes=1)
        if self.shedding_gain is not None:
            patterns *= self.shedding_gain
        tables = None if self.marginals is None else self.marginals.transpose(2, 0, 1)
        return PlaneStatistics(self.mean, patterns, np.ones(self.mean.shape, np.float32), tables)

    @cached_property
    def density_factors(self) -> Array:
        """(mode, band · rank) complex64 F, aligned from band to band. FFᴴ is the density."""
        spectrum = self.spectrum
        gains = spectrum.gains / np.sqrt(np.diff(spectrum.edges)).astype(np.float32)[:, None]
        factors = spectrum.vectors * gains[..., None]
        if self.coherence is not None:
            factors = self.coherence.rotations @ factors
        return np.ascontiguousarray(factors.reshape(-1, spectrum.dominant).T)

    def carrier(self, driver: Array) -> Array:
        """A·exp(iθ). The chain of oscillators gives that; a Gaussian driver is mapped.

        Parameters
        ----------
        driver : complex ndarray
            The shedding's driver, of any shape.

        Returns
        -------
        complex ndarray
            Of the same shape.
        """
        return self.shedding.carrier(driver) if self.oscillator is None else driver

    def point_variance(self, covariance: Array | None = None) -> Array:
        """The variance of Σ aₖ·modeₖ at each point.

        Parameters
        ----------
        covariance : ndarray, shape (mode, mode), optional
            Of the series a. Default: the model's own.

        Returns
        -------
        ndarray, shape (component, point)
            Over U².
        """
        covariance = self.covariance if covariance is None else covariance
        mixed = np.tensordot(covariance.astype(np.float32), self.modes, axes=1)
        return np.asarray(np.einsum("kcp,kcp->cp", mixed, self.modes, dtype=float))

    def variance_below(self, frequency: float) -> Array:
        """The variance of each modal series below a frequency.

        Parameters
        ----------
        frequency : float
            fD/U.

        Returns
        -------
        ndarray, shape (mode,)
        """
        kept = self.shedding.variance[: self.orders_below(frequency)]
        return np.asarray(self.spectrum.variance_below(frequency) + kept.sum(axis=0))

    def orders_below(self, frequency: float) -> int:
        """How many of the shedding's harmonics lie below a frequency.

        Parameters
        ----------
        frequency : float
            fD/U.

        Returns
        -------
        int
        """
        return min(len(self.shedding.harmonics), int(frequency / self.shedding.strouhal))

    def mode_correlation(self, separations: Array) -> Array:
        """The correlation between heights that each whole series is meant to have.

        It counts the harmonics as part of the carrier.

        Parameters
        ----------
        separations : ndarray, shape (separation,)
            Δz/D.

        Returns
        -------
        ndarray, shape (mode, separation)
        """
        carrier = self.shedding.carrier_correlation(self.driver_correlation(separations))
        share = (self.shedding.variance.sum(axis=0) / np.diag(self.covariance))[:, None]
        whole = share * carrier + (1 - share) * self.correlation(separations)
        whole[self.spectrum.dominant :] = separations == 0
        return np.asarray(whole)

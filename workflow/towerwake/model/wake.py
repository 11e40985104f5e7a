"""The dimensionless wake of one case, or of a speed between two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.correlation import Correlation, Measurement
from towerwake.model.formulas import Formula
from towerwake.model.shedding import Shedding
from towerwake.model.spectrum import BandSpectrum
from towerwake.stream_function.functions import StreamErrors, StreamFunctions


@dataclass(frozen=True)
class Origin:
    """The record that a model was learnt from."""

    name: str
    wind_speed: float  # m/s
    diameter: float  # m
    heights: tuple[float, ...]  # m
    snapshots: int  # in each slice
    dt: float  # s

    @property
    def step(self) -> float:
        """The time step, tU/D."""
        return self.dt * self.wind_speed / self.diameter


@dataclass(frozen=True)
class WakeModel:
    """u/U = mean + Q(Σ aₖ·modeₖ), where a is the shedding plus a Gaussian remainder."""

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

    @property
    def rank(self) -> int:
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

    def point_variance(self, covariance: Array | None = None) -> Array:
        """(component, point) of Σ aₖ·modeₖ, for the whole series or for another covariance."""
        covariance = self.covariance if covariance is None else covariance
        mixed = np.tensordot(covariance.astype(np.float32), self.modes, axes=1)
        return np.asarray(np.einsum("kcp,kcp->cp", mixed, self.modes, dtype=float))

    def variance_below(self, frequency: float) -> Array:
        """(mode,) of the whole modal series, below a frequency fD/U."""
        kept = self.shedding.variance[: self.orders_below(frequency)]
        return np.asarray(self.spectrum.variance_below(frequency) + kept.sum(axis=0))

    def orders_below(self, frequency: float) -> int:
        """How many of the shedding's harmonics lie below a frequency fD/U."""
        return min(len(self.shedding.harmonics), int(frequency / self.shedding.strouhal))

    def mode_correlation(self, separations: Array) -> Array:
        """(mode, separation) the correlation that each whole series is meant to have.

        It counts the harmonics as part of the carrier.
        """
        carrier = self.shedding.carrier_correlation(self.driver_correlation(separations))
        share = (self.shedding.variance.sum(axis=0) / np.diag(self.covariance))[:, None]
        whole = share * carrier + (1 - share) * self.correlation(separations)
        whole[self.spectrum.dominant :] = separations == 0
        return np.asarray(whole)

"""A wake model placed behind a real tower, in a sheared wind."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Tower, WindProfile
from towerwake.model.wake import WakeModel, span_along


@dataclass(frozen=True)
class Levels:
    """The conditions at some heights."""

    z: Array  # m
    speed: Array  # m/s, undisturbed
    diameter: Array  # m
    span: Array  # ∫dz/D, so that differences are separations in diameters

    @property
    def rate(self) -> Array:
        """U/D in 1/s, which turns fD/U into Hz."""
        return np.asarray(self.speed / self.diameter)


@dataclass(frozen=True)
class TowerModel:
    """All that synthesis needs for one wind speed."""

    wake: WakeModel
    speed: float  # m/s at the reference height
    tower: Tower
    wind: WindProfile

    def wind_speed(self, z: Array) -> Array:
        """The undisturbed speed, m/s. A sheared wind is still at and below the ground."""
        height = np.maximum(z, 0) / self.wind.reference_height
        return np.asarray(self.speed * height**self.wind.shear_exponent)

    def diameter(self, z: Array) -> Array:
        return np.asarray(np.interp(z, *self._taper))

    def has_wake(self, z: Array) -> Array:
        top = np.inf if self.tower.top is None else self.tower.top
        return np.asarray((z <= top) & (self.wind_speed(z) > 0))

    def levels(self, z: Array) -> Levels:
        z = np.asarray(z, dtype=float)
        nodes = np.union1d(z, self._taper[0])
        span = span_along(nodes, self.diameter(nodes))
        return Levels(z, self.wind_speed(z), self.diameter(z), span[np.searchsorted(nodes, z)])

    def cross_spectral_matrix(self, frequency: float, z: Array) -> Array:
        """The dense block matrix at one frequency in Hz, for inspection and tests.

        It is the one-sided density, per Hz, of the dimensionless modal series at the heights `z`,
        with rows in order of (height, mode). Sᵢⱼ = Rᵢ·diag(C(Δzᵢⱼ))·Rⱼ, plus the shedding's line.
        It describes the Gaussian stage: measured marginals then steady the shedding's amplitude and
        add its harmonics.
        """
        wake, levels = self.wake, self.levels(z)
        rate, present = np.where(levels.rate > 0, levels.rate, 1), self.has_wake(levels.z)
        scale = present / np.sqrt(rate)
        separation = np.abs(levels.span[:, None] - levels.span)
        roots = np.array([wake.spectrum.root(f) for f in frequency / rate]) * scale[:, None, None]
        correlation = wake.correlation(separation)
        correlation[wake.spectrum.dominant :] = separation == 0
        blocks = np.einsum("iak,kij,jkb->iajb", roots, correlation, roots, optimize=True)

        if wake.spectrum.method == "periodogram":  # one noise series drives all dominant modes
            dominant, band = wake.spectrum.dominant, _band_of(wake, frequency / rate)
            lines = np.einsum("iab,ib->ia", roots[:, :dominant, :dominant], band)
            pair = correlation[: min(2, dominant)].mean(axis=0)
            blocks[:, :dominant, :, :dominant] = np.einsum(
                "ia,ij,jb->iajb", lines, pair, lines.conj()
            )
        else:
            height = np.sqrt(wake.shedding.line(frequency / rate) / 2) * scale
            lines = np.outer(height, wake.shedding.harmonics[0])
            driver = wake.driver_correlation(separation)[0]
            blocks += np.einsum("ia,ij,jb->iajb", lines, driver, lines.conj())
        return np.asarray(blocks.reshape(len(rate) * wake.rank, -1))

    @property
    def _taper(self) -> tuple[list[float], list[float]]:
        diameter = self.tower.diameter or self.wake.origin.diameter
        if isinstance(diameter, tuple):
            return [each.z for each in diameter], [each.diameter for each in diameter]
        return [0.0], [diameter]


def _band_of(wake: WakeModel, frequencies: Array) -> Array:
    """(frequency, dominant mode) the periodogram's unit vector at each frequency fD/U."""
    band = np.searchsorted(wake.spectrum.edges, frequencies, side="right") - 1
    return np.asarray(wake.spectrum.vectors[np.clip(band, 0, len(wake.spectrum.gains) - 1), 0])

"""A wake model placed behind a real tower, in a sheared wind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.site import Tower, WindProfile, profile_at, stations_of, top_of
from towerwake.model.coherence import Coherence, band_zones
from towerwake.model.fields import PlaneStatistics
from towerwake.model.locking import Locking
from towerwake.model.wake import WakeModel, span_along

SURROUNDINGS = 6.0  # diameters beyond some heights, whose shedding pulls on theirs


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

    def extended(self) -> "Levels":
        """These levels and one beyond each end, where the conditions go on as between them."""
        ends, extent = [0, -1], max(float(np.ptp(self.span)), 1.0)
        beyond = np.array([-SURROUNDINGS, SURROUNDINGS])

        def extend(values: Array, added: Array) -> Array:
            return np.concatenate([added[:1], values, added[1:]])

        speed, diameter = (
            extend(each, each[ends] * (each[-1] / each[0]) ** (beyond / extent))
            for each in (self.speed, self.diameter)
        )
        z = extend(self.z, self.z[ends] + beyond * self.diameter[ends])
        return Levels(z, speed, diameter, extend(self.span, self.span[ends] + beyond))


@dataclass(frozen=True, repr=False)
class TowerModel:
    """All that synthesis needs for one wind speed: a wake behind a given tower, in a given wind.

    `learn`, `build_model` and `open_model` make one. `realise`, `blade_loads`,
    `export_realisation` and `WakeGenerator` draw from it.

    Attributes
    ----------
    wake : WakeModel
        The dimensionless wake, which each height scales to its own U and D.
    speed : float
        U at the reference height, m/s.
    tower : Tower
        Its diameters, top and sway.
    wind : WindProfile
        The reference height and the shear.
    locking : Locking or None
        The locked wakes, if it has cases of a swaying tower.
    """

    wake: WakeModel
    speed: float  # m/s at the reference height
    tower: Tower
    wind: WindProfile
    locking: Locking | None = None  # if it has cases of a swaying tower

    def __repr__(self) -> str:
        low, high = min(self._taper[1]), max(self._taper[1])
        sway, locked = self.tower.sway, len(self.wakes) - 1 if self.locking else 0
        parts = [
            f"TowerModel for {self.speed:g} m/s at {self.wind.reference_height:g} m",
            f"shear exponent {self.wind.shear_exponent:g}",
            f"diameter {low:.3g} m" if low == high else f"diameter {low:.3g} to {high:.3g} m",
            f"swaying with 2a/D = {sway.amplitude:g} at {sway.frequency:g} Hz" if sway else "",
            f"locked wakes: {locked}" if locked else "",
        ]
        return f"{', '.join(filter(None, parts))}\n{self.wake!r}"

    def wind_speed(self, z: Array) -> Array:
        """The undisturbed speed in m/s. A sheared wind is still at and below the ground.

        Parameters
        ----------
        z : ndarray
            Heights, m.
        """
        return np.asarray(self.speed * profile_at(self.wind, np.asarray(z)))

    def diameter(self, z: Array) -> Array:
        """The tower's diameter.

        Parameters
        ----------
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        ndarray, shape (height,)
            D, m.
        """
        return np.asarray(np.interp(z, self._taper[0], self._taper[1]))

    def has_wake(self, z: Array) -> Array:
        """Whether there is a wake, which takes both a tower and a wind.

        Parameters
        ----------
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        ndarray of bool, shape (height,)
        """
        return np.asarray((z <= top_of(self.tower)) & (self.wind_speed(z) > 0))

    def levels(self, z: Array) -> Levels:
        """The conditions that scale the wake at some heights.

        Parameters
        ----------
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        Levels
            U in m/s, D in m, and the place ∫dz/D along the span.
        """
        z = np.asarray(z, dtype=float)
        nodes = np.union1d(z, self._taper[0])
        span = span_along(nodes, self.diameter(nodes))
        return Levels(z, self.wind_speed(z), self.diameter(z), span[np.searchsorted(nodes, z)])

    def sway_shape(self, z: Array) -> Array:
        """The tower's displacement at each height, over that at its top.

        Parameters
        ----------
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        ndarray, shape (height,)
        """
        if self.tower.sway is None or self.tower.sway.shape == "uniform":
            return np.ones_like(z, float)
        return _first_bending_mode(np.clip(z / self._top, 0, 1)) / _first_bending_mode(
            np.array(1.0)
        )

    def sway_amplitude(self, z: Array) -> Array:
        """2a/D of `tower.sway` at each height.

        Parameters
        ----------
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        ndarray, shape (height,)
        """
        sway = self.tower.sway
        if sway is None or sway.shape == "uniform":
            return np.full(np.shape(z), sway.amplitude if sway else 0.0)
        at_top = sway.amplitude * self.diameter(np.array(self._top))
        return np.asarray(at_top * self.sway_shape(z) / self.diameter(z))

    def frequency_ratio(self, frequency: Array | float, z: Array) -> Array:
        """A frequency in Hz over St·U/D at each height.

        Parameters
        ----------
        frequency : float or ndarray
            f, Hz.
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        ndarray, shape (height,)
            It is 1 where the still tower sheds at f.
        """
        shedding = self.wake.shedding.strouhal * self.wind_speed(z) / self.diameter(z)
        return np.asarray(frequency / np.maximum(shedding, 1e-9))

    @cached_property
    def wakes(self) -> list[PlaneStatistics]:
        """The still wake, then each locked one."""
        return [
            self.wake.fields,
            *(each.fields for each in (self.locking.wakes if self.locking else ())),
        ]

    def surroundings(self, z: Array) -> Levels:
        """Levels along the tower, from some way below the heights `z` to some way above.

        Parameters
        ----------
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        Levels
        """
        low, high = z.min(), z.max()
        low, high = np.array([low, high]) + [-SURROUNDINGS, SURROUNDINGS] * self.diameter(
            np.array([low, high])
        )
        ground = 0.0 if self.wind.shear_exponent else -np.inf
        return self.levels(np.linspace(max(low, ground), min(high, top_of(self.tower)), 257))

    def cross_spectral_matrix(self, frequency: float, z: Array) -> Array:
        """The dense block cross-spectral matrix at one frequency, for inspection and tests.

        Sᵢⱼ = Fᵢ·diag(C(sᵢⱼ))·Fⱼᴴ, plus the shedding as a Gaussian line. With `marginals: gaussian`
        realisations have this matrix. Otherwise it leaves out the chain of oscillators, the
        harmonics and the differences between the components' coherence.

        Parameters
        ----------
        frequency : float
            f, Hz.
        z : ndarray, shape (height,)
            Heights, m.

        Returns
        -------
        ndarray, shape (height · mode, height · mode)
            The one-sided density per Hz of the dimensionless modal series. It is Hermitian and
            positive semidefinite.
        """
        wake, levels = self.wake, self.levels(z)
        rate, present = np.where(levels.rate > 0, levels.rate, 1), self.has_wake(levels.z)
        scale = present / np.sqrt(rate)
        separation = np.abs(levels.span[:, None] - levels.span)
        roots = np.array([wake.spectrum.root(f) for f in frequency / rate]) * scale[:, None, None]
        correlation = wake.correlation(separation)
        correlation[wake.spectrum.dominant :] = separation == 0
        if wake.coherence is None:
            blocks = np.einsum("iak,kij,jkb->iajb", roots, correlation, roots, optimize=True)
        else:
            blocks = _coherent_blocks(wake, wake.coherence, frequency / rate, levels.span, scale)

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
    def _top(self) -> float:
        return self.tower.top or self.wind.reference_height

    @cached_property
    def _taper(self) -> Array:
        """(2, station) the heights and the diameters."""
        return np.array(stations_of(self.tower, self.wake.origin.diameter))


def lock_in(
    model: TowerModel,
    z: Array,
    speed_ratio: Array | float = 1.0,
    sway: tuple[Array, float] | None = None,
) -> tuple[Array, Array]:
    """The (..., wake) weights of the still and locked wakes at heights `z`, and the tower's pull.

    The wind is `speed_ratio` times the steady one. `sway` is 2a/D and Hz, or else `tower.sway`.
    """
    assert model.locking is not None
    own = model.tower.sway.frequency if model.tower.sway else 0.0
    amplitude, frequency = sway or (model.sway_amplitude(z), own)
    return model.locking(amplitude, model.frequency_ratio(frequency, z) / speed_ratio)


def sine_phasor(frequency: float, time: Array | float) -> Array:
    """The phasor of `tower.sway`, which moves as sin(2πft), at times in s."""
    return -1j * np.exp(2j * np.pi * frequency * time)


def _coherent_blocks(
    wake: WakeModel, coherence: Coherence, frequencies: Array, span: Array, scale: Array
) -> Array:
    """(height, mode, height, mode) Fᵢ·diag(C)·Fⱼᴴ, with C the mean over the components."""
    spectrum = wake.spectrum
    band = np.searchsorted(spectrum.edges, frequencies, side="right") - 1
    scale, band = scale * (band < len(spectrum.gains)), band.clip(0, len(spectrum.gains) - 1)
    factors = (
        wake.density_factors.reshape(wake.rank, *spectrum.gains.shape)[:, band] * scale[:, None]
    )
    zones = band_zones(spectrum, wake.shedding.strouhal)[band]
    roots = {zone: coherence.roots(span, zone).astype(float) for zone in set(zones.tolist())}
    rows = np.stack(
        [roots[zone][:, :, height] for height, zone in enumerate(zones.tolist())], axis=2
    )
    sizes = [group.stop - group.start for group in coherence.groups]
    correlation = np.repeat((rows @ rows.mT).mean(axis=0), sizes, axis=0)
    blocks = np.einsum("air,rij,bjr->iajb", factors, correlation, factors.conj(), optimize=True)
    return np.asarray(blocks)


def _first_bending_mode(height: Array) -> Array:
    """The deflection of a uniform cantilever, at shares of its length."""
    q = 1.875104 * height
    return np.asarray(np.cosh(q) - np.cos(q) - 0.734096 * (np.sinh(q) - np.sin(q)))


def _band_of(wake: WakeModel, frequencies: Array) -> Array:
    """(frequency, dominant mode) the periodogram's unit vector at each frequency fD/U."""
    band = np.searchsorted(wake.spectrum.edges, frequencies, side="right") - 1
    return np.asarray(wake.spectrum.vectors[np.clip(band, 0, len(wake.spectrum.gains) - 1), 0])

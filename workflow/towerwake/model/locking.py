"""The wakes of a swaying tower, and which of them a height has at an amplitude and a frequency.

Amplitudes are 2a/D. Frequencies are ratios r of the tower's to the height's own shedding's. Between
the records, the shares come from kriging with a linear variogram, which is linear interpolation
along a line and holds its value beyond the ends. No record shows where locking ends, so that is
assumed: in full for |r − 1| ≤ 2a/D, or as far as the records reach, and not at all 0.1 beyond.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.fields import PlaneStatistics

UNITS = np.array([0.1, 0.15, np.log(2)])  # like distances in 2a/D, r and ln(Reynolds number)
RELEASE = 0.1  # in r
LEAST_SHARE = 0.01  # a smaller one costs time and changes nothing


@dataclass(frozen=True)
class LockedWake:
    name: str
    amplitude: float
    ratio: float  # r
    reynolds: float  # the logarithm of its Reynolds number over the model's
    pull: complex  # F per period, over the phasor of the tower's displacement
    fields: PlaneStatistics  # at the still wake's points, and in phase with it


@dataclass(frozen=True)
class Locking:
    wakes: tuple[LockedWake, ...]

    def __call__(self, amplitude: Array, ratio: Array) -> tuple[Array, Array]:
        """The (..., 1 + wake) shares of the still wake and of each locked one, and the pull."""
        amplitude, ratio = np.broadcast_arrays(amplitude, ratio)
        wanted = np.stack([amplitude, ratio, np.zeros_like(ratio)], axis=-1)
        held = wanted.clip(self.places.min(axis=0), self.places.max(axis=0))
        distance = np.linalg.norm((held[..., None, :] - self.places) / UNITS, axis=-1)
        weights = np.maximum(distance @ self._kriging[:-1] + self._kriging[-1] - LEAST_SHARE, 0)
        weights /= weights.sum(axis=-1, keepdims=True)

        beyond = np.abs(ratio - 1) - self._tongue * amplitude
        strength = np.cos(np.pi / 2 * (beyond / RELEASE).clip(0, 1)) ** 2
        strength = np.where(beyond < RELEASE, strength, 0)
        strength = strength * np.minimum(amplitude / (weights @ self.places[:, 0]), 1)
        shares = np.concatenate([1 - strength[..., None], strength[..., None] * weights], axis=-1)
        return shares, shares[..., 1:] @ np.array([each.pull for each in self.wakes])

    @cached_property
    def places(self) -> Array:
        """(wake, 3) the amplitude, the ratio and the Reynolds number's logarithm of each."""
        return np.array([(each.amplitude, each.ratio, each.reynolds) for each in self.wakes])

    @cached_property
    def _tongue(self) -> float:
        """The half-width in r of full locking, over 2a/D."""
        return max(1.0, float(np.max(np.abs(self.places[:, 1] - 1) / self.places[:, 0])))

    @cached_property
    def _kriging(self) -> Array:
        """(wake + 1, wake) from the distances to each, and a 1, to their weights."""
        system = np.ones((len(self.wakes) + 1,) * 2)
        system[:-1, :-1] = np.linalg.norm((self.places[:, None] - self.places) / UNITS, axis=-1)
        system[-1, -1] = 0
        return np.linalg.pinv(system)[:, :-1]

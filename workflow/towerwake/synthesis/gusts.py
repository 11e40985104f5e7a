"""The part of an ambient wind that carries the wake: what is slower and larger than the shedding.

    velocity(x, t) = ambient(x, t) + (W/U)·Rot(θ)·[wake(Rot(−θ)·x, τ) − U],    τ = ∫ W/U dt

W and θ are that part's speed and direction at the tower. They are held as one complex gust,
(W/U)·exp(iθ). The rest of the ambient is only added.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from towerwake.base.arrays import Array
from towerwake.geometry.lattice import linear_weights
from towerwake.model.tower import Levels, TowerModel

SLOWEST_IGNORED = 0.1  # fD/U, half of the shedding's; all below half of this steers in full
SPAN_WIDTH = 1.5  # diameters: the standard deviation of the average along the tower
STEADY = 2e-3  # a smaller gust is the rounding of a file that holds the mean wind
WEAKEST = 0.05  # W/U; a calm must not stop the clock


class Ambient(Protocol):
    """A wind without the tower, with its mean."""

    @property
    def period(self) -> float | None: ...

    def at(self, points: Array, time: Array) -> Array:
        """(time, point, 3) m/s at (point, 3) or (time, point, 3) coordinates in m."""
        ...


@dataclass(frozen=True)
class SteeringWind:
    z: Array  # (height,) m, ascending
    values: Array  # (time, height) (W/U)·exp(iθ)

    def at(self, step: Array, z: Array) -> Array:
        """The gust at pairs of a time step and a height in m."""
        lower, weights = linear_weights(self.z, z)
        upper = np.minimum(lower + 1, len(self.z) - 1)
        below, above = self.values[step, lower], self.values[step, upper]
        return np.asarray(weights[:, 0] * below + weights[:, 1] * above)

    def speed(self, step: Array, z: Array) -> Array:
        """(step, z) W/U at fractional time steps and at heights in m."""
        nearest = np.rint(step).astype(np.intp) % len(self.values)
        return np.abs(self.at(nearest[:, None], z))

    @cached_property
    def speed_ratio(self) -> float:
        """The mean of W/U."""
        return float(np.abs(self.values).mean())

    @cached_property
    def clock(self) -> Array:
        """(time,) τ in steps of speed_ratio·dt, so that it has as many steps as the wind.

        All heights share it: on clocks of their own they would drift apart without bound.
        """
        rate = np.abs(self.values).mean(axis=1, dtype=float) / self.speed_ratio
        return np.asarray(np.cumsum(rate) - (rate + rate[0]) / 2)


def steering_gusts(
    model: TowerModel, z: Array, time: Array, ambient: Ambient
) -> SteeringWind | None:
    """The gusts over the span of the heights `z`, or None if the ambient is the steady wind."""
    levels = steering_levels(model, z)
    across = np.multiply.outer(levels.diameter, [-1, 0, 1])
    points = np.stack(np.broadcast_arrays(0, across, levels.z[:, None]), axis=-1)
    wind = ambient.at(points.reshape(-1, 3), time).reshape(len(time), -1, 3, 3).mean(axis=2)
    gust = (wind[..., 0] + 1j * wind[..., 1]) / levels.speed
    gust = gust @ span_average(levels.span, levels.span).T
    if np.abs(gust - 1).max() < STEADY:
        return None

    dt = time[1] - time[0]
    looped = gust if repeats_after(ambient, len(time) * dt) else np.concatenate([gust, gust[::-1]])
    frequency = np.abs(np.fft.fftfreq(len(looped), dt))[:, None] / levels.rate
    response = np.sin(np.pi * (1 - frequency / SLOWEST_IGNORED).clip(0, 0.5)) ** 2
    gust = np.fft.ifft(np.fft.fft(looped, axis=0) * response, axis=0)[: len(time)]
    return SteeringWind(levels.z, never_calm(gust).astype(np.complex64))


def repeats_after(ambient: Ambient, duration: float) -> bool:
    """Whether `duration` s are a whole number of the ambient's periods."""
    periods = duration / (ambient.period or np.inf)
    return round(periods) > 0 and abs(periods - round(periods)) < 1e-6


def steering_levels(model: TowerModel, z: Array) -> Levels:
    """About a diameter apart, over the span of the heights `z`, which all have a wake."""
    ends = model.levels(np.array([z.min(), z.max()]))
    return model.levels(
        np.linspace(z.min(), z.max(), min(int(np.ceil(np.ptp(ends.span))) + 1, 256))
    )


def span_average(span: Array, given: Array, aside: Array | float = 0.0) -> Array:
    """(span, given) Gaussian weights, at positions along the tower and `aside` it, in diameters."""
    squares = (np.subtract.outer(span, given) ** 2 + aside**2) / SPAN_WIDTH**2
    weights = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def never_calm(gust: Array) -> Array:
    speed = np.abs(gust)
    if speed.min() >= WEAKEST:
        return gust
    return np.asarray(np.maximum(speed, WEAKEST) * np.exp(1j * np.angle(gust)))

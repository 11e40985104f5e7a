"""What drives the generator's wake from outside: the momentary wind and the tower's motion.

Each step makes a new state and leaves the old one alone, so a step that fails changes nothing.
"""

from math import expm1, pi
from typing import NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.synthesis.gusts import SLOWEST_IGNORED

MEMORY_PERIODS = 3  # of the shedding, over which the motion's amplitude and frequency are measured


class Forced(NamedTuple):
    """What has been given for the present step."""

    wind: Array | None = None  # (W/U)·exp(iθ) at the steering heights
    position: Array | None = None  # m, across the wind


class GustFilter(NamedTuple):
    """(W/U)·exp(iθ) at the steering heights: given, and after one and two first-order filters."""

    given: Array
    once: Array
    steering: Array

    def towards(self, given: Array, step: float) -> "GustFilter":
        """After a `step` in tU/D. Both filters have their corner at fD/U = 0.15."""
        share = -expm1(-2 * pi * 1.5 * SLOWEST_IGNORED * step)
        once = self.once + share * (given - self.once)
        return GustFilter(given, once, self.steering + share * (once - self.steering))


class Displacement(NamedTuple):
    """The tower's displacement y at some heights, with its running statistics."""

    given: Array  # m
    mean: Array  # m, the static deflection
    velocity: Array  # m/s, over the last step
    square: Array  # of y less its mean
    square_velocity: Array

    @classmethod
    def at_rest(cls, given: Array) -> "Displacement":
        return cls(given, given, 0 * given, 0 * given, 0 * given)

    def moved_to(self, given: Array, dt: float, shedding: float) -> "Displacement":
        """After `dt` s, beside a wake that sheds at `shedding` Hz."""
        share = -expm1(-dt * shedding / MEMORY_PERIODS)
        velocity, mean = (given - self.given) / dt, self.mean + share * (given - self.mean)
        square = self.square + share * ((given - mean) ** 2 - self.square)
        squared = self.square_velocity + share * (velocity**2 - self.square_velocity)
        return Displacement(given, mean, velocity, square, squared)

    def harmonic(self, dt: float) -> tuple[Array, float]:
        """The phasor Y at each height and Ω in rad/s, such that y ≈ Re(Y·exp(iΩt)) from now on."""
        ratio = np.sqrt(self.square_velocity.sum() / (self.square.sum() + 1e-30))
        turn = float(np.arcsin(min(ratio * dt / 2, 0.99))) + 1e-9  # Ω·dt/2, as differences see it
        deviation = self.given - self.mean
        quadrature = deviation * np.tan(turn) - self.velocity * dt / np.sin(2 * turn)
        phase = np.angle(deviation + 1j * quadrature)
        return np.sqrt(2 * self.square) * np.exp(1j * phase), 2 * turn / dt

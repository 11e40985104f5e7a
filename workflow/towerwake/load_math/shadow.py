"""The steady tower-shadow models of the load codes, and their fit to a mean wake.

Points are x/D and y/D, behind the tower. Deficits are shares of the wind speed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from towerwake.base.arrays import Array


@dataclass(frozen=True)
class ShadowFit:
    """The least-squares parameters of both models."""

    powles_drag: float
    eames_drag: float
    eames_intensity: float


def powles(points: Array, drag: float) -> Array:
    """C_d/√r·cos²(πy/(2√r)) for |y| < √r, with lengths in tower radii."""
    x, y = 2 * points.T
    width = np.sqrt(np.hypot(x, y))
    return np.where(np.abs(y) < width, drag / width * np.cos(np.pi * y / (2 * width)) ** 2, 0)


def eames(points: Array, drag: float, intensity: float) -> Array:
    """A Gaussian of width TI·x and area C_d, with lengths in tower radii."""
    x, y = 2 * points.T
    width = intensity * x
    return np.asarray(drag / (width * np.sqrt(2 * np.pi)) * np.exp(-0.5 * (y / width) ** 2))


def fit_shadow(points: Array, deficit: Array) -> ShadowFit:
    def drag(shape: Array) -> float:
        return max(0.0, float(shape @ deficit / max(shape @ shape, 1e-30)))

    def misfit(intensity: float) -> float:
        shape = eames(points, 1, intensity)
        return float(np.sum((drag(shape) * shape - deficit) ** 2))

    intensity = float(minimize_scalar(misfit, bounds=(0.01, 1)).x)
    return ShadowFit(drag(powles(points, 1)), drag(eames(points, 1, intensity)), intensity)

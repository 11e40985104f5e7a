"""The steady tower-shadow models of the load codes, and their fit to a mean wake.

Points are x/D and y/D, behind the tower. Deficits are shares of the wind speed.
"""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array

LARGEST_DEFICIT = 0.5


@dataclass(frozen=True)
class ShadowFit:
    """The least-squares parameters of both models."""

    powles_drag: float
    eames_drag: float
    eames_intensity: float


def powles(points: Array, drag: float) -> Array:
    """Powles's deficit at (point, 2) positions."""
    return powles_at(points[:, 0], points[:, 1], drag)


def powles_at(x: Array, y: Array, drag: float) -> Array:
    """C_d/√r·cos²(πy/(2√r)) for |y| < √r, with lengths in tower radii, and AeroDyn's limit."""
    width = np.sqrt(2 * np.hypot(x, y))
    shape = np.sin(np.pi / 2 * np.maximum(1 - 2 * np.abs(y) / width, 0)) ** 2
    return np.minimum(drag / width * shape, LARGEST_DEFICIT)


def eames(points: Array, drag: float, intensity: float) -> Array:
    """A Gaussian of width TI·x and area C_d, with lengths in tower radii."""
    x, y = 2 * points.T
    width = intensity * x
    return np.asarray(drag / (width * np.sqrt(2 * np.pi)) * np.exp(-0.5 * (y / width) ** 2))


def fit_shadow(points: Array, deficit: Array) -> ShadowFit:
    from scipy.optimize import minimize_scalar  # a load case need not wait for this import

    def drag(shape: Array) -> float:
        return max(0.0, float(shape @ deficit / max(shape @ shape, 1e-30)))

    def misfit(intensity: float) -> float:
        shape = eames(points, 1, intensity)
        return float(np.sum((drag(shape) * shape - deficit) ** 2))

    intensity = float(minimize_scalar(misfit, bounds=(0.01, 1)).x)
    best = minimize_scalar(lambda c: np.sum((powles(points, c) - deficit) ** 2), bounds=(0, 4))
    return ShadowFit(float(best.x), drag(eames(points, 1, intensity)), intensity)

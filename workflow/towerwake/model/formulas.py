"""The correlation formulas of Wijngaarde (2025): their presets, and their fit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.model import PARAMETERS, PRESET_AMPLITUDES, Family
from towerwake.model.correlation import CURVE_SEPARATIONS, Correlation, Measurement, match_curves

# In the order of PARAMETERS, for each tower amplitude 2a/D of PRESET_AMPLITUDES.
PRESETS: dict[str, list[tuple[float, ...]]] = {
    "exponential": [(1.2,)],
    "stretched_exponential": [(0.70, 0.69, 0.64), (0.934, 0.496, 0.340), (0.461, 0.507, 0.494)],
    "stretched_power_law": [
        (0.67, 1.0, 0.90, 1.40),
        (8.92, 1.76, 1.48, 0.394),
        (0.536, 1.58, 2.28, 0.366),
    ],
}
# α ≤ 2 keeps the correlation positive definite.
BOUNDS = {
    "length": (1e-3, 1e4),
    "a": (1e-6, 1e4),
    "alpha": (1e-2, 2.0),
    "beta": (1e-4, 10.0),
    "p": (1e-3, 1e3),
}


@dataclass(frozen=True)
class Formula:
    """C(k, s) for the mode number k, from 1, and the separation s = Δz/D."""

    family: Family
    parameters: Mapping[str, float]

    def __call__(self, modes: int, separations: Array) -> Array:
        """(mode, separation)"""
        given, k = self.parameters, np.arange(1.0, modes + 1)[:, None]
        if self.family == "exponential":
            return np.tile(np.exp(-separations / given["length"]), (modes, 1))
        decay = given["a"] * k ** given["beta"] * separations ** given["alpha"]
        if self.family == "stretched_exponential":
            return np.asarray(np.exp(-decay))
        return np.asarray((1 + decay) ** -given["p"])

    def correlation(self, modes: int) -> Correlation:
        return match_curves(self(modes, CURVE_SEPARATIONS))


def preset(family: Family, amplitude: float = 0.0) -> Formula:
    """The formula for a tower that sways with the double amplitude 2a/D = 0, 0.1 or 0.2."""
    values = PRESETS[family][PRESET_AMPLITUDES.index(amplitude)]
    return Formula(family, dict(zip(PARAMETERS[family], values, strict=True)))


def fit_formula(
    family: Family,
    measurement: Measurement,
    variance: Array | None = None,
    given: Mapping[str, float] | None = None,
) -> Formula:
    """The least-squares fit of the parameters that are not `given`.

    Each mode is weighted by its `variance`. Without that the fit is the thesis's plain one, which
    leaves out values that are not positive and is ruled by the many weak modes. A parameter that
    the measurement cannot settle stays near its value for a stationary tower.
    """
    from scipy.optimize import least_squares

    start = {**preset(family).parameters, **(given or {})}
    free = [name for name in start if name not in (given or {})]
    if not free or not measurement.values.size:
        return Formula(family, start)
    weight = (
        measurement.values > 0 if variance is None else np.sqrt(variance / variance[0])[:, None]
    )
    first = np.log([start[name] for name in free])

    def formula(logarithms: Array) -> Formula:
        return Formula(
            family, {**start, **dict(zip(free, np.exp(logarithms).tolist(), strict=True))}
        )

    def misfit(logarithms: Array) -> Array:
        curves = formula(logarithms)(len(measurement.values), measurement.separations)
        return np.append(weight * (curves - measurement.values), 1e-4 * (logarithms - first))

    bounds = np.log([BOUNDS[name] for name in free]).T
    return formula(least_squares(misfit, first, bounds=tuple(bounds)).x)

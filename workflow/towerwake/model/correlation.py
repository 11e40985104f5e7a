"""Spanwise correlation, as mixtures of kernels that are positive definite at any set of heights.

Separations are s = Δz/D. Measured curves and formulas alike are held as mixtures, so they can be
blended, and their matrices always have a factor.
"""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array, pieces

EXPONENTIAL_LENGTHS = 2.0 ** np.arange(-8, 13)
GAUSSIAN_LENGTHS = 2.0 ** np.arange(-8, 12.5, 0.5)
LENGTHS = np.concatenate([EXPONENTIAL_LENGTHS, GAUSSIAN_LENGTHS])
CURVE_SEPARATIONS = np.geomspace(0.01, 300, 80)  # where a known curve is matched


@dataclass(frozen=True)
class Correlation:
    """One correlation curve for each of several series."""

    weights: Array  # (series, kernel) non-negative; each row sums to 1

    def __call__(self, separation: Array) -> Array:
        """(series, ...) at separations of any shape."""
        return np.tensordot(self.weights, kernels(separation), axes=1)

    def factors(self, span: Array) -> Array:
        """(series, height, height) float32 L with LLᵀ = C, for heights at `span` diameters."""
        basis = kernels(span[:, None] - span)
        jitter = 1e-9 * np.eye(len(span))  # C is singular where heights coincide
        factors = np.empty((len(self.weights), *jitter.shape), np.float32)
        for part in pieces(len(factors), 2**22 // jitter.size):
            factors[part] = np.linalg.cholesky(np.tensordot(self.weights[part], basis, 1) + jitter)
        factors[np.abs(factors) < 1e-12] = 0  # subnormal numbers are slow to multiply
        return factors

    def blend(self, shares: Array) -> "Correlation":
        """New series, each a mix of these in the non-negative (new, series) shares of variance."""
        weights = np.atleast_2d(shares) @ self.weights
        return Correlation(weights / weights.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Measurement:
    """Pearson correlations between each pair of slices."""

    separations: Array  # (pair,)
    values: Array  # (series, pair)


def kernels(separation: Array) -> Array:
    """(kernel, ...) exp(−s/L) for each exponential length, then exp(−s²/L²) for each Gaussian."""
    scaled = np.multiply.outer(1 / LENGTHS, np.abs(separation))
    scaled[len(EXPONENTIAL_LENGTHS) :] **= 2
    return np.asarray(np.exp(-np.minimum(scaled, 100)))


def measure(series: Array, span: Array) -> Measurement:
    """Correlate real or complex (slice, time, series) with zero means, at `span` diameters."""
    by_series = series.transpose(2, 0, 1)
    products = (by_series @ by_series.conj().transpose(0, 2, 1)).real
    scale = np.sqrt(np.maximum(np.einsum("kii->ki", products), 1e-150))
    first, second = np.triu_indices(len(span), 1)
    values = products[:, first, second] / (scale[:, first] * scale[:, second])
    return Measurement(np.abs(span[second] - span[first]), values)


def fit_measured(measurement: Measurement) -> Correlation:
    """A curve through each series' few noisy points.

    A small ridge spreads the weight where the points cannot tell kernels apart.
    """
    usable = (min(0.03, measurement.separations.min()) <= LENGTHS) & (
        64 * max(measurement.separations.max(), 1) >= LENGTHS
    )
    return _mixtures(measurement.separations, measurement.values, usable, ridge=1e-2)


def match_curves(values: Array) -> Correlation:
    """The mixtures nearest to known (series, separation) curves at CURVE_SEPARATIONS."""
    return _mixtures(CURVE_SEPARATIONS, values, np.ones(len(LENGTHS), bool), ridge=1e-4)


def _mixtures(separations: Array, values: Array, usable: Array, ridge: float) -> Correlation:
    from scipy.optimize import nnls

    count, stiff = int(usable.sum()), 30 * np.sqrt(len(separations))
    design = np.vstack(
        [kernels(separations)[usable].T, np.full(count, stiff), ridge * np.eye(count)]
    )
    orthogonal, triangle = np.linalg.qr(design)
    targets = values @ orthogonal[: len(separations)] + stiff * orthogonal[len(separations)]
    weights = np.zeros((len(values), len(LENGTHS)))
    weights[:, usable] = [nnls(triangle, target, maxiter=100 * count)[0] for target in targets]
    return Correlation(weights / weights.sum(axis=1, keepdims=True))

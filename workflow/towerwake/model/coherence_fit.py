"""Fit the coherence so that realisations have the record's correlations, point by point."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.coherence import (
    GROUPS,
    ZONES,
    Coherence,
    aligning_rotations,
    band_zones,
    groups,
    kernels,
)
from towerwake.model.spectrum import BandSpectrum
from towerwake.model.wake import Origin

MOST_POINTS = 600
POINTS_PER_SAMPLE = 20  # neighbouring points move together, so they count as one sample
LONG = 1.5  # diameters: a correlation beyond this must stand out from the noise,
SIGNIFICANCE = 1.5  # by this many standard errors,
ALONG_THE_SPAN = (0, 1, 5)  # but not in the zones of the shedding and of its slow modulation
FAR_WEIGHT = 30  # of the assumption that there is none well beyond the slices


def fit_coherence(
    remainder: Array, origin: Origin, spectrum: BandSpectrum, strouhal: float, loadings: Array
) -> Coherence:
    """Fit (slice, time, mode) series, seen through (mode, component, point) weighted loadings.

    In a zone, group g gives a point the share v_g of its variance, so its correlation in a
    realisation is Σ v_g·C_g(s). That is fitted to the measured one, by non-negative least squares.
    """
    stride = -(-loadings.shape[2] // MOST_POINTS)
    picked = np.random.default_rng(0).permutation(loadings.shape[2])[::stride]
    loadings = loadings[..., picked].astype(np.float32)
    first, second = np.triu_indices(len(remainder), 1)
    separations = np.abs(origin.span[second] - origin.span[first])
    fourier = np.fft.rfft(remainder, axis=1)[:, 1:].astype(np.complex64)
    frequency = np.arange(1, fourier.shape[1] + 1) / (origin.snapshots * origin.steps.mean())
    zones = band_zones(spectrum, strouhal)
    of_bins = zones[np.searchsorted(spectrum.edges[1:-1], frequency)]
    factors = spectrum.vectors * spectrum.gains[..., None]
    starts = [group.start for group in groups(factors.shape[1])]

    weights = np.zeros((len(ZONES), loadings.shape[1], len(GROUPS), len(kernels(np.zeros(0)))))
    known = np.unique(of_bins)
    for component, rows in enumerate(loadings.swapaxes(0, 1)):
        power = _through(factors.real, rows) ** 2 + _through(factors.imag, rows) ** 2
        values = np.stack([_through(fourier.real, rows), _through(fourier.imag, rows)], axis=2)
        for zone in known:
            variance = np.add.reduceat(power[zones == zone].sum(axis=0, dtype=float), starts).T
            samples = values[:, of_bins == zone].reshape(len(values), -1, rows.shape[1])
            samples = samples.transpose(2, 0, 1).astype(float)
            products = samples @ samples.mT
            spread = np.sqrt(np.einsum("pii->pi", products)) + 1e-100
            measured = products[:, first, second] / (spread[:, first] * spread[:, second])
            count = samples.shape[2] * max(len(measured) / POINTS_PER_SAMPLE, 1)
            found = _fit_curves(variance, measured, separations, count, zone not in ALONG_THE_SPAN)
            weights[zone, component] = found[np.minimum(range(len(GROUPS)), len(found) - 1)]
    nearest = known[np.abs(np.subtract.outer(range(len(ZONES)), known)).argmin(axis=1)]
    return Coherence(weights[nearest], aligning_rotations(spectrum))


def _through(series: Array, rows: Array) -> Array:
    flat = np.ascontiguousarray(series).reshape(-1, len(rows))
    return np.asarray(flat @ rows).reshape(*series.shape[:-1], -1)


def _fit_curves(
    variance: Array, measured: Array, separations: Array, count: float, short: bool
) -> Array:
    """(group, kernel) from (point, group) variances and (point, pair) correlations.

    Points count by their amplitude cubed, since the strong ones make the damage, and all together
    as `count` independent samples. A blade sums the curve over its whole length, so a tail of 0.02
    that is only noise would double its load.
    """
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import nnls

    energy = variance.sum(axis=1, keepdims=True) + 1e-100
    shares = variance / energy
    importance = (energy / energy.max()) ** 1.5
    weighted = shares * importance * count / importance.sum()
    basis, overlap = kernels(separations), shares.T @ weighted
    far = kernels(max(2 * separations.max(), 2) * np.array([1, 2, 4]))
    stiff = 1e3 * count * len(separations)  # holds each curve to 1 at s = 0
    prior = FAR_WEIGHT * far @ far.T + np.eye(len(basis)) + stiff
    normal = np.kron(overlap, basis @ basis.T) + np.kron(np.eye(len(overlap)), prior)
    noise = np.outer(
        np.sqrt(np.diag(overlap)), np.linalg.norm(basis[:, separations > LONG], axis=1)
    )
    right = weighted.T @ measured @ basis.T + stiff - short * SIGNIFICANCE * noise
    triangle = cholesky(normal)
    target = solve_triangular(triangle, right.ravel(), trans="T")
    found = nnls(triangle, target, maxiter=100 * len(target))[0].reshape(right.shape)
    return np.asarray(found / found.sum(axis=1, keepdims=True))

"""Cross-spectra of the modal series, as one thin factor for each frequency band."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from towerwake.base.arrays import Array
from towerwake.compat.pickles import with_uncoupled


@dataclass(frozen=True)
class BandSpectrum:
    """A one-sided cross-spectrum that is flat within each band.

    Band b adds Re(PΣ²Pᴴ) to the covariance of the dominant modes, with P = vectors[b].T and
    Σ = diag(gains[b]). The modes after those have only their own spectra.
    """

    method: Literal["smoothed", "periodogram"]
    edges: Array  # (band + 1,) fD/U, ascending
    vectors: Array  # (band, rank, dominant mode) complex64, rows orthonormal or zero
    gains: Array  # (band, rank)
    uncoupled: Array  # (band, other mode) standard deviations

    __setstate__ = with_uncoupled

    @property
    def dominant(self) -> int:
        return int(self.vectors.shape[2])

    @cached_property
    def parts(self) -> Array:
        """(band, 2·rank, dominant mode) the real parts of the vectors above their imaginary ones.

        BLAS is about twice as fast on small real products as on small complex ones.
        """
        return np.concatenate([self.vectors.real, self.vectors.imag], axis=1)

    @cached_property
    def band_variance(self) -> Array:
        """(band, mode) the variance that each band holds."""
        dominant = (np.tile(self.gains, 2)[:, None] ** 2 @ self.parts**2)[:, 0]
        return np.hstack([dominant, self.uncoupled**2]).astype(float)

    @cached_property
    def covariance(self) -> Array:
        """(mode, mode)"""
        parts = (self.parts * np.tile(self.gains, 2)[..., None]).reshape(-1, self.dominant)
        covariance = np.diag(self.band_variance.sum(axis=0))
        covariance[: self.dominant, : self.dominant] = parts.T @ parts
        return covariance

    def variance_below(self, frequency: float) -> Array:
        """(mode,)"""
        share = np.clip((frequency - self.edges[:-1]) / np.diff(self.edges), 0, 1)
        return np.asarray(share @ self.band_variance)

    def root(self, frequency: float) -> Array:
        """R, the (mode, mode) Hermitian square root of the spectral density."""
        modes = self.band_variance.shape[1]
        root = np.zeros((modes, modes), complex)
        band = int(np.searchsorted(self.edges, frequency, side="right")) - 1
        if 0 <= band < len(self.gains):
            vectors = self.vectors[band].astype(complex)
            root[self.dominant :, self.dominant :] = np.diag(self.uncoupled[band])
            root[: self.dominant, : self.dominant] = (vectors.T * self.gains[band]) @ vectors.conj()
            root /= np.sqrt(self.edges[band + 1] - self.edges[band])
        return root


def smoothed_spectrum(
    series: Array, step: float | Array, dominant: int, width: int
) -> BandSpectrum:
    """Average XXᴴ over slices and over bands of `width` bins. The covariance stays exact.

    `series` is (slice, time, mode) with zero means, sampled every `step`, which may be each slice's
    own. The bands are those of the slice with the shortest step.
    """
    fourier, steps = _fourier_coefficients(series), np.broadcast_to(step, len(series))
    bins = fourier.shape[1]
    # The slowest motions are a kind of their own, so the first band is split.
    first = sorted({*range(0, bins, width), min(width // 3, bins - 1)})
    edges = _bin_edges(series.shape[1], steps.min())[[*first, -1]]
    edges[0] = 0  # a long realisation has frequencies below the record's first
    frequency = np.arange(1, bins + 1) / (series.shape[1] * steps[:, None])
    band = np.searchsorted(edges[1:-1], frequency)
    bands, rank = len(edges) - 1, min(np.bincount(band.ravel()).max(), dominant)
    vectors = np.zeros((bands, rank, dominant), np.complex64)
    gains = np.zeros((bands, rank), np.float32)
    uncoupled = np.zeros((bands, series.shape[2] - dominant), np.float32)
    for number in range(bands):
        samples = fourier[band == number]
        _, singular, rows = np.linalg.svd(samples[:, :dominant], full_matrices=False)
        vectors[number, : len(rows)], gains[number, : len(rows)] = phased(rows), singular
        uncoupled[number] = np.linalg.norm(samples[:, dominant:], axis=0)
    return BandSpectrum("smoothed", edges, vectors, gains, uncoupled)


def phased(rows: Array) -> Array:
    """Complex rows, each turned so that a fixed combination of it is real and positive.

    A singular vector's phase is otherwise left to rounding, and would change a realisation.
    """
    reference = rows @ np.cos(np.arange(rows.shape[-1]) ** 2.0)
    return np.asarray(rows * np.exp(-1j * np.angle(reference))[..., None])


def periodogram(series: Array, step: float, dominant: int) -> BandSpectrum:
    """The raw Fourier coefficients of the middle slice, scaled to the variance of all slices.

    S = XXᴴ has rank one, so its factor is X itself.
    """
    middle = series[len(series) // 2]
    scale = series.std(axis=(0, 1)) / np.maximum(middle.std(axis=0), np.finfo(float).tiny)
    fourier = _fourier_coefficients(middle[None] * scale)[0]
    gains = np.linalg.norm(fourier[:, :dominant], axis=1, keepdims=True)
    vectors = fourier[:, :dominant] / np.where(gains > 0, gains, 1)
    return BandSpectrum(
        "periodogram",
        _bin_edges(len(middle), step),
        vectors[:, None].astype(np.complex64),
        gains.astype(np.float32),
        np.abs(fourier[:, dominant:]).astype(np.float32),
    )


def _fourier_coefficients(series: Array) -> Array:
    """(slice, bin, mode) from the first bin on, scaled so that the squares sum to the variance."""
    slices, count, _ = series.shape
    fourier = np.fft.rfft(series, axis=1)[:, 1:] * (np.sqrt(2 / slices) / count)
    if count % 2 == 0:
        fourier[:, -1] /= np.sqrt(2)  # the Nyquist bin has no twin
    return np.asarray(fourier)


def _bin_edges(count: int, step: float) -> Array:
    return np.asarray(np.minimum(np.arange(count // 2 + 1) + 0.5, count / 2) / (count * step))

"""Draw modal series at many heights from the factored block cross-spectral matrix.

Noise is correlated across heights mode by mode, and then coloured at each height by that height's
root R = PΣPᴴ. Only Pᴴw is kept, which is thin, so all heights fit in memory at once.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from math import erf

import numpy as np

from towerwake.base.arrays import Array, complex_normal, pieces
from towerwake.model.correlation import Correlation
from towerwake.model.tower import Levels
from towerwake.model.wake import WakeModel

NOISE_VALUES = 2**20  # drawn at a time


@dataclass(frozen=True)
class ModeDraw:
    """One Gaussian draw of a periodic record of `steps` samples, `dt` s apart.

    Spectra are Fourier coefficients Z, whose series is Re Σₘ Zₘ·exp(2πimn/steps).
    """

    wake: WakeModel
    levels: Levels
    steps: int
    dt: float
    reduced: Array  # (height, rank, bin) Pᴴw
    driver_noise: Array  # (height, bin)
    level_seeds: list[np.random.SeedSequence]  # for each height

    def remainder(self, level: int) -> Array:
        """(mode, bin) the spectrum of the remainder, with a variance of ½Σ|Z|²."""
        spectrum = self.wake.spectrum
        rate, dominant = self.levels.rate[level], spectrum.dominant
        starts = band_starts(spectrum.edges, rate, self.steps, self.dt)
        scale = np.sqrt(1 / (self.steps * self.dt * rate * np.diff(spectrum.edges)))
        # P·y is Re P·y + Im P·iy, which is one real product.
        gains = np.multiply.outer([1, 1j], spectrum.gains * scale[:, None]).astype(np.complex64)
        fourier = np.zeros((self.wake.rank, self.steps // 2 + 1), np.complex64)
        reduced, parts = self.reduced[level], fourier[:dominant].view(np.float32)
        for band, (start, stop) in enumerate(pairwise(starts.tolist())):
            if stop > start:
                thin = (gains[:, band, :, None] * reduced[:, start:stop]).reshape(-1, stop - start)
                out = parts[:, 2 * start : 2 * stop]
                np.matmul(spectrum.parts[band].T, thin.view(np.float32), out=out)
        if dominant < self.wake.rank:
            uncoupled = np.repeat(spectrum.uncoupled * scale[:, None], np.diff(starts), axis=0).T
            rng = np.random.Generator(np.random.SFC64(self.level_seeds[level]))
            fourier[dominant:, starts[0] : starts[-1]] = uncoupled * _noise(
                self.wake, rng, uncoupled.shape
            )
        return fourier

    def driver(self, level: int) -> Array:
        """(time,) the shedding's complex driver, with an expected mean square of 1."""
        shedding, noise = self.wake.shedding, self.driver_noise[level]
        centre = shedding.strouhal * self.levels.rate[level] * self.steps * self.dt  # in bins
        sigma = shedding.bandwidth * centre
        first = int(np.clip(centre - 5 * sigma, 1, len(noise) - 1))
        last = int(np.clip(centre + 5 * sigma + 1, first, len(noise) - 1))
        # The line may be narrower than a bin, so it is integrated over each.
        edges = (np.arange(first + 0.5, last) - centre) / (sigma * np.sqrt(2))
        shares = np.diff([-1, *map(erf, edges), 1]) / 2
        fourier = np.zeros(self.steps, np.complex64)
        fourier[first : last + 1] = np.sqrt(shares / 2) * noise[first : last + 1]
        return np.fft.ifft(fourier, norm="forward")


def draw_modes(
    wake: WakeModel,
    levels: Levels,
    steps: int,
    dt: float,
    seed: np.random.SeedSequence,
    remainder: bool = True,
) -> ModeDraw:
    """The driver, and the `remainder`, at distinct heights that have a wake. `seed` is spent."""
    spectrum, heights = wake.spectrum, len(levels.z)
    shared_seed, *level_seeds = seed.spawn(1 + heights)
    rng = np.random.Generator(np.random.SFC64(shared_seed))
    driver_factor = wake.driver_correlation.factors(levels.span)
    driver_noise = _correlate(driver_factor, complex_normal(rng, (1, heights, steps // 2 + 1)))[0]

    if not remainder:
        return ModeDraw(wake, levels, steps, dt, np.empty(0), driver_noise, level_seeds)

    starts = np.array([band_starts(spectrum.edges, rate, steps, dt) for rate in levels.rate])
    bins = int(starts.max())
    curves = Correlation(wake.correlation.weights[: spectrum.dominant])
    if spectrum.method == "periodogram":  # one series, with the leading pair's correlation
        factor = curves.blend(np.arange(spectrum.dominant) < 2).factors(levels.span)
        reduced = _correlate(factor, _noise(wake, rng, (1, heights, bins))).transpose(1, 0, 2)
        return ModeDraw(wake, levels, steps, dt, reduced, driver_noise, level_seeds)

    factors, rank = curves.factors(levels.span), spectrum.gains.shape[1]
    reduced = np.empty((heights, rank, bins), np.complex64)
    for block in pieces(bins, max(NOISE_VALUES // (spectrum.dominant * heights), 64)):
        width = block.stop - block.start
        noise = _correlate(factors, _noise(wake, rng, (spectrum.dominant, heights, width)))
        noise, products = (
            noise.view(np.float32),
            np.zeros((heights, 2 * rank, 2 * width), np.float32),
        )
        bounds = 2 * np.clip(starts - block.start, 0, width)
        level, band = np.nonzero(np.diff(bounds))
        runs = np.column_stack([level, band, bounds[level, band], bounds[level, band + 1]])
        for n, b, start, stop in runs.tolist():
            np.matmul(spectrum.parts[b], noise[:, n, start:stop], out=products[n, :, start:stop])
        by_real, by_imaginary = np.split(products.view(np.complex64), 2, axis=1)
        np.subtract(by_real, 1j * by_imaginary, out=reduced[:, :, block])
    return ModeDraw(wake, levels, steps, dt, reduced, driver_noise, level_seeds)


def band_starts(edges: Array, rate: float, steps: int, dt: float) -> Array:
    """The first bin at or above each band edge. The mean and the Nyquist bin stay empty."""
    return np.asarray(np.clip(np.ceil(edges * rate * steps * dt), 1, (steps + 1) // 2).astype(int))


def _noise(wake: WakeModel, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Complex noise with a mean square of 2: normal, or of fixed modulus for a periodogram."""
    if wake.spectrum.method == "periodogram":
        return np.asarray(np.sqrt(2) * np.exp(2j * np.pi * rng.random(shape)), np.complex64)
    return normal_noise(rng, shape)


def normal_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Complex64 normal noise with a mean square of 2."""
    noise = np.empty(shape, np.complex64)
    flat, values = noise.reshape(-1), _normal_values()
    for part in pieces(len(flat), 2**15):
        count = part.stop - part.start
        picks = rng.bit_generator.random_raw(-(-count // 4)).view("<u2")[:count]
        values.take(picks, out=flat[part], mode="clip")
    return noise


@cache
def _normal_values() -> Array:
    """65,536 equally likely values that stand for the complex normal distribution.

    Picking from them is several times faster than drawing. Their mean and covariance are exact, and
    each sample of a series is a sum of thousands of them.
    """
    number = np.arange(2**14) + 0.5
    square = -np.log(number / 2**14)
    quarter = np.sqrt(2 * square / square.mean()) * np.exp(1j * np.pi * (np.sqrt(5) - 1) * number)
    return np.outer(quarter, [1, 1j, -1, -1j]).ravel().astype(np.complex64)


def _correlate(factors: Array, noise: Array) -> Array:
    """Mix (series, height, bin) noise across heights, with one real product for each series."""
    return np.asarray(factors @ noise.view(np.float32)).view(np.complex64)

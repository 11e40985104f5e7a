"""Vortex shedding as an oscillator: a steady amplitude, a wandering phase, locked harmonics.

The modal series are split as a(t) = Re Σₘ Hₘ·A(t)·exp(imθ(t)) + r(t), and only the remainder r is
taken to be Gaussian. A new carrier A·exp(iθ) comes from the chain of `oscillator`. A model without
one has a narrow-band complex Gaussian driver, whose modulus is mapped to the measured amplitudes.
"""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.peak import find_peak
from towerwake.model.spectrum import phased

MODULI = np.linspace(0, 4, 161)  # of a driver with unit mean square; the nodes of `envelope`
FILTER_WIDTH = 0.07  # of the band that defines the carrier, as a share of the Strouhal number
NARROWEST_LINE = 0.003  # keeps the correlation between heights continuous in their wind speeds
MOST_HARMONICS = 6
QUIETEST = 0.03  # of the mean turbulence: no point of a sensor counts as quieter


@dataclass(frozen=True)
class Shedding:
    """The periodic part of the modal series."""

    strouhal: float
    bandwidth: float  # standard deviation of the driver's Gaussian line, over the Strouhal number
    envelope: Array  # A at each of MODULI; its mean square is 1
    harmonics: Array  # (order, mode) complex Hₘ, from m = 1

    @property
    def patterns(self) -> Array:
        """(2·order, mode), such that `harmonic_signals(...).T @ patterns` is the periodic part."""
        return np.vstack([self.harmonics.real, -self.harmonics.imag])

    @property
    def variance(self) -> Array:
        """(order, mode)"""
        return np.asarray(np.abs(self.harmonics) ** 2 / 2)

    def carrier(self, driver: Array) -> Array:
        """A·exp(iθ) from a driver with unit mean square."""
        modulus = np.maximum(np.abs(driver), 1e-12)
        return np.asarray(driver * (np.interp(modulus, MODULI, self.envelope) / modulus))

    def line(self, frequency: Array) -> Array:
        """The driver's spectral density over fD/U. It integrates to 1."""
        sigma = self.bandwidth * self.strouhal
        bell = np.exp(-0.5 * ((frequency - self.strouhal) / sigma) ** 2)
        return np.asarray(bell / (sigma * np.sqrt(2 * np.pi)))

    def carrier_correlation(self, driver_correlation: Array) -> Array:
        """The correlation of two carriers whose drivers have the given one."""
        weights = _laguerre_weights(self.envelope)
        return np.asarray(driver_correlation * np.polyval(weights[::-1], driver_correlation**2))

    def driver_correlation(self, carrier_correlation: Array) -> Array:
        """The inverse of `carrier_correlation`."""
        nodes = np.sin(np.linspace(0, np.pi / 2, 400))
        return np.asarray(np.interp(carrier_correlation, self.carrier_correlation(nodes), nodes))


def harmonic_signals(carrier: Array, orders: int) -> Array:
    """(2·order, ...) the real parts of A·exp(imθ), then the imaginary parts."""
    waves = np.empty((orders, *carrier.shape), carrier.dtype)
    waves[:1], turn = carrier, carrier / np.maximum(np.abs(carrier), 1e-12)
    for order in range(1, orders):
        np.multiply(waves[order - 1], turn, out=waves[order])
    return np.concatenate([waves.real, waves.imag])


def measure_carrier(
    series: Array, step: float | Array, sensor: Array | None = None
) -> tuple[float, Array, Array]:
    """The Strouhal number, the (slice, time) carrier with unit mean square, and the part to remove.

    `series` is (slice, time, mode), sampled every `step`, which may be each slice's own. The part
    to remove is the leading signal through a Gaussian filter h. The carrier is the same through
    √(1 − (1 − h)²), so that its power and that of what is left add up at every frequency.
    That signal is the series along `sensor`, or else along the strongest pattern at the peak.
    """
    count, steps = series.shape[1], np.broadcast_to(step, len(series))
    time, window = np.outer(steps, np.arange(count)), np.hanning(count + 2)[1:-1]
    strouhal, mean_step = find_peak(series, steps).frequency, float(steps.mean())

    tone = np.exp(-2j * np.pi * strouhal * time) * window
    direction = np.linalg.svd((tone[:, None] @ series)[:, 0], full_matrices=False)[2][0]
    signal = series @ phased(direction if sensor is None else sensor).conj()
    for _ in range(4):  # centre the band on the carrier's mean frequency
        rotation = np.exp(2j * np.pi * strouhal * time)
        width = max(FILTER_WIDTH * strouhal * mean_step, 1 / count)
        slow = low_pass(signal / rotation, width)
        strouhal += np.angle(np.vdot(slow[:, :-1], slow[:, 1:])) / (2 * np.pi * mean_step)
    wide = low_pass(signal / rotation, width, flat=True)
    rotation /= np.sqrt(np.mean(np.abs(wide) ** 2))
    return float(strouhal), wide * rotation, slow * rotation


def split_shedding(
    series: Array,
    step: float | Array,
    dominant: int,
    non_gaussian: bool,
    sensor: Array | None = None,
) -> tuple[Shedding, Array, Array]:
    """The periodic part of the first `dominant` modes, its carrier and the remainder.

    Unless `non_gaussian`, the carrier is the Gaussian driver itself, and has no harmonics.
    """
    strouhal, carrier, removed = measure_carrier(series, step, sensor)
    steps = np.broadcast_to(step, len(series))
    orders = int(np.clip(0.49 / (strouhal * steps.max()), 1, MOST_HARMONICS)) if non_gaussian else 1
    flat = series.reshape(carrier.size, -1)
    design = np.moveaxis(harmonic_signals(carrier, orders), 0, -1)
    taken = design.copy()
    taken[..., 0], taken[..., orders] = removed.real, removed.imag
    design, taken = (
        (e - e.mean(axis=1, keepdims=True)).reshape(len(flat), -1) for e in (design, taken)
    )
    patterns = np.linalg.lstsq(design, flat, rcond=1e-3)[0]
    patterns[:, dominant:] = 0
    remainder = flat - taken @ patterns
    # The features are orthogonal in a long run but not quite in the record: keep its variance.
    left = np.maximum(flat.var(axis=0) - remainder.var(axis=0), 0)
    patterns *= np.sqrt(left / np.maximum((patterns**2).sum(axis=0) / 2, 1e-300))

    envelope = _envelope(np.abs(carrier)) if non_gaussian else MODULI
    slow = np.diff(demodulated(carrier, strouhal, steps)) / steps[:, None]
    spread = np.sqrt(np.mean(np.abs(slow) ** 2)) / (2 * np.pi * strouhal)
    # Steadying the amplitude widens the line, so the driver's is narrower than the record's.
    weights = _laguerre_weights(envelope)
    widening = np.sqrt(weights @ (2 * np.arange(len(weights)) + 1))
    bandwidth = max(float(spread / widening), NARROWEST_LINE)
    shedding = Shedding(strouhal, bandwidth, envelope, patterns[:orders] - 1j * patterns[orders:])
    return shedding, carrier, remainder.reshape(series.shape)


def clearest_sensor(shedding: Shedding, remainder: Array, modes: Array, weights: Array) -> Array:
    """(mode,) the direction that reads the shedding where turbulence disturbs it least.

    Each point counts by its shedding over its turbulence. Vortices lose their order as they travel,
    so a carrier read from the whole street is less coherent along the span than the near wake is.
    """
    rows, series = modes.reshape(len(modes), -1), remainder.reshape(-1, len(modes))
    covariance = (series.T @ series / len(series)).astype(np.float32)
    turbulence, area = np.sum(covariance @ rows * rows, axis=0), np.tile(weights, modes.shape[1])
    floor = QUIETEST * np.average(turbulence, weights=area) + 1e-30
    real, imaginary = (
        shedding.patterns[[0, len(shedding.harmonics)]] @ rows * area / (turbulence + floor)
    )
    return np.asarray(rows @ real - 1j * (rows @ imaginary))


def demodulated(carrier: Array, strouhal: float, steps: Array) -> Array:
    """The (slice, time) carrier without its own frequency."""
    time = np.outer(steps, np.arange(carrier.shape[1]))
    return np.asarray(carrier * np.exp(-2j * np.pi * strouhal * time))


def no_shedding(strouhal: float, modes: int) -> Shedding:
    """An empty periodic part, for a spectrum that holds the shedding peak itself."""
    return Shedding(strouhal, NARROWEST_LINE, MODULI, np.zeros((0, modes), complex))


def with_envelope(shedding: Shedding, envelope: Array) -> Shedding:
    """The same oscillator with another envelope, which is scaled to a mean square of 1."""
    return replace(shedding, envelope=_unit_mean_square(envelope))


def low_pass(signal: Array, width: float, flat: bool = False) -> Array:
    """A Gaussian filter h, `width` cycles a sample wide, or a `flat` one, √(1 − (1 − h)²).

    It does not wrap around the record.
    """
    count = signal.shape[-1]
    size = 2 * count + int(1 / width)
    response = np.exp(-0.5 * (np.fft.fftfreq(size) / width) ** 2)
    response = np.sqrt(response * (2 - response)) if flat else response
    both = np.fft.ifft(np.fft.fft(np.vstack([signal, np.ones(count)]), size) * response)
    return np.asarray(both[:-1, :count] / both[-1, :count].real)


def _envelope(amplitudes: Array) -> Array:
    """The map from a Rayleigh modulus to the amplitudes' distribution.

    It rises from 0, so that the carrier passes smoothly through a vortex dislocation.
    """
    quantiles = np.quantile(amplitudes, -np.expm1(-(MODULI**2)))
    return _unit_mean_square(np.minimum(quantiles, 8 * MODULI))


def _unit_mean_square(envelope: Array) -> Array:
    density = 2 * MODULI * np.exp(-(MODULI**2))
    return np.asarray(envelope / np.sqrt(np.trapezoid(envelope**2 * density, MODULI)))


def _laguerre_weights(envelope: Array, terms: int = 200) -> Array:
    """cₙ, such that drivers of correlation ρ give carriers of correlation Σ cₙ·ρ²ⁿ⁺¹."""
    modulus = np.linspace(0, MODULI[-1], 1601)
    square = modulus**2
    integrand = np.interp(modulus, MODULI, envelope) * square * np.exp(-square)
    before, laguerre = np.zeros_like(square), np.ones_like(square)
    weights = np.empty(terms)
    for n in range(terms):
        weights[n] = (integrand @ laguerre) ** 2 / (n + 1)
        before, laguerre = laguerre, (2 - square / (n + 1)) * laguerre - before
    return np.asarray(weights / weights.sum())

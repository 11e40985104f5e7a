"""Fit the chain of oscillators to a record's carrier, by simulating chains beside it."""

from functools import lru_cache

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.correlation import Measurement
from towerwake.model.oscillator import NODE_SPACING, SETTLING_PERIODS, Chain, Oscillator

# The parameters where a record cannot tell, and the factor by which they may well differ.
USUAL, DOUBT = np.array([0.6, 1.0, 0.8, 1.0]), np.log([2.0, 2.5, 8.0, 3.0])
BOUNDS = np.log([[0.15, 0.1, 0.005, 0.3], [3.0, 30.0, 6.0, 30.0]])
LAGS = np.array([1, 2, 4, 8, 16])  # periods
NODES, EDGE, PERIODS, STEP = 64, 8, 300, 0.5  # of the simulated chains
CANDIDATES = 24
FLOOR = 0.004  # of 1 − ρ, below which two correlations are not told apart


def fit_oscillator(envelope: Array, periods: Array, along: Measurement, shear: float) -> Oscillator:
    """The chain with the record's amplitudes, and its correlations in time and along the span.

    `envelope` is the (slice, time) carrier without its own frequency, whose steps are `periods`
    long in each slice. `shear` is the growth of ln(U/D) in a diameter of span.
    """
    from scipy.optimize import least_squares

    lags = LAGS[periods.min() * envelope.shape[1] > 3 * LAGS]
    lagged = [
        _autocorrelation(each, lags / step) for each, step in zip(envelope, periods, strict=True)
    ]
    separations = np.minimum(along.separations, (NODES - 2 * EDGE) * NODE_SPACING / 2)
    wanted = _distances(np.r_[_steadiness(envelope), np.mean(lagged, axis=0), along.values[0]])
    # Lags and pairs are not independent. Pairs nearer than two nodes show little of the chain.
    pairs = np.minimum(separations / (2 * NODE_SPACING), 1) ** 2
    weights = np.r_[1, np.full(len(lags), 1 / max(len(lags), 1)), 3 * pairs / max(pairs.sum(), 1)]

    centre = np.log(USUAL)
    for width in (0.5, 0.5, 0.35, 0.25):
        # Rounded, so that the same chains run whatever the rounding of the record's numbers.
        centre = centre.round(1)
        offsets, steadiness, in_time, in_span = _simulate(
            tuple(centre), width, round(abs(shear), 3)
        )
        nodes = NODE_SPACING * np.arange(in_span.shape[1])
        spanwise = [1 - np.interp(separations, nodes, np.sqrt(1 - each)) ** 2 for each in in_span]
        reached = _distances(np.column_stack([steadiness, in_time[:, : len(lags)], spanwise]))
        plane = np.linalg.lstsq(np.column_stack([np.ones(len(offsets)), offsets]), reached)[0]

        def misfit(move: Array, plane: Array = plane, centre: Array = centre) -> Array:
            error = (plane[0] + move @ plane[1:] - wanted) * np.sqrt(weights) / 0.1
            return np.concatenate([error, (centre + move - np.log(USUAL)) / DOUBT])

        move = least_squares(misfit, np.zeros(len(USUAL)), bounds=(-3 * width, 3 * width)).x
        centre = np.clip(centre + move, *BOUNDS)
    return Oscillator(*(float(f"{value:.2g}") for value in np.exp(centre)))


@lru_cache(64)
def _simulate(centre: tuple[float, ...], width: float, shear: float) -> tuple[Array, ...]:
    """Chains round the logarithms `centre`: their offsets, steadiness and correlations."""
    rng = np.random.default_rng(0)
    offsets = rng.uniform(-width, width, (CANDIDATES // 2, len(centre)))
    offsets = np.vstack([offsets, -offsets])
    chain = Chain(np.exp(np.add(centre, offsets)), NODES, STEP)
    chain.start(rng)
    detuning = 2 * np.pi * STEP * shear * NODE_SPACING * (np.arange(NODES) - NODES / 2)
    turn, count = np.exp(1j * detuning), round((SETTLING_PERIODS + PERIODS) / STEP)
    run = chain.advance(turn, chain.noise(rng, count))
    carrier = np.array(run[-round(PERIODS / STEP) :], np.complex64)[..., EDGE:-EDGE].swapaxes(0, 1)
    envelope = carrier * np.exp(-1j * np.outer(range(carrier.shape[1]), detuning[EDGE:-EDGE]))

    def correlation(values: Array, shifted: Array) -> Array:
        products = np.einsum("ctn,ctn->c", values.conj(), shifted) / values[0].size
        return np.asarray(products.real / square)

    square = np.mean(np.abs(carrier) ** 2, axis=(1, 2))
    in_time = [correlation(envelope[:, :-k], envelope[:, k:]) for k in (LAGS / STEP).astype(int)]
    reach = range(1, carrier.shape[2] // 2 + 1)
    in_span = [correlation(carrier[..., :-k], carrier[..., k:]) for k in reach]
    in_span = [np.ones(CANDIDATES), *np.minimum(in_span, 1)]
    return (
        offsets,
        np.array([_steadiness(e) for e in carrier]),
        np.transpose(in_time),
        np.transpose(in_span),
    )


def _steadiness(carrier: Array) -> float:
    """1 for a constant amplitude, and π/4 for a Gaussian carrier."""
    amplitude = np.abs(carrier)
    return float(amplitude.mean() ** 2 / np.mean(amplitude**2))


def _autocorrelation(envelope: Array, lags: Array) -> Array:
    """The autocorrelation at lags in samples, which need not be whole."""
    count = len(envelope)
    sums = np.fft.ifft(np.abs(np.fft.fft(envelope, 2 * count)) ** 2)[:count].real
    means = sums / np.arange(count, 0, -1)
    return np.asarray(np.interp(lags, np.arange(count), means / means[0]))


def _distances(correlations: Array) -> Array:
    """ln(1 − ρ), which is nearly straight in the parameters' logarithms, and evenly noisy."""
    return np.asarray(np.log(1 - np.minimum(correlations, 1) + FLOOR))

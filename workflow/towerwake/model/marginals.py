"""Measured marginals: a table for each point that gives the model the record's distribution.

    u′/U = Q(s) = F_record⁻¹(F_model(s)),    s = Σₖ aₖ·φₖ / σ

F are the distribution functions at that point, and σ is the model's standard deviation there.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import track
from towerwake.model.fields import QUANTILE_SCORES
from towerwake.model.quantile_map import apply_tables
from towerwake.model.shedding import Shedding, harmonic_signals
from towerwake.snapshots.matrix import Snapshots

MODEL_SAMPLES = 8192
PILOT_SAMPLES = 2048


def measure_tables(
    slices: Sequence[Snapshots], speed: float, modes: Array, covariance: Array, shedding: Shedding
) -> tuple[Array, Array]:
    """(component, point, node) Q, and the (component, point) gain of the shedding under it.

    The quantiles are those of the untruncated snapshots, pooled over the slices, so each point has
    the record's variance. `covariance` is that of the Gaussian remainder.
    """
    sources = _model_sources(shedding)
    tables = np.empty((*modes.shape[1:], len(QUANTILE_SCORES)), np.float32)
    gains = np.empty(modes.shape[1:], np.float32)
    groups = pieces(modes.shape[2], slices[0].chunks[1])
    for points in track(groups, "marginals", len(groups)):
        record = np.concatenate([each.fluctuation[:, :, points] for each in slices])
        for component in range(modes.shape[1]):
            for part in pieces(record.shape[2], 256):
                loadings = modes[:, component, points][:, part]
                remainder = np.sqrt(np.maximum(np.sum(covariance @ loadings * loadings, axis=0), 0))
                mixing = np.vstack([shedding.patterns @ loadings / np.sqrt(2), remainder]).T
                values = np.divide(record[:, component, part].T, np.float32(speed), order="C")
                values.sort(axis=1)
                gains[component, points][part] = gain = _shedding_gain(mixing, sources, values)
                samples = _standard(mixing, gain) @ sources
                tables[component, points][part] = quantile_tables(samples, values)
    return tables, gains


def _standard(mixing: Array, gain: Array) -> Array:
    """(row, feature + 1) with the shedding's features times their gain, for unit variance."""
    mixing = np.column_stack([mixing[:, :-1] * gain[:, None], mixing[:, -1]])
    return np.asarray(mixing / (np.linalg.norm(mixing, axis=1, keepdims=True) + 1e-30), np.float32)


def _shedding_gain(mixing: Array, sources: Array, ordered: Array) -> Array:
    """(row,) the gain with which the shedding has its measured amplitude after the map.

    A map turns some of what goes in into distortion. That is not coherent along the span, so a
    blade would lose up to a tenth of the shedding.
    """
    shedding, remainder = np.sum(mixing[:, :-1] ** 2, axis=1), mixing[:, -1] ** 2
    if len(sources) == 1:
        return np.ones(len(mixing))
    sources, stride = sources[:, :: len(sources[0]) // PILOT_SAMPLES], ordered.shape[1] // 1024 + 1
    samples = _standard(mixing, np.ones(len(mixing))) @ sources
    before = np.linalg.norm(samples @ sources[:-1].T, axis=1) * np.sqrt(shedding + remainder)
    samples = apply_tables(samples, quantile_tables(samples, ordered[:, stride // 2 :: stride]))
    kept = np.linalg.norm(samples @ sources[:-1].T, axis=1) / (before + 1e-30)
    # The shedding's share q of the variance must become q/kept², but may take only half the rest.
    wanted = np.minimum(shedding / kept.clip(0.7, 1.2) ** 2, shedding + remainder / 2)
    odds = wanted * remainder / ((shedding + remainder - wanted) * shedding + 1e-100)
    return np.asarray(np.sqrt(odds).clip(0.8, 1.6))


def quantile_tables(model: Array, record: Array) -> Array:
    """(row, node) monotone maps from standardised (row, sample) model values to the record's."""
    model, record = np.sort(model, axis=1), np.sort(record, axis=1)
    normal = NormalDist()
    reach = -normal.inv_cdf(min(2 / min(record.shape[1], model.shape[1]), 0.1))
    shares = np.array([normal.cdf(score) for score in np.linspace(-reach, reach, 49)])
    x, y = _quantiles(model, shares), _quantiles(record, shares)
    spread = record.std(axis=1, dtype=float)

    # Tails go on at the slope of the outer quantiles, drawn towards that of a Gaussian where
    # those lie too close together to show one.
    far, pull = 2 * QUANTILE_SCORES[-1] + np.abs(x).max(), 0.2
    below = (y[:, 8] - y[:, 0] + pull * spread) / (x[:, 8] - x[:, 0] + pull)
    above = (y[:, -1] - y[:, -9] + pull * spread) / (x[:, -1] - x[:, -9] + pull)
    x = np.column_stack([x[:, 0] - far, x, x[:, -1] + far])
    y = np.column_stack([y[:, 0] - far * below, y, y[:, -1] + far * above])
    tables = np.array([np.interp(QUANTILE_SCORES, *pair) for pair in zip(x, y, strict=True)])

    values = apply_tables(model, tables)
    mean, reached = values.mean(axis=1, dtype=float), values.std(axis=1, dtype=float)
    scale = np.divide(spread, reached, out=np.zeros_like(spread), where=reached > 1e-3 * spread)
    return np.asarray((tables - mean[:, None]) * scale[:, None])


def _quantiles(ordered: Array, shares: Array) -> Array:
    position = shares * ordered.shape[1] - 0.5
    lower = position.astype(int)
    return np.asarray(
        ordered[:, lower] + (position - lower) * (ordered[:, lower + 1] - ordered[:, lower])
    )


def _model_sources(shedding: Shedding) -> Array:
    """(feature + 1, sample) the oscillator's features and a normal variable, with unit variances.

    The samples are a lattice, which fills the three dimensions more evenly than random ones.
    """
    number = np.arange(MODEL_SAMPLES)
    modulus, phase = (np.outer([0.7548776662, 0.5698402910], number) + 0.5) % 1
    driver = np.sqrt(-np.log1p(-modulus)) * np.exp(2j * np.pi * phase)
    periodic = np.sqrt(2) * harmonic_signals(shedding.carrier(driver), len(shedding.harmonics))
    normal = [NormalDist().inv_cdf(share) for share in (number + 0.5) / MODEL_SAMPLES]
    return np.vstack([periodic, normal]).astype(np.float32)

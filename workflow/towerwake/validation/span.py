"""The correlation that realisations have between heights, and what of a blade's load it carries."""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.wake import WakeModel
from towerwake.validation.blade import STRONG, moment_weights
from towerwake.validation.sampling import check_realisation, probes_at, velocity

BLADE = np.linspace(0, 12, 25)  # z/D; the blades of large rotors are at least this long
MOST_STEPS = 2048  # of a realisation along the blade
SHOWN_MODES = (0, 2, 19)


@dataclass(frozen=True)
class AlongSpan:
    """Measured on realisations: at the slices' heights, and along BLADE in an even wind."""

    at_slices: Array  # (mode, pair of slices) correlation, in the order of `numpy.triu_indices`
    modes: Array  # (shown mode, separation) correlation at the separations BLADE
    velocity: Array  # (u and v, site, separation) correlation
    extrapolated: float  # share of the moment's variance from heights beyond the slices' reach
    beyond: float  # what that share would be if all heights moved as one


def pod_rank(wake: WakeModel) -> int:
    """The modes of its basis. Those that restore the fine scales come after them."""
    return len(wake.measured.values) or wake.rank


def shown_modes(wake: WakeModel) -> Array:
    return np.unique(np.minimum(SHOWN_MODES, pod_rank(wake) - 1))


def measure_span(wake: WakeModel, points: Array, runs: int, seed: int) -> AlongSpan:
    """Measure `runs` realisations of each kind, with sites at some of the model's `points`."""
    origin, at, shown = wake.origin, probes_at(wake, points), shown_modes(wake)
    blade = replace(
        origin,
        heights=tuple(BLADE * origin.diameter),
        snapshots=min(origin.snapshots, MOST_STEPS),
        speed_ratios=(),
        diameter_ratios=(),
    )
    of_slices, of_modes, of_velocity = [], [], []
    for index in range(runs):
        own = check_realisation(wake, seed, index)
        of_slices.append(_covariance([each.values[: pod_rank(wake)] for each in own]))
        along = check_realisation(replace(wake, origin=blade), seed, index)
        modal, flow = zip(
            *((s.values[shown], velocity(wake, s, at)[:, :2].transpose(1, 2, 0)) for s in along),
            strict=True,
        )
        of_modes.append(_covariance(list(modal)))
        of_velocity.append(_covariance(list(flow)))
    covariance, (low, high) = np.mean(of_velocity, axis=0), np.triu_indices(len(origin.heights), 1)
    reach = float(np.ptp(origin.span))
    return AlongSpan(
        at_slices=_correlation(np.mean(of_slices, axis=0))[:, low, high],
        modes=_by_separation(_correlation(np.mean(of_modes, axis=0))),
        velocity=_by_separation(_correlation(covariance)),
        extrapolated=extrapolated_share(covariance, reach),
        beyond=extrapolated_share(np.ones((1, len(BLADE), len(BLADE))), reach),
    )


def extrapolated_share(covariance: Array, reach: float) -> float:
    """The share of the moment's variance Σ wᵢ·wⱼ·Cᵢⱼ from pairs more than `reach` diameters apart.

    `covariance` is (..., height, height) along BLADE. The strong probes are pooled.
    """
    weights = moment_weights(BLADE / BLADE[-1])
    terms = covariance * np.outer(weights, weights)
    variance = terms.sum(axis=(-2, -1))
    strong = variance > STRONG**2 * variance.max()
    far = np.abs(BLADE[:, None] - BLADE) > reach + 1e-6
    return float(terms[strong][:, far].sum() / variance[strong].sum()) if strong.any() else 0.0


def _covariance(series: list[Array]) -> Array:
    """(..., height, height) from each height's (..., time) series."""
    stacked = np.stack(series, axis=-2)
    stacked -= stacked.mean(axis=-1, keepdims=True)
    return np.asarray(stacked @ stacked.swapaxes(-1, -2) / stacked.shape[-1], float)


def _correlation(covariance: Array) -> Array:
    spread = np.sqrt(covariance.diagonal(axis1=-2, axis2=-1))
    both = spread[..., None] * spread[..., None, :]
    return np.asarray(covariance / np.where(both > 0, both, np.inf))


def _by_separation(matrix: Array) -> Array:
    diagonals = (matrix.diagonal(k, -2, -1).mean(axis=-1) for k in range(len(BLADE)))
    return np.stack(list(diagonals), axis=-1)

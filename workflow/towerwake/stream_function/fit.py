"""Fit stream functions to modes. All modes share one design matrix, and so one factorisation."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from towerwake.base.arrays import Array, pieces
from towerwake.errors import DataError
from towerwake.stream_function.functions import (
    DESIGN_VALUES,
    POLAR_TERMS,
    TURNS,
    StreamFunctions,
    design,
    hermite_functions,
    joukowski,
    laguerre_terms,
    ring_terms,
)

Orders = tuple[int, int]
Scales = tuple[float, float]

ORDERS = (6, 12, 24, 36, 48), (6, 12, 20, 28, 36)  # tried along and across the wind
# How far the highest function reaches, over how far the data do.
REACHES = (1.5, 2.2, 3.3, 5.0), (2.5, 1.2, 1.75, 3.6)
# The weight of the fit's own energy, where the data's is 1. It selects the calmest continuation
# between the points, and rises over a diameter beside them, where eddies would cost nothing else.
RIDGE, BESIDE = 1e-3, 0.1
# The weight of changes in v from one point to the next along the wind. The Laguerre functions crowd
# at ξ = 0, and without it they form jets between the wall and the first points.
SMOOTHING = 5e-3
SEARCH_POINTS = 4000
SEARCH_TARGETS = 16


@dataclass(frozen=True)
class StreamFit:
    expansion: StreamFunctions
    search: Array  # (trial, 5) both orders, both scales, and the error at points left out


def fit_stream_functions(
    points: Array,
    weights: Array,
    modes: Array,
    amplitudes: Array | None = None,
    orders: Orders | None = None,
    scales: Scales | None = None,
) -> StreamFit:
    """The weighted least-squares fit of u and v of (mode, component, point) modes at x/D, y/D.

    `orders` and `scales` are searched for unless they are given. The search minimises the error
    of all modes together, each in proportion to its amplitude.
    """
    downwind = joukowski(points)[0].real > 0
    if downwind.sum() < 20 or np.ptp(points[downwind], axis=0).min() < 1e-6:
        raise DataError(
            "synthesis.basis: stream functions need a horizontal plane with at least 20 points "
            "downwind of the tower's axis"
        )
    data = _Data(points, weights, modes[:, :2])
    search = np.empty((0, 5))
    if orders is None or scales is None:
        search = _search(
            data, np.ones(len(modes)) if amplitudes is None else amplitudes, orders, scales
        )
        best = search[search[:, 4].argmin()].tolist()
        orders, scales = (int(best[0]), int(best[1])), (best[2], best[3])
    matrix, right = _normal_equations(data, orders, scales)
    coefficients = cho_solve(cho_factor(matrix, check_finite=False), right, check_finite=False)
    return StreamFit(StreamFunctions(orders, scales, np.ascontiguousarray(coefficients.T)), search)


@dataclass(frozen=True)
class _Data:
    points: Array  # (point, 2)
    weights: Array  # (point,)
    values: Array  # (target, 2, point)

    def __getitem__(self, points: Array) -> "_Data":
        return _Data(self.points[points], self.weights[points], self.values[..., points])

    @property
    def extent(self) -> tuple[float, float]:
        """The largest ξ and |η|."""
        mapped = joukowski(self.points)[0]
        return float(mapped.real.max()), float(np.abs(mapped.imag).max())

    def rows(self, orders: Orders, scales: Scales, part: slice) -> tuple[Array, Array]:
        """The weighted (term, row) design matrix and (target, row) values of some points."""
        root = np.sqrt(self.weights[part] / self.weights.sum())
        columns = design(self.points[part], orders, scales)
        columns *= root
        values = self.values[..., part] * root
        return columns.reshape(len(columns), -1), values.reshape(len(values), -1)


def _search(data: _Data, amplitudes: Array, orders: Orders | None, scales: Scales | None) -> Array:
    """Try all orders at each of some scales, first along the wind and then across it.

    A fifth of the points is left out to judge the trials, so that none wins by swinging between
    points. The modes are summed into a few targets, so the cost does not grow with their number.
    """
    member = np.arange(len(amplitudes)) % SEARCH_TARGETS == np.arange(SEARCH_TARGETS)[:, None]
    chosen = np.random.default_rng(0).permutation(len(data.points))[:SEARCH_POINTS]
    some = data[chosen]
    targets = _Data(some.points, some.weights, np.tensordot(member * amplitudes, some.values, 1))
    left_out = np.arange(len(chosen)) % 5 == 0
    known, unseen = targets[~left_out], targets[left_out]

    candidates = [orders] if orders else list(product(*ORDERS))
    candidates = candidates[:1] + [(k, n) for k, n in candidates[1:] if k * n <= len(chosen)]
    most = max(k for k, _ in candidates), max(n for _, n in candidates)
    if scales is not None:
        return _trials(known, unseen, candidates, most, scales)
    # Laguerre functions oscillate up to s = 4k, and Hermite functions up to t = √(2n + 1).
    along = np.multiply(REACHES[0], data.extent[0] / (4 * most[0])).tolist()
    across = np.multiply(REACHES[1], data.extent[1] / np.sqrt(2 * most[1] + 1)).tolist()
    first = np.vstack([_trials(known, unseen, candidates, most, (xi, across[0])) for xi in along])
    xi = float(first[first[:, 4].argmin(), 2])
    second = [_trials(known, unseen, candidates, most, (xi, eta)) for eta in across[1:]]
    return np.vstack([first, *second])


def _trials(
    known: _Data, unseen: _Data, candidates: list[Orders], most: Orders, scales: Scales
) -> Array:
    """Lower orders are blocks of the highest one's equations."""
    matrix, right = _normal_equations(known, most, scales)
    columns, values = unseen.rows(most, scales, slice(None))
    trials = []
    for k, n in candidates:
        wake = np.arange(POLAR_TERMS, len(matrix)).reshape(most)[:k, :n]
        terms = np.append(np.arange(POLAR_TERMS), wake)
        factor = cho_factor(matrix[terms][:, terms].T, overwrite_a=True, check_finite=False)
        solution = np.zeros_like(right)
        solution[terms] = cho_solve(factor, right[terms], check_finite=False)
        error = np.linalg.norm(solution.T @ columns - values) / (np.linalg.norm(values) or 1)
        trials.append((k, n, *scales, error))
    return np.array(trials)


def _normal_equations(data: _Data, orders: Orders, scales: Scales) -> tuple[Array, Array]:
    area = float(np.prod(np.ptp(data.points, axis=0)))
    spacing = 2 * np.sqrt(area / len(data.points))  # in radii
    wake = _wake_penalty(orders, scales, data, spacing)
    matrix = block_diag(_polar_penalty(spacing), wake) / area
    right = np.zeros((len(matrix), len(data.values)))
    for part in pieces(len(data.points), DESIGN_VALUES // (2 * len(matrix))):
        columns, values = data.rows(orders, scales, part)
        matrix += columns @ columns.T
        right += columns @ values.T
    matrix[np.diag_indices_from(matrix)] += 1e-10 * matrix.diagonal().mean()
    return matrix, right


def _polar_penalty(spacing: float) -> Array:
    """(term, term) of ∫ RIDGE·|∇ψ|² + SMOOTHING·(spacing·ψ_rr)² outside the tower."""
    radius = np.geomspace(1, 30, 1000)
    ring, slope = ring_terms(radius)
    bend, area = spacing * np.gradient(slope, radius, axis=1), np.pi * radius * np.gradient(radius)
    values, slopes, bends = ((each * area) @ each.T for each in (ring / radius, slope, bend))
    around = np.kron(RIDGE * slopes + SMOOTHING * bends, np.diag(1 + (TURNS == 0)))
    return around + np.kron(RIDGE * values, np.diag(TURNS**2))


def _wake_penalty(orders: Orders, scales: Scales, data: _Data, spacing: float) -> Array:
    """(term, term) of ∫ weight·|∇ψ|² + SMOOTHING·(spacing·ψ_ξξ)² over the data's ξ and all η.

    A conformal map leaves the first integral as it is, so that is the energy in the real plane.
    """
    nodes, weights = np.polynomial.legendre.leggauss(8 * orders[0] + 40)
    half = data.extent[0] / scales[0] / 2
    s = half * (nodes + 1)
    along, slope = laguerre_terms(s, orders[0])
    bend = np.gradient(slope, s, axis=1) * (spacing / scales[0])
    values, slopes, bends = ((each * half * weights) @ each.T for each in (along, slope, bend))

    t = np.linspace(-1, 1, 16 * orders[1] + 80) * (np.sqrt(2 * orders[1]) + 6)
    y = t * scales[1] / 2
    outside = np.abs(y - np.clip(y, data.points[:, 1].min(), data.points[:, 1].max()))
    weight = (RIDGE + BESIDE * np.minimum(outside, 1) ** 2) * (t[1] - t[0])
    across, across_slopes = ((each * weight) @ each.T for each in hermite_functions(t, orders[1]))
    ratio = scales[0] / scales[1]
    of_v = np.kron(slopes, across) + np.kron(SMOOTHING * bends, np.eye(orders[1]))
    return np.asarray(of_v / ratio + np.kron(values, across_slopes) * ratio)

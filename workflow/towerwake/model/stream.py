"""Modes that are curls of stream functions, so free of divergence, and still at the tower's wall.

The Joukowski map ξ + iη = ζ − 1/ζ, with ζ = (x + iy)/R, flattens the wall into the line ξ = 0.
Downwind of that line ψ = Σ aₖₙ·Bₖ(ξ/ξ₀)·χₙ(η/η₀), and upwind ψ = 0. χ are Hermite functions, and
Bₖ = Λₖ − Λₖ₊₁ are differences of integrated Laguerre functions, so that B = B′ = 0 at the wall.
"""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.arrays import Array, pieces

DESIGN_VALUES = 2**22  # of the design matrix, held at a time


@dataclass(frozen=True)
class Expansion:
    """The stream function of each mode."""

    scales: tuple[float, float]  # ξ₀ and η₀, in tower radii
    coefficients: Array  # (mode, k, n) aₖₙ

    @property
    def orders(self) -> tuple[int, int]:
        return self.coefficients.shape[1], self.coefficients.shape[2]

    def velocity(self, points: Array) -> Array:
        """(mode, 2, point) u and v at (point, 2) coordinates x/D, y/D."""
        flat = self.coefficients.reshape(len(self.coefficients), -1)
        values = np.empty((len(flat), 2, len(points)))
        for part in pieces(len(points), DESIGN_VALUES // (2 * flat.shape[1])):
            columns = design(points[part], self.orders, self.scales)
            values[..., part] = np.tensordot(flat, columns, axes=1)
        return values

    def mixed(self, mixing: Array) -> "Expansion":
        """New modes, each a combination of these with (new, mode) factors."""
        return replace(self, coefficients=np.tensordot(mixing, self.coefficients, axes=1))


@dataclass(frozen=True)
class StreamErrors:
    """What the fit of a case's POD modes costs. Equation numbers are those of Wijngaarde (2025)."""

    modes: Array  # (mode,) relative RMS error of u and v (5.20)
    optimal: Array  # (mode,) relative RMS error of the record with the first k POD modes (5.24)
    fitted: Array  # (mode,) the same after projection on the first k fitted modes (5.26)
    search: Array  # (trial, 5) both orders, both scales, and the error at points left out


def stream_modes(expansions: tuple[Expansion, ...], points: Array, components: int) -> Array:
    """(mode, component, point) float32: the sum of the expansions, with w = 0."""
    modes = np.zeros((len(expansions[0].coefficients), components, len(points)), np.float32)
    modes[:, :2] = sum(each.velocity(points) for each in expansions)
    return modes


def design(points: Array, orders: tuple[int, int], scales: tuple[float, float]) -> Array:
    """(k·n, 2, point) u and v of each term, by the chain rule: u + iv = conj(f′)·(ψ_η − iψ_ξ)/R."""
    mapped, slope = joukowski(points)
    along, along_slope = laguerre_terms(np.maximum(mapped.real, 0) / scales[0], orders[0])
    across, across_slope = hermite_functions(mapped.imag / scales[1], orders[1])
    factor = 2 * slope.conj()  # R = D/2
    columns = np.empty((*orders, 2, len(points)))
    for component, (of_eta, of_xi) in enumerate(
        [(factor.real, factor.imag), (factor.imag, -factor.real)]
    ):
        first, second = across_slope * (of_eta / scales[1]), across * (of_xi / scales[0])
        for k in range(orders[0]):
            columns[k, :, component] = along[k] * first + along_slope[k] * second
    return columns.reshape(-1, 2, len(points))


def joukowski(points: Array) -> tuple[Array, Array]:
    """ξ + iη and f′(ζ) at (point, 2) coordinates x/D, y/D. Inside the tower, ξ + iη = 0."""
    zeta = 2 * (points[:, 0] + 1j * points[:, 1])
    zeta = np.where(np.abs(zeta) < 1 - 1e-12, 1, zeta)
    return zeta - 1 / zeta, 1 + zeta**-2


def laguerre_terms(s: Array, count: int) -> tuple[Array, Array]:
    """(k, point) Bₖ and Bₖ′, from recurrences for ℓₖ = Lₖ·exp(−s/2) and its integral Λₖ."""
    plain, integral = np.zeros((2, count + 1, len(s)))
    plain[0], integral[0] = np.exp(-s / 2), -2 * np.expm1(-s / 2)
    for k in range(count):
        plain[k + 1] = ((2 * k + 1 - s) * plain[k] - k * plain[k - 1]) / (k + 1)
        integral[k + 1] = 2 * (plain[k] - plain[k + 1]) - integral[k]
    return -np.diff(integral, axis=0), -np.diff(plain, axis=0)


def hermite_functions(t: Array, count: int) -> tuple[Array, Array]:
    """(n, point) the orthonormal χₙ, and χₙ′."""
    values = np.zeros((count + 1, len(t)))
    values[0] = np.pi**-0.25 * np.exp(-(t**2) / 2)
    for n in range(count):
        values[n + 1] = (np.sqrt(2) * t * values[n] - np.sqrt(n) * values[n - 1]) / np.sqrt(n + 1)
    values[np.abs(values) < 1e-60] = 0  # products of these would be subnormal, and slow
    ladder = np.sqrt(2 * np.arange(1, count + 1))[:, None]
    return values[:-1], t * values[:-1] - ladder * values[1:]

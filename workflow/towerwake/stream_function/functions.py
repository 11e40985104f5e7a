"""Modes that are curls of stream functions, so free of divergence, and still at the tower's wall.

The Joukowski map ξ + iη = ζ − 1/ζ, with ζ = (x + iy)/R, flattens the wall into the line ξ = 0.
Downwind of that line the wake's terms are Bₖ(ξ/ξ₀)·χₙ(η/η₀). χ are Hermite functions, and
Bₖ = Λₖ − Λₖ₊₁ are differences of integrated Laguerre functions, so that B = B′ = 0 at the wall.

Those terms vanish all along x = 0 and upwind of it, where the flow does not. A few polar terms
around the tower, which vanish at the wall alone, carry that part.
"""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array, pieces

DESIGN_VALUES = 2**22  # of the design matrix, held at a time
# Stored coefficients depend on these three.
RINGS = 8
RING_SCALE = 0.25  # tower radii
TURNS = np.arange(-5, 6)  # m of cos(mθ), or of sin(mθ) where it is negative
POLAR_TERMS = RINGS * len(TURNS)


@dataclass(frozen=True)
class StreamFunctions:
    """The stream function of each mode."""

    orders: tuple[int, int]  # the numbers of Laguerre and of Hermite functions
    scales: tuple[float, float]  # ξ₀ and η₀, in tower radii
    coefficients: Array  # (mode, term) of the polar terms, then of each (k, n)

    def velocity(self, points: Array) -> Array:
        """(mode, 2, point) u and v at (point, 2) coordinates x/D, y/D."""
        modes, terms = self.coefficients.shape
        values = np.empty((modes, 2, len(points)))
        for part in pieces(len(points), DESIGN_VALUES // (2 * terms)):
            columns = design(points[part], self.orders, self.scales)
            values[..., part] = np.tensordot(self.coefficients, columns, axes=1)
        return values

    def mixed(self, mixing: Array) -> "StreamFunctions":
        """New modes, each a combination of these with (new, mode) factors."""
        return replace(self, coefficients=mixing @ self.coefficients)


@dataclass(frozen=True)
class StreamErrors:
    """What the fit of a case's POD modes costs. Equation numbers are those of Wijngaarde (2025)."""

    modes: Array  # (mode,) relative RMS error of u and v (5.20)
    optimal: Array  # (mode,) relative RMS error of the record with the first k POD modes (5.24)
    fitted: Array  # (mode,) the same after projection on the first k fitted modes (5.26)
    search: Array  # (trial, 5) both orders, both scales, and the error at points left out


def stream_modes(expansions: tuple[StreamFunctions, ...], points: Array, components: int) -> Array:
    """(mode, component, point) float32: the sum of the expansions, with w = 0."""
    modes = np.zeros((len(expansions[0].coefficients), components, len(points)), np.float32)
    modes[:, :2] = sum(each.velocity(points) for each in expansions)
    return modes


def design(points: Array, orders: tuple[int, int], scales: tuple[float, float]) -> Array:
    """(term, 2, point) u and v, by the chain rule: u + iv = conj(f′)·(ψ_η − iψ_ξ)/R."""
    mapped, slope = joukowski(points)
    along, along_slope = laguerre_terms(np.maximum(mapped.real, 0) / scales[0], orders[0])
    across, across_slope = hermite_functions(mapped.imag / scales[1], orders[1])
    factor = 2 * slope.conj()  # R = D/2
    columns = np.empty((POLAR_TERMS + orders[0] * orders[1], 2, len(points)))
    columns[:POLAR_TERMS] = _polar_design(points)
    wake = columns[POLAR_TERMS:].reshape(*orders, 2, len(points))
    for component, (of_eta, of_xi) in enumerate(
        [(factor.real, factor.imag), (factor.imag, -factor.real)]
    ):
        first, second = across_slope * (of_eta / scales[1]), across * (of_xi / scales[0])
        for k in range(orders[0]):
            wake[k, :, component] = along[k] * first + along_slope[k] * second
    return columns


def joukowski(points: Array) -> tuple[Array, Array]:
    """ξ + iη and f′(ζ) at (point, 2) coordinates x/D, y/D. Inside the tower, ξ + iη = 0."""
    zeta = _outside(points)
    return zeta - 1 / zeta, 1 + zeta**-2


def laguerre_terms(s: Array, count: int) -> tuple[Array, Array]:
    """(k, point) Bₖ and Bₖ′, from recurrences for ℓₖ = Lₖ·exp(−s/2) and its integral Λₖ."""
    plain, integral = np.zeros((2, count + 1, len(s)))
    plain[0], integral[0] = np.exp(-s / 2), -2 * np.expm1(-s / 2)
    for k in range(count):
        plain[k + 1] = ((2 * k + 1 - s) * plain[k] - k * plain[k - 1]) / (k + 1)
        integral[k + 1] = 2 * (plain[k] - plain[k + 1]) - integral[k]
    return -np.diff(integral, axis=0), -np.diff(plain, axis=0)


def ring_terms(radius: Array) -> tuple[Array, Array]:
    """(ring, point) second differences of Laguerre functions, and their slopes along r/R.

    Both vanish at r/R = 1, and far away.
    """
    first = laguerre_terms(np.maximum(radius - 1, 0) / RING_SCALE, RINGS + 1)[1]
    return first[:-1] - first[1:], (first[:-1] + first[1:]) / (2 * RING_SCALE)


def hermite_functions(t: Array, count: int) -> tuple[Array, Array]:
    """(n, point) the orthonormal χₙ, and χₙ′."""
    values = np.zeros((count + 1, len(t)))
    values[0] = np.pi**-0.25 * np.exp(-(t**2) / 2)
    for n in range(count):
        values[n + 1] = (np.sqrt(2) * t * values[n] - np.sqrt(n) * values[n - 1]) / np.sqrt(n + 1)
    values[np.abs(values) < 1e-60] = 0  # products of these would be subnormal, and slow
    ladder = np.sqrt(2 * np.arange(1, count + 1))[:, None]
    return values[:-1], t * values[:-1] - ladder * values[1:]


def _polar_design(points: Array) -> Array:
    """(ring·turn, 2, point) from u + iv = exp(iθ)·(ψ_θ/r − iψ_r)."""
    zeta = _outside(points)
    radius, turns = np.abs(zeta), TURNS[:, None]
    ring, ring_slope = ring_terms(radius)
    phase = turns * np.angle(zeta) + np.pi / 2 * (turns < 0)
    polar = (ring / radius)[:, None] * -turns * np.sin(phase) - 1j * ring_slope[:, None] * np.cos(
        phase
    )
    velocity = (2 * zeta / radius * polar).reshape(POLAR_TERMS, -1)
    return np.stack([velocity.real, velocity.imag], axis=1)


def _outside(points: Array) -> Array:
    """ζ at coordinates x/D, y/D. Points inside the tower move to its wall."""
    zeta = 2 * (points[:, 0] + 1j * points[:, 1])
    return np.where(np.abs(zeta) < 1 - 1e-12, 1, zeta)

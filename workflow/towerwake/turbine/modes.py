"""A blade's bending modes, as a twisted Euler–Bernoulli cantilever.

The blade is cut into equal elements, each with a mass at its middle. A shape is given by its
curvature in each element, and integrated twice from the root.
"""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array

USUAL_DAMPING = 0.0048  # of critical: a logarithmic decrement of 3 %


@dataclass(frozen=True, repr=False, eq=False)
class Modes:
    """Modes of unit modal mass, in order of frequency: q̈ + damping·q̇ + ω²·q = ∫ shape·f dr."""

    frequency: Array  # (mode,) Hz
    damping: Array  # (mode, mode) 1/s
    points: Array  # (point, 3) in the root frame, m: the root, each element's middle, the tip
    mass: Array  # (point,) kg
    shape: Array  # (mode, point, 2) deflection along x and y
    slope: Array  # (mode, point, 2) its derivative along the span

    @property
    def names(self) -> list[str]:
        """Such as "flap 1" and "edge 1", by the direction that holds most of the energy."""
        energy = np.einsum("p,mpd->md", self.mass, self.shape**2)
        kinds = ["flap" if x > y else "edge" for x, y in energy]
        return [f"{kind} {kinds[: n + 1].count(kind)}" for n, kind in enumerate(kinds)]

    @property
    def damping_ratio(self) -> Array:
        """(mode,) the structural damping, as a fraction of critical."""
        return np.diag(self.damping) / (4 * np.pi * self.frequency)

    def damped(self, ratio: float) -> "Modes":
        """These modes, each with this fraction of its critical damping."""
        return replace(self, damping=np.diag(4 * np.pi * ratio * self.frequency))

    def __getitem__(self, kept: slice) -> "Modes":
        """Some of the modes. With none, only the blade's mass is left."""
        return replace(
            self,
            frequency=self.frequency[kept],
            damping=self.damping[kept, kept],
            shape=self.shape[kept],
            slope=self.slope[kept],
        )

    def __repr__(self) -> str:
        pairs = zip(self.names, self.frequency, strict=True)
        return ", ".join(f"{name} at {frequency:.3f} Hz" for name, frequency in pairs) or "rigid"


def element_fractions(elements: int) -> Array:
    """(element + 2,) the root, each element's middle and the tip, as fractions of the length."""
    return np.concatenate([[0], (np.arange(elements) + 0.5) / elements, [1]])


def section_axes(twist: Array) -> Array:
    """(element, 2, 2) the flapwise and edgewise directions of each section, as rows of (x, y)."""
    cos, sin = np.cos(twist), np.sin(twist)
    return np.moveaxis(np.array([[cos, -sin], [sin, cos]]), -1, 0)


def ritz_modes(
    points: Array, mass: Array, curvature: Array, stiffness: Array, damping: Array, count: int
) -> Modes:
    """The lowest `count` modes among the combinations of some trial shapes.

    `curvature` is (shape, element, 2) along x and y, and `stiffness` and `damping` are the
    (shape, shape) matrices of those shapes. `points` and `mass` are as in `Modes`.
    """
    step = np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / curvature.shape[1]
    shape, slope = bent(curvature, step)
    omega, modes = lowest_modes(
        np.einsum("p,apd,bpd->ab", mass, shape, shape, optimize=True), stiffness, count
    )
    return Modes(
        omega / (2 * np.pi),
        modes @ damping @ modes.T,
        points,
        mass,
        np.tensordot(modes, shape, 1),
        np.tensordot(modes, slope, 1),
    )


def lowest_modes(mass: Array, stiffness: Array, count: int) -> tuple[Array, Array]:
    """The (mode,) ω in rad/s, and the (mode, shape) combinations, each of unit modal mass."""
    # M·v = K·v/ω², made symmetric with the Cholesky factor of K
    inverse = np.linalg.inv(np.linalg.cholesky(stiffness))
    values, vectors = np.linalg.eigh(inverse @ mass @ inverse.T)
    omega = values[::-1][:count] ** -0.5
    return omega, omega[:, None] * (vectors[:, ::-1][:, :count].T @ inverse)


def bent(curvature: Array, step: float) -> tuple[Array, Array]:
    """A cantilever's deflection and slope, from the curvature of its elements along axis 1."""
    slope = _integral(curvature, step)
    return _integral(slope[:, 1:-1], step), slope


def _integral(values: Array, step: float) -> Array:
    """From the root to the root, to each element's middle and to the tip, along axis 1."""
    ends = step * np.cumsum(values, axis=1)
    return np.concatenate([0 * ends[:, :1], ends - step * values / 2, ends[:, -1:]], axis=1)

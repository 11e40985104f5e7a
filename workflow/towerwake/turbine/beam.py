"""A blade's modes from the properties of its sections, as windIO and BeamDyn give them."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.turbine.modes import Modes, element_fractions, ritz_modes, section_axes

ELEMENTS = 80
FRACTIONS = element_fractions(ELEMENTS)
LONE_MODES = 4  # of a blade on a rigid hub
MOST_MODES = 24


def element_masses(points: Array, grid: Array, density: Array, name: str) -> Array:
    """(point,) kg from kg/m. An element takes its mean, as the mass changes quickly at the root."""
    fine = (np.arange(8 * ELEMENTS) + 0.5) / (8 * ELEMENTS)
    mass = _step(points) * np.interp(fine, grid, density).reshape(ELEMENTS, -1).mean(axis=1)
    if mass.min() <= 0:
        raise DataError(f"{name} should be above zero")
    return np.pad(mass, 1)


def bending_rigidity(stiffness: Array, name: str) -> Array:
    """(element, 2, 2) EI for curvature along x and y, about each section's neutral axes.

    `stiffness` is (element, 3, 3), for stretch and for rotation about x and y.
    """
    axial, coupling, bending = stiffness[:, :1, :1], stiffness[:, 1:, :1], stiffness[:, 1:, 1:]
    bending = bending - coupling * coupling.mT / np.where(axial > 0, axial, np.inf)
    if np.linalg.eigvalsh(bending).min() <= 0:
        raise DataError(f"{name} gives a bending stiffness of zero or less")
    # Bending towards x is a rotation about y, and bending towards y is one about −x.
    return (bending + bending.mT)[:, ::-1, ::-1] * [[1, -1], [-1, 1]] / 2


def beam_modes(
    points: Array, mass: Array, rigidity: Array, twist: Array, viscosity: Array
) -> Modes:
    """Each element bends freely in both directions, which gives the beam's own modes.

    `points` and `mass` are at FRACTIONS, `rigidity` and `twist` at the elements, and `viscosity`
    is the damping over the stiffness in s, flapwise and edgewise.
    """
    each, axes, size = np.eye(ELEMENTS), section_axes(twist), 2 * ELEMENTS
    curvature = np.einsum("ef,ead->eafd", each, axes).reshape(size, ELEMENTS, 2)
    stiffness = _step(points) * np.einsum("ef,eab->eafb", each, rigidity).reshape(size, size)
    damping = np.tile(viscosity, ELEMENTS)[:, None] * stiffness
    return ritz_modes(points, mass, curvature, stiffness, damping, MOST_MODES)


def _step(points: Array) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / ELEMENTS)

"""Colour maps of values at the points of a plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Circle
from matplotlib.tri import Triangulation

from towerwake.arrays import Array
from towerwake.geometry import find_lattice


def draw_plane(
    axes: Axes, points: Array, values: Array, tower_radius: float = 0.0, **style: Any
) -> ScalarMappable:
    """Draw (point,) values over (point, 2) coordinates. `style` holds cmap, vmin and vmax."""
    lattice = find_lattice(points)
    mesh: ScalarMappable
    if lattice is None:
        mesh = axes.tripcolor(Triangulation(*points.T), values, shading="gouraud", **style)
    elif min(lattice.shape) == 1:
        mesh = axes.scatter(points[:, 0], points[:, 1], c=values, marker="s", **style)
    else:
        mesh = axes.pcolormesh(*lattice.axes, lattice.spread(values).T, shading="nearest", **style)
    if tower_radius:
        axes.add_artist(Circle((0, 0), tower_radius, facecolor="0.35"))
    axes.set_aspect("equal", "datalim" if np.ptp(points, axis=0).min() == 0 else "box")
    return mesh


def diverging(values: Array) -> dict[str, Any]:
    """A style for `draw_plane` that is white at zero."""
    limit = float(np.nanquantile(np.abs(values), 0.998)) or 1.0
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}

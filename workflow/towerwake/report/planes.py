"""Colour maps of values at the points of a plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.tri import Triangulation

from towerwake.base.arrays import Array
from towerwake.geometry.lattice import find_lattice, resolution
from towerwake.report.parts import new_figure


def draw_plane(
    axes: Axes, points: Array, values: Array, tower_radius: float = 0.0, **style: Any
) -> ScalarMappable:
    """Draw (point,) values over (point, 2) coordinates. `style` holds cmap, vmin and vmax."""
    lattice = find_lattice(points)
    mesh: ScalarMappable
    if is_line(points):
        mesh = axes.scatter(points[:, 0], points[:, 1], c=values, marker="s", **style)
    elif lattice is None:
        mesh = axes.tripcolor(Triangulation(*points.T), values, shading="gouraud", **style)
    else:
        mesh = axes.pcolormesh(*lattice.axes, lattice.spread(values).T, shading="nearest", **style)
    if tower_radius:
        # Vectors within the tower stay visible, under its outline.
        solid = np.hypot(*points.T).min() > 0.8 * tower_radius
        axes.add_artist(Circle((0, 0), tower_radius, color="0.35", fill=solid))
    axes.set_aspect("equal", "datalim" if is_line(points) else "box")
    axes.grid(False)
    return mesh


def diverging(values: Array) -> dict[str, Any]:
    """A style for `draw_plane` that is white at zero."""
    limit = float(np.nanquantile(np.abs(values), 0.998)) or 1.0
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def redraw_plane(mesh: ScalarMappable, points: Array, values: Array) -> None:
    """Give the result of `draw_plane` other values."""
    lattice = None if is_line(points) else find_lattice(points)
    mesh.set_array(values if lattice is None else lattice.spread(values).T)


def plane_panels(points: Array, rows: int, columns: int) -> tuple[Figure, Array]:
    """A page-wide figure with (row, column) axes that suit a plane in x/D and y/D."""
    length, width = np.ptp(points, axis=0)
    aspect = float(np.clip(width / max(length, 1e-30), 0.25, 1.1))
    figure = new_figure(10, rows * (min(8.3 / columns * aspect, 3) + 0.32) + 0.55)
    share = not is_line(points)  # a line's axes stretch their own limits
    panels = figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share)
    for axes in panels[-1]:
        axes.set_xlabel("x/D")
    for axes in panels[:, 0]:
        axes.set_ylabel("y/D")
    return figure, panels


def is_line(points: Array) -> bool:
    across = np.linalg.eigh(np.cov(points.T, bias=True))[1][:, 0]
    return bool(np.ptp(points @ across) <= resolution(points))

"""What the figures of all analyses share. Lengths are in diameters, and frequencies are fD/U."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from towerwake.analysis.result import Dims, Result
from towerwake.base.arrays import Array, pieces
from towerwake.config import Case
from towerwake.geometry.lattice import find_lattice, resolution
from towerwake.report.parts import Picture, Table, new_figure, picture
from towerwake.report.planes import diverging, draw_plane

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
STROUHAL = "St = fD/U"
TABLE_ROWS = 8


@dataclass(frozen=True)
class Findings:
    """One method's part of its section."""

    blocks: Sequence[str | Picture | Table]
    metrics: dict[str, Any]


def strouhal(frequency: Any, case: Case) -> Any:
    return frequency * case.diameter / case.wind_speed


def units(result: Result, pattern: str = "U") -> str:
    """Units for a label, with U those of the analysed field."""
    return Dims("", pattern).spelled(result.units).translate(SUPERSCRIPTS)


def percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def mode_maps(
    result: Result, case: Case, fields: Sequence[tuple[str, Array]], caption: str
) -> Picture:
    """A row for each titled (component, point) field. Complex ones show their real part."""
    shown, rows = _cut(result.points, case)[0], []
    for title, field in fields:
        style, parts = diverging(field.real[:, shown]), zip(result.components, field, strict=True)
        rows.append([(f"{title}: {name}", part.real, style) for name, part in parts])
    if len(result.components) == 1:  # side by side, two to a row where they come out even
        panels, across = [panel for (panel,) in rows], 2 if len(rows) % 2 == 0 else len(rows)
        rows = [panels[part] for part in pieces(len(panels), across)]
    return maps(result, case, rows, caption)


def maps(
    result: Result,
    case: Case,
    rows: Sequence[Sequence[tuple[str, Array, dict[str, Any] | None]]],
    caption: str,
    colour_bars: bool = False,
) -> Picture:
    """Rows of titled (point,) values with their styles, on one plane through the data."""
    shown, names, where = _cut(result.points, case)
    plane = result.points[shown][:, ["xyz".index(name) for name in names]] / case.diameter
    extent = np.ptp(plane, axis=0)
    shape = np.clip(extent[1] / extent[0], 0.25, 1) if extent[0] else 1
    width = min(9 / len(rows[0]) - 0.5 * colour_bars, 2.8 / shape)
    figure = new_figure(10, len(rows) * (width * shape + 0.4) + 0.4)
    grid = figure.subplots(len(rows), len(rows[0]), squeeze=False, sharex=True, sharey=extent.all())
    tower = 0.5 * (bool(case.slices) and names == "xy")
    for line, row in zip(grid, rows, strict=True):
        for axes, (title, values, style) in zip(line, row, strict=True):
            mesh = draw_plane(
                axes, plane, values[shown], tower, **style or diverging(values[shown])
            )
            axes.set_title(title.replace("_", " "), fontsize="medium")
            if colour_bars:
                figure.colorbar(mesh, ax=axes, shrink=0.7)
        line[0].set_ylabel(f"{names[1]}/D")
    for axes in grid[-1]:
        axes.set_xlabel(f"{names[0]}/D")
    return picture(figure, caption + where)


def _cut(points: Array, case: Case) -> tuple[Array, str, str]:
    """The points of a plane, the names of its axes, and a sentence that says where it lies."""
    everything = np.ones(len(points), bool)
    if points.shape[1] == 2:
        return everything, "xy", ""
    for flat, names in ((2, "xy"), (1, "xz"), (0, "yz")):
        if np.ptp(points[:, flat]) <= resolution(points):
            return everything, names, ""
    z = points[:, 2]
    height = z.min() if case.slices else z[np.abs(z - (z.min() + z.max()) / 2).argmin()]
    distance, reach = np.abs(z - height), resolution(points)
    if not case.slices and find_lattice(points) is None:  # a slab about one cell thick
        reach += np.quantile(distance, len(points) ** (-1 / 3))
    return distance <= reach, "xy", f" The plane is z = {height:.4g} m."

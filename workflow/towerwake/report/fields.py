"""Pictures of the whole plane: a realisation beside the CFD, still and moving, and their TKE."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from towerwake.base.arrays import Array
from towerwake.report.parts import Picture, animation, picture, shown_components
from towerwake.report.planes import diverging, draw_plane, plane_panels, redraw_plane
from towerwake.validation.check import Validation
from towerwake.validation.plane import Plane

NAMES = ("CFD", "realisation")


def plane_pictures(validation: Validation) -> list[Picture]:
    origin, plane = validation.origin, validation.plane
    if plane is None:
        return []
    points, height = plane.points / origin.diameter, origin.heights[len(origin.heights) // 2]
    last = plane.frames[:, -1, : shown_components(plane.frames[0, -1])]
    still = _side_by_side(points, last, origin.wind_speed)[0]
    caption = (
        f"One instant at z = {height:g} m. A realisation is a new history, so its vortices should "
        "be like the CFD's, and not in the same places."
    )
    return [
        picture(still, caption),
        _moving(points, plane, origin.wind_speed),
        _tke(points, plane, validation.sites / origin.diameter),
    ]


def _side_by_side(
    points: Array, fields: Array, speed: float, components: str = "uvw"
) -> tuple[Figure, list[Any]]:
    """Draw (source, component, point) velocities. The meshes come row by row."""
    figure, panels = plane_panels(points, fields.shape[1], 2)
    meshes = []
    for row, name, both in zip(panels, components, fields.swapaxes(0, 1), strict=False):
        centre = speed if name == "u" else 0.0
        style = diverging(both - centre)
        style.update(vmin=centre + style["vmin"], vmax=centre + style["vmax"])
        for axes, source, values in zip(row, NAMES, both, strict=True):
            meshes.append(draw_plane(axes, points, values, 0.5, **style))
            axes.set_title(f"{source}, {name}")
        figure.colorbar(meshes[-1], ax=row, label=f"{name} (m/s)", aspect=12, pad=0.02)
    return figure, meshes


def _moving(points: Array, plane: Plane, speed: float) -> Picture:
    lateral = plane.frames[:, :, 1]
    figure, meshes = _side_by_side(points, lateral[:, -1:], speed, "v")

    def update(frame: int) -> list[Artist]:
        for mesh, values in zip(meshes, lateral[:, frame], strict=True):
            redraw_plane(mesh, points, values)
        on_top = [[*mesh.axes.patches, *mesh.axes.spines.values()] for mesh in meshes]
        return [*meshes, *on_top[0], *on_top[1]]

    count = lateral.shape[1]
    caption = f"The lateral velocity over {count * plane.frame_step:.3g} s, as a loop."
    return animation(figure, count, update, caption)


def _tke(points: Array, plane: Plane, sites: Array) -> Picture:
    tke = plane.tke
    figure, panels = plane_panels(points, 2, 2)
    style = {"cmap": "magma_r", "vmin": 0, "vmax": tke["record"].max()}
    for axes, name, source in zip(panels[0], NAMES, ("record", "model"), strict=True):
        mesh = draw_plane(axes, points, tke[source], 0.5, **style)
        axes.set_title(f"TKE, {name}{'s' * (source == 'model')}")
    figure.colorbar(mesh, ax=panels[0], label="TKE (m²/s²)", aspect=12, pad=0.02)
    panels[0, 0].plot(*sites.T, "o", color="white", markeredgecolor="0.2", markersize=3.5)

    floor = max(1e-6 * tke["record"].max(), 1e-30)
    errors = [
        100 * np.abs(tke[found] - tke[wanted]) / np.maximum(tke[wanted], floor)
        for found, wanted in (("model", "record"), ("first_half", "second_half"))
    ]
    style = {"cmap": "YlGnBu", "vmin": 0, "vmax": np.clip(np.quantile(errors, 0.97), 5, 100)}
    titles = "error of the realisations", "first half of the CFD against the second"
    for axes, title, values in zip(panels[1], titles, errors, strict=True):
        mesh = draw_plane(axes, points, values, 0.5, **style)
        axes.set_title(title)
    figure.colorbar(mesh, ax=panels[1], label="TKE error (%)", aspect=12, pad=0.02, extend="max")
    return picture(
        figure,
        "Turbulent kinetic energy, pooled over heights and realisations, and its error |Δk|/k at "
        "each point. The dots are the probes.",
    )

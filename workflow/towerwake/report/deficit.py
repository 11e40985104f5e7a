"""The mean wake beside the steady tower shadows of the load codes."""

from dataclasses import asdict

import numpy as np

from towerwake.geometry.interpolation import lateral_extent, stencil
from towerwake.load_math.shadow import eames, fit_shadow, powles
from towerwake.model.wake import WakeModel
from towerwake.report.parts import Block, Section, new_figure, picture
from towerwake.report.probes import RECORD, legend_above
from towerwake.validation.sites import row_positions

HALF_SPAN = 2.0  # diameters to either side


def deficit_sections(wake: WakeModel, drag: float | None = None) -> list[Section]:
    """Nothing, unless the data cross the wake somewhere behind the tower.

    `drag` is the coefficient that the study's turbine gives its steady shadow.
    """
    name, along = wake.origin.name, np.array([x for x in row_positions(wake.points) if x > 0.5])
    low, high = np.clip(lateral_extent(wake.points, along), -HALF_SPAN, HALF_SPAN)
    rows = [
        np.column_stack([np.full(81, x), np.linspace(first, last, 81)])
        for x, first, last in zip(along, low, high, strict=True)
        if last - first > 0.1
    ]
    if not rows:
        return []
    points = np.concatenate(rows)
    onto = stencil(wake.points, points)
    deficit = np.where(onto.covered, 1 - onto(wake.mean[0]), np.nan)
    fit = fit_shadow(points[onto.covered], deficit[onto.covered])

    figure = new_figure(10, 3.3)
    panels = figure.subplots(1, len(rows), sharey=True, squeeze=False)[0]
    for axes, row, values in zip(panels, rows, np.split(deficit, len(rows)), strict=True):
        y = row[:, 1]
        axes.plot(y, 100 * values, color=RECORD, label="the realisations")
        axes.plot(y, 100 * powles(row, fit.powles_drag), "--", color="C0", label="Powles")
        if drag:
            axes.plot(
                y, 100 * powles(row, drag), ":", color="C0", label="Powles, the turbine's drag"
            )
        gaussian = eames(row, fit.eames_drag, fit.eames_intensity)
        axes.plot(y, 100 * gaussian, "-.", color="C2", label="Eames")
        axes.set(xlabel="y/D", title=f"x/D = {row[0, 0]:.3g}")
    panels[0].set_ylabel("mean deficit (% of U)")
    legend_above(figure, panels[0])
    text = (
        "The realisations carry this mean wake. The load codes' own tower shadows are steady, "
        f"and fit it best with a drag coefficient of {fit.powles_drag:.2f} (Powles), or of "
        f"{fit.eames_drag:.2f} with a turbulence intensity of {fit.eames_intensity:.2f} (Eames). "
        + (f"The turbine's own steady shadow has {drag:.2f}. " if drag else "")
        + "Switch them and the tower's potential flow off when you use the realisations, or the "
        "tower counts twice."
    )
    blocks: list[Block] = [
        text,
        picture(figure, "The mean deficit 1 − u/U, with both models at their best fit."),
    ]
    found = asdict(fit) | ({"turbine_drag": drag} if drag else {})
    return [Section(f"Mean deficit of {name}", blocks, {"cases": {name: {"shadow": found}}})]

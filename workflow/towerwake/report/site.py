"""The realisations that were asked for: their grid, their limits, and their spanwise cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from towerwake.config import Config
from towerwake.geometry.interpolation import lateral_extent
from towerwake.model.store import open_model
from towerwake.model.tower import TowerModel
from towerwake.report.parts import Block, Picture, Section, Table, new_figure, picture, plural
from towerwake.report.planes import diverging
from towerwake.stores.layout import Layout
from towerwake.synthesis.grid import Grid, dropped_energy, resolve_grid
from towerwake.synthesis.realisation import warnings
from towerwake.synthesis.tiles import GridWind
from towerwake.synthesis.wind import TowerWind

SHOWN_PERIODS = 20
SHOWN_STEPS = 2000
SHOWN_HEIGHTS = 400


def site_sections(config: Config, layout: Layout) -> list[Section]:
    if not config.speeds:
        return []
    labels = list(config.speeds)
    rows, found, pictures = [], [], []
    metrics: dict[str, Any] = {}
    for label in labels:
        model = open_model(layout.model(label))
        grid = resolve_grid(model, config.output.sampling)
        found += [*warnings(model, grid), *_beyond_the_data(model, grid), *model.wake.notes]
        rate = model.levels(grid.z).rate[model.has_wake(grid.z)]
        strouhal, dropped = model.wake.shedding.strouhal, dropped_energy(model, grid)
        hertz = [strouhal * rate.min(), strouhal * rate.max()] if rate.size else []
        shedding = " to ".join(dict.fromkeys(f"{each:.2f}" for each in hertz))
        rows.append([label, f"{strouhal:.3f}", shedding, f"{grid.dt:g}", f"{100 * dropped:.1f} %"])
        metrics[label] = {
            "strouhal": strouhal,
            "shedding_frequency": hertz,
            "dt": grid.dt,
            "dropped_energy": dropped,
        }
        if label in (labels[0], labels[-1]) and rate.size:
            pictures += _cells(config, model, grid, float(np.mean(hertz)))
    header = ["Wind (m/s)", "Strouhal number", "Shedding (Hz)", "Step (s)", "Energy left out"]
    blocks: list[Block] = [
        f"The study asks for {plural(config.output.realisations, 'realisation')} of "
        f"{config.output.duration:g} s at each wind speed, on {len(grid.x)} × {len(grid.y)} × "
        f"{len(grid.z)} points along x, y and z.",
        Table("Each wind speed, with the energy above its Nyquist frequency.", header, rows),
        *pictures,
    ]
    return [Section("Realisations", blocks, {"realisations": metrics}, found)]


def _beyond_the_data(model: TowerModel, grid: Grid) -> list[str]:
    wake, levels = model.wake, model.levels(grid.z[model.has_wake(grid.z)])
    if not levels.z.size:
        return ["No output height has a wake: the realisations hold only the undisturbed wind."]
    found = []
    span, separations = float(np.ptp(levels.span)), wake.measured.separations
    if separations.size and span > 1.01 * separations.max():
        found.append(
            f"The output heights span {span:.3g} diameters and the slices only "
            f"{separations.max():.3g}. Beyond that, the correlation between heights is an "
            "extrapolation."
        )
    narrowest = levels.diameter.min()
    low, high = lateral_extent(wake.points, grid.x / narrowest)
    if grid.y.min() / narrowest < low.max() - 0.5 or grid.y.max() / narrowest > high.min() + 0.5:
        found.append(
            "The output grid is wider than the data. Beside them, the wake fades into the "
            "undisturbed wind."
        )
    return found


def _cells(config: Config, model: TowerModel, grid: Grid, hertz: float) -> list[Picture]:
    """The lateral velocity of the first realisation, on a vertical line behind the tower."""
    diameter = float(np.median(model.diameter(grid.z)))
    x, y = int(np.abs(grid.x - 3 * diameter).argmin()), int(np.abs(grid.y).argmin())
    steps = min(grid.steps, SHOWN_STEPS, max(4, round(SHOWN_PERIODS / (hertz * grid.dt))))
    every = -(-len(grid.z) // SHOWN_HEIGHTS)
    line = replace(grid, x=grid.x[[x]], y=grid.y[[y]])
    wind = TowerWind(model, grid.z, grid.dt, grid.steps, config.seed)
    tiles = GridWind(wind, line).tiles(line.window)
    lateral = np.hstack([tile[1, :steps, :, 0, 0].copy() for _, tile in tiles])[:, ::every]
    z, rows = np.unique(grid.z[::every], return_index=True)
    if np.isnan(lateral).all():  # the line is inside the tower
        return []
    figure = new_figure(10, 3.2)
    axes = figure.subplots()
    ends = dict.fromkeys(f"{each:.3g}" for each in (line.distances.min(), line.distances.max()))
    where = f"at x = {' to '.join(ends)} m, y = {grid.y[y]:z.3g} m".replace("-", "−")
    caption = f"The first realisation at {model.speed:g} m/s, {where}."
    if len(z) > 2:
        mesh = axes.pcolormesh(grid.time[:steps], z, lateral.T[rows], **diverging(lateral))
        figure.colorbar(mesh, label="v (m/s)", pad=0.02)
        axes.set(xlabel="time (s)", ylabel="height z (m)")
        axes.grid(False)
        caption += " Stripes are vortices. They fork where one spanwise cell meets the next."
    else:
        axes.plot(grid.time[:steps], lateral[:, rows], label=[f"z = {each:g} m" for each in z])
        axes.set(xlabel="time (s)", ylabel="v (m/s)")
        axes.legend()
    return [picture(figure, caption)]

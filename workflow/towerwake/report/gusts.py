"""What the ambient wind does to the wake: followed, beside merely added."""

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.ambient.opening import open_ambient
from towerwake.ambient.plan import AmbientPlan
from towerwake.base.arrays import Array
from towerwake.config import Config, label
from towerwake.load_math.fatigue import damage_rate, equivalent_range
from towerwake.model.store import open_model
from towerwake.model.tower import TowerModel
from towerwake.report.parts import Block, Picture, Section, Table, new_figure, picture
from towerwake.report.probes import MODEL, RECORD, legend_above
from towerwake.stores.layout import Layout
from towerwake.synthesis.grid import resolve_grid
from towerwake.synthesis.wind import TowerWind

ACROSS = np.linspace(-2, 2, 17)  # y/D
ALONG = np.linspace(-3, 3, 7)  # diameters above and below, over which the gusts are averaged
SHOWN_PERIODS = 60
NAMES = {"steady": "steady wind", "add": "gusts added", "follow": "gusts followed"}
STYLES = {"steady": ("0.6", ":"), "add": ("C0", "--"), "follow": (MODEL, "-")}


def gust_sections(config: Config, layout: Layout, plan: AmbientPlan | None) -> list[Section]:
    """The section on one realisation's ambient wind, if the study has one."""
    if plan is None:
        return []
    model, ambient = open_model(layout.model(label(plan.speed))), open_ambient(plan)
    grid, frame = resolve_grid(model, config.output.sampling), ambient.frame
    usable = grid.z[model.has_wake(grid.z) & (grid.z >= frame.bottom) & (grid.z <= frame.top)]
    z = float(usable[len(usable) // 2]) if usable.size else (frame.bottom + frame.top) / 2
    if not model.has_wake(np.array(z)):
        return []
    diameter, x = float(model.diameter(np.array(z))), float(grid.x[len(grid.x) // 2])
    heights = np.clip(z + diameter * ALONG, frame.bottom, frame.top)
    y = np.unique(np.clip(diameter * ACROSS, -frame.half_width, frame.half_width))
    points = np.column_stack([np.full_like(y, x), y, np.full_like(y, z)])
    drawing = model, heights, grid.dt, grid.steps, config.seed, 0
    winds = {
        "steady": TowerWind(*drawing),
        "add": TowerWind(*drawing, ambient, "add"),
        "follow": TowerWind(*drawing, ambient, "follow"),
    }
    series = {key: wind.at(points)[..., :2].T.astype(float) for key, wind in winds.items()}
    outside = np.isfinite(list(series.values())).all(axis=(0, 1, 3))
    series, y = {key: values[:, outside] for key, values in series.items()}, y[outside]
    if not y.size:
        return []
    ranges = {key: equivalent_range(damage_rate(each, grid.dt))[-1] for key, each in series.items()}
    metrics = {
        key: {
            "deviation": series[key].std(axis=2).max(axis=1),
            "fatigue_range": ranges[key].max(axis=1),
        }
        for key in winds
    }
    rows = [
        [NAMES[key].capitalize(), *(f"{value:.1f}" for pair in found.values() for value in pair)]
        for key, found in metrics.items()
    ]
    header = ["Wake", "σ of u", "σ of v", "Range of u", "Range of v"]
    followed = config.output.gusts == "follow"
    blocks: list[Block] = [
        f"In this study the wake {'follows' if followed else 'is only added to'} the ambient wind. "
        "A wake that follows turns with the wind's direction, and its frequency and strength rise "
        "with the wind's speed. Only gusts that are slower and larger than the shedding steer it, "
        f"and the rest is added. This section shows the first ambient wind at {plan.speed:g} m/s, "
        f"at x = {x:.3g} m and z = {z:.3g} m.",
        _steering(model, winds["follow"], ambient, z),
        _profiles(y / diameter, series, ranges),
        Table("The largest values across the wake, in m/s. Ranges are for m = 10.", header, rows),
    ]
    warnings = [
        "With `output.gusts: add` the wake does not follow the ambient wind. That leaves fatigue "
        "ranges too low at the wake's edges; docs/fidelity.md has the errors."
    ] * (not followed)
    found = {"mode": config.output.gusts, "wind_speed": plan.speed, "x": x, "z": z, **metrics}
    return [Section("Gusts", blocks, {"gusts": found}, warnings)]


def _steering(model: TowerModel, wind: TowerWind, ambient: Ambient, z: float) -> Picture:
    level = model.levels(np.array([z]))
    hertz = model.wake.shedding.strouhal * level.rate[0]
    time = wind.time[wind.time <= SHOWN_PERIODS / hertz]
    whole = ambient.at(np.array([[0, 0, z]]), time)[:, 0, :2] @ [1, 1j]
    steering = np.full(len(time), level.speed[0], complex)
    if wind.gusts is not None:
        steering *= wind.gusts.at(np.arange(len(time)), np.full(len(time), z))
    figure = new_figure(10, 4)
    speed, direction = figure.subplots(2, 1, sharex=True)
    for values, colour, width, name in (
        (whole, "0.6", 0.7, "the ambient wind at the tower"),
        (steering, RECORD, 1.6, "the part that steers the wake"),
    ):
        speed.plot(time, np.abs(values), color=colour, linewidth=width, label=name)
        direction.plot(time, np.angle(values, deg=True), color=colour, linewidth=width)
    speed.set(ylabel="speed (m/s)", xmargin=0)
    direction.set(xlabel="time (s)", ylabel="direction (degrees)", xmargin=0)
    legend_above(figure, speed)
    return picture(figure, "The wind at the tower, and the slow part of it that carries the wake.")


def _profiles(y: Array, series: dict[str, Array], ranges: dict[str, Array]) -> Picture:
    """Draw (u and v, point, time) series and their (u and v, point) ranges."""
    figure = new_figure(10, 3.3)
    panels = figure.subplots(1, 3)
    for key, (colour, style) in STYLES.items():
        for axes, values in zip(panels, [series[key][0].mean(axis=1), *ranges[key]], strict=True):
            axes.plot(y, values, style, color=colour, label=NAMES[key])
    titles = "mean u", "fatigue range of u (m = 10)", "fatigue range of v (m = 10)"
    for axes, title in zip(panels, titles, strict=True):
        axes.set(xlabel="y/D", ylabel="m/s", title=title)
    legend_above(figure, panels[0])
    caption = "Across the wake. One that swings with the wind is wider, and rougher at its edges."
    return picture(figure, caption)

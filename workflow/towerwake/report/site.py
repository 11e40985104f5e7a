"""The realisations that were asked for: their grid, their limits, and their spanwise cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.welch import segment_spectra
from towerwake.config import Config
from towerwake.geometry.interpolation import lateral_extent
from towerwake.loads.load_cases import load_cases
from towerwake.loads.time_axis import along_blade
from towerwake.model.store import open_model
from towerwake.model.tower import TowerModel
from towerwake.report.parts import Block, Picture, Section, Table, new_figure, picture, plural
from towerwake.report.planes import diverging
from towerwake.report.probes import MODEL, RECORD, legend_above
from towerwake.stores.layout import Layout
from towerwake.synthesis.grid import Grid, dropped_energy, resolve_grid
from towerwake.synthesis.realisation import warnings
from towerwake.synthesis.tiles import GridWind
from towerwake.synthesis.wind import TowerWind
from towerwake.turbine.load import load_turbine

SHOWN_PERIODS = 20
SHOWN_STEPS = 2000
SHOWN_HEIGHTS = 400
SPECTRUM_STEPS = 2**14
PERIODS_IN_A_SEGMENT = 80


def site_sections(config: Config, layout: Layout) -> list[Section]:
    if not config.speeds:
        return []
    labels, design = list(config.speeds), None
    if config.loads and config.loads.design and config.turbine and not config.realises_grid:
        cases = load_cases(config, load_turbine(config.turbine)).values()
        design = max(cases, key=lambda case: case.speed)  # its shear is not that of `wind`
    rows, found, pictures = [], [], []
    metrics: dict[str, Any] = {}
    for label in labels:
        model = open_model(layout.model(label))
        if design:
            model = replace(model, wind=design.profile)
        sampling = config.output.sampling
        if config.turbine and not config.realises_grid:
            sampling = along_blade(load_turbine(config.turbine), model, sampling)
        grid = resolve_grid(model, sampling)
        found += [*warnings(model, grid), *_beyond_the_data(model, grid), *model.wake.notes]
        rate = model.levels(grid.z).rate[model.has_wake(grid.z)]
        strouhal, dropped = model.wake.shedding.strouhal, dropped_energy(model, grid.z, grid.dt)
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
    points = f"{len(grid.x)} × {len(grid.y)} × {len(grid.z)} points along x, y and z"
    blocks: list[Block] = [
        f"The study asks for {plural(config.output.realisations, 'realisation')} of "
        f"{config.output.duration:g} s at each wind speed, "
        + (f"on {points}." if config.realises_grid else "at the blade's nodes.")
        + (f" This section has the shear of DLC {design.dlc}, and no gusts." if design else ""),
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
    history = np.hstack([tile[1, :SPECTRUM_STEPS, :, 0, 0].copy() for _, tile in tiles])[:, ::every]
    lateral = history[:steps]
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
    return [picture(figure, caption), *_frequencies(history.T[rows], z, model, grid.dt)]


def _frequencies(lateral: Array, z: Array, model: TowerModel, dt: float) -> list[Picture]:
    """The spectrum of (height, time) series against height, if U/D changes along the tower."""
    shown = model.has_wake(z) & np.isfinite(lateral).all(axis=1) & (np.ptp(lateral, axis=1) > 0)
    lateral, z = lateral[shown], z[shown]
    local = model.wake.shedding.strouhal * model.levels(z).rate if len(z) > 2 else np.ones(1)
    if np.ptp(local) < 0.02 * local.mean():
        return []
    segment = min(lateral.shape[1], round(PERIODS_IN_A_SEGMENT / (local.mean() * dt)))
    frequency = np.fft.rfftfreq(segment, dt)
    near = (frequency > 0.75 * local.min()) & (frequency < 1.25 * local.max())
    if near.sum() < 4:
        return []
    power = np.mean(np.abs(segment_spectra(lateral, segment, dt)) ** 2, axis=1)[:, near]
    figure = new_figure(10, 3.6)
    axes = figure.subplots()
    relative = power / power.max(axis=1, keepdims=True)
    mesh = axes.pcolormesh(frequency[near], z, relative, cmap="Blues", vmin=0, vmax=1.3)
    axes.plot(frequency[near][power.argmax(axis=1)], z, ".", color=RECORD, label="the peak")
    axes.plot(local, z, "--", color=MODEL, label="St·U/D at that height")
    if (sway := model.tower.sway) and frequency[near][0] < sway.frequency < frequency[near][-1]:
        axes.axvline(sway.frequency, color="C4", label="the sway's frequency")
    bar = figure.colorbar(mesh, label="spectrum of v over its peak", pad=0.02)
    bar.ax.set_ylim(0, 1)
    axes.set(xlabel="frequency (Hz)", ylabel="height z (m)")
    axes.grid(False)
    legend_above(figure, axes)
    caption = (
        f"The shedding frequency against height in the same realisation at {model.speed:g} m/s. "
        "Neighbouring heights pull each other along, so the peak may follow St·U/D in steps, "
        "which are cells."
    )
    return [picture(figure, caption)]

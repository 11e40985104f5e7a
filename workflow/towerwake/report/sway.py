"""What the tower's sway does to its wake: where it locks, and what a blade then feels."""

from dataclasses import replace
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.welch import segment_spectra
from towerwake.config import Config
from towerwake.model.store import open_fit, open_model
from towerwake.model.tower import TowerModel
from towerwake.model.wake_file import open_wake
from towerwake.report.parts import Block, Picture, Section, Table, new_figure, picture
from towerwake.report.probes import MODEL, RECORD
from towerwake.speeds.bracket import source_cases
from towerwake.speeds.build import build_model
from towerwake.stores.layout import Layout
from towerwake.synthesis.grid import Grid, resolve_grid
from towerwake.synthesis.wind import TowerWind
from towerwake.validation.blade import BLADE_HEIGHTS, moment_weights

PERIODS_IN_A_SEGMENT = 60
DRAWS = 4  # behind a still tower, the moment differs much from one realisation to the next
LOCKS = (
    "Where its own shedding is near that frequency, a height locks to the tower, and its wake is "
    "learnt from the cases of a swaying tower. Locked heights shed in step, which raises the load "
    "on a blade. No record shows where locking ends, so that is assumed."
)
TABLE = (
    "How near the sway is to the shedding, over the output's heights. Each height blends the still "
    "tower's wake with the locked one, whose weight grows with the amplitude."
)
PRESETS = (
    "No case has a swaying tower, so only the correlation between heights changes, to that of "
    "Wijngaarde (2025). The wake does not lock to the tower, and the load is underestimated."
)


def sway_sections(config: Config, layout: Layout) -> list[Section]:
    sway = config.tower.sway
    if sway is None or not sway.amplitude:
        return []
    rows, shown = [], None
    metrics: dict[str, Any] = {}
    for label in config.speeds:
        model = open_model(layout.model(label))
        grid = resolve_grid(model, config.output.sampling)
        if not (z := grid.z[model.has_wake(grid.z)]).size:
            return []
        z = np.linspace(z.max(), z.min(), BLADE_HEIGHTS)  # from the blade's root to its tip
        ratio, locked = _locking(model, z, sway.frequency)
        ratios = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (ratio.min(), ratio.max())))
        rows.append([label, ratios, f"{100 * locked.mean():.0f} %"])
        metrics[label] = {"frequency_ratio": [ratio.min(), ratio.max()], "locked": locked.mean()}
        nearness = locked.mean(), -abs(ratio.mean() - 1)
        if shown is None or nearness > shown[0]:
            shown = nearness, label, model, grid, z
    if shown is None:
        return []

    _, label, model, grid, z = shown
    still = _still(model, config, layout, label)
    moments = np.array(
        [[_moment(each, grid, z, config.seed, n) for n in range(DRAWS)] for each in (still, model)]
    )
    header = ["Wind (m/s)", "Sway over shedding frequency", "Mean weight of the locked wake"]
    blocks: list[Block] = [
        f"The tower sways across the wind at {sway.frequency:g} Hz, with 2a/D = {sway.amplitude:g}"
        f"{' at its top' * (sway.shape == 'cantilever')}. {LOCKS if model.locking else PRESETS}",
        Table(TABLE, header, rows),
    ]
    if (deviations := moments.std(axis=(1, 2))).all() and np.isfinite(deviations).all():
        gain = metrics[label]["moment_ratio"] = float(deviations[1] / deviations[0])
        blocks += [
            f"The sway is nearest to the shedding at {label} m/s. There, on the wake's centreline, "
            f"the moment of a blade that spans the output's heights has {gain:.2f} times the "
            f"standard deviation that it has behind a still tower, over {DRAWS} realisations.",
            _picture(model, z, sway.frequency, moments, grid.dt),
        ]
    return [Section("Sway", blocks, {"sway": metrics})]


def _locking(model: TowerModel, z: Array, frequency: float) -> tuple[Array, Array]:
    """(height,) the sway's frequency over the shedding's, and the share of the locked wakes."""
    ratio = model.frequency_ratio(frequency, z)
    if model.locking is None:
        return ratio, np.zeros_like(ratio)
    return ratio, 1 - model.locking(model.sway_amplitude(z), ratio)[0][:, 0]


def _still(model: TowerModel, config: Config, layout: Layout, speed: str) -> TowerModel:
    tower = model.tower.model_copy(update={"sway": None})
    if model.locking is not None:
        return replace(model, tower=tower)
    cases = [open_fit(layout.fit(case.name)) for case in source_cases(config, speed)]
    cases = open_wake(config.wake) if config.wake else cases
    return build_model(cases, model.speed, tower, model.wind)  # the presets replaced its own


def _moment(model: TowerModel, grid: Grid, z: Array, seed: int, index: int) -> Array:
    """(time,) of v, in m/s."""
    points = np.column_stack([np.full_like(z, grid.x[len(grid.x) // 2]), np.zeros_like(z), z])
    lateral = TowerWind(model, z, grid.dt, grid.steps, seed, index).at(points)[..., 1]
    return np.asarray(lateral @ moment_weights(np.linspace(0, 1, len(z))))


def _picture(model: TowerModel, z: Array, frequency: float, moments: Array, dt: float) -> Picture:
    """`moments` are (still or swaying, draw, time)."""
    ratio, locked = _locking(model, z, frequency)
    figure = new_figure(10, 4)
    along, spectra = figure.subplots(1, 2, width_ratios=[2, 3])
    along.plot(locked, z, color=MODEL, label="weight of the locked wake")
    along.plot(model.sway_amplitude(z), z, "--", color="C0", label="amplitude 2a/D")
    along.plot(ratio, z, ":", color=RECORD, label="sway over shedding frequency")
    along.set(ylabel="height z (m)", xlabel="dimensionless", xlim=(-0.05, None))

    top = 2 * max(frequency, frequency / ratio.mean())
    segment = min(moments.shape[-1], max(16, round(2 * PERIODS_IN_A_SEGMENT / (top * dt))))
    hertz = np.fft.rfftfreq(segment, dt)
    shown = (hertz > 0) & (hertz <= top)
    power = [np.abs(segment_spectra(each, segment, dt)) ** 2 for each in moments]
    density = np.mean(power, axis=(1, 2))[:, shown]
    spectra.semilogy(hertz[shown], density[0], color="0.55", label="still tower")
    spectra.semilogy(hertz[shown], density[1], color="C2", label="swaying tower")
    spectra.axvline(frequency, color="C4", linewidth=0.8, label="the sway's frequency", zorder=1)
    spectra.set(xlabel="frequency (Hz)", ylabel="moment's density (m²/s² per Hz)")
    for axes in (along, spectra):
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    caption = f"Which heights lock at {model.speed:g} m/s, and the spectrum of a blade's moment."
    return picture(figure, caption)

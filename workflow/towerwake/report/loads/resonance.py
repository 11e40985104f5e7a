"""The shedding's frequency along the blade, beside the blade's own frequencies."""

from typing import Any

import numpy as np
from matplotlib import colormaps

from towerwake.base.arrays import Array
from towerwake.config import Config
from towerwake.model.store import open_model
from towerwake.model.tower import TowerModel
from towerwake.report.parts import Block, Table, new_figure, picture
from towerwake.stores.layout import Layout
from towerwake.turbine.rotor import Turbine

MOST_CURVES = 6
LOADED_SPAN = 0.7  # of the blade's length: about where its first modes take up most of a force


def shedding_frequency(model: TowerModel, z: Array) -> Array:
    """f = St·U(z)/D(z), Hz."""
    return np.asarray(model.wake.shedding.strouhal * model.levels(z).rate)


def meeting_speeds(frequency: float, speeds: Array, shedding: Array) -> Array:
    """(point,) the wind speeds at which the (speed, point) `shedding` reaches `frequency`.

    Between the speeds U/f is interpolated, and beyond them it is held.
    """
    return np.array([frequency * np.interp(frequency, f, speeds / f) for f in shedding.T])


def resonance_blocks(
    config: Config, layout: Layout, turbine: Turbine
) -> tuple[list[Block], dict[str, Any]]:
    """The blocks, and each mode's frequency and meeting speeds for the metrics."""
    span = np.union1d(np.linspace(0, 1, 41), LOADED_SPAN)
    nodes = turbine.blade.nodes[:, 2] / turbine.blade.length
    z = np.interp(span, nodes, turbine.node_positions(turbine.behind_tower)[:, 2])
    behind = (z <= (config.tower.top or np.inf)) | (span == LOADED_SPAN)
    span, z, speeds = span[behind], z[behind], np.array(list(config.speeds.values()))
    models = (open_model(layout.model(speed)) for speed in config.speeds)
    shedding = np.array([shedding_frequency(model, z) for model in models])
    modes = {}
    if not isinstance(turbine.structure, str):
        modes = dict(zip(turbine.modes.names, turbine.modes.frequency, strict=True))

    figure = new_figure(10, 3.4)
    axes, along = figure.subplots(), span * turbine.blade.length
    shown = np.unique(np.linspace(0, len(speeds) - 1, MOST_CURVES).round().astype(int))
    for n, shade in zip(shown, np.linspace(0.95, 0.45, len(shown))[::-1], strict=True):
        axes.plot(along, shedding[n], color=colormaps["Blues"](shade), label=f"{speeds[n]:g} m/s")
    for name, frequency in modes.items():
        colour = "C1" if name.startswith("flap") else "C2"
        axes.axhline(frequency, color=colour, ls="--", lw=1)
        where = axes.get_yaxis_transform()
        axes.text(1.005, frequency, name, color=colour, va="center", transform=where)
    axes.set(xlabel="distance from the blade's root (m)", ylabel="frequency (Hz)")
    axes.set(xmargin=0, ylim=(0, None))
    figure.legend(title="shedding at", loc="outside right center", reverse=True)
    caption = "The tower's shedding frequency along a blade that hangs behind it."
    blocks: list[Block] = [
        picture(figure, caption + " Dashes are the blade's modes." * bool(modes))
    ]

    rows, metrics = [], {}
    for name, frequency in modes.items():
        meet = meeting_speeds(frequency, speeds, shedding)
        low, loaded, high = meet.min(), meet[span == LOADED_SPAN][0], meet.max()
        covered = "yes" if ((speeds >= low) & (speeds <= high)).any() else "no"
        rows.append(
            [name, f"{frequency:.3f}", f"{low:.1f} to {high:.1f}", f"{loaded:.1f}", covered]
        )
        metrics[name] = {"frequency": frequency, "speeds": [low, high], "speed_at_70": loaded}
    if rows:
        header = ["Mode", "Frequency (Hz)", "Somewhere on the blade (m/s)"]
        header += [f"At {100 * LOADED_SPAN:.0f} % of its length (m/s)", "Among your speeds"]
        caption = (
            "The wind speeds at which the shedding meets each mode. The wake also pulses along the "
            "wind at twice the shedding frequency, which meets a mode at half of these speeds."
        )
        blocks.append(Table(caption, header, rows))
    return blocks, metrics

"""The shedding's frequency along the blade, beside the frequencies of the blade or the turbine."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps

from towerwake.base.arrays import Array
from towerwake.config.site import top_of
from towerwake.loads.blade_model import blade_model
from towerwake.loads.load_cases import is_behind
from towerwake.loads.plan import LoadsPlan
from towerwake.loads.whole.machine import whole_turbine
from towerwake.loads.whole.stability import standstill
from towerwake.model.store import open_model
from towerwake.model.tower import TowerModel
from towerwake.report.parts import Block, Picture, Section, Table, new_figure, picture
from towerwake.stores.layout import Layout
from towerwake.turbine.state import RotorState

MOST_CURVES = 6
MOST_MODES = 14
# Shares of the blade's length. Its modes take up a force mostly between these, and the shedding's
# frequency changes along it, so the worst speed lies somewhere among those that meet a mode there.
LOADED_SPAN = (0.7, 0.85, 1.0)
NEAR = 0.04  # of a wind speed, within which another stands for it
SLOWEST = 0.4  # of the highest speed; a slower wind has too little force to govern


def shedding_frequency(model: TowerModel, z: Array) -> Array:
    """f = St·U(z)/D(z), Hz."""
    return model.wake.shedding.strouhal * model.levels(z).rate


def meeting_speeds(frequency: float, speeds: Array, shedding: Array) -> Array:
    """(point,) the wind speeds at which the (speed, point) `shedding` reaches `frequency`.

    Between the speeds U/f is interpolated, and beyond them it is held.
    """
    return np.array([frequency * np.interp(frequency, f, speeds / f) for f in shedding.T])


def resonance_section(plan: LoadsPlan) -> Section:
    study, turbine, layout = plan.study, plan.turbine, Layout(plan.study.results)
    span = np.union1d(np.linspace(0, 1, 41).round(3), LOADED_SPAN)
    nodes = turbine.blade.nodes[:, 2] / turbine.blade.length
    z = np.interp(span, nodes, turbine.node_positions(turbine.behind_tower)[:, 2])
    behind = (z <= top_of(study.tower)) | np.isin(span, LOADED_SPAN)
    span, z, speeds = span[behind], z[behind], np.array(list(study.speeds.values()))
    exposed = [case for case in plan.cases.values() if is_behind(turbine, np.array(case.yaw)).any()]
    cases = exposed or list(plan.cases.values())
    profile, free = cases[-1].profile, any(case.rpm == "free" for case in cases)
    models = (replace(open_model(layout.model(speed)), wind=profile) for speed in study.speeds)
    shedding = np.array([shedding_frequency(model, z) for model in models])
    modes, run = _modes(plan, free), np.unique([case.speed for case in exposed])

    rows, wanted = [], []
    metrics: dict[str, Any] = {}
    for name, (frequency, damping) in modes.items():
        meet = meeting_speeds(frequency, speeds, shedding)
        outer = meet[np.isin(span, LOADED_SPAN)]
        missed = [speed for speed in outer if not _among(speed, run)]
        covered = "no" if len(missed) == len(outer) else "in part" if missed else "yes"
        ranges = (f"{each.min():.1f} to {each.max():.1f}" for each in (meet, outer))
        rows.append([name, f"{frequency:.3f}", f"{100 * damping:.2f}", *ranges, covered])
        metrics[name] = {
            "frequency": frequency,
            "damping": damping,
            "speeds": [meet.min(), meet.max()],
            "speed_at_70": outer[0],
        }
        if not name.startswith("flap 1"):  # which the air damps so much that it has no peak
            wanted += [
                speed for speed in missed if len(run) and SLOWEST * run[-1] < speed < run[-1]
            ]
    added: list[float] = []
    for speed in sorted(wanted, reverse=True):
        added += [] if _among(speed, np.array(added)) else [round(2 * speed) / 2]

    drawn = np.unique([case.speed for case in cases])  # a design study scales one model to these
    curves = np.transpose([drawn * np.interp(drawn, speeds, f / speeds) for f in shedding.T])
    blocks: list[Block] = [_picture(span * turbine.blade.length, drawn, curves, modes)]
    if rows:
        header = ["Mode", "Frequency (Hz)", "Damping (%)", "Somewhere on the blade (m/s)"]
        header += [f"On its outer {100 - 100 * LOADED_SPAN[0]:.0f} % (m/s)", "Among your speeds"]
        caption = (
            f"The modes at standstill without air, with the rotor {'free' if free else 'locked'}, "
            "and the wind speeds at which the shedding meets them. The wake also pulses along the "
            "wind at twice the shedding frequency, which meets a mode at half of these speeds."
        )
        blocks.append(Table(caption, header, rows))
    key = "loads.design.extra_speeds" if plan.loads.design else "wind.speeds"
    warnings = [
        "The shedding meets a mode between the speeds of this study, where a load can be larger "
        f"than at the highest. Add {', '.join(f'{speed:g}' for speed in sorted(added))} m/s to "
        f"`{key}`."
    ] * bool(added)
    found = {"modes": metrics, "speeds_to_add": sorted(added)}
    return Section("Modes and resonance", [*warnings, *blocks], {"loads": found}, warnings)


def _among(speed: float, speeds: Array) -> bool:
    return bool((np.abs(speeds / speed - 1) <= NEAR).any())


def _modes(plan: LoadsPlan, free: bool) -> dict[str, tuple[float, float]]:
    """The frequency in Hz and the damping ratio of each mode, the lowest first."""
    turbine, loads = plan.turbine, plan.loads
    if loads.solver == "blade" or isinstance(turbine.whole, str):
        if isinstance(turbine.structure, str):
            return {}
        modes = blade_model(turbine, loads.model_copy(update={"flexible": True, "rpm": 0})).modes
        assert modes is not None
        names, frequency, damping = modes.names, modes.frequency, modes.damping_ratio
    else:
        pose = turbine.behind_tower
        state = RotorState(
            pose.yaw, (pose.pitch,) * turbine.blades, pose.azimuth, "free" if free else 0
        )
        found = standstill(whole_turbine(turbine, loads), state)
        names, frequency, damping = found.names, found.frequency, found.damping
    return {names[n]: (frequency[n], damping[n]) for n in np.argsort(frequency)[:MOST_MODES]}


def _picture(
    along: Array, speeds: Array, shedding: Array, modes: dict[str, tuple[float, float]]
) -> Picture:
    figure = new_figure(10, 3.4)
    axes = figure.subplots()
    shown = np.unique(np.linspace(0, len(speeds) - 1, MOST_CURVES).round().astype(int))
    for n, shade in zip(shown, np.linspace(0.95, 0.45, len(shown))[::-1], strict=True):
        axes.plot(along, shedding[n], color=colormaps["Blues"](shade), label=f"{speeds[n]:g} m/s")
    frequencies = [frequency for frequency, _ in modes.values()]
    top, height = 1.25 * max([shedding.max(), *frequencies[:2]]), 0.0
    for name, frequency in zip(modes, frequencies, strict=True):
        if frequency < top:
            colour = {"flap": "C1", "edge": "C2"}.get(name[:4], "0.4")
            axes.axhline(frequency, color=colour, ls="--", lw=1)
            height = max(frequency, height + 0.05 * top)  # so that no two names overlap
            leader = {"arrowstyle": "-", "color": colour, "lw": 0.6, "relpos": (0, 0.5)}
            style: dict[str, Any] = {"c": colour, "size": 8, "va": "center", "arrowprops": leader}
            axes.annotate(name, (1, frequency), (1.04, height), ("axes fraction", "data"), **style)
    axes.set(
        xlabel="distance from the blade's root (m)",
        ylabel="frequency (Hz)",
        xmargin=0,
        ylim=(0, top),
    )
    figure.legend(title="shedding at", loc="outside right center", reverse=True)
    caption = "The tower's shedding frequency along a blade that hangs behind it."
    return picture(figure, caption + " Dashes are the modes." * bool(modes))

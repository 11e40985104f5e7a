"""Pictures of the load cases."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from towerwake.base.arrays import Array
from towerwake.config import label
from towerwake.config.loads import CHANNELS
from towerwake.loads.governing import BLADE_ROOTS
from towerwake.loads.load_cases import SWEEP
from towerwake.loads.plan import OWN, LoadsPlan
from towerwake.loads.pooled import Sweep
from towerwake.report.parts import Picture, new_figure, picture
from towerwake.stores.store import open_store

TITLES = {
    "flap": "blade root, flapwise",
    "edge": "blade root, edgewise",
    "LSShftMxa": "shaft torque",
    "YawBrMyp": "yaw bearing, pitching",
    "YawBrMzp": "yaw moment",
    "TwrBsMyt": "tower base, along the wind",
    "TwrBsMxt": "tower base, across the wind",
}
MOST_LABELS = 12  # along an axis of the map; with more cells than this they hold no numbers
FEWEST_REALISATIONS = 6  # IEC 61400-1 asks for as many
CLOSE_UP = 20.0  # s


def unit_of(cases: Sweep) -> tuple[float, str]:
    return unit_for(cases.table[["min", "max"]].abs().max(axis=None))


def unit_for(largest: float) -> tuple[float, str]:
    """The unit that suits moments up to this one, in N·m and in words."""
    return (1e6, "MN·m") if largest > 5e6 else (1e3, "kN·m")


def continued_share(summary: pd.DataFrame, rows: pd.DataFrame, loads: str) -> str:
    """What the wake beyond its data adds to the fatigue loads of some `rows` of the summary."""
    roots = summary["channel"].isin(np.ravel(BLADE_ROOTS))
    own = summary[(summary["wind"] == OWN) & roots & ~summary["unstable"]]
    shares = [each["continued"].abs().max() for each in (rows[rows["wind"] == OWN], own)]
    if not shares[1] > 0:
        return "No blade of a stable case meets the wake beyond its data." * bool(shares[1] == 0)
    largest = f"at most {100 * shares[0]:.0f} %" if shares[0] >= 0.005 else "none"
    worst = own.loc[own["continued"].abs().idxmax()]
    return (
        "Beyond the end of its data the wake is continued by similarity. That part accounts for "
        f"{largest} of the fatigue load in the cases that "
        f"give the {loads}, "
        f"and for {100 * shares[1]:.0f} % of a blade's in the case where it counts most: yaw "
        f"{worst['yaw']:g}° at {worst['wind_speed']:g} m/s. Those are the changes when the first "
        "realisation runs without it; the column `continued` has them all."
    )


def figures(value: float, like: float | None = None) -> str:
    """To three significant figures of itself or of `like`, and to three decimals at most."""
    if not (size := abs(value if like is None else like)):
        return "0"
    decimals = int(np.clip(2 - np.floor(np.log10(size * 1.0005)), 0, 3))
    return f"{value:z.{decimals}f}".replace("-", "−")


def load_map(cases: Sweep) -> Picture:
    rows = len(cases.channels) // 2
    figure = new_figure(10, rows * float(np.clip(1.3 + 0.4 * len(cases.speeds), 2.2, 4.2)))
    for channel, axes in enumerate(figure.subplots(rows, 2, squeeze=False).flat):
        draw_load_map(axes, cases, channel)
    caption = "The DEL over wind speed and yaw."
    if len(cases.settings.poses) > len(cases.settings.yaw):
        caption += " Each cell holds its worst stable pitch and azimuth."
    if cases.is_unstable().any():
        caption += " Hatching marks negative damping in stall, and those loads are left out."
    if cases.column("failed").any():
        caption += " Failed cases are left out too, or leave a cell empty."
    return picture(figure, caption)


def draw_load_map(axes: Axes, cases: Sweep, channel: int) -> None:
    yaws, speeds, (size, unit) = cases.settings.yaw, cases.speeds, unit_of(cases)
    shape = (len(speeds), len(yaws), -1)
    unstable = np.asarray(cases.is_unstable().reshape(shape).any(axis=-1))
    values = np.fmax.reduce(cases.load()[channel].reshape(shape), axis=-1) / size
    top = np.nanmax(values, initial=0) or 1
    image = axes.imshow(values, "YlOrRd", aspect="auto", vmin=0, vmax=top, origin="lower")
    axes.figure.colorbar(image, label=f"DEL ({unit})", pad=0.02)
    for (row, column), value in np.ndenumerate(values):
        if unstable[row, column]:
            corner = column - 0.5, row - 0.5
            axes.add_patch(Rectangle(corner, 1, 1, fill=False, hatch="////", ec="0.6", lw=0))
            if max(values.shape) <= MOST_LABELS // 2 and np.isnan(value):
                box = {"facecolor": "w", "linewidth": 0, "pad": 1}
                axes.text(column, row, "stall", size=8, bbox=box, ha="center", va="center")
        if max(values.shape) <= MOST_LABELS and not np.isnan(value):
            style = {"color": "w" if value > 0.6 * top else "k", "size": 9 - len(yaws) // 5}
            axes.text(column, row, figures(value, max(value, 1)), style, ha="center", va="center")
    axes.set(title=TITLES[cases.channels[channel]], xlabel="yaw (°)", ylabel="wind speed (m/s)")
    for axis, ticks in ((axes.xaxis, yaws), (axes.yaxis, speeds)):
        shown = range(0, len(ticks), -(-len(ticks) // MOST_LABELS))
        axis.set_ticks(shown, [label(ticks[n]).replace("-", "−") for n in shown])
    axes.grid(False)


def histories(cases: Sweep, plan: LoadsPlan) -> Picture:
    size, unit = unit_of(cases)
    figure = new_figure(10, 4.6)
    rows = figure.subplots(2, 2, sharey="row", width_ratios=[2, 1])
    for (whole, close), case in zip(rows, cases.worst, strict=True):
        time, moment, index = _history(cases, case, plan)
        peak = time[np.abs(moment - moment.mean()).argmax()]
        start = np.clip(peak - CLOSE_UP / 2, 0, max(time[-1] - CLOSE_UP, 0))
        near = (time >= start) & (time <= start + CLOSE_UP)
        for axes, part, width in ((whole, slice(None), 0.4), (close, near, 1.2)):
            axes.plot(time[part], moment[part] / size, lw=width, label="in the wake")
            mean = cases.column("shadow_mean")[case][index] / size
            if np.isfinite(mean):
                axes.axhline(mean, color="C1", ls="--", label="mean in Powles's shadow")
            axes.set(xlabel="time (s)", xmargin=0)
        whole.axvspan(*time[near][[0, -1]], color="0.88", zorder=0)
        pose = cases.settings.poses[case[2]]
        title = f"{cases.speeds[case[1]]:g} m/s, {pose}, realisation {index}"
        whole.set(title=title, ylabel=f"{CHANNELS[case[0]]}wise ({unit})")
        close.locator_params("x", nbins=5)
        close.set_title("around the largest swing")
    figure.legend(*close.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return picture(figure, "The root moment in each channel's worst case and worst realisation.")


def over_speed(cases: Sweep) -> Picture:
    speeds, (size, unit) = cases.speeds, unit_of(cases)
    figure = new_figure(10, 3.3)
    for axes, (channel, _, pose) in zip(figure.subplots(1, 2), cases.worst, strict=True):
        load, error, shadow, single = (
            each[channel, :, pose] / size
            for each in (cases.load(), cases.error, cases.load("shadow_"), cases.column("del"))
        )
        stable = ~np.isnan(load)
        across = speeds[stable].repeat(single.shape[1])
        axes.plot(across, single[stable].ravel(), ".", color="0.55", label="one realisation")
        axes.errorbar(
            speeds, load, np.nan_to_num(error), fmt="-_", capsize=4, label="all, ± standard error"
        )
        if np.isfinite(shadow).any():
            axes.plot(
                speeds, shadow, "--s", ms=4, color="C1", clip_on=False, label="Powles's shadow"
            )
        axes.set(xlabel="wind speed (m/s)", ylabel=f"{CHANNELS[channel]}wise DEL ({unit})")
        axes.update_datalim(np.column_stack([speeds, 0 * speeds]))  # unstable speeds as well
        axes.autoscale_view()
        axes.set(title=str(cases.settings.poses[pose]), ylim=(0, None))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return picture(figure, "DEL in each channel's worst pose, with its scatter.")


def _history(cases: Sweep, case: tuple[int, int, int], plan: LoadsPlan) -> tuple[Array, Array, int]:
    """The time, the moment and the number of a case's worst realisation."""
    (channel, speed, pose), index = case, int(cases.column("del")[case].argmax())
    stores = plan.stores(SWEEP, OWN, label(cases.speeds[speed]), index)
    store, pose = (
        open_store(stores[pose % len(stores)]),
        pose // len(stores),
    )  # OpenFAST's hold one each
    series = store.variables[CHANNELS[channel]]
    at = tuple(map(int, np.unravel_index(pose, series.shape[:3])))
    return store["time"], series[at], index

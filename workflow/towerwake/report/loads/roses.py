"""Design loads over the yaw, all the way round."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from towerwake.base.arrays import Array
from towerwake.loads.governing import with_severity
from towerwake.loads.plan import OWN
from towerwake.report.loads.trouble import wind_name
from towerwake.report.parts import Picture, new_figure, picture, verbatim
from towerwake.stores.wakes import BUILT_IN

SHOWN = ("Blade root, flapwise", "Blade root, edgewise", "Yaw moment", "Tower base, resultant")
FEWEST_YAWS = 6
WIDEST_GAP = 45  # degrees between two yaws that a line still joins


def roses(conditions: pd.DataFrame, size: float, unit: str) -> list[Picture]:
    """A picture for each DLC that has enough yaws."""
    found, winds = [], list(conditions["wind"].unique())
    for dlc, table in with_severity(conditions).groupby("dlc"):
        if table["yaw"].nunique() < FEWEST_YAWS:
            continue
        own = conditions[(conditions["dlc"] == dlc) & (conditions["wind"] == OWN)]
        crossed = np.unique(own[own["unstable"]]["yaw"] % 360)  # a failed one has no load
        figure = new_figure(10, 3.0)
        for axes, load in zip(
            figure.subplots(1, len(SHOWN), subplot_kw={"polar": True}), SHOWN, strict=True
        ):
            draw_rose(axes, table[table["load"] == load], winds, size, crossed)
            axes.set_title(f"{load} ({unit})", size=9)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)
        caption = (
            f"DLC {dlc}: the design load over the yaw, in the worst stable speed, pitch and "
            "azimuth. A cross on the rim marks a yaw with an unstable or failed condition in the "
            "wake."
        )
        named = [
            f"{name.capitalize()} is {verbatim(wind)}."
            for wind, name in _legend(winds).items()
            if name.startswith("wake ")
        ]
        found.append(picture(figure, " ".join([caption, *named])))
    return found


def _legend(winds: list[str]) -> dict[str, str]:
    """A user's path cannot stand in a figure, so it gets a number."""
    paths = [wind for wind in winds if wind_name(wind) == wind and wind not in BUILT_IN]
    names = {wind: wind_name(wind).lower() for wind in winds}
    return names | {path: f"wake {n}" for n, path in enumerate(paths, 2)}


def draw_rose(
    axes: Axes, table: pd.DataFrame, winds: list[str], size: float, crossed: Array
) -> None:
    """`table` holds the rows of one load, from `with_severity`. `crossed` are yaws."""
    table = table.assign(yaw=table["yaw"] % 360)
    yaws, stable = np.union1d(table["yaw"], crossed), table[~table["unstable"]]
    closed = np.append(yaws, yaws[0] + 360)
    breaks = 1 + np.flatnonzero(np.diff(closed) > WIDEST_GAP)
    rim = 1.12 * (stable["size"].max() / size if len(stable) else 1) or 1
    for wind, name in _legend(winds).items():
        loads = (
            stable[stable["wind"] == wind].groupby("yaw")["size"].max().reindex(closed % 360) / size
        )
        angle, radius = (
            np.insert(np.asarray(each, float), breaks, np.nan)
            for each in (np.radians(closed), loads)
        )
        axes.plot(
            angle,
            radius,
            ".-",
            ms=3,
            lw=1.4 if wind == OWN else 0.9,
            label=name,
            zorder=3 + (wind == OWN),
        )
    axes.plot(np.radians(crossed), rim + 0 * crossed, "kx", ms=4, clip_on=False, label="unstable")
    axes.set(
        theta_zero_location="N",
        ylim=(0, rim),
        xticks=np.radians([0, 90, 180, 270]),
        rlabel_position=45,
    )
    axes.set_yticks([tick for tick in MaxNLocator(3).tick_values(0, rim) if 0 < tick < rim])
    axes.tick_params(labelsize=8, pad=1)

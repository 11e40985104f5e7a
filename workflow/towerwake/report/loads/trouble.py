"""The load cases that are unstable, that have failed, or that need some other care."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from towerwake.config import Loads
from towerwake.load_math.stability import MOST_GROWTH
from towerwake.loads.design import CONDITION, POSE
from towerwake.loads.load_cases import ANGLES, SWEEP, LoadCase
from towerwake.loads.plan import OWN, LoadsPlan
from towerwake.report.loads.figures import figures
from towerwake.report.parts import (
    Block,
    Picture,
    Section,
    Table,
    new_figure,
    picture,
    plural,
    verbatim,
)

MOST_ROWS = 12
DAMPING_RANGE = 1.0  # % of critical, at the ends of the map's colours


def trouble_section(plan: LoadsPlan, summary: pd.DataFrame) -> Section:
    histories = summary[summary["channel"] == "flap"]
    own = histories[histories["wind"] == OWN]
    cases = (
        own.groupby(CONDITION, sort=False)
        .agg({"damping": "min", "growth": "max", "unstable": "any", "failed": "any"})
        .reset_index()
    )
    what = "blade" if plan.loads.solver == "blade" else "turbine"
    counted = plural(len(cases), "condition" if plan.loads.design else "case")
    blocks: list[Block] = []
    warnings = _notes(histories[~histories["unstable"]])
    if count := int(cases["unstable"].sum()):
        warnings.insert(
            0,
            f"The {what} has negative damping in {count} of {counted}, all the "
            "time or in a gust or a part of a turn. It vibrates by itself in stall there, which is "
            "no wake load and may be far worse. Steady polars cannot give its size: check those "
            "cases with a dynamic-stall model.",
        )
        blocks += [warnings[0], _unstable_table(plan, histories, cases[cases["unstable"]])]
    elif cases["damping"].notna().any():
        blocks.append(f"The {what} is stable in every case that has a result.")
    if cases["damping"].notna().any() and len(cases) > 1:
        blocks.insert(1, _map(cases))
    if len(failed := histories[histories["failed"]]):
        warnings.insert(
            0,
            f"{len(failed):,} of {len(histories):,} load cases have failed, so the worst load may "
            f"be missing. The first: {verbatim(failed['cause'].iloc[0].removesuffix('.'))}.",
        )
        rows = [
            [f"{case_name(plan, row)}, {row.wind}, realisation {row.realisation}", row.cause]
            for row in failed.head(MOST_ROWS).itertuples()
        ]
        blocks.append(Table(_caption("The failed cases.", len(failed)), ["Case", "Cause"], rows))
    metrics = {"unstable_cases": count, "failed_cases": len(failed)}
    return Section(
        "Unstable and failed cases", blocks or ["No case has failed."], {"loads": metrics}, warnings
    )


def case_name(plan: LoadsPlan, row: pd.Series) -> str:
    """A row's DLC, speed and yaw, and the other angles if the DLC has several."""
    case = next(case for case in plan.cases.values() if case.dlc == row.dlc)
    speed = f"DLC {row.dlc}, " * (row.dlc != SWEEP) + f"{row.wind_speed:g} m/s"
    return f"{speed}, {pose_name(case, row)}"


def pose_name(case: LoadCase | Loads, pose: Any) -> str:
    shown = [name for name in ANGLES if name == "yaw" or len(getattr(case, name)) > 1]
    return ", ".join(f"{name} {getattr(pose, name):g}°" for name in shown).replace("-", "−")


def _notes(histories: pd.DataFrame) -> list[str]:
    """The first caution of each kind. Those of one kind differ in their numbers and modes alone."""
    kinds: dict[str, list[str]] = {}
    for row in histories[histories["note"] != ""].itertuples():
        for note in row.note.splitlines():
            kind = re.sub(r"[Mm]ode .*?(?= is|,)|[-\d./]+", "", note)
            kinds.setdefault(kind, []).append(f"In {row.wind_speed:g} m/s: {note}")
    return [
        notes[0] + f" The like holds for {len(notes) - 1:,} more." * (len(notes) > 1)
        for notes in kinds.values()
    ]


def _unstable_table(plan: LoadsPlan, histories: pd.DataFrame, unstable: pd.DataFrame) -> Table:
    others = histories[histories["wind"] != OWN].groupby(["dlc", *POSE, "wind"])["unstable"].any()
    winds = list(histories["wind"].unique()[1:])
    if "shadow_unstable" in histories:
        others = (
            histories.assign(wind="shadow").groupby(["dlc", *POSE, "wind"])["shadow_unstable"].any()
        )
        winds = ["shadow"]
    rows, any_grows = [], bool((unstable["growth"] > MOST_GROWTH).any())
    for row in unstable.sort_values("damping").head(MOST_ROWS).itertuples():
        key = [getattr(row, name) for name in CONDITION]
        seeds = histories[(histories[CONDITION] == key).all(axis=1) & histories["unstable"]]
        growth = "over 1,000" if row.growth > 1e3 else f"{row.growth:.0f}"
        grows = [growth if row.growth > MOST_GROWTH else ""] * any_grows
        beside = ["unstable" if others[key[0], *key[2:], wind] else "stable" for wind in winds]
        mode = seeds.sort_values("damping")["least_damped"].iloc[0]
        rows.append([case_name(plan, row), mode, figures(100 * row.damping), *grows, *beside])
    header = ["Case", "Mode", "Damping (% of critical)", *["Grows by a factor of"] * any_grows]
    header += map(wind_name, winds)
    return Table(_caption("The unstable cases, the worst first.", len(unstable)), header, rows)


def wind_name(wind: str) -> str:
    return {OWN: "With the wake", "no_tower": "No tower", "shadow": "Steady shadow"}.get(wind, wind)


def _caption(text: str, count: int) -> str:
    return text + f" `loads/summary.csv` marks {count - MOST_ROWS:,} more." * (count > MOST_ROWS)


def _map(cases: pd.DataFrame) -> Picture:
    """A row for each DLC and speed, but DLC 6.4's many speeds share one."""
    speed = cases["wind_speed"].map("{:g} m/s".format)
    row = speed.mask(cases["dlc"] != SWEEP, "DLC " + cases["dlc"] + ", " + speed).mask(
        cases["dlc"] == "6.4", "DLC 6.4"
    )
    names = list(row.unique())
    cells = (
        cases.assign(row=row.map(names.index))
        .groupby(["row", "yaw"])
        .agg({"damping": "min", "unstable": "any", "failed": "any"})
        .reset_index()
    )
    figure = new_figure(10, float(np.clip(1.3 + 0.3 * len(names), 2, 5)))
    axes = figure.subplots()
    colours = {"cmap": "coolwarm_r", "vmin": -DAMPING_RANGE, "vmax": DAMPING_RANGE}
    style: dict[str, Any] = {"marker": "s", "edgecolors": "0.5", "lw": 0.4, **colours}
    dots = axes.scatter(cells["yaw"], cells["row"], 70, 100 * cells["damping"], **style)
    marked = cells[cells["unstable"] | cells["failed"]]
    axes.scatter(marked["yaw"], marked["row"], 28, "k", marker="x", lw=1)
    figure.colorbar(dots, label="least damping (%)", extend="both", pad=0.02)
    shown = range(0, len(names), -(-len(names) // MOST_ROWS))
    axes.set_yticks(shown, [names[n] for n in shown])
    axes.xaxis.set_major_locator(MaxNLocator(13, steps=[1, 1.5, 3, 5, 10]))
    axes.set(xlabel="yaw (°)", ylim=(-0.6, len(names) - 0.4))
    caption = "The least damping of any mode, seed, pitch and azimuth, as a share of critical."
    return picture(figure, caption + " Crosses mark unstable and failed cases." * bool(len(marked)))

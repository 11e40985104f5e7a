"""The few loads that size a turbine, and the case that governs each."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from towerwake.config import label
from towerwake.loads.design import CONDITION, POSE
from towerwake.loads.plan import OWN, pose_label

CLEARANCE = "Tip clearance"
BLADE_ROOTS = ("flap", "RootMyb2", "RootMyb3"), ("edge", "RootMxb2", "RootMxb3")
MAIN_CHANNELS = {  # of the blades, the worst counts
    "Blade root, flapwise": BLADE_ROOTS[0],
    "Blade root, edgewise": BLADE_ROOTS[1],
    "Blade root, resultant": ("RootM1", "RootM2", "RootM3"),
    "Shaft torque": ("LSShftMxa",),
    "Yaw bearing, bending": ("YawBrM",),
    "Yaw moment": ("YawBrMzp",),
    "Tower base, resultant": ("TwrBsM",),
    CLEARANCE: ("TipClearance",),
}
CONFIDENCE = 0.95


def with_severity(table: pd.DataFrame, column: str = "design") -> pd.DataFrame:
    """The rows of the main channels, with their `load` and its `size`, the worst first."""
    names = {channel: name for name, channels in MAIN_CHANNELS.items() for channel in channels}
    table = table.assign(load=table["channel"].map(names)).dropna(subset=["load", column])
    is_gap = table["load"] == CLEARANCE
    size = table[column].where(is_gap, table[column].abs())
    table = table.assign(size=size, severity=size.where(is_gap, -size))
    return table.sort_values("severity", kind="stable")


def governing(extremes: pd.DataFrame) -> pd.DataFrame:
    """The row of `extremes.csv` that governs each main load in each wind, stable if any is."""
    table = with_severity(extremes).sort_values("unstable", kind="stable")
    order = {name: n for n, name in enumerate(MAIN_CHANNELS)}
    table = table.drop_duplicates(["load", "wind"])
    return table.sort_values("load", key=lambda names: names.map(order), kind="stable")


def seed_loads(summary: pd.DataFrame, row: pd.Series) -> pd.Series:
    """The factored extreme of each seed of a governing row, with the sign of its `size`."""
    seeds = summary
    for key in ("yaw", "channel", *CONDITION):  # the first two leave few rows
        seeds = seeds[seeds[key] == row[key]]
    seeds = seeds.set_index("realisation")
    return seeds[row["extreme"]] * row["factor"] * (1 if row["size"] == row["design"] else -1)


def difference(summary: pd.DataFrame, first: pd.Series, second: pd.Series) -> tuple[float, float]:
    """`first` less `second`, and half the width of its confidence interval, by Student's t.

    Seeds of one DLC and speed have the same gusts, so they are taken in pairs.
    """
    a, b = seed_loads(summary, first).dropna(), seed_loads(summary, second).dropna()
    paired = (first[["dlc", "wind_speed"]] == second[["dlc", "wind_speed"]]).all()
    error = (a - b).sem() if paired else np.hypot(a.sem(), b.sem())
    freedom = min(len(a), len(b)) - 1
    return a.mean() - b.mean(), error * stdtrit(freedom, (1 + CONFIDENCE) / 2)


def governing_cases(table: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """The DLC, the speed's label and the pose's of each condition that governs in the own wake."""
    for row in table[table["wind"] == OWN].drop_duplicates(["dlc", *POSE]).itertuples():
        yield row.dlc, label(row.wind_speed), pose_label(row.yaw, row.pitch, row.azimuth)


def beside_openfast(table: pd.DataFrame, reruns: pd.DataFrame) -> pd.DataFrame:
    """The governing rows in the own wake, each with the design load of OpenFAST's `reruns`."""
    rows = []
    for _, row in table[table["wind"] == OWN].iterrows():
        seeds = seed_loads(reruns, row)
        same = reruns[(reruns[CONDITION] == row[CONDITION]).all(axis=1)]
        rows.append(
            {
                **row[["load", "channel", "extreme", "dlc", *POSE]],
                "turbine": row["size"],
                "openfast": seeds.mean(),
                "seeds": seeds.count(),
                "cause": next(filter(None, same["cause"]), ""),
            }
        )
    return pd.DataFrame(rows)

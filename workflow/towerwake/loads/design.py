"""Design loads from a study's summary: extremes, what acts beside them, and lifetime fatigue."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from towerwake.base.arrays import Array
from towerwake.config import label
from towerwake.config.design import Design
from towerwake.config.loads import wind_label
from towerwake.load_math.channels import TABLE_NAMES, UNFACTORED
from towerwake.load_math.extremes import EXTREMES, bin_centres, cycle_matrix, matrix_cycles
from towerwake.load_math.lifetime import pooled, standard_error
from towerwake.loads.load_cases import ANGLES, idle_hours, safety_factor
from towerwake.loads.plan import pose_label
from towerwake.stores.layout import Layout
from towerwake.stores.store import Store, StrPath, create_store, open_store

POSE = ["wind_speed", *ANGLES]
CONDITION = ["dlc", "wind", *POSE]  # what the seeds share
ROW = ["dlc", "wind", "channel", "extreme"]


def conditions(summary: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Each condition's characteristic extremes: the means of its seeds' largest and least values.

    A condition is unstable if any seed is, and so is one with a seed that failed.
    """
    groups = summary.assign(unstable=summary["unstable"] | summary["failed"]).groupby(
        [*CONDITION, "channel"], sort=False
    )
    table = pd.concat(
        groups.agg(
            characteristic=(name, "mean"),
            standard_error=(name, "sem"),
            seeds=(name, "count"),
            unstable=("unstable", "any"),
        )
        .reset_index()
        .assign(extreme=name)
        for name in EXTREMES
    ).reset_index(drop=True)
    factors = table["dlc"].map({dlc: safety_factor(design, dlc) for dlc in design.cases})
    table["factor"] = factors.mask(table["channel"].isin(UNFACTORED), 1.0)
    return table.assign(design=table["factor"] * table["characteristic"])


def extremes_table(summary: pd.DataFrame, design: Design) -> pd.DataFrame:
    """The worst stable and the worst unstable condition of each DLC, wind, channel and extreme.

    Where none is stable, the unstable one stands in its place too, and `unstable` is true.
    """
    table = conditions(summary, design)
    severity = table["characteristic"].where(table["extreme"] == "min", -table["characteristic"])
    table = table.assign(severity=severity).sort_values(["unstable", "severity"], kind="stable")
    shown = [*POSE, "characteristic", "design"]
    beside = table[table["unstable"]].drop_duplicates(ROW).set_index(ROW)[shown]
    worst = table.drop_duplicates(ROW).join(beside.add_prefix("unstable_"), ROW)
    order = {name: {each: n for n, each in enumerate(summary[name].unique())} for name in ROW[:3]}
    worst = worst.sort_values(ROW, key=lambda column: column.map(order.get(column.name, str)))
    first = [*ROW, *shown, "factor", "standard_error", "seeds", "unstable"]
    return worst[[*first, *(f"unstable_{name}" for name in shown)]].reset_index(drop=True)


def extreme_events(extremes: pd.DataFrame, summary: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """For each extreme, the seed whose own lies nearest to it, with the time and all loads then."""
    seeds = (
        extremes[[*ROW, *POSE, "characteristic"]]
        .reset_index()
        .merge(summary, on=[*CONDITION, "channel"])
    )
    seeds["value"] = seeds["max"].where(seeds["extreme"] == "max", seeds["min"])
    seeds["distance"] = (seeds["value"] - seeds["characteristic"]).abs()
    nearest = (
        seeds.dropna(subset="value").sort_values("distance", kind="stable").drop_duplicates("index")
    )
    rows = {}
    for path, group in nearest.groupby("store"):
        store = open_store(path)
        found, channels, angles = store["events"], _names(store, "channel"), _angles(store)
        for row in group.itertuples():
            at = (*angles(row), channels.index(row.channel), EXTREMES.index(row.extreme))
            key = row.dlc, wind_label(row.wind), label(row.wind_speed), row.realisation
            history = layout.history(*key, pose_label(row.yaw, row.pitch, row.azimuth))
            rows[row.Index] = dict(
                zip(_names(store, "simultaneous"), found[at], strict=True), history=history
            )
    table = nearest[[*ROW, *POSE, "realisation", "value", "index"]].join(
        pd.DataFrame.from_dict(rows, orient="index")
    )
    return table.sort_values("index").drop(columns="index")


def lifetime_table(summary: pd.DataFrame, design: Design) -> pd.DataFrame:
    """DEL_life^m = 3600/cycles · Σ hours·DEL^m over the histories of DLC 6.4, for each channel.

    `del` leaves out the hours of unstable and failed histories.
    """
    rows = []
    for (wind, channel), group in _with_hours(summary, design).groupby(
        ["wind", "channel"], sort=False
    ):
        m, bad = group["wohler_exponent"].iloc[0], group["unstable"] | group["failed"]
        # A seed's share of the hours, times their number, gives the life that it alone implies.
        scale = 3600 * group["hours"] * group["realisation"].nunique() / design.cycles
        loads = group["del"].fillna(0) * scale ** (1 / m)

        def by_seed(
            values: pd.Series, m: float = m, seed: pd.Series = group["realisation"]
        ) -> Array:
            return np.array(
                [
                    pooled(each.to_numpy(), m) * len(each) ** (1 / m)
                    for _, each in values.groupby(seed)
                ]
            )

        stable, every = by_seed(loads.mask(bad, 0)), by_seed(loads)
        rows.append(
            {
                "wind": wind,
                "channel": channel,
                "del": float(pooled(stable, m)),
                "standard_error": float(standard_error(stable, m)),
                "wohler_exponent": m,
                "cycles": design.cycles,
                "hours": group["hours"].sum(),
                "unstable_hours": group["hours"][bad].sum(),
                "del_with_unstable": float(pooled(every, m)),
            }
        )
    return pd.DataFrame(rows)


def write_lifetime_cycles(summary: pd.DataFrame, design: Design, path: StrPath) -> None:
    """The range-mean matrix of a life's stable idle hours, for each wind and channel."""
    table = _with_hours(summary, design).query("channel == 'flap'")
    winds, first = list(table["wind"].unique()), open_store(table["store"].iloc[0])
    stable = table[~(table["unstable"] | table["failed"])]

    def each_history(name: str) -> Iterator[tuple[int, float, Array]]:
        for store, group in ((open_store(path), group) for path, group in stable.groupby("store")):
            values, angles = store[name], _angles(store)
            seconds = json.loads(store.attrs["settings"])["duration"]
            for row in group.itertuples():
                yield winds.index(row.wind), 3600 * row.hours / seconds, values[angles(row)]

    count = len(first["channel"])
    own = np.reshape([each for _, _, each in each_history("cycle_limits")], (-1, count, 3))
    limits = np.zeros((count, 3))
    if len(own):
        limits = np.column_stack([own[..., 0].max(0), own[..., 1].min(0), own[..., 2].max(0)])
    total = np.zeros((len(winds), *first.variables["cycles"].shape[3:]))
    for (wind, repeats, matrices), its_limits in zip(each_history("cycles"), own, strict=True):
        for n in range(count):
            total[wind, n] += repeats * cycle_matrix(
                matrix_cycles(matrices[n], its_limits[n]), limits[n]
            )
    with create_store(path, "lifetime_cycles", design.model_dump(mode="json")) as store:
        store.add("cycles", ["wind", "channel", "range_bin", "mean_bin"], total)
        for name, centres in zip(
            ("range", "mean"), zip(*map(bin_centres, limits), strict=True), strict=True
        ):
            store.add(name, ["channel", f"{name}_bin"], centres, None)
        store.add("wind", ["wind"], np.array(winds, str))
        store.add("channel", ["channel"], np.array(_names(first, "channel"), str))


def _with_hours(summary: pd.DataFrame, design: Design) -> pd.DataFrame:
    """The rows of DLC 6.4. A speed's hours are shared evenly among its poses and seeds."""
    table = summary[summary["dlc"] == "6.4"]
    speeds = sorted(table["wind_speed"].unique())
    hours = table["wind_speed"].map(dict(zip(speeds, idle_hours(design, speeds), strict=True)))
    return table.assign(
        hours=hours / table.groupby(["wind", "channel", "wind_speed"])["del"].transform("size")
    )


def _names(store: Store, axis: str) -> list[str]:
    return [TABLE_NAMES.get(name, name) for name in store[axis]]


def _angles(store: Store) -> Callable[[Any], tuple[int, ...]]:
    """A function from a row of a table to its pose's place in the store."""
    axes = {name: store[name].tolist() for name in ANGLES}
    return lambda row: tuple(values.index(getattr(row, name)) for name, values in axes.items())

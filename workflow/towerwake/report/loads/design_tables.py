"""A design study's results as the report's tables."""

from typing import Any

import numpy as np
import pandas as pd

from towerwake.config.design import Design
from towerwake.loads.design import POSE, conditions
from towerwake.loads.governing import (
    CLEARANCE,
    MAIN_CHANNELS,
    difference,
    governing,
    with_severity,
)
from towerwake.loads.plan import OWN, LoadsPlan
from towerwake.loads.tables import read_table
from towerwake.report.loads.figures import (
    TITLES,
    figures,
    unit_for,
)
from towerwake.report.loads.trouble import case_name, wind_name
from towerwake.report.parts import Block, Table, plural, verbatim
from towerwake.stores.layout import Layout

MARKS = {
    "*": "A * marks a DLC with no stable condition.",
    "†": "At a † the condition that governs in one wind is unstable in the other, and is left out "
    "there. That change is no measure of the wake.",
}


class DesignLoads:
    """A finished study's tables, and how their numbers are printed."""

    def __init__(self, plan: LoadsPlan, summary: pd.DataFrame) -> None:
        assert plan.loads.design is not None
        self.plan, self.summary, self.layout = plan, summary, Layout(plan.study.results)
        self.design: Design = plan.loads.design
        self.extremes = read_table(self.layout.loads_table("extremes.csv"))
        self.conditions = conditions(summary, self.design)
        self.governing = governing(self.extremes)
        flap = self.conditions.query("channel == 'flap' and extreme == 'max'")
        self.is_unstable = flap.set_index(["dlc", *POSE, "wind"])["unstable"].unstack()
        self.size, self.unit = unit_for(self.governing["size"].max())
        others = list(plan.winds.values())[1:]
        self.others = sorted(others, key=lambda wind: (wind != "no_tower", wind != "shadow"))

    def text(self, load: str, value: float, error: float = np.nan) -> str:
        size = 1 if load == CLEARANCE else self.size
        spread = "" if np.isnan(error) else f" ± {figures(error / size, value / size)}"
        return figures(value / size) + spread if np.isfinite(value) else "none"

    def heading(self, load: str) -> str:
        return f"{load} ({'m' if load == CLEARANCE else self.unit})"

    def compared(self, table: pd.DataFrame, wind: str | None) -> list[dict[str, Any]]:
        """For each main load of a `governing` table, what the own wake changes beside a wind."""
        found, rows = [], table.set_index(["load", "wind"], drop=False)
        for _, own in table[table["wind"] == OWN].iterrows():
            entry = {
                **own[
                    ["load", "channel", "dlc", "wind_speed", "yaw", "pitch", "azimuth", "unstable"]
                ],
                "design": own["size"],
                "standard_error": own["standard_error"] * own["factor"],
            }
            if (own["load"], wind) in rows.index:
                other = rows.loc[own["load"], wind]
                change, scatter = difference(self.summary, own, other)
                both = self.is_unstable.loc[[tuple(row[["dlc", *POSE]]) for row in (own, other)]]
                entry |= {
                    "reference": other["size"],
                    "reference_case": self.case(other),
                    "like_for_like": bool((both[OWN] == both[wind]).all()),
                    "change": change / abs(other["size"]) if other["size"] else np.nan,
                    "scatter": scatter / abs(other["size"]) if other["size"] else np.nan,
                    "exceeds_scatter": None if np.isnan(scatter) else bool(abs(change) > scatter),
                }
            found.append(entry | {"case": self.case(own)})
        return found

    def case(self, row: pd.Series) -> str:
        name = case_name(self.plan, row).removeprefix("DLC ")
        return name + ", unstable" * bool(row.get("unstable"))


def change_text(entry: dict[str, Any]) -> str:
    return percent(entry["change"]) + "†" * (not entry["like_for_like"])


def _marked(caption: str, rows: list[list[str]]) -> str:
    """The caption, and what each mark in the rows means."""
    cells = "".join(cell for row in rows for cell in row)
    return " ".join([caption, *(text for mark, text in MARKS.items() if mark in cells)])


def percent(share: float) -> str:
    return f"{100 * share:+z.1f} %".replace("-", "−") if np.isfinite(share) else ""


def comparison_table(
    loads: DesignLoads, entries: list[dict[str, Any]], reference: str | None, caption: str
) -> Table:
    header, rows = ["Load", wind_name(OWN), "DLC that governs"], []
    for each in entries:
        name = each["load"]
        rows.append(
            [
                loads.heading(name),
                loads.text(name, each["design"], each["standard_error"]),
                each["case"],
            ]
        )
        if "change" in each:
            verdict = {True: "yes", False: "no", None: "unknown"}[each["exceeds_scatter"]]
            scatter = f" (± {100 * each['scatter']:.1f} %)" if np.isfinite(each["scatter"]) else ""
            rows[-1] += [
                loads.text(name, each["reference"]),
                change_text(each),
                verdict + scatter,
            ]
    header += [wind_name(reference or ""), "Change", "Beyond scatter"] * bool(reference)
    return Table(
        _marked(caption, rows), header, [row + [""] * len(header[len(row) :]) for row in rows]
    )


def unstable_tables(loads: DesignLoads) -> list[Block]:
    table = loads.conditions[loads.conditions["unstable"]]
    worst = with_severity(table).drop_duplicates(["load", "wind"]).set_index(["load", "wind"])
    winds = [OWN, *loads.others[:1]]
    rows = [
        [
            loads.heading(load),
            loads.text(load, stable["size"]),
            loads.text(load, worst.loc[(load, OWN), "size"]),
            loads.case(worst.loc[load, OWN]).removesuffix(", unstable"),
            *(loads.text(load, worst["size"].get((load, wind), np.nan)) for wind in winds[1:]),
        ]
        for _, stable in loads.governing[loads.governing["wind"] == OWN].iterrows()
        if ((load := stable["load"]), OWN) in worst.index
    ]
    caption = (
        "The worst unstable condition beside the worst stable one. The turbine vibrates by itself "
        "in stall there. Steady polars give no true size for that, and it is no wake load."
    )
    for wind in winds[1:]:
        own, other = loads.is_unstable[OWN], loads.is_unstable[wind]
        caption += (
            f" Conditions that are unstable or fail only with the wake: {(own & ~other).sum()}; "
            f"only with {verbatim(wind_name(wind).lower())}: {(other & ~own).sum()}."
        ) * bool((own != other).any())
    header = [
        "Load",
        "Stable",
        "Unstable",
        "DLC",
        *(f"Unstable, {wind_name(w).lower()}" for w in winds[1:]),
    ]
    return [Table(caption, header, rows)] if rows else []


def lifetime_table(loads: DesignLoads, life: pd.DataFrame) -> Table:
    table, rows = life.set_index(["channel", "wind"]), []
    for first, title in TITLES.items():
        name = title.capitalize()
        alike = table.xs(OWN, level="wind")["del"].reindex(MAIN_CHANNELS.get(name, [first]))
        channel = alike.idxmax()
        own = table.loc[channel, OWN]
        rows.append(
            [
                loads.heading(name),
                f"{own['wohler_exponent']:g}",
                loads.text(name, own["del"], own["standard_error"]),
            ]
        )
        for wind in loads.others:
            other = table.loc[(channel, wind), "del"]
            rows[-1] += [
                loads.text(name, other),
                percent(own["del"] / other - 1 if other else np.nan),
            ]
    caption = (
        f"Lifetime damage-equivalent loads of DLC 6.4, for {loads.design.cycles:,.0f} cycles and "
        f"{own['hours']:,.0f} idle hours, ± the standard error between seeds. Of the blades the "
        "worst counts."
    ) + " A change is from the wind on its left to the study's wake." * bool(loads.others)
    beside = [cell for wind in loads.others for cell in (wind_name(wind), "Change")]
    return Table(caption, ["Load", "m", wind_name(OWN), *beside], rows)


def openfast_table(loads: DesignLoads) -> Table:
    rows = [
        [
            loads.heading(row["load"]),
            loads.case(row),
            *(loads.text(row["load"], row[solver]) for solver in ("turbine", "openfast")),
            percent(row["turbine"] / row["openfast"] - 1),
            row["cause"] or plural(row["seeds"], "seed"),
        ]
        for _, row in read_table(loads.layout.loads_table("openfast.csv")).iterrows()
    ]
    header = ["Load", "DLC", "Solver turbine", "OpenFAST", "Difference", "In OpenFAST"]
    return Table("The governing cases, run again in OpenFAST in the same winds.", header, rows)


def dlc_table(loads: DesignLoads, reference: str | None) -> Table:
    cells: dict[str, list[str]] = {load: [] for load in MAIN_CHANNELS}
    for _, table in loads.extremes.groupby("dlc"):
        found = {each["load"]: each for each in loads.compared(governing(table), reference)}
        for load, row in cells.items():
            each = found.get(load, {"design": np.nan, "unstable": False})
            change = f" ({change_text(each)})" if "change" in each else ""
            row.append(loads.text(load, each["design"]) + change + "*" * bool(each["unstable"]))
    caption = (
        "Each DLC's design loads in the wake"
        + f", and the change from {wind_name(reference or '').lower()}" * bool(reference)
        + "."
    )
    rows = [[loads.heading(load), *row] for load, row in cells.items()]
    stable = ~loads.is_unstable[OWN]
    counts = [f"{each.sum()} of {len(each)}" for _, each in stable.groupby("dlc")]
    if not stable.all():
        rows.append(["Stable conditions", *counts])
        caption += " Where some conditions are unstable, a DLC's true loads may be far larger."
    return Table(_marked(caption, rows), ["Load", *loads.design.cases], rows)


def bracket_table(loads: DesignLoads, table: pd.DataFrame, caption: str) -> Table:
    """`table` is one of `governing`."""
    sizes, winds = table.set_index(["load", "wind"])["size"], [OWN, *loads.others]
    rows = [
        [
            loads.heading(load),
            *(loads.text(load, sizes.get((load, wind), np.nan)) for wind in winds),
        ]
        for load in MAIN_CHANNELS
    ]
    return Table(caption, ["Load", *map(wind_name, winds)], rows)

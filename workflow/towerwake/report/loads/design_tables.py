"""A design study's results as the report's tables."""

from typing import Any

import numpy as np
import pandas as pd

from towerwake.config.design import Design
from towerwake.loads.design import conditions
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
from towerwake.report.loads.trouble import wind_name
from towerwake.report.parts import Block, Table, plural
from towerwake.stores.layout import Layout


class DesignLoads:
    """A finished study's tables, and how their numbers are printed."""

    def __init__(self, plan: LoadsPlan, summary: pd.DataFrame) -> None:
        assert plan.loads.design is not None
        self.plan, self.summary, self.layout = plan, summary, Layout(plan.study.results)
        self.design: Design = plan.loads.design
        self.extremes = read_table(self.layout.loads_table("extremes.csv"))
        self.conditions = conditions(summary, self.design)
        self.governing = governing(self.extremes)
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
                entry |= {
                    "reference": other["size"],
                    "reference_case": case_text(other),
                    "change": change / abs(other["size"]) if other["size"] else np.nan,
                    "scatter": scatter / abs(other["size"]) if other["size"] else np.nan,
                    "exceeds_scatter": None if np.isnan(scatter) else bool(abs(change) > scatter),
                }
            found.append(entry | {"case": case_text(own)})
        return found


def case_text(row: pd.Series) -> str:
    text = f"{row['dlc']}, {row['wind_speed']:g} m/s, yaw {row['yaw']:g}°".replace("-", "−")
    return (
        text
        + f", azimuth {row['azimuth']:g}°" * (row["dlc"] == "7.1")
        + ", unstable" * bool(row["unstable"])
    )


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
                percent(each["change"]),
                verdict + scatter,
            ]
    return Table(
        caption,
        header + [wind_name(reference or ""), "Change", "Beyond scatter"] * bool(reference),
        rows,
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
            case_text(worst.loc[load, OWN]).removesuffix(", unstable"),
            *(loads.text(load, worst["size"].get((load, wind), np.nan)) for wind in winds[1:]),
        ]
        for _, stable in loads.governing[loads.governing["wind"] == OWN].iterrows()
        if ((load := stable["load"]), OWN) in worst.index
    ]
    caption = (
        "The worst unstable condition beside the worst stable one. The turbine vibrates by itself "
        "in stall there. Steady polars give no true size for that, and it is no wake load."
    )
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
    for channel, title in TITLES.items():
        name = title.capitalize()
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
        f"{own['hours']:,.0f} idle hours, ± the standard error between seeds."
    )
    beside = [cell for wind in loads.others for cell in (wind_name(wind), "Change")]
    return Table(caption, ["Load", "m", wind_name(OWN), *beside], rows)


def openfast_table(loads: DesignLoads) -> Table:
    rows = [
        [
            loads.heading(row["load"]),
            case_text(pd.Series({**row, "unstable": False})),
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
            change = f" ({percent(each['change'])})" if "change" in each else ""
            row.append(loads.text(load, each["design"]) + change + "*" * bool(each["unstable"]))
    caption = (
        "Each DLC's design loads in the wake"
        + f", and the change from {wind_name(reference or '').lower()}" * bool(reference)
        + "."
    )
    caption += " A * marks a DLC with no stable condition." * any(
        "*" in cell for row in cells.values() for cell in row
    )
    return Table(
        caption,
        ["Load", *loads.design.cases],
        [[loads.heading(load), *row] for load, row in cells.items()],
    )


def bracket_table(loads: DesignLoads) -> Table:
    sizes, winds = loads.governing.set_index(["load", "wind"])["size"], [OWN, *loads.others]
    rows = [
        [
            loads.heading(load),
            *(loads.text(load, sizes.get((load, wind), np.nan)) for wind in winds),
        ]
        for load in MAIN_CHANNELS
    ]
    caption = (
        "The design loads in each wind. The true wake is not known, so the wakes are a bracket."
    )
    return Table(caption, ["Load", *map(wind_name, winds)], rows)

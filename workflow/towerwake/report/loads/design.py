"""The answer of a design study: its design loads with and without the wake."""

from typing import Any

import numpy as np
import pandas as pd

from towerwake.config.design import Design
from towerwake.loads.design import conditions
from towerwake.loads.governing import (
    CLEARANCE,
    CONFIDENCE,
    MAIN_CHANNELS,
    difference,
    governing,
    with_severity,
)
from towerwake.loads.load_cases import IN_THE_WAKE
from towerwake.loads.plan import OWN, LoadsPlan
from towerwake.loads.tables import read_table
from towerwake.report.loads.figures import (
    FEWEST_REALISATIONS,
    TITLES,
    continued_share,
    figures,
    unit_for,
)
from towerwake.report.loads.roses import roses
from towerwake.report.loads.trouble import wind_name
from towerwake.report.parts import Block, Section, Table, plural, verbatim
from towerwake.stores.layout import Layout

SMALLEST_CHANGE = 0.01  # that the answer speaks of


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
                    "reference_case": _case(other),
                    "change": change / abs(other["size"]) if other["size"] else np.nan,
                    "scatter": scatter / abs(other["size"]) if other["size"] else np.nan,
                    "exceeds_scatter": None if np.isnan(scatter) else bool(abs(change) > scatter),
                }
            found.append(entry | {"case": _case(own)})
        return found


def design_sections(plan: LoadsPlan, summary: pd.DataFrame) -> list[Section]:
    loads = DesignLoads(plan, summary)
    reference, seeds = next(iter(loads.others), None), plan.study.output.realisations
    entries = loads.compared(loads.governing, reference)
    if not entries:
        return [Section("Design loads", ["Every load case has failed."], leads=True)]
    metrics: dict[str, Any] = {
        "reference": reference,
        "loads": {each["load"]: each for each in entries},
    }
    blocks: list[Block] = [
        _answer(loads, entries, reference),
        _comparison(loads, entries, reference, "The design loads, of the stable cases."),
        _meaning(seeds),
    ]
    warnings = [
        f"The standard asks for {FEWEST_REALISATIONS} seeds, and this study has {seeds}. Raise "
        "`output.realisations`."
    ] * (seeds < FEWEST_REALISATIONS)
    behind = abs((loads.conditions["yaw"] - plan.turbine.behind_tower.yaw + 180) % 360 - 180)
    if reference and (near := behind <= IN_THE_WAKE).any() and not near.all():
        metrics["behind_the_tower"] = rows = loads.compared(
            governing(loads.conditions[near]), reference
        )
        caption = f"The same for the rotor behind the tower, within {IN_THE_WAKE}° of yaw."
        blocks.append(_comparison(loads, rows, reference, caption))
    blocks += _unstable(loads)
    if "6.4" in loads.design.cases:
        life = read_table(loads.layout.loads_table("lifetime.csv"))
        blocks.append(_lifetime(loads, life))
        if hours := life[life["wind"] == OWN]["unstable_hours"].max():
            warnings.append(
                f"The lifetime loads leave out {hours:,.2g} idle hours of unstable or failed "
                "cases. `loads/lifetime.csv` also has them with those."
            )
    if plan.loads.rerun_in_openfast:
        blocks.append(_openfast(loads))
    details: list[Block] = [
        _by_dlc(loads, reference),
        *roses(loads.conditions, loads.size, loads.unit),
    ]
    details += (
        [_bracket(loads)] if len(loads.others) > 1 or reference not in (None, "no_tower") else []
    )
    keys = ["dlc", "wind", "wind_speed", "yaw", "pitch", "azimuth", "channel"]
    details.append(continued_share(summary, loads.governing[keys].merge(summary), "design loads"))
    return [
        Section("Design loads", blocks, {"design": metrics}, warnings, leads=True),
        Section("Design loads by case, yaw and wake", list(filter(None, details))),
    ]


def _case(row: pd.Series) -> str:
    text = f"{row['dlc']}, {row['wind_speed']:g} m/s, yaw {row['yaw']:g}°".replace("-", "−")
    return (
        text
        + f", azimuth {row['azimuth']:g}°" * (row["dlc"] == "7.1")
        + ", unstable" * bool(row["unstable"])
    )


def _percent(share: float) -> str:
    return f"{100 * share:+z.1f} %".replace("-", "−") if np.isfinite(share) else ""


def _clear(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [e for e in entries if e.get("exceeds_scatter") and abs(e["change"]) > SMALLEST_CHANGE]


def _largest(entries: list[dict[str, Any]]) -> str:
    entry = max(entries, key=lambda each: abs(np.nan_to_num(each["change"])))
    name = " ".join(reversed(entry["load"].lower().split(", ")))
    noun = " moment" * ("," in entry["load"])
    return f"the {name}{noun} of DLC {entry['dlc']}, by {_percent(entry['change'])}"


def _answer(loads: DesignLoads, entries: list[dict[str, Any]], reference: str | None) -> str:
    compared = [each for each in entries if "change" in each]
    names = {"no_tower": "a wind without the tower", "shadow": "the steady shadow"}
    beside = names.get(reference or "", f"`{verbatim(reference or '')}`")
    if not compared:
        text = "These are the design loads in the wake. `loads.compare` shows what it adds."
    elif compared[0]["exceeds_scatter"] is None:
        text = (
            f"Beside {beside}, the largest change that the wake makes is in {_largest(compared)}. "
            "One seed cannot show whether that is chance."
        )
    else:
        clear = _clear(compared)
        count = f"{len(clear)} of the {len(compared)} design loads" if clear else "no design load"
        text = (
            f"Beside {beside}, the wake changes {count} by more than {100 * SMALLEST_CHANGE:g} % "
            "and the scatter between seeds"
        )
        text += f", most of all {_largest(clear)}." if clear else "."
        within = [
            loads.compared(governing(each), reference) for _, each in loads.extremes.groupby("dlc")
        ]
        # A load that is small beside the one that governs may change much, and matter little.
        floor = {each["load"]: each["design"] / 2 for each in entries}
        single = _clear([e for found in within for e in found if e["design"] > floor[e["load"]]])
        if len(within) > 1 and single and _largest(single) != _largest(clear or compared):
            text += f" Within a single DLC it changes most {_largest(single)}."
    own = loads.conditions.query("wind == @OWN and channel == 'flap' and extreme == 'max'")
    if unstable := int(own["unstable"].sum()):
        text += (
            f" {unstable} of {plural(len(own), 'condition')} are unstable or have failed. They "
            "stand "
            "apart, below, and may govern."
        )
    return text


def _comparison(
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
                _percent(each["change"]),
                verdict + scatter,
            ]
    return Table(
        caption,
        header + [wind_name(reference or ""), "Change", "Beyond scatter"] * bool(reference),
        rows,
    )


def _meaning(seeds: int) -> str:
    return (
        f"A design load is the mean of the extremes of {plural(seeds, 'seed')} in the worst stable "
        "condition, times the DLC's partial safety factor. The tip clearance has no factor, and of "
        "the blades the worst counts. The ± of a load is the standard error of that mean. A change "
        f"is beyond the scatter if it exceeds its {100 * CONFIDENCE:g} % confidence interval, "
        "which stands in brackets. Both cover the scatter between seeds alone, and not the errors "
        "of the wake or of the turbine's model. `loads/extremes.csv` has every channel, and "
        "`loads/extreme_events.csv` the loads that act at the same time."
    )


def _unstable(loads: DesignLoads) -> list[Block]:
    table = loads.conditions[loads.conditions["unstable"]]
    worst = with_severity(table).drop_duplicates(["load", "wind"]).set_index(["load", "wind"])
    winds = [OWN, *loads.others[:1]]
    rows = [
        [
            loads.heading(load),
            loads.text(load, stable["size"]),
            loads.text(load, worst.loc[(load, OWN), "size"]),
            _case(worst.loc[load, OWN]).removesuffix(", unstable"),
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


def _lifetime(loads: DesignLoads, life: pd.DataFrame) -> Table:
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
                _percent(own["del"] / other - 1 if other else np.nan),
            ]
    caption = (
        f"Lifetime damage-equivalent loads of DLC 6.4, for {loads.design.cycles:,.0f} cycles and "
        f"{own['hours']:,.0f} idle hours, ± the standard error between seeds."
    )
    beside = [cell for wind in loads.others for cell in (wind_name(wind), "Change")]
    return Table(caption, ["Load", "m", wind_name(OWN), *beside], rows)


def _openfast(loads: DesignLoads) -> Table:
    rows = [
        [
            loads.heading(row["load"]),
            _case(pd.Series({**row, "unstable": False})),
            *(loads.text(row["load"], row[solver]) for solver in ("turbine", "openfast")),
            _percent(row["turbine"] / row["openfast"] - 1),
            row["cause"] or plural(row["seeds"], "seed"),
        ]
        for _, row in read_table(loads.layout.loads_table("openfast.csv")).iterrows()
    ]
    header = ["Load", "DLC", "Solver turbine", "OpenFAST", "Difference", "In OpenFAST"]
    return Table("The governing cases, run again in OpenFAST in the same winds.", header, rows)


def _by_dlc(loads: DesignLoads, reference: str | None) -> Table:
    cells: dict[str, list[str]] = {load: [] for load in MAIN_CHANNELS}
    for _, table in loads.extremes.groupby("dlc"):
        found = {each["load"]: each for each in loads.compared(governing(table), reference)}
        for load, row in cells.items():
            each = found.get(load, {"design": np.nan, "unstable": False})
            change = f" ({_percent(each['change'])})" if "change" in each else ""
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


def _bracket(loads: DesignLoads) -> Table:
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

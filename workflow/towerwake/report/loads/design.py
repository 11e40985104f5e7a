"""The answer of a design study: its design loads with and without the wake."""

from typing import Any

import numpy as np
import pandas as pd

from towerwake.loads.governing import (
    CONFIDENCE,
    governing,
)
from towerwake.loads.load_cases import IN_THE_WAKE, is_behind
from towerwake.loads.plan import OWN, LoadsPlan
from towerwake.loads.tables import read_table
from towerwake.report.loads.design_tables import (
    DesignLoads,
    bracket_table,
    comparison_table,
    dlc_table,
    lifetime_table,
    openfast_table,
    percent,
    unstable_tables,
)
from towerwake.report.loads.figures import (
    FEWEST_REALISATIONS,
    continued_share,
    figures,
)
from towerwake.report.loads.inputs import wake_name
from towerwake.report.loads.roses import roses
from towerwake.report.parts import Block, Section, plural, verbatim

SMALLEST_CHANGE = 0.01  # that the answer speaks of
RECORD = 600  # s, as IEC 61400-1 asks
BRACKET = "The design loads in each wind. The true wake is not known, so the wakes are a bracket."
BEHIND = f"The same for the rotor behind the tower, within {IN_THE_WAKE}° of yaw."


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
        _scope(loads),
        comparison_table(loads, entries, reference, "The design loads, of the stable cases."),
        _meaning(seeds),
    ]
    warnings = [
        f"The standard asks for {FEWEST_REALISATIONS} seeds, and this study has {seeds}. Raise "
        "`output.realisations`."
    ] * (seeds < FEWEST_REALISATIONS)
    if (duration := plan.study.output.duration) < RECORD:
        warnings.append(
            f"The standard asks for records of {RECORD} s. Those of {duration:g} s have lower "
            "extremes, so these design loads are too low. Raise `output.duration`."
        )
    brackets = [bracket_table(loads, loads.governing, BRACKET)]
    near = is_behind(plan.turbine, loads.conditions["yaw"])
    if reference and near.any() and not near.all():
        behind = governing(loads.conditions[near])
        metrics["behind_the_tower"] = rows = loads.compared(behind, reference)
        blocks.append(comparison_table(loads, rows, reference, BEHIND))
        brackets.append(bracket_table(loads, behind, BEHIND))
    blocks += unstable_tables(loads)
    if "6.4" in loads.design.cases:
        life = read_table(loads.layout.loads_table("lifetime.csv"))
        blocks.append(lifetime_table(loads, life))
        if hours := life[life["wind"] == OWN]["unstable_hours"].max():
            warnings.append(
                f"The lifetime loads leave out {figures(hours)} idle hours of unstable or failed "
                "cases. `loads/lifetime.csv` also has them with those."
            )
    if plan.loads.rerun_in_openfast:
        blocks.append(openfast_table(loads))
    details: list[Block] = [
        dlc_table(loads, reference),
        *roses(loads.conditions, loads.size, loads.unit),
    ]
    details += brackets * (loads.others not in ([], ["no_tower"]))
    keys = ["dlc", "wind", "wind_speed", "yaw", "pitch", "azimuth", "channel"]
    details.append(continued_share(summary, loads.governing[keys].merge(summary), "design loads"))
    return [
        Section("Design loads", blocks, {"design": metrics}, warnings, leads=True),
        Section("Design loads by case, yaw and wake", list(filter(None, details))),
    ]


def _clear(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    sure = (each for each in entries if each.get("exceeds_scatter") and each["like_for_like"])
    return [each for each in sure if abs(each["change"]) > SMALLEST_CHANGE]


def _scope(loads: DesignLoads) -> str:
    plan, output = loads.plan, loads.plan.study.output
    return (
        f"Turbine `{verbatim(plan.turbine.name)}`, class {loads.design.turbine_class} "
        f"{loads.design.turbulence_class}, DLC {', '.join(loads.design.cases)}, "
        f"{plural(output.realisations, 'seed')} of {output.duration:g} s. Wake: "
        f"{verbatim(wake_name(plan.study))}. It is not validated at a real tower's Reynolds number."
    )


def _largest(entries: list[dict[str, Any]]) -> str:
    entry = max(entries, key=lambda each: abs(np.nan_to_num(each["change"])))
    name = " ".join(reversed(entry["load"].lower().split(", ")))
    noun = " moment" * ("," in entry["load"])
    return f"the {name}{noun} of DLC {entry['dlc']}, by {percent(entry['change'])}"


def _answer(loads: DesignLoads, entries: list[dict[str, Any]], reference: str | None) -> str:
    compared = [each for each in entries if "change" in each]
    names = {"no_tower": "a wind without the tower", "shadow": "the steady shadow"}
    beside = names.get(reference or "", f"`{verbatim(reference or '')}`")
    if not compared:
        text = "These are the design loads in the wake. `loads.compare` shows what it adds."
    elif compared[0]["exceeds_scatter"] is None:
        text = (
            f"Compared with {beside}, the wake changes most {_largest(compared)}. "
            "One seed cannot show whether that is chance."
        )
    else:
        clear, alike = _clear(compared), sum(each["like_for_like"] for each in compared)
        text = (
            f"Compared with {beside}, the wake changes {len(clear) or 'none'} of the "
            f"{len(compared)} design loads by more than both the scatter between seeds and "
            f"{100 * SMALLEST_CHANGE:g} %"
        )
        text += f", most of all {_largest(clear)}." if clear else "."
        if alike < len(compared):
            text += f" For {len(compared) - alike}, marked †, the comparison cannot tell."
        within = [
            loads.compared(governing(each), reference) for _, each in loads.extremes.groupby("dlc")
        ]
        # A load that is small beside the one that governs may change much, and matter little.
        floor = {each["load"]: each["design"] / 2 for each in entries}
        single = _clear([e for found in within for e in found if e["design"] > floor[e["load"]]])
        if len(within) > 1 and single and _largest(single) != _largest(clear or compared):
            text += f" Within a single DLC it changes most {_largest(single)}."
    if unstable := int((own := loads.is_unstable[OWN]).sum()):
        text += (
            f" Unstable or failed: {unstable} of {plural(len(own), 'condition')}, which are left "
            "out of the design loads and may govern."
        )
    return text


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

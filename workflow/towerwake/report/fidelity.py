"""How closely a case's realisations follow the CFD: the metrics, and the verdict on them."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from towerwake.report.fields import plane_pictures
from towerwake.report.parts import Block, Finding, Section, Table, plural
from towerwake.report.probes import probe_pictures
from towerwake.report.spanwise import extrapolation_note
from towerwake.validation.blade import PERIODS_IN_A_BLOCK
from towerwake.validation.check import Validation
from towerwake.validation.heldout import FEWEST_PERIODS
from towerwake.validation.scores import HELD_OUT_RATIO, METRICS, Grade, Metric, Score

ENOUGH_PERIODS = 30
WORDS: dict[Grade, tuple[str, str]] = {  # in the table, and in the verdict
    "matches": ("matches", "Matches: the error is about that between the CFD's own halves"),
    "close": ("close", "Close: what the model adds to the CFD's scatter is within tolerance"),
    "unclear": ("cannot tell", "Cannot tell: the error is large, and so is the CFD's own scatter"),
    "differs": ("differs", "Does not match: the error is beyond tolerance and the CFD's scatter"),
}


@dataclass(frozen=True)
class _Judged:
    """One metric's error, beside the same error between the halves of the record."""

    metric: Metric
    score: Score
    scatter: float | None
    grade: Grade

    @property
    def numbers(self) -> dict[str, Any]:
        beside = {"scatter": self.scatter, "tolerance": self.metric.tolerance}
        return asdict(self.score) | beside | {"verdict": self.grade}

    @property
    def cells(self) -> list[str]:
        text, score = self.metric.text, self.score
        return [
            text(score.error),
            "" if self.scatter is None else text(self.scatter),
            text(self.metric.tolerance),
            text(score.bias, "+"),
            " to ".join(dict.fromkeys(text(each, "+") for each in (score.lowest, score.highest))),
        ]


def fidelity_section(validation: Validation) -> Section:
    origin, held = validation.origin, validation.held_out
    strouhal = {source: validation.strouhal(source) for source in ("record", "model")}
    periods = strouhal["record"] * origin.step * origin.snapshots
    learnt = _judge(validation.errors, validation.scatter, periods, held_out=False)
    unseen = (
        _judge(held.model, held.learnt, max(periods / 2, FEWEST_PERIODS), held_out=True)
        if held
        else {}
    )
    x = ", ".join(f"{each:.3g}" for each in validation.row_x / origin.diameter)
    blocks: list[Block] = [
        f"A model is checked with {validation.runs} realisations at the record's own wind speed, "
        f"diameter, heights, length and time step. They are compared with the CFD at "
        f"{plural(len(validation.sites), 'point')} across the wake at x/D = {x}; a probe is one "
        f"component at one point. The record holds {periods:.0f} periods, at a Strouhal number of "
        f"{strouhal['record']:.3f}; that of the realisations is {strouhal['model']:.3f}.",
        *_conditions(validation),
    ]
    if unseen:
        caption = (
            "On held-out snapshots. A second model was learnt from the first half of the record "
            "alone, and is scored on the second half. “Half against half” is the error of the "
            f"first half itself. A model matches if it errs at most {HELD_OUT_RATIO} times as much."
        )
        blocks.append(_table(caption, unseen, graded=True))
    caption = (
        "On the snapshots that the model was learnt from, as are the pictures below. These errors "
        "show that the fit worked, and flatter it: TKE, for one, is right by construction."
    )
    blocks += [
        _table(caption, learnt, graded=not unseen),
        *plane_pictures(validation),
        *probe_pictures(validation),
    ]
    finding = _finding(validation, unseen or learnt, held_out=bool(unseen))
    found = {
        "periods": periods,
        "strouhal": strouhal,
        "blockage": {"applied": origin.blockage, "estimate": origin.blockage_estimate},
        "verdict": finding.headline,
        "held_out": {key: each.numbers for key, each in unseen.items()},
        "fidelity": {key: each.numbers for key, each in learnt.items()},
    }
    warnings = []
    if periods < ENOUGH_PERIODS:
        warnings.append(
            f"Case {origin.name} is a short record, of {periods:.0f} shedding periods. With fewer "
            f"than {ENOUGH_PERIODS}, the extremes that drive fatigue are poorly sampled, and the "
            "realisations inherit the record's chance features."
        )
    title = f"Fidelity of {origin.name}"
    return Section(title, blocks, {"cases": {origin.name: found}}, warnings, finding)


def _judge(
    errors: dict[str, Score], scatter: dict[str, Score], periods: float, held_out: bool
) -> dict[str, _Judged]:
    judged = {}
    for key, score in errors.items():
        metric, halves = METRICS[key], scatter[key].error if key in scatter else None
        if key == "strouhal":  # a realisation is periodic, so it holds a whole number of periods
            metric = replace(metric, tolerance=max(metric.tolerance, 0.5 / periods))
        grade = metric.grade_held_out if held_out else metric.grade
        judged[key] = _Judged(metric, score, halves, grade(score.error, halves or 0.0))
    return judged


def _table(caption: str, judged: dict[str, _Judged], graded: bool) -> Table:
    header = ["Error", "Half against half", "Tolerance", "Bias", "Extremes"]
    rows = [
        [each.metric.name, *[WORDS[each.grade][0]] * graded, *each.cells]
        for each in judged.values()
    ]
    return Table(caption, ["Metric", *["Verdict"] * graded, *header], rows)


def _conditions(validation: Validation) -> list[str]:
    """How the CFD on this page differs from that in the user's files."""
    origin, found = validation.origin, []
    if origin.speed_ratios or origin.diameter_ratios:
        found.append(
            "The slices have their own wind speeds or diameters. Their lengths and velocities are "
            f"shown as they would be at {origin.wind_speed:g} m/s and {origin.diameter:g} m, and "
            "their frequencies as they were recorded."
        )
    if origin.blockage != 1:
        found.append(
            f"The record is corrected for blockage: its effective wind speed is "
            f"{origin.blockage:.3f} times `wind_speed`, so all of its velocities and frequencies "
            "are divided by that, here as in the model."
        )
    return found


def _finding(validation: Validation, judged: dict[str, _Judged], held_out: bool) -> Finding:
    name = validation.origin.name
    if not judged:
        return Finding(f"The record of {name} is steady at every probe: nothing was compared.", [])
    groups = []
    for grade in ("differs", "unclear", "close", "matches"):
        texts = {
            each.metric.name: each.cells[0] + f" ({each.cells[1]})" * (each.scatter is not None)
            for each in judged.values()
            if each.grade == grade
        }
        if texts:
            groups.append((grade, WORDS[grade][1], texts))
    grades = [each.grade for each in judged.values()]
    good, unclear = grades.count("matches") + grades.count("close"), grades.count("unclear")
    count = f"all {good}" if good == len(grades) else f"{good} of {len(grades)}"
    doubt = f", and the record is too short to judge {plural(unclear, 'metric')}" * bool(unclear)
    where = "held-out CFD" if held_out else "the CFD that they were learnt from"
    method = (
        "The errors are those of a model of the record's first half, on the second half, which it "
        "never saw. The error of the first half itself is in brackets."
        if held_out
        else "No snapshots were held out, so these errors flatter the model. The error between "
        "the record's halves is in brackets."
    )
    if "maxima" in judged:
        method += (
            f" Block maxima are the mean highest and lowest values in {PERIODS_IN_A_BLOCK} "
            "shedding periods; rarer extremes are an extrapolation."
        )
    if "blade_deviation" in judged:
        method += " The blade in these metrics is only as long as the slices span."
    return Finding(
        f"Case {name}: realisations agree with {where} in {count} metrics{doubt}.",
        groups,
        [method, *extrapolation_note(validation)],
    )

"""How closely a case's realisations follow its record: the metrics, and the verdict on them."""

from dataclasses import asdict, replace
from typing import Any

from towerwake.report.fields import plane_pictures
from towerwake.report.parts import Block, Finding, Section, Table, plural
from towerwake.report.probes import probe_pictures
from towerwake.validation.check import Validation
from towerwake.validation.scores import METRICS, Grade

ENOUGH_PERIODS = 30
WORDS: dict[Grade, tuple[str, str]] = {  # in the table, and in the verdict
    "matches": ("matches", "Matches: the error is no larger than between the CFD's own halves"),
    "close": ("close", "Close: the error is within tolerance"),
    "unclear": ("cannot tell", "Cannot tell: the error is large, and so is the CFD's own scatter"),
    "differs": ("differs", "Does not match: the error is beyond tolerance and the CFD's scatter"),
}


def fidelity_section(validation: Validation) -> Section:
    origin, errors, scatter = validation.origin, validation.errors, validation.scatter
    strouhal = {source: validation.strouhal(source) for source in ("record", "model")}
    periods = strouhal["record"] * origin.step * origin.snapshots
    grades: dict[str, Grade] = {}
    rows = []
    metrics: dict[str, Any] = {}
    for key, score in errors.items():
        metric, halves = METRICS[key], scatter[key].error if key in scatter else None
        if key == "strouhal":  # a realisation is periodic, so it holds a whole number of periods
            metric = replace(metric, tolerance=max(metric.tolerance, 0.5 / periods))
        grades[key] = metric.grade(score.error, halves or 0.0)
        metrics[key] = asdict(score) | {
            "scatter": halves,
            "tolerance": metric.tolerance,
            "verdict": grades[key],
        }
        rows.append(
            [
                metric.name,
                WORDS[grades[key]][0],
                metric.text(score.error),
                "" if halves is None else metric.text(halves),
                metric.text(metric.tolerance),
                metric.text(score.bias, "+"),
                f"{metric.text(score.lowest, '+')} to {metric.text(score.highest, '+')}",
            ]
        )
    warnings = []
    if periods < ENOUGH_PERIODS:
        warnings.append(
            f"Case {origin.name} is a short record, of {periods:.0f} shedding periods. With fewer "
            f"than {ENOUGH_PERIODS}, the extremes that drive fatigue are poorly sampled, and the "
            "realisations inherit the record's chance features."
        )
    x = ", ".join(f"{each:.3g}" for each in validation.stations / origin.diameter)
    header = ["Metric", "Verdict", "Error", "Half against half", "Tolerance", "Bias", "Extremes"]
    blocks: list[Block] = [
        f"The model made {validation.runs} realisations with the record's own wind speed, "
        f"diameter, heights, length and time step. They are compared with the record at "
        f"{plural(len(validation.sites), 'point')} across the wake at x/D = {x}; a probe is one "
        f"component at one point. The record holds {periods:.0f} periods, at a Strouhal number of "
        f"{strouhal['record']:.3f}; that of the realisations is {strouhal['model']:.3f}.",
        Table(
            "Errors against the record that the model was learnt from. “Half against half” is the "
            "same error between the record's two halves: no model can be shown to beat it.",
            header,
            rows,
        ),
        *plane_pictures(validation),
        *probe_pictures(validation),
    ]
    found = {"periods": periods, "strouhal": strouhal, "fidelity": metrics}
    title, finding = f"Fidelity of {origin.name}", _finding(validation, grades)
    return Section(title, blocks, {"cases": {origin.name: found}}, warnings, finding)


def _finding(validation: Validation, grades: dict[str, Grade]) -> Finding:
    name, errors = validation.origin.name, validation.errors
    if not grades:
        return Finding(f"The record of {name} is steady at every probe: nothing was compared.", [])
    good = sum(grade in ("matches", "close") for grade in grades.values())
    count = f"all {good}" if good == len(grades) else f"{good} of {len(grades)}"
    groups = []
    for grade in ("differs", "unclear", "close", "matches"):
        keys = [key for key in grades if grades[key] == grade]
        texts = {METRICS[key].name: METRICS[key].text(errors[key].error) for key in keys}
        if texts:
            groups.append((grade, WORDS[grade][1], texts))
    return Finding(f"Case {name}: the realisations agree with the CFD in {count} metrics.", groups)

"""One section of the report for each modal analysis."""

from collections.abc import Callable
from typing import Any

from towerwake.analysis.result import Result, open_analysis
from towerwake.base.progress import log
from towerwake.config import Case, Config
from towerwake.errors import DataError
from towerwake.report.modal.common import Findings, percent
from towerwake.report.modal.dmd import dmd_findings, hodmd_findings, sparse_findings
from towerwake.report.modal.pod import permuted_findings, pod_findings, spod_findings
from towerwake.report.modal.rotor import entrainment_findings, growth_findings, phase_findings
from towerwake.report.parts import Section
from towerwake.report.records import record_sections
from towerwake.stores.layout import Layout

DRAWINGS: dict[str, tuple[str, Callable[[Any, Case], Findings]]] = {
    "pod": ("POD", pod_findings),
    "permuted_pod": ("permuted POD", permuted_findings),
    "spod": ("SPOD", spod_findings),
    "dmd": ("DMD", dmd_findings),
    "sparse_dmd": ("sparse DMD", sparse_findings),
    "hodmd": ("higher-order DMD", hodmd_findings),
    "phase_average": ("phase average", phase_findings),
    "entrainment": ("entrainment", entrainment_findings),
    "spatial_growth": ("spatial growth", growth_findings),
}


def analysis_sections(config: Config, layout: Layout) -> list[Section]:
    """The doubts about the records, and then each analysis or the cause of its failure."""
    sections = record_sections(config, layout)
    for each in config.analyses:
        try:
            result = open_analysis(layout.analysis(each.name))
            sections.append(analysis_section(each.name, result, config.case(each.case)))
            continue
        except DataError as error:
            cause = str(error).removeprefix(f"analyses: {each.name}: ")
        except (ValueError, ArithmeticError, LookupError, RuntimeError) as error:
            log.exception("analyses: %s: its figures cannot be drawn; please report it", each.name)
            cause = f"its result is stored, but its figures cannot be drawn ({error})"
        title = f"Analysis {each.name}: {DRAWINGS[each.method][0]} of {each.case}"
        metrics = {"analyses": {each.name: {"method": each.method, "failure": cause}}}
        said = [f"Analysis {each.name} has failed: {cause}."]
        sections.append(Section(title, said, metrics, said))
    return sections


def analysis_section(name: str, result: Result, case: Case) -> Section:
    title, draw = DRAWINGS[result.method]
    findings = draw(result, case)
    opening = (
        f"{result.snapshots} snapshots of {', '.join(result.components).replace('_', ' ')} at "
        f"{len(result.points):,} points. The reduction left out {percent(result.left_out)} of the "
        "variance."
    )
    metrics = {"method": result.method, "left_out": result.left_out, **findings.metrics}
    return Section(
        f"Analysis {name}: {title} of {case.name}",
        [opening, *findings.blocks],
        {"analyses": {name: metrics}},
        [f"Analysis {name}: {warning}." for warning in result.warnings],
    )

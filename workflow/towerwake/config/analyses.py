"""The `analyses` section."""

from collections.abc import Sequence

from pydantic import Field

from towerwake.config.base import Name, Section, refuse_repeats
from towerwake.config.cases import Case


class Analysis(Section):
    """One modal analysis."""

    name: Name = Field(description="Names the result.")
    case: Name = Field(description="The case to analyse.")


def check_analyses(analyses: Sequence[Analysis], cases: Sequence[Case]) -> None:
    refuse_repeats([analysis.name for analysis in analyses], "analyses: the name")
    for analysis in analyses:
        if analysis.case not in {case.name for case in cases}:
            raise ValueError(f"analyses: {analysis.name}: there is no case {analysis.case!r}")

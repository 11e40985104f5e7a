"""From sections to one HTML page that needs no other file."""

import re
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from towerwake import __version__
from towerwake.report.fidelity import WORDS
from towerwake.report.parts import Section
from towerwake.report.warnings import merge_warnings

NOTHING_COMPARED = "This study makes no realisations, so there are none to compare with the CFD."


def render(sections: Sequence[Section]) -> str:
    pages = Environment(
        loader=PackageLoader("towerwake.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["prose"] = _prose
    return pages.get_template("page.html").render(
        leading=[section for section in sections if section.leads],
        sections=[section for section in sections if not section.leads],
        findings=[section.finding for section in sections if section.finding],
        warnings=all_warnings(sections),
        nothing_compared=NOTHING_COMPARED,
        grades={word: grade for grade, (word, _) in WORDS.items()},
        version=__version__,
    )


def all_warnings(sections: Sequence[Section]) -> list[str]:
    """Each once, however many sections, wind speeds or cases it comes from."""
    cases = {name for section in sections for name in section.metrics.get("cases", ())}
    return merge_warnings((each for section in sections for each in section.warnings), [*cases])


def verdict(sections: Sequence[Section]) -> str:
    """The study's verdict in one sentence."""
    headlines = [section.finding.headline.rstrip(".") for section in sections if section.finding]
    later = [headline[0].lower() + headline[1:] for headline in headlines[1:]]
    return "; ".join([*headlines[:1], *later]) + "." if headlines else NOTHING_COMPARED


def _prose(text: str) -> Markup:
    """Escaped, with what stands between backticks set as code."""
    code = re.sub(r"(?<!\\)`((?:\\`|[^`])+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(code.replace("\\`", "`"))

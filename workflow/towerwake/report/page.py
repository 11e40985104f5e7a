"""From sections to one HTML page that needs no other file."""

import re
from collections.abc import Iterable, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from towerwake import __version__
from towerwake.report.fidelity import WORDS
from towerwake.report.parts import Section

NUMBER = re.compile(r"(?<![\w.])\d[\d.]*")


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
        sections=sections,
        findings=[section.finding for section in sections if section.finding],
        warnings=_alike(all_warnings(sections)),
        grades={word: grade for grade, (word, _) in WORDS.items()},
        version=__version__,
    )


def all_warnings(sections: Sequence[Section]) -> list[str]:
    return list(dict.fromkeys(warning for section in sections for warning in section.warnings))


def _alike(warnings: Iterable[str]) -> list[list[str]]:
    """Gather those that differ only in their numbers, as one for each wind speed does."""
    groups: dict[str, list[str]] = {}
    for warning in warnings:
        groups.setdefault(NUMBER.sub("", warning), []).append(warning)
    return list(groups.values())


def _prose(text: str) -> Markup:
    """Escaped, with what stands between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))

"""Gather the sections, and write the page and the metrics."""

import json
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from towerwake.config import Config
from towerwake.layout import Layout
from towerwake.report.analyses import analysis_sections
from towerwake.report.basis import basis_section
from towerwake.report.speeds import speed_sections
from towerwake.report.stream import stream_sections
from towerwake.stores import staged


def write_report(config: Config) -> None:
    layout = Layout(config.results)
    sections = [basis_section(case, layout) for case in config.cases if case.slices]
    for more in (speed_sections, stream_sections, analysis_sections):
        sections += more(config, layout)
    metrics: dict[str, Any] = {}
    for section in sections:
        _merge(metrics, section.metrics)
    loader = PackageLoader("towerwake.report", "assets")
    page = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    texts = {
        "metrics.json": json.dumps(metrics, indent=1, allow_nan=False),
        "index.html": page.get_template("page.html").render(sections=sections),
    }
    for name, text in texts.items():
        with staged(layout.report(name)) as path:
            path.write_text(text, encoding="utf-8")


def _merge(into: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(value, dict):
            _merge(into.setdefault(key, {}), value)
        else:
            into[key] = value

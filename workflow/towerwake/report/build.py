"""Gather the sections, and write the page and the metrics."""

import json
import math
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np

from towerwake import __version__
from towerwake.ambient.plan import AmbientPlan
from towerwake.base.progress import log
from towerwake.config import Case, Config
from towerwake.model.store import open_fit
from towerwake.report.analyses import analysis_sections
from towerwake.report.basis import basis_section
from towerwake.report.deficit import deficit_sections
from towerwake.report.fidelity import fidelity_section
from towerwake.report.gusts import gust_sections
from towerwake.report.loads.section import loads_sections
from towerwake.report.page import all_warnings, render, verdict
from towerwake.report.parts import Section
from towerwake.report.regime import regime_section, shadow_drag, wake_sections
from towerwake.report.site import site_sections
from towerwake.report.spanwise import correlation_section
from towerwake.report.speeds import speed_sections
from towerwake.report.stream import stream_sections
from towerwake.report.sway import sway_sections
from towerwake.stores.layout import Layout
from towerwake.stores.store import staged
from towerwake.validation.store import open_validation

STYLE = Path(__file__).parent / "assets" / "figures.mplstyle"


def write_page(config: Config, ambient: AmbientPlan | None = None) -> None:
    """Write index.html and metrics.json from a finished study, and one of its ambient winds."""
    layout, sections = Layout(config.results), []
    with matplotlib.style.context(["default", STYLE]):  # whatever the user's matplotlibrc says
        sections += loads_sections(config, layout)
        sections += wake_sections(config, layout)
        for case in config.cases:
            log.info("drawing case %s", case.name)
            sections += _case_sections(case, config, layout)
        sections += [*site_sections(config, layout), *gust_sections(config, layout, ambient)]
        for more in (sway_sections, speed_sections, stream_sections, analysis_sections):
            sections += more(config, layout)
    metrics: dict[str, Any] = {
        "towerwake_version": __version__,
        "verdict": verdict(sections),
        "warnings": all_warnings(sections),
    }
    for section in sections:
        _merge(metrics, section.metrics)
    texts = {
        "metrics.json": json.dumps(_plain(metrics), indent=1, ensure_ascii=False) + "\n",
        "index.html": render(sections),
    }
    for name, text in texts.items():
        with staged(layout.report(name)) as path:
            path.write_text(text, encoding="utf-8")


def _case_sections(case: Case, config: Config, layout: Layout) -> list[Section]:
    if not case.slices:
        return []
    basis = basis_section(case, layout)
    if case not in config.tower_cases:
        return [basis]
    validation = open_validation(layout.validation(case.name))
    wake = open_fit(layout.fit(case.name))
    return [
        fidelity_section(validation),
        regime_section(wake),
        basis,
        correlation_section(wake, validation),
        *deficit_sections(wake, shadow_drag(config)),
    ]


def _merge(into: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(value, dict):
            _merge(into.setdefault(key, {}), value)
        else:
            into[key] = value


def _plain(value: Any) -> Any:
    """As JSON can hold it: a number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

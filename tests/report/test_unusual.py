"""Reports of records that are far from the demo's, made without Snakemake."""

from dataclasses import replace

import numpy as np
import pytest

from support import ROOT
from towerwake import SyntheticWake, build_model, decompose, fit, load_config, write_realisation
from towerwake.geometry.interpolation import stencil
from towerwake.model.store import save_fit, save_model
from towerwake.pod.basis import save_basis
from towerwake.pod.projection import project, save_projection
from towerwake.report.build import write_page
from towerwake.report.fidelity import fidelity_section
from towerwake.report.page import all_warnings, render
from towerwake.report.parts import Finding, Picture, Section, Table, shown_components
from towerwake.snapshots.ingest import ingest
from towerwake.stores.layout import Layout
from towerwake.validation.check import validate
from towerwake.validation.store import save_validation

CASE = {"name": "odd", "wind_speed": 19, "diameter": 5}


@pytest.fixture
def report_of(tmp_path, report_in):
    def make(records, **settings):
        planes = [{"z": z, "path": "in memory"} for z in range(len(records))]
        cases = [{**CASE, "slices": planes}]
        config = load_config({"results": str(tmp_path), "cases": cases, **settings})
        (case,), layout = config.cases, Layout(config.results)
        slices = [ingest(record, case.reading, z) for z, record in enumerate(records)]
        basis = decompose(slices, config.pod)
        save_basis(basis, layout.pod("odd"), config.pod)
        for part, each in zip(case.parts, slices, strict=True):
            save_projection(project(each, basis), layout.projection("odd", part))
        if config.speeds:
            wake = fit(case, slices, basis, config.correlation, config.synthesis)
            save_fit(wake, layout.fit("odd"))
            save_validation(
                validate(wake, slices, held_out=True, pod=config.pod, synthesis=config.synthesis),
                layout.validation("odd"),
            )
            model = build_model([wake], 19.0, config.tower, config.wind.profile)
            save_model(model, layout.model("19"))
            write_realisation(model, layout.realisation("19", 0), config.output.sampling)
        write_page(config)
        return report_in(tmp_path)

    return make


def altered(record, change, **fields):
    """The record with `change` applied to its (time, component, point) values."""
    values = change(np.concatenate(list(record.batches(range(record.count)))))
    return replace(record, batches=lambda indices: iter([values[indices]]), **fields)


def moved(record, points, components=3):
    onto, names = stencil(record.points, points), record.components[:components]
    return altered(record, lambda v: onto(v[:, :components]), points=points, components=names)


@pytest.mark.parametrize(("w", "shown"), [(1e-17, 2), (0.01, 3)])
def test_the_rounding_noise_that_a_plane_solver_writes_for_w_is_not_drawn(w, shown):
    assert shown_components(np.array([[19.0, np.nan], [-3.0, 1.0], [0.0, -w]])) == shown


def test_one_short_polar_slice_of_two_components_and_one_mode_near_the_tower(report_of):
    radius, angle = np.meshgrid(np.linspace(5, 9, 5), np.linspace(-0.6, 0.6, 7))
    points = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
    record = moved(SyntheticWake(steps=16, step=1.0).record(0), points, components=2)
    report = report_of([record], pod={"modes": 1}, output={"z": [50], "duration": 5})
    case, warnings = report.metrics["cases"]["odd"], " ".join(report.metrics["warnings"])
    assert "short record, of 3 shedding periods" in warnings
    assert "has one slice" in warnings
    assert {"tke", "der_10", "enstrophy"} <= set(case["fidelity"])
    assert case["held_out"] == {}
    assert "the CFD that they were learnt from" in report.metrics["verdict"]
    assert "correlation" not in case["fidelity"]
    assert "mac" not in case


def test_scattered_points_with_two_gaussian_modes_are_said_not_to_match(report_of):
    points = np.random.default_rng(0).uniform([4, -9], [39, 9], (80, 2))
    wake = SyntheticWake(steps=400, modes=40)
    report = report_of(
        [moved(wake.record(level), points) for level in (0, 1)],
        pod={"modes": 2, "method": "randomized"},
        synthesis={"marginals": "gaussian"},
        tower={"top": 10},
        output={"y": [0], "duration": 5},
    )
    case = report.metrics["cases"]["odd"]
    lost = wake.variance[2:].sum() / wake.variance.sum()
    assert case["fidelity"]["tke"]["bias"] == pytest.approx(-lost, abs=0.1)
    assert case["fidelity"]["der_4"]["verdict"] == case["held_out"]["der_4"]["verdict"] == "differs"
    assert "Does not match" in report.page.text
    assert case["hard_threshold"] is None
    assert "The hard threshold is not shown" in report.page.text
    assert "No output height has a wake" in report.page.text


def test_a_line_of_points_with_a_transient_and_no_realisations(report_of):
    line = np.column_stack([np.full(9, 15.0), np.linspace(-8, 8, 9)])
    ramp = np.minimum(np.arange(240) / 60, 1)[:, None, None]
    record = altered(moved(SyntheticWake(steps=240).record(0), line), lambda v: v * ramp)
    report = report_of([record], output={"realisations": 0})
    (warning,) = report.metrics["warnings"]
    assert 40 <= int(warning.partition("`skip: ")[2].rstrip("`.")) <= 90
    assert "makes no realisations" in report.page.text
    assert "fidelity" not in report.metrics["cases"]["odd"]


def test_a_volume_alone_gives_a_page_that_says_there_is_no_model(tmp_path, report_in):
    write_page(load_config({"results": str(tmp_path), "cases": [{**CASE, "volume": "a.nc"}]}))
    assert "makes no realisations" in report_in(tmp_path).page.text


def test_text_stays_text_wherever_it_stands(parse):
    text = """<b id="x">$a_$ &amp; {{ 1 }} '"""
    blocks = [text, Picture("data:,", text), Table(text, [text], [[text]]), f"`{text}`"]
    finding = Finding(text, [("differs", text, {text: text})], [text])
    page = parse(render([Section(text, blocks, {}, [text], finding)]))
    assert page.all("b") == []
    assert page.text.count(text) == 14
    assert page.all("img")[0]["alt"] == text


@pytest.mark.parametrize(
    ("speeds", "merged"),
    [
        ((4, 5.5, 10), "At 4, 5.5 and 10 m/s case u11 loses 8, 11 and 20% in 0.05 s. Set `a: 2`."),
        ((4, 5.5, 10, 12, 25), "At 4 to 25 m/s case u11 loses 8 to 50% in 0.05 s. Set `a: 2`."),
    ],
)
def test_a_warning_for_each_wind_speed_becomes_one(speeds, merged):
    warnings = [f"At {u} m/s case u11 loses {2 * u:g}% in 0.05 s. Set `a: 2`." for u in speeds]
    sections = [Section("A", [], {}, [*warnings, "Another 1."]), Section("B", [], {}, warnings)]
    assert all_warnings(sections) == [merged, "Another 1."]


def test_a_warning_for_each_case_becomes_one_that_keeps_every_number():
    periods = {"a": 9, "a 1": 9, "b (2)": 9, "c": 12}
    sections = [
        Section(name, [], {"cases": {name: {}}}, [f"Case {name} has {count} periods."])
        for name, count in periods.items()
    ]
    assert all_warnings(sections) == [
        "Case a has 9 periods. The same holds for cases a 1, b (2) and c (with 12 in place of 9)."
    ]


def test_a_laminar_wake_is_not_failed_on_its_empty_bands():
    config = load_config(ROOT / "config/examples/between-speeds.yaml")
    case = config.cases[0]
    slices = [ingest(ROOT / case.slices[0].path, case.reading)]
    wake = fit(case, slices, decompose(slices, config.pod))
    check = validate(wake, slices, plane=False, held_out=True, pod=config.pod)
    found = fidelity_section(check).metrics["cases"][case.name]
    for kind in ("held_out", "fidelity"):
        assert {each["verdict"] for each in found[kind].values()} <= {"matches", "close"}

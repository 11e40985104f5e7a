"""The report's section for studies that are far from the demo."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import towerwake as tw
from decks import write_deck
from towerwake.config import Sampling
from towerwake.loads.blade_summary import write_summary
from towerwake.loads.blade_sweep import write_loads
from towerwake.loads.wind import realisation_for
from towerwake.report.loads.section import loads_sections
from towerwake.report.page import render
from towerwake.stores.layout import Layout
from towerwake.turbine.defaults import with_turbine
from turbines import DIAMETER, EDGE_EI, FLAP_EI, frequencies, plain_tree, polar, write_turbine

CASE = {"name": "a", "wind_speed": 20, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
LIFE = {"hours": 100, "weibull_scale": 10}
GALLOPING = plain_tree(polar([-180, -20, 20, 180], [0, 2, -2, 0]))  # at yaw 0 and pitch 90


@pytest.fixture
def section_of(tmp_path, wake_model):
    def make(tree, realisations, speed=20, **loads):
        path, layout = write_turbine(tmp_path, tree), Layout(str(tmp_path))
        output = {"duration": 10, "dt": 0.05, "realisations": realisations}
        config = {"results": str(tmp_path), "cases": [CASE], "turbine": str(path), "loads": loads}
        study, turbine = (
            with_turbine(tw.load_config(config | {"output": output, "wind": {"speeds": speed}})),
            tw.load_turbine(path),
        )
        model = tw.build_model([wake_model], speed, study.tower, study.wind.profile)
        tw.save_model(model, layout.model(str(speed)))
        stores = [layout.loads(str(speed), index) for index in range(realisations)]
        for index, store in enumerate(stores):
            wind = realisation_for(turbine, model, Sampling(duration=10, dt=0.05), index=index)
            write_loads(turbine, wind, study.loads, store)
        write_summary(stores, layout.loads_summary)
        sections = loads_sections(study, layout)
        assert ">nan" not in render(sections)
        metrics = {k: v for each in sections for k, v in each.metrics.get("loads", {}).items()}
        warnings = [warning for each in sections for warning in each.warnings]
        return replace(sections[0], metrics={"loads": metrics}, warnings=warnings), pd.read_csv(
            layout.loads_summary
        )

    return make


def test_an_unstable_pose_is_never_the_answer(section_of, wake_model, caplog):
    section, table = section_of(GALLOPING, 2, yaw=[0, 180], lifetime=LIFE)
    metrics = section.metrics["loads"]
    assert (table["unstable"] == (table["yaw"] == 0)).all()
    assert "negative damping in 2 of 4 load cases" in caplog.text
    assert "negative damping in 1 of 2 cases" in " ".join(section.warnings)
    records = table.query("yaw == 180 and channel == 'flap'")["del"]
    assert metrics["worst"]["flap"]["del"] == pytest.approx(np.mean(records**10) ** 0.1)
    assert [np.isnan(pose["flap"]) for pose in metrics["lifetime"]["poses"]] == [True, False]
    meeting = frequencies(FLAP_EI)[0] * DIAMETER / wake_model.shedding.strouhal
    assert metrics["modes"]["flap 1"]["speeds"] == pytest.approx([meeting] * 2, rel=1e-3)


def test_a_resonance_below_the_studys_speed_is_named(section_of, wake_model):
    section, _ = section_of(plain_tree(), 1, speed=50)
    meeting = frequencies(EDGE_EI)[0] * DIAMETER / wake_model.shedding.strouhal
    assert section.metrics["loads"]["speeds_to_add"] == pytest.approx([meeting], abs=0.25)
    assert "m/s to `wind.speeds`" in " ".join(section.warnings)


@pytest.mark.reference
def test_the_answer_names_a_blade_that_has_more_than_the_first(tmp_path):
    """With blade 1 at 60°, blade 2 hangs in the wake."""
    loads = {"solver": "turbine", "azimuth": 60, "settling": 2, "compare": "storm-regular"}
    config = {"wake": "storm-irregular", "turbine": str(write_deck(tmp_path / "deck"))}
    config |= {"loads": loads, "wind": {"speeds": 30}, "results": str(tmp_path)}
    config |= {"output": {"duration": 4, "realisations": 1}}
    tw.study_loads(config)
    page = tw.write_report(config).read_text(encoding="utf-8")
    assert "Blade 2 has more flapwise" in page
    assert "The compared wake storm-regular was learnt from a coarse LES" in page


def test_a_study_with_no_stable_case_says_so(section_of):
    section, _ = section_of(GALLOPING, 1, yaw=0, lifetime=LIFE)
    assert "negative damping in every case" in section.blocks[0]
    assert section.metrics["loads"]["worst"] == {}


def test_a_rigid_blade_that_is_clear_of_the_wake_has_no_fatigue_load(section_of):
    del (tree := plain_tree())["components"]["blade"]["structure"]
    section, _ = section_of(tree, 1, azimuth=0, flexible=False, lifetime=LIFE)
    assert "flapwise fatigue load is 0 " in section.blocks[0]
    assert section.metrics["loads"]["lifetime"]["poses"][0]["edge"] == 0

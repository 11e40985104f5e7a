"""On the laminar cases of the example."""

import re

import numpy as np
import pytest
import xarray as xr
import yaml
from scipy.signal import csd

from support import ROOT, snakemake
from towerwake import decompose, fit, ingest_case, load_config
from towerwake.report.parts import Picture
from towerwake.report.speeds import speed_sections
from towerwake.stores.layout import Layout
from towerwake.validation.leave_one_out import POSITIONS, predict, save_prediction


def example():
    config = yaml.safe_load((ROOT / "config/examples/between-speeds.yaml").read_text())
    for case in config["cases"]:
        case["slices"][0]["path"] = str(ROOT / case["slices"][0]["path"])
    return config


@pytest.fixture(scope="module")
def prediction():
    config = load_config(example())
    records = [ingest_case(case) for case in config.cases]
    low, middle, high = (
        fit(case, slices, decompose(slices, config.pod))
        for case, slices in zip(config.cases, records, strict=True)
    )
    return predict(middle, records[1], low, high)


def test_the_nearest_cases_errors_are_those_between_the_files(prediction):
    files = {u: xr.load_dataset(ROOT / f"examples/laminar/laminar_u{u}.nc") for u in (15, 19)}
    own, nearest = ((d.u.var("time") + d.v.var("time")) / u**2 for u, d in files.items())
    assert prediction.nearest == "u19"
    error = float(abs(nearest - own).sum() / own.sum())
    assert prediction.tke_error[2] == pytest.approx(error, rel=1e-3)
    assert prediction.strouhal[[0, 2]] == pytest.approx([0.1763, 0.1866], rel=0.005)

    def cross(data):
        pair = [data.u.sel(x=5 * x, y=5 * y, method="nearest") for x, y in prediction.probes]
        values = csd(*pair, nperseg=160)[1]
        return values[np.abs(values).argmax()]

    between = np.angle(cross(files[19]) / cross(files[15]), deg=True)
    assert prediction.phase_error[2, 0] == pytest.approx(between, abs=1)


def test_the_geodesic_passes_nearest_to_the_case_near_its_position(prediction):
    curve = prediction.path_mac[0]
    assert POSITIONS[curve.argmax()] == pytest.approx(np.log(15 / 11) / np.log(19 / 11), abs=0.06)
    assert curve[-1] == pytest.approx(prediction.mac[2])


def test_the_report_shows_that_interpolation_beats_scaling(prediction, tmp_path):
    layout, config = Layout(str(tmp_path)), example()
    config["cases"].append({**config["cases"][0], "name": "u11 again"})
    save_prediction(prediction, layout.prediction("u15"))
    sources, left_out = speed_sections(load_config(config), layout)

    assert sources.metrics["speeds"]["17"]["cases"] == ["u15", "u19"]
    assert [warning.split(":")[0] for warning in sources.warnings] == [
        "No model uses case u11 again"
    ]
    assert sum(isinstance(block, Picture) for block in left_out.blocks) == 4
    scores = left_out.metrics["cases"]["u15"]["leave_one_out"]
    ours, nearest = scores["interpolated"], scores["nearest"]
    assert ours.pop("leading_pair_mac") > nearest["leading_pair_mac"]
    assert [key for key in ours if abs(ours[key]) >= abs(nearest[key])] == []


def test_each_job_reads_only_the_fits_that_it_uses(tmp_path):
    plan = snakemake(tmp_path, example(), "--dry-run").stdout
    jobs = re.findall(r"input: (.*)\n\s*output: \S*/((?:models|predictions)/\w+)", plan)
    assert {output: re.findall(r"fits/u(\d+)", inputs) for inputs, output in jobs} == {
        "models/u12": ["11", "15"],
        "models/u13": ["11", "15"],
        "models/u15": ["15"],
        "models/u17": ["15", "19"],
        "models/u18": ["15", "19"],
        "models/u21": ["19"],
        "predictions/u15": ["15", "11", "19"],
    }

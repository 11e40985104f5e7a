"""A study without CFD, from the workflow to its report, and the notebook beside it."""

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import towerwake as tw
from support import snakemake

CONFIG = {
    "wake": "storm-regular",
    "turbine": "IEA-15-240-RWT",
    "tower": {"regime": {"strouhal": 0.2}, "sway": {"amplitude": 0.1, "frequency": 1.0}},
    "wind": {"speeds": [35]},
    "output": {"x": [20, 60], "y": [-3, 0, 3], "duration": 30, "dt": 0.1, "realisations": 1},
}


@pytest.fixture(scope="module")
def results(once):
    return once("storm", lambda folder: snakemake(folder, CONFIG)) / "results"


@pytest.mark.workflow
def test_the_report_says_what_the_wake_is_and_is_not(results, report_in):
    report = report_in(results)
    assert "for screening, and not validated" in report.metrics["verdict"]
    assert "learnt from a coarse LES at Re 3,900" in report.page.text
    wake, warnings = report.metrics["wake"], " ".join(report.metrics["warnings"])
    assert [wake["regime"][key] for key in ("strouhal", "recirculation")] == pytest.approx(
        [0.2, 1], rel=0.03
    )
    assert wake["shadow"]["powles_drag"] > wake["shadow"]["turbine_drag"] == 0.5
    assert "continued by similarity" in warnings
    assert "3900 times that of the wake's record" in warnings  # 35 · 6.5 / 1.5e-5 / 3900


@pytest.mark.workflow
def test_a_notebook_draws_the_workflows_realisation_with_a_turbine(results):
    study = tw.load_study(CONFIG)
    found = tw.realise(tw.learn(study)[35], study.output.sampling, study.seed)
    assert_allclose(found.v, xr.open_zarr(results / "realisations/u35/r0000.zarr").v, atol=1e-3)

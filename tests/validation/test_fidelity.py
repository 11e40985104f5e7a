"""The defaults on the shipped LES and on the whole one: on their record, and held out."""

import numpy as np
import pytest

from support import LES_HEIGHTS, ROOT
from towerwake import decompose, fit, ingest, load_config
from towerwake.config import Conditions, PodSettings, Reading
from towerwake.model.store import open_fit
from towerwake.pod.basis import open_basis
from towerwake.snapshots.matrix import open_snapshots
from towerwake.validation.check import validate
from towerwake.validation.heldout import halves, hold_out
from towerwake.validation.sites import choose_sites

pytestmark = pytest.mark.reference
CASE = Conditions(name="les", wind_speed=19, diameter=5)
LIMITS = {
    "tke": 0.02,
    "der_4": 0.06,
    "der_10": 0.06,
    "kurtosis": 0.10,
    "band_power": 0.15,
    "correlation": 0.09,
}


@pytest.fixture(scope="module")
def shipped():
    heights = (0, 1.25, 3.75, 12.5)
    return [ingest(ROOT / f"data/les_z{z:g}.nc", Reading(diameter=5), z) for z in heights]


@pytest.fixture
def whole(les):
    return [open_snapshots(les.snapshots("les", f"z{z:g}")) for z in LES_HEIGHTS]


def assert_meets_every_limit(wake, slices):
    found = validate(wake, slices, plane=False)
    assert found.runs == 8
    assert found.sites.tolist() == [[x, 1.25 * y] for x in (10, 15, 25) for y in range(-6, 7)]
    errors = found.errors
    assert {key: errors[key] for key in LIMITS if not errors[key].error <= LIMITS[key]} == {}
    assert found.strouhal("record") == pytest.approx(0.222, rel=0.01)


def test_the_defaults_meet_every_limit_on_the_shipped_data(shipped):
    assert_meets_every_limit(fit(CASE, shipped, decompose(shipped)), shipped)


def test_the_defaults_meet_every_limit_on_the_whole_simulation(les, whole):
    assert_meets_every_limit(open_fit(les.fit("les")), whole)


def test_the_thesis_example_errs_as_an_independent_sketch_of_that_method_did(les, whole):
    thesis = load_config(ROOT / "config/examples/thesis.yaml")
    wake = fit(CASE, whole, open_basis(les.pod("les")), thesis.correlation, thesis.synthesis)
    errors = validate(wake, whole, plane=False).errors
    sketch = {"tke": 0.04, "der_4": 0.13, "der_10": 0.21, "kurtosis": 0.41, "band_power": 0.39}
    assert {key: errors[key].error for key in sketch} == pytest.approx(sketch, rel=0.15)


@pytest.mark.parametrize("half", ["first", "second"])
def test_a_model_of_one_half_is_nearly_as_close_to_the_other_as_that_half_is(shipped, half):
    learnt, unseen = halves(shipped)[:: 1 if half == "first" else -1]
    wake = fit(CASE, learnt, decompose(learnt, PodSettings(method="exact")))
    ratios = {}
    for name, choice in {
        "standard": (),
        "other": ((1.5, 4.0, 6.0), np.linspace(-1.375, 1.375, 12)),
    }.items():
        found = hold_out(wake, learnt, unseen, choose_sites(wake.points, *choice))
        ratios |= {(name, key): found.ratio(key) for key in LIMITS}
        for key in ("maxima", "blade_maxima"):
            assert abs(found.model[key].bias) <= 0.1
            assert found.model[key].error <= max(0.1, 1.3 * found.learnt[key].error)
    assert {key: ratio for key, ratio in ratios.items() if not ratio <= 1.3} == {}

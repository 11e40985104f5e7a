"""The defaults on the six LES slices: against their record, and against snapshots held out."""

import numpy as np
import pytest

from support import LES_HEIGHTS, ROOT
from towerwake import decompose, fit, load_config
from towerwake.config import Conditions, PodSettings
from towerwake.model.store import open_fit
from towerwake.pod.basis import open_basis
from towerwake.snapshots.matrix import open_snapshots
from towerwake.validation.check import validate
from towerwake.validation.heldout import excerpt, hold_out
from towerwake.validation.sites import OTHER_SITES, choose_sites

CASE = Conditions(name="les", wind_speed=19, diameter=5)
LIMITS = {
    "tke": 0.02,
    "der_4": 0.06,
    "der_10": 0.06,
    "kurtosis": 0.10,
    "band_power": 0.15,
    "correlation": 0.09,
}


@pytest.fixture
def slices(les):
    return [open_snapshots(les.snapshots("les", f"z{z:g}")) for z in LES_HEIGHTS]


def test_the_defaults_meet_every_limit(les, slices):
    found = validate(open_fit(les.fit("les")), slices, plane=False)
    assert found.runs == 8
    assert found.sites.tolist() == [[x, 1.25 * y] for x in (10, 15, 25) for y in range(-6, 7)]
    assert {key: found.errors[key] for key in LIMITS if found.errors[key].error > LIMITS[key]} == {}
    assert found.strouhal("record") == pytest.approx(0.222, rel=0.01)


def test_the_thesis_example_errs_as_an_independent_sketch_of_that_method_did(les, slices):
    thesis = load_config(ROOT / "config/examples/thesis.yaml")
    wake = fit(CASE, slices, open_basis(les.pod("les")), thesis.correlation, thesis.synthesis)
    errors = validate(wake, slices, plane=False).errors
    sketch = {"tke": 0.04, "der_4": 0.13, "der_10": 0.21, "kurtosis": 0.41, "band_power": 0.39}
    assert {key: errors[key].error for key in sketch} == pytest.approx(sketch, rel=0.15)


@pytest.mark.parametrize("order", [1, -1], ids=["first half", "second half"])
def test_a_model_of_one_half_is_nearly_as_close_to_the_other_as_that_half_is(slices, order):
    halves = [[excerpt(each, times) for each in slices] for times in np.s_[:500, 500:]]
    learnt, unseen = halves[::order]
    wake = fit(CASE, learnt, decompose(learnt, PodSettings(method="exact")))
    ratios = {}
    for name, choice in {"standard": (), "other": OTHER_SITES}.items():
        found = hold_out(wake, learnt, unseen, choose_sites(wake.points, *choice))
        ratios |= {(name, key): found.ratio(key) for key in LIMITS}
    misses = {key: ratio for key, ratio in ratios.items() if ratio > 1.3}
    if order == 1 and set(misses) == {("other", "band_power")}:
        ratio = misses["other", "band_power"]
        pytest.xfail(f"band power at the other points is {ratio:.2f}: see docs/fidelity.md")
    assert misses == {}

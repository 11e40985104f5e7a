"""Blades, gusts and sway against the LES of a long tower, with the benchmarks' own checks."""

import pickle
import sys

import numpy as np
import pytest

from support import ROOT, SHARED, needs_shared
from towerwake import build_model, learn

sys.path.append(str(ROOT / "benchmarks"))
from driven import SWAYS, gust_errors, sway_errors, swaying_wakes
from long_tower import SPEED, Record

pytestmark = needs_shared
FOLDER = SHARED / "tower"
UNIFORM, SHEAR = Record(FOLDER / "uniform"), Record(FOLDER / "shear", 1.0)


@pytest.fixture(scope="module")
def learnt(once):
    def build(folder):
        pods = {UNIFORM: {}, SHEAR: {"modes": 114}}  # the default, and a quicker cut
        still = {e: learn({"cases": [e.case()], "pod": pods[e]})[SPEED].wake for e in pods}
        (folder / "wakes").write_bytes(
            pickle.dumps(still | swaying_wakes(FOLDER, pod={"modes": 12}))
        )

    return pickle.loads((once("long-tower", build) / "wakes").read_bytes())


def figures(errors):
    return np.array([errors.deviation, errors.fatigue_range, errors.bands, errors.correlation])


def test_a_blade_in_uniform_wind(learnt):
    # Of six realisations, the first figure scatters by 0.8 points; of 36, by 0.3 about 6.9.
    errors = UNIFORM.score(build_model([learnt[UNIFORM]], SPEED), runs=36)
    assert np.all(figures(errors) <= [0.08, 0.085, 0.19, 0.055])
    assert np.abs(errors.band_ratios - 1).max() <= 0.1


@pytest.mark.parametrize("record", [UNIFORM, SHEAR], ids=["from uniform", "from shear"])
def test_a_blade_in_shear(learnt, record):
    errors = SHEAR.score(build_model([learnt[record]], SPEED, wind=SHEAR.wind), runs=18)
    assert np.all(figures(errors) <= [0.09, 0.09, 0.18, 0.05])


@pytest.mark.parametrize("way", ["follow", "generator"])
def test_a_wake_learnt_in_steady_wind_has_the_gusty_ones_statistics(learnt, way):
    errors = gust_errors(FOLDER, build_model([learnt[UNIFORM]], SPEED), way, seed=0, runs=2)
    assert np.all(np.array(errors) <= [0.06, 0.07, 0.11])


@pytest.mark.parametrize("sway", SWAYS)
def test_a_blade_behind_a_swaying_tower(learnt, sway):
    errors = sway_errors(FOLDER, [learnt[key] for key in (UNIFORM, *SWAYS)], sway, seed=0, runs=4)
    assert errors.moment <= 0.1
    assert abs(errors.frequency) <= 0.01
    assert abs(errors.phase) <= 20


def test_a_sway_that_was_left_out_is_predicted(learnt):
    wakes = [learnt[key] for key in (UNIFORM, *SWAYS) if key != (0.1, 0.809)]
    assert sway_errors(FOLDER, wakes, (0.1, 0.809), seed=0, runs=4).moment <= 0.2

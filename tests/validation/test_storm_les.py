"""The move between regimes, the continued wake and the extremes, against LES that is held out."""

import sys

import numpy as np

from support import ROOT, SHARED, needs_shared

sys.path.append(str(ROOT / "benchmarks"))
import extremes
import storm
from long_tower import Record

pytestmark = needs_shared
UNIFORM, SMALL = Record(SHARED / "tower" / "uniform"), {"pod": {"modes": 40}}


def test_a_moved_wake_is_near_a_record_of_its_new_regime():
    target = Record(SHARED / "regimes" / "transcritical")
    found = storm.moved_errors(storm.learnt(UNIFORM), target)
    assert np.all(np.array(found["moved"][:2]) <= [0.07, 0.18])
    assert np.all(np.less(found["moved"], found["as it is"]))


def test_the_continued_wake_is_near_the_part_of_the_record_that_was_cut_off():
    assert np.all(np.array(storm.continued_errors(UNIFORM)) <= [0.08, 0.1, 0.1])


def test_block_maxima_are_unbiased_at_points_and_along_a_blade():
    for kind, values in extremes.maxima(UNIFORM, 0, 6, **SMALL).items():
        assert abs(extremes.errors(values)[0]) <= 0.1, kind

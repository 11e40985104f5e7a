"""The move between regimes and the continued wake, against LES that is held out."""

import sys

import numpy as np

from support import ROOT, SHARED, needs_shared

sys.path.append(str(ROOT / "benchmarks"))
import storm
from long_tower import Record

pytestmark = needs_shared
UNIFORM = Record(SHARED / "tower" / "uniform")


def test_a_moved_wake_is_near_a_record_of_its_new_regime():
    target = Record(SHARED / "regimes" / "transcritical")
    found = storm.moved_errors(storm.learnt(UNIFORM), target)
    assert np.all(np.array(found["moved"][:2]) <= [0.07, 0.18])
    assert np.all(np.less(found["moved"], found["as it is"]))


def test_the_continued_wake_is_near_the_part_of_the_record_that_was_cut_off():
    assert np.all(np.array(storm.continued_errors(UNIFORM)) <= [0.08, 0.1, 0.1])

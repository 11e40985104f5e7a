"""The shedding's peak, under a drift and where there is none."""

import numpy as np
import pytest
from scipy.signal import lfilter

import towerwake as tw
from support import SHARED, needs_shared
from towerwake.model.peak import find_peak

STEPS, TIME = np.full(3, 0.25), 0.25 * np.arange(1400)


def noise(memory):
    white = np.random.default_rng(0).standard_normal((3, len(TIME), 10))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=1)


def tone(frequency, mode):
    return np.outer(np.sin(2 * np.pi * frequency * TIME), np.arange(10) == mode)


@pytest.mark.parametrize("drift", [0.006, 0.04, 0.08])
def test_the_shedding_is_found_under_a_stronger_drift(drift):
    peak = find_peak(noise(0.5) + 8 * tone(drift, 0) + 2 * tone(0.34, 2), STEPS)
    assert (peak.frequency, peak.drift) == pytest.approx((0.34, drift), abs=0.002)
    (note,) = peak.notes("a")
    assert "slow drift" in note


@pytest.mark.parametrize("memory", [0, 0.7, 0.98])
def test_noise_has_no_peak_and_says_so(memory):
    assert "no distinct shedding peak" in find_peak(noise(memory), STEPS).notes("a")[-1]


def test_a_lone_slow_peak_is_kept_and_doubted():
    peak = find_peak(0.01 * noise(0) + tone(0.02, 0), STEPS)
    assert peak.frequency == pytest.approx(0.02, abs=0.001)
    assert "Check its `diameter`" in peak.notes("a")[0]


@needs_shared
def test_the_weak_shedding_of_a_drifting_les():
    files = (SHARED / "regimes" / "supercritical").glob("z*.nc")
    slices = [{"z": float(file.stem[1:]), "path": str(file)} for file in files]
    case = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": slices}
    wake = tw.learn({"cases": [case], "pod": {"modes": 20}})[19].wake
    assert wake.shedding.strouhal == pytest.approx(0.34, abs=0.02)
    assert any("slow drift" in note for note in wake.notes)

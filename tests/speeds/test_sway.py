"""The wake of a swaying tower, learnt from the shipped example."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import towerwake as tw
from support import ROOT
from towerwake.config import Sampling, Tower, WindProfile
from towerwake.model.locking import Locking
from towerwake.validation.blade import moment_weights

HZ, DT, Z = 0.809, 0.1, np.arange(30, 70, 2.5)
LINE = np.column_stack([np.full(16, 15.0), np.zeros(16), Z])


@pytest.fixture(scope="module")
def wakes():
    """The still case and the swaying one, as they were recorded."""
    found = []
    for case in tw.load_config(ROOT / "config/examples/sway.yaml").cases:
        slices = [each.model_copy(update={"path": str(ROOT / each.path)}) for each in case.slices]
        case = case.model_copy(update={"slices": slices, "blockage": "none"})
        snapshots = tw.ingest_case(case)
        found.append(tw.fit(case, snapshots, tw.decompose(snapshots)))
    return found


def swaying(wakes, amplitude, frequency=HZ, wind=None, **keys):
    sway = {"amplitude": amplitude, "frequency": frequency, **keys}
    return tw.build_model(wakes, 19.0, Tower(top=100, sway=sway), wind)


def lateral(model, z=Z, cycles=240):
    """(time, z) v on the wake's centre line."""
    sampling = Sampling(x=[15], y=[0], z=list(z), dt=1 / (12 * HZ), duration=cycles / HZ)
    return tw.realise(model, sampling).v.values[..., 0, 0]


def moment(v):
    return (v @ moment_weights(np.linspace(0, 1, v.shape[1]))).std()


def in_step(v, phase):
    """(z,) the part of v that moves with sin(phase), over its whole amplitude."""
    return 1j * np.sqrt(2) * (np.exp(-1j * phase) @ v) / len(v) / v.std(axis=0)


def phases(v):
    return 2 * np.pi * np.arange(len(v)) / 12


def test_the_wake_has_the_records_strength_and_phase_to_the_tower(wakes):
    records = [xr.load_dataset(path) for path in sorted(ROOT.glob("examples/sway/swaying_*.nc"))]
    theirs = np.column_stack([each.v.sel(x=15, y=0) for each in records])
    time, made = 2 * np.pi * HZ * records[0].time.values, lateral(swaying(wakes, 0.2))
    tower = in_step(records[0].tower_y.values[:, None], time)
    assert in_step(made, phases(made)).mean() == pytest.approx(
        (in_step(theirs, time) / tower).mean(), abs=0.1
    )
    assert made.std() == pytest.approx(theirs.std(), rel=0.05)


def test_the_load_grows_without_a_jump_from_that_of_a_still_tower(wakes):
    still = lateral(tw.build_model(wakes[:1], 19.0, Tower(top=100)))
    assert_array_equal(lateral(swaying(wakes, 0)), still)
    ratios = [moment(lateral(swaying(wakes, a))) / moment(still) for a in (1e-4, 0.02, 0.1, 0.2)]
    assert ratios[0] == pytest.approx(1, abs=0.03)
    assert np.all(np.diff(ratios) > 0)
    assert ratios[-1] > 1.3


def test_in_shear_only_the_heights_near_the_towers_frequency_lock(wakes):
    wind = WindProfile(reference_height=90, shear_exponent=0.5)
    v = lateral(swaying(wakes, 0.2, wind=wind), z=[20, 25, 85, 90])
    locked = np.abs(in_step(v, phases(v)))
    assert locked[:2].max() < 0.1
    assert locked[2:].min() > 0.6


def test_a_cantilever_locks_its_top_and_not_its_foot(wakes):
    v = lateral(swaying(wakes, 0.2, shape="cantilever"), z=[2, 95])
    foot, top = np.abs(in_step(v, phases(v)))
    assert top > 0.6 > 2 * foot


def test_shares_between_two_cases_are_linear_and_are_held_beyond(wakes):
    (case,) = swaying(wakes, 0.2).locking.wakes
    locking = Locking((replace(case, amplitude=0.1, ratio=1), replace(case, ratio=1)))
    shares, _ = locking(np.array([0.05, 0.125, 0.4, 0.2]), np.array([1, 1, 1, 2]))
    assert_allclose(shares, [[0.5, 0.5, 0], [0, 0.75, 0.25], [0, 0, 1], [1, 0, 0]], atol=0.01)


@pytest.mark.parametrize(
    ("cases", "amplitude", "frequency", "note"),
    [
        (1, 0.2, HZ, "leaves the load far too low"),
        (2, 0.3, HZ, "beyond the cases' 0.2"),
        (2, 0.2, 0.6, "is assumed"),
    ],
)
def test_it_says_when_the_cases_do_not_cover_the_sway(wakes, cases, amplitude, frequency, note):
    assert note in " ".join(swaying(wakes[:cases], amplitude, frequency).wake.notes)
    assert note not in " ".join(swaying(wakes, 0.2).wake.notes)


def test_a_stored_model_gives_the_same_wake(wakes, tmp_path):
    tw.save_model(model := swaying(wakes, 0.15, shape="cantilever"), tmp_path / "m.zarr")
    assert_array_equal(
        lateral(tw.open_model(tmp_path / "m.zarr"), cycles=20), lateral(model, cycles=20)
    )


def test_the_generator_locks_to_the_displacement_and_lets_go(wakes):
    wind = tw.WakeGenerator(tw.build_model(wakes, 19.0, Tower(top=100)), DT, Z, spacing=0.5)
    phase = 2 * np.pi * HZ * DT * np.arange(3000) + 1.0
    motion = 0.5 * np.sin(phase) * (np.arange(3000) < 1000)
    v = np.array([wind.step(LINE, displacement=each)[:, 1] for each in motion])
    made = lateral(swaying(wakes, 0.2))
    expected = in_step(made, phases(made)).mean()
    assert in_step(v[200:1000], phase[200:1000]).mean() == pytest.approx(expected, abs=0.15)
    assert moment(v[200:1000]) == pytest.approx(moment(made), rel=0.08)
    assert moment(v[1300:]) == pytest.approx(moment(lateral(swaying(wakes, 0))), rel=0.2)
    assert abs(in_step(v[1300:], phase[1300:]).mean()) < 0.3


def test_a_generator_in_gusts_behind_a_swaying_tower_is_restored(wakes):
    def steps(wind, times):
        given = (
            {"wind": (19 + 2 * np.sin(t), np.cos(t)), "displacement": 0.4 * np.sin(5 * t)}
            for t in times
        )
        return [wind.step(LINE, **each) for each in given]

    wind = tw.WakeGenerator(model := tw.build_model(wakes, 19.0), DT, Z, spacing=0.5)
    steps(wind, DT * np.arange(100))
    twin = tw.WakeGenerator.restore(model, json.loads(json.dumps(wind.state())))
    assert_array_equal(*(steps(each, DT * np.arange(100, 200)) for each in (wind, twin)))


def test_a_swaying_case_cannot_have_a_periodogram(wakes):
    plain = replace(wakes[0], shedding=replace(wakes[0].shedding, harmonics=np.zeros((0, 1))))
    with pytest.raises(tw.TowerwakeError, match=r"cannot be learnt with `synthesis\.spectrum"):
        swaying([plain, wakes[1]], 0.2)

"""Times that were printed coarsely, and records whose end was never written."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from readers.forms import (
    CUBE,
    FIELD,
    TIMES,
    X,
    Y,
    assert_is_the_flow,
    plain,
    read,
    refusal,
    velocity,
    write,
)
from towerwake.config import Reading
from towerwake.readers import Record
from towerwake.snapshots.timeline import plan


def planned(times, numbers=None):
    record = Record("a", np.zeros((1, 2)), ("u", "v"), len(times), times, None, numbers)
    return plan(record, Reading(diameter=1))


@pytest.mark.parametrize(
    "step", [0.008, 0.0092, 0.011, 0.0125, 1 / 75, 0.015, 0.016, 0.0175, 0.024]
)
@pytest.mark.parametrize("start", [100, 20000.003])
def test_rounded_times_invent_and_lose_no_snapshot(step, start):
    timeline = planned((start + step * np.arange(200)).round(2))
    assert_array_equal(timeline.indices, np.arange(200))
    assert timeline.uneven is None
    assert timeline.dt == pytest.approx(step, rel=1e-3)


@pytest.mark.parametrize("numbered", [True, False])
def test_a_gap_is_found_among_rounded_times(numbered):
    kept = np.delete(np.arange(200), [50, 133])
    timeline = planned((100 + 0.0125 * kept).round(2), kept if numbered else None)
    assert (timeline.count, timeline.dt) == (200, 0.0125)
    assert_allclose(timeline.uneven, 100 + 0.0125 * kept)


def test_missing_snapshots_are_not_taken_for_rounding():
    rng = np.random.default_rng(0)
    for missing in [1, 2, 4, 6, 10] * 20:
        kept = np.delete(np.arange(200), 2 * rng.choice(np.arange(1, 99), missing, replace=False))
        assert_allclose(planned((0.1 * kept).round(1)).uneven, 0.1 * kept, atol=1e-9)
    kept = np.delete(np.arange(41), np.s_[3::5])  # as regular as rounding, but the names tell
    assert planned((0.1 * kept).round(1), kept).count == 41


@pytest.mark.parametrize("keys", [{}, {"dt": 0.125}])
def test_folders_with_rounded_names_are_even(tmp_path, keys):
    write(tmp_path, lambda time: plain(time % 100), "{t:g}/U.csv", 20000 + 0.125 * np.arange(30))
    snapshots = read(tmp_path, **keys)
    assert (snapshots.count, snapshots.dt) == (30, 0.125)


def saved(path, cube, times):
    fields = {name: (("time", "y", "x"), each) for name, each in zip("uvw", cube, strict=True)}
    xr.Dataset(fields, {"time": times, "x": X, "y": Y}).to_netcdf(path)
    return path


@pytest.mark.parametrize(("filler", "time"), [(np.nan, 5), (9.97e36, np.nan), (0, 0), (-9999, 5)])
def test_an_unwritten_end_is_left_out(tmp_path, caplog, filler, time):
    cube = np.concatenate([CUBE, np.full_like(CUBE[:, :2], filler)], axis=1)
    path = saved(tmp_path / "a.nc", cube, [*TIMES, time, time])
    assert_is_the_flow(read(path, stop=12))
    assert not caplog.text
    assert_is_the_flow(read(path))
    assert "snapshot 13: holds no flow" in caplog.text


@pytest.mark.parametrize(("empty", "key", "kept"), [(2, "skip", np.s_[3:]), (9, "stop", np.s_[:9])])
def test_the_key_advised_for_an_empty_snapshot_settles_it(tmp_path, empty, key, kept):
    cube = CUBE.copy()
    cube[:, empty] = np.nan
    path, value = saved(tmp_path / "a.nc", cube, TIMES), getattr(kept, key.replace("skip", "start"))
    message = refusal(path, max_invalid=0.9)
    assert f"`{key}: {value}`" in message
    assert "max_invalid" not in message
    assert_allclose(velocity(read(path, **{key: value})), FIELD[kept], atol=1e-5)


def test_stop_leaves_out_a_last_file_that_is_cut_off(tmp_path):
    write(tmp_path, lambda time: plain(time)[: 500 if time == TIMES[-1] else None])
    assert_allclose(velocity(read(tmp_path, dt=1, stop=11)), FIELD[:11], atol=1e-5)

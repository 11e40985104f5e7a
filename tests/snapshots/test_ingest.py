import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from readers.forms import (
    FIELD,
    POINTS,
    TIMES,
    assert_is_the_flow,
    flow,
    read,
    refusal,
    rows,
    velocity,
    write,
)
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers import Record
from towerwake.snapshots import matrix
from towerwake.snapshots.align import align
from towerwake.snapshots.ingest import ingest


def record(values=FIELD, points=POINTS, times=TIMES, components="uvw"):
    def batches(indices):
        yield values[indices].astype(np.float32)

    return Record("plane.nc", points, tuple(components), len(values), times, batches)


def spoilt(where, value=np.nan):
    values = FIELD.copy()
    values[where] = value
    return record(values)


def at_times(times):
    return record(np.array([flow(time) for time in times]), times=np.asarray(times))


def test_the_store_holds_the_mean_variance_and_fluctuations_in_any_tiling(tmp_path, monkeypatch):
    monkeypatch.setattr(matrix, "MOST_TIMES_IN_A_CHUNK", 5)
    monkeypatch.setattr(matrix, "CHUNK_BYTES", 400)
    ingest(spoilt(np.s_[:, :, 3]), Reading(diameter=1), 7.5, tmp_path / "s.zarr")
    store, kept = xr.open_zarr(tmp_path / "s.zarr"), np.delete(FIELD, 3, axis=2)
    assert_allclose(store["mean"], kept.mean(axis=0), atol=1e-6)
    assert_allclose(store["variance"], kept.var(axis=0), atol=1e-6)
    assert_allclose(store["fluctuation"], kept - kept.mean(axis=0), atol=1e-6)
    assert_allclose(store["time"], TIMES)
    assert_allclose(store["weights"], 0.5 * 0.375)
    assert_array_equal(store["mask"], POINTS[3:4])
    assert (store.attrs["height"], store.attrs["filled_vectors"]) == (7.5, 0)


def test_skip_and_stride_choose_the_snapshots():
    snapshots = read(record(), skip=3, stride=2)
    assert_allclose(velocity(snapshots), FIELD[3::2], atol=1e-6)
    assert (snapshots.start, snapshots.dt) == (2.75, 0.5)


def test_crop_and_masks_are_measured_from_the_tower_axis():
    keys = {"crop": {"x": [0.75, 2.25]}, "mask": [{"x": [1, 2], "y": [0, 9]}], "centre": [100, -50]}
    snapshots = read(record(points=POINTS + np.array([100, -50])), **keys)
    x, y = POINTS.T
    kept = (x >= 0.75) & (x <= 2.25) & ~((x >= 1) & (x <= 2) & (y >= 0))
    assert_allclose(snapshots.points, POINTS[kept])
    assert_allclose(velocity(snapshots), FIELD[..., kept], atol=1e-6)


def test_uniform_weights_are_one():
    assert_array_equal(read(record(), weights="uniform").weights, 1)


@pytest.mark.parametrize(
    ("keys", "own"),
    [
        ({"vertical": "y"}, [[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
        ({"downwind": "-x"}, [[-1, 0, 0], [0, -1, 0], [0, 0, 1]]),
        ({"vertical": "x", "downwind": "y"}, [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
    ],
)
def test_other_axes_are_turned_into_a_right_handed_frame(keys, own):
    assert np.linalg.det(own) == 1
    points = np.pad(POINTS, [(0, 0), (0, 1)]) @ np.transpose(own)
    assert_is_the_flow(read(record(np.array(own) @ FIELD, points), **keys))


def test_a_table_of_x_z_u_and_w_needs_y_as_its_vertical(tmp_path):
    write(tmp_path, lambda t: "x,z,u,w\n" + rows(t, "xyuv"))
    assert "`vertical: y`" in refusal(tmp_path, dt=0.25)
    assert_is_the_flow(read(tmp_path, dt=0.25, vertical="-y"), components=2)


def test_a_volume_gives_its_planes_as_slices():
    points = np.vstack([np.column_stack([POINTS, np.full(35, z)]) for z in (10.0, 12.0)])
    volume = record(np.concatenate([2 * FIELD, FIELD], axis=2), points)
    assert_is_the_flow(read(volume, z=12))
    assert_allclose(read(volume, z=None).weights, np.full(70, 0.5 * 0.375 * 2))
    assert "the nearest is at 12 m" in refusal(volume, z=11.5)


def test_slices_on_different_points_meet_on_those_that_they_share():
    def linear(points):
        return record(TIMES[:, None, None] * [[1], [2], [3]] * (points @ [1, 2]), points)

    first, second = align([read(linear(POINTS)), read(linear(POINTS + np.array([0.2, 0])))])
    assert_allclose(second.points, POINTS[5:])
    assert_allclose(second.fluctuation[:, :, :], first.fluctuation[:, :, :], atol=1e-5)
    assert_allclose(second.variance, first.variance, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("marker", [np.nan, 9.99e9])
def test_a_stray_vector_is_filled_from_its_neighbours_and_counted(tmp_path, caplog, marker):
    snapshots = ingest(spoilt(np.s_[0, 1, 17], marker), Reading(diameter=1), 0, tmp_path / "s.zarr")
    error = velocity(snapshots) - FIELD
    by_the_mean = FIELD[1:, :, 17].mean(axis=0) - FIELD[0, :, 17]
    assert np.linalg.norm(error[0, :, 17]) < 0.4 * np.linalg.norm(by_the_mean)
    assert np.count_nonzero(np.abs(error).max(axis=1) > 1e-5) == 1
    assert_allclose(snapshots.fluctuation[...].mean(axis=0), 0, atol=1e-6)
    assert "1 invalid vectors" in caplog.text
    assert xr.open_zarr(tmp_path / "s.zarr").attrs["filled_vectors"] == 1


def test_a_point_that_is_mostly_invalid_is_masked():
    assert_allclose(read(spoilt(np.s_[:7, :, 0])).points, POINTS[1:])


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        (spoilt(np.s_[:3, :, :10]), {}, "7.1% of its vectors are invalid, above the limit of 5.0%"),
        (spoilt(np.s_[4, :, :20]), {}, "snapshot 5: 57% of its vectors are invalid"),
        (spoilt(np.s_[:]), {}, "every point is masked"),
        (spoilt(np.s_[4, 0, 0], -np.inf), {}, "snapshot 5: holds infinite"),
        (record(), {"mask": [{}]}, "`mask` covers them all"),
        (record(), {"crop": {"x": [9, 10]}}, "x = 0.25 to 3.25 m"),
        (record(), {"skip": 11}, "leave 1 of its 12"),
        (record(FIELD[:1], times=TIMES[:1]), {}, "one snapshot"),
        (record(times=None), {}, "set `dt`"),
        (record(times=np.repeat(TIMES[:6], 2)), {}, "too coarsely"),
        (record(times=np.where(TIMES == 3, np.nan, TIMES)), {}, "snapshot 5: its time is not"),
    ],
)
def test_an_unusable_record_is_named_with_its_cause(source, keys, cause):
    message = refusal(source, **keys)
    assert message.startswith("plane.nc")
    assert cause in message


def test_a_refused_record_leaves_no_store(tmp_path):
    with pytest.raises(DataError):
        ingest(spoilt(np.s_[:]), Reading(diameter=1), 0, tmp_path / "s.zarr")
    assert not list(tmp_path.iterdir())


def test_times_rounded_to_six_digits_are_even(caplog):
    times = 1200 + np.arange(300) / 30
    snapshots = read(record(np.resize(FIELD, (300, 3, 35)), times=times.round(2)))
    assert snapshots.dt == pytest.approx(1 / 30, rel=1e-4)
    assert_allclose(velocity(snapshots)[:12], FIELD, atol=1e-6)
    assert not caplog.text


def test_uneven_steps_are_resampled_at_fourth_order(caplog):
    def error(count):
        even = np.linspace(0, 1, count)
        snapshots = read(at_times(6 * even + 0.3 * np.sin(2 * np.pi * even)))
        assert snapshots.dt == pytest.approx(6 / (count - 1))
        return np.std(velocity(snapshots) - [flow(time) for time in 6 * even])

    assert np.log2(error(21) / error(41)) == pytest.approx(4, abs=0.4)
    assert "resampled to 0.15 s" in caplog.text


def test_a_step_that_changes_for_good_is_no_gap():
    snapshots = read(at_times(np.concatenate([np.arange(40) / 20, 2 + np.arange(15) / 4])))
    expected = [flow(snapshots.dt * number) for number in range(snapshots.count)]
    assert_allclose(velocity(snapshots), expected, atol=1e-3)


@pytest.mark.parametrize(("name", "keys"), [("step{n}.csv", {"dt": 0.25}), ("{t:g}/U.csv", {})])
def test_a_missing_file_is_named_and_interpolated(tmp_path, caplog, name, keys):
    files = [tmp_path / name.format(n=n, t=TIMES[n - 1]) for n in (6, 7, 8)]
    write(tmp_path, name=name)
    files[1].unlink()
    assert_is_the_flow(read(tmp_path, **keys), tolerance=1e-3)
    assert f"1 missing between {files[0]} and {files[2]}" in caplog.text
    assert_allclose(velocity(read(tmp_path, stride=2, **keys)), FIELD[::2], atol=1e-3)
    assert "set `skip: 6`" in refusal(tmp_path, max_gap=0, **keys)
    assert_allclose(velocity(read(tmp_path, skip=6, max_gap=0, **keys)), FIELD[7:], atol=1e-5)


def test_the_later_run_of_a_restart_is_kept():
    values = np.concatenate([FIELD[:5], 0 * FIELD[5:8], FIELD[5:]])
    assert_is_the_flow(read(record(values, times=np.concatenate([TIMES[:8], TIMES[5:]]))))


def test_dt_replaces_the_times_with_a_warning_if_they_disagree(caplog):
    assert read(record(), dt=0.25).dt == 0.25
    assert not caplog.text
    assert read(record(), dt=0.1).dt == 0.1
    assert "span 2.75 s and not 1.1 s" in caplog.text


def test_supersonic_values_without_a_unit_are_refused(tmp_path):
    write(tmp_path, lambda t: "x,y,u,v\n" + "".join(f"{x},{y},8000,{t}\n" for x, y in POINTS))
    assert "`units.velocity`" in refusal(tmp_path, dt=1)
    assert_allclose(read(tmp_path, dt=1, units={"velocity": "mm/s"}).mean[0], 8)


def test_memory_does_not_grow_with_the_number_of_files(tmp_path, monkeypatch):
    monkeypatch.setattr(matrix, "CHUNK_BYTES", 2**18)
    text = "x,y,u,v,w\n" + "".join(f"{n // 50},{n % 50},1,2,3\n" for n in range(4000))

    def peak(count):
        folder = write(tmp_path / f"run{count}", lambda _: text, times=range(count))
        tracemalloc.start()
        ingest(folder, Reading(diameter=1, dt=1), 0, tmp_path / "s.zarr", threads=2)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(2)  # loads the libraries
    assert peak(100) - peak(10) < 0.25 * 90 * 4000 * 3 * 4  # of the added float32 snapshots

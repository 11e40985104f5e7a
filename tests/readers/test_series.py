"""Paths, and the order and times that file names give."""

import subprocess
import sys

import numpy as np
import pytest

from readers.forms import TIMES, assert_is_the_flow, plain, read, refusal, write
from support import environment
from towerwake.base.units import si_factor
from towerwake.errors import DataError
from towerwake.readers import source_files


@pytest.mark.parametrize(
    "name",
    [
        "{t:g}/U_wake.raw",
        "z90/{t:g}/U.csv",
        "table_{t:e}.csv",
        "wake-{t:.4f}",
        "plane1_t{t:g}s.csv",
    ],
)
def test_times_come_from_folder_and_file_names(tmp_path, name):
    snapshots = read(write(tmp_path, name=name))
    assert_is_the_flow(snapshots)
    assert snapshots.start == 2


def test_a_name_may_state_its_unit_of_time(tmp_path):
    write(tmp_path, lambda t: plain(t / 1000), "wake_{t:.0f}ms.csv", 1000 * TIMES)
    assert_is_the_flow(read(tmp_path))


@pytest.mark.parametrize(
    "name", ["export{n}.csv", "velocity0.{n}.csv", "{n:08d}/U.csv", "B{n:05d}.txt", "a{n}0_2d.csv"]
)
def test_a_count_in_the_names_orders_the_files_but_is_no_time(tmp_path, name):
    write(tmp_path, name=name)
    assert "set `dt`" in refusal(tmp_path)
    assert_is_the_flow(read(tmp_path, dt=0.25))


def test_the_folder_of_a_restart_replaces_the_times_that_it_repeats(tmp_path, caplog):
    write(tmp_path, lambda t: plain(t if t < TIMES[6] else 0), "run1/{t:g}/U.csv", TIMES[:9])
    write(tmp_path, plain, "run2/{t:g}/U.csv", TIMES[6:])
    assert_is_the_flow(read(tmp_path))
    assert "restarts at t = 3.5; 3 snapshots" in caplog.text


@pytest.mark.parametrize(
    "names",
    [
        ("hub_{n}.csv", "tip_{n}.csv"),
        ("z1_{n}.csv", "z2_{n}.csv"),
        ("z1/{t:g}/U.csv", "z2/{t:g}/U.csv"),
        ("{t:g}/U_slice_0.csv", "{t:g}/U_slice_1.csv"),
    ],
)
def test_two_series_are_never_mixed(tmp_path, names):
    for name in names:
        write(tmp_path, name=name)
    assert "`path`" in refusal(tmp_path, dt=0.25)
    assert "`path`" in refusal(tmp_path / "**" / "*.csv", dt=0.25)


def test_a_folder_lists_just_the_files_of_its_series(tmp_path):
    write(tmp_path, name="{t:g}/p_wake.raw")
    write(tmp_path, name="{t:g}/U_wake.raw")
    for name in ("README.txt", ".DS_Store", "mean.csv", "plot.png"):
        (tmp_path / name).write_text("no data")
    for path in (tmp_path, tmp_path / "*" / "U_*.raw"):
        assert set(source_files(str(path))) == set(tmp_path.glob("*/U_wake.raw"))
        assert_is_the_flow(read(path))


def test_brackets_in_a_folder_name_are_text(tmp_path):
    folder = write(tmp_path / "run [2] ø")
    assert len(source_files(str(folder))) == len(source_files(f"{folder}/*.csv")) == len(TIMES)


@pytest.mark.parametrize(
    ("path", "cause"),
    [("*.csv", "no file matches"), ("gone", "no such file"), ("", "no data files")],
)
def test_a_path_without_files_is_named(tmp_path, path, cause):
    with pytest.raises(DataError, match=cause) as caught:
        source_files(str(tmp_path / path))
    assert str(caught.value).startswith(str(tmp_path / path))


def test_listing_files_loads_no_reader(tmp_path):
    code = (
        "import sys, towerwake.readers, towerwake.snapshots.inspection;"
        f"towerwake.readers.source_files({str(write(tmp_path))!r});"
        "print({'pandas', 'scipy', 'xarray', 'zarr', 'h5py'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=environment()).strip() == b"set()"
    )


@pytest.mark.parametrize(
    ("unit", "size"),
    [("m s^-1", 1), ("ms-1", 1), ("m s⁻¹", 1), ("m.s**-1", 1), ("MM/S", 1e-3), ("mm/ms", 1),
     ("cm s-1", 0.01), ("meters per second", 1), ("km/h", 1 / 3.6), ("ft/s", 0.3048)],
)  # fmt: skip
def test_a_speed_has_its_size_in_any_spelling(unit, size):
    assert np.isclose(si_factor(unit, "velocity"), size)

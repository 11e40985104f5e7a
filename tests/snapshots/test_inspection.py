import argparse

import numpy as np
import pytest
import xarray as xr
import yaml

from readers.forms import CUBE, TIMES, X, Y, assert_is_the_flow, rows, write
from support import ROOT
from towerwake.config import load_config
from towerwake.errors import ConfigError, DataError
from towerwake.snapshots import inspection
from towerwake.snapshots.description import describe
from towerwake.study import ingest_case


@pytest.fixture
def inspect(capsys):
    """Gives the report, and the case of the config that follows it."""

    def call(*words):
        parser = argparse.ArgumentParser()
        inspection.add_arguments(parser)
        inspection.run(parser.parse_args(map(str, words)))
        report, config = capsys.readouterr().out.split("\n\n")
        return report, yaml.safe_load(config)["cases"][0]

    return call


def test_it_finds_the_grid_step_and_tower_of_the_demo(inspect):
    report, case = inspect(ROOT / "data" / "les_z0.nc")
    for fact in ("netcdf", "840 snapshots", "dt = 0.0855263 s", "30 by 17, even", "none seen"):
        assert fact in report
    assert case["diameter"] == pytest.approx(5, abs=0.7)  # half a cell
    assert case["wind_speed"] == pytest.approx(19, rel=0.125)  # the blockage


def test_the_printed_config_reads_the_record_once_its_blanks_are_filled(inspect, tmp_path):
    folder = write(tmp_path / "it's: #1", lambda t: "a,b,u,v,w\n" + rows(t, "xyuvw", scale=1000))
    _, case = inspect(folder, "--set", "units.length=mm", "--set", "names={x: a, y: b}")
    assert [key for key, value in case.items() if value is None] == ["diameter", "dt"]
    config = load_config({"cases": [case | {"diameter": 0.2, "dt": 0.25}]})
    assert_is_the_flow(ingest_case(config.cases[0])[0])


def test_it_proposes_the_vertical_the_centre_and_a_skip(inspect, tmp_path):
    time, z, x = np.ogrid[0:120:0.2, -3:5:0.25, 7:20:0.25]
    growth = np.where(np.hypot(x - 10, z - 1) < 1, np.nan, 1) / (1 + np.exp(8 - time / 3))
    fields = {"u": 8 + growth * np.cos(x - 2 * time), "w": growth * np.sin(x - 2 * time)}
    axes = {"time": time.ravel(), "z": z.ravel(), "x": x.ravel()}
    xr.Dataset({k: (tuple(axes), v) for k, v in fields.items()}, axes).to_netcdf(tmp_path / "a.nc")
    _, case = inspect(tmp_path / "a.nc")
    assert (case["vertical"], case["centre"], case["wind_speed"]) == ("y", [10, -1], 8)
    assert case["diameter"] == pytest.approx(2, abs=0.125)
    assert 153 <= case["skip"] <= 258  # the amplitude is at 90 % and at 99.99 %


def test_a_malformed_setting_is_named(inspect, tmp_path):
    with pytest.raises(ConfigError, match="--set dt: should be KEY=VALUE"):
        inspect(tmp_path, "--set", "dt")


@pytest.mark.parametrize(
    ("where", "value", "key"),
    [
        (np.s_[::3, :2], np.nan, "max_invalid"),
        (np.s_[801], np.nan, "stop"),  # between the snapshots that the keys are guessed from
        (np.s_[802, 1, 1], 4321, "max_speed"),
    ],
)
def test_it_foresees_a_refusal_and_prints_the_key_that_settles_it(
    inspect, tmp_path, where, value, key
):
    u, v = np.random.default_rng(0).normal(size=(2, 900, 5, 7))
    u[where] = value
    np.savez(tmp_path / "a.npz", x=np.arange(7), y=np.arange(5), t=np.arange(900), u=8 + u, v=v)
    report, case = inspect(tmp_path / "a.npz")
    case["diameter"] = 1
    with pytest.raises(DataError) as caught:
        ingest_case(load_config({"cases": [{k: v for k, v in case.items() if k != key}]}).cases[0])
    assert str(caught.value).removeprefix(f"{tmp_path / 'a.npz'}: ") in report
    assert ingest_case(load_config({"cases": [case]}).cases[0])[0].count == case.get("stop", 900)
    assert "problem" not in inspect(tmp_path / "a.npz", "--quick")[0]


def test_a_record_too_short_for_a_model_gets_a_config_without_one(tmp_path):
    report, config = describe(str(write(tmp_path)), {"dt": 1, "diameter": 1}).split("\n\n")
    assert "has 12 snapshots, and a wake model needs 16" in report
    assert not load_config(yaml.safe_load(config)).tower_cases


def test_it_foresees_that_a_steady_flow_has_no_modes(inspect, tmp_path):
    report, _ = inspect(write(tmp_path, lambda _: "x,y,u,v\n" + rows(0, "xyuv")))
    assert "does not change with time" in report


@pytest.mark.parametrize(
    ("name", "inside"),
    [("les_z{z}.npz", False), ("z={z}m/part{n}.npz", False), ("{n}/plane{k}.npz", True)],
)
def test_planes_at_several_heights_become_slices(inspect, tmp_path, name, inside):
    for k, z in enumerate([10, 0, 1.25]):
        for n, part in enumerate(np.split(np.arange(len(TIMES)), 2 if "{n}" in name else 1)):
            (path := tmp_path / name.format(z=z, n=n, k=k)).parent.mkdir(exist_ok=True)
            arrays = {"x": X, "y": Y, "t": TIMES[part], "u": CUBE[0, part] + z, "v": CUBE[1, part]}
            np.savez(path, **arrays, **{"z": z} if inside else {})
    report, case = inspect(tmp_path / "**" / "*.npz", "--set", "diameter=0.2")
    assert "repeat" not in report
    slices = ingest_case(load_config({"cases": [case]}).cases[0])
    assert [(each.z, each.count) for each in slices] == [(0, 12), (1.25, 12), (10, 12)]
    for each in slices:
        assert each.mean[0].mean() == pytest.approx(CUBE[0].mean() + each.z)

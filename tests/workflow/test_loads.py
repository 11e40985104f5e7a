import json
import shutil

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import towerwake as tw
from support import run
from turbines import plain_tree, write_turbine

RESULTS = "résultats ici"


def test_a_run_gives_the_librarys_loads_and_no_grid(loaded):
    results = loaded / RESULTS
    table = pd.read_csv(results / "loads" / "summary.csv")
    first = "wind_speed yaw pitch azimuth realisation channel mean std min max del"
    assert list(table)[:11] == first.split()
    assert len(table) == 2 * 2 * 2
    assert not (results / "realisations").exists()

    model = tw.open_model(results / "models" / "u19.zarr")
    alone = tw.blade_loads(loaded / "plain.yaml", model, yaw=170, duration=25.6, dt=0.05)
    stored = xr.open_zarr(results / "loads" / "u19" / "r0000.zarr").sel(yaw=170).squeeze()
    assert_allclose(stored.flap, alone.flap, atol=1e-4 * float(alone.flap.std()))
    row = table.query("wind_speed == 19 and yaw == 170 and channel == 'edge'")
    assert row["max"].item() == pytest.approx(alone.edge.max().item(), rel=1e-4)


def test_the_report_opens_with_the_worst_load(loaded):
    results = loaded / RESULTS
    page = (results / "report" / "index.html").read_text(encoding="utf-8")
    assert page.index("The largest flapwise fatigue load") < page.index("<h2>Verdict")
    worst = json.loads((results / "report" / "metrics.json").read_bytes())["loads"]["worst"]
    largest = pd.read_csv(results / "loads" / "summary.csv").groupby("channel")["del"].max()
    assert {name: worst[name]["del"] for name in worst} == pytest.approx(dict(largest))


def test_a_blade_through_the_tower_stops_the_run_before_any_job(loaded, tmp_path):
    shutil.copytree(loaded / "données 1", tmp_path / "données 1")
    shutil.copy(loaded / "config.yaml", tmp_path)
    write_turbine(tmp_path, plain_tree(cone=-15.0))
    (line,) = run(tmp_path, status=1).strip().splitlines()[-1:]
    assert "at yaw 170°, pitch 90° and azimuth 180° the blade would pass through the tower" in line
    assert not (tmp_path / RESULTS).exists()

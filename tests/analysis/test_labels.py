"""xarray and pandas objects are read by their labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from towerwake import analysis
from towerwake.analysis import as_snapshots, dmd, hodmd, pod
from towerwake.errors import DataError

HERTZ, DT = 2.0, 0.05
TIME, X, Y = 3 + DT * np.arange(60), np.linspace(1, 4, 13), np.linspace(-1, 1, 5)
PHASE = 4 * X - 2 * np.pi * HERTZ * TIME[:, None, None] + 0 * Y[:, None]
V = xr.DataArray(np.cos(PHASE), {"time": TIME, "y": Y, "x": X})
FLOW = xr.Dataset({"v": V, "u": 2 + V.y * V.copy(data=np.sin(PHASE))})
DURATIONS = (1e9 * TIME).round().astype("timedelta64[ns]")

FORMS = {
    "time first": V,
    "time last": V.transpose("y", "x", "time"),
    "named T": V.rename(time="T").transpose("y", "T", "x"),
    "milliseconds": V.assign_coords(time=("time", 1e3 * TIME, {"units": "ms"})),
    "since a date": V.assign_coords(time=("time", TIME / 60, {"units": "min since 2020-01-01"})),
    "durations": V.assign_coords(time=DURATIONS).rename(time="lag").T,
    "dates": V.assign_coords(time=np.datetime64("2020-01-01") + DURATIONS),
    "cftime": V.assign_coords(time=xr.date_range("2020", None, 60, "50ms", use_cftime=True)),
    "CF axis": V.rename(time="n").assign_coords(n=("n", TIME, {"axis": "T"})).T,
    "beside its dimension": V.assign_coords(n=("time", range(60))).swap_dims(time="n").T,
    "list of snapshots": list(V),
    "list of records": [V.T],
    "dataset": FLOW.transpose("x", "time", "y"),
    "indexed table": V.isel(y=0).to_pandas(),
    "table with a time column": V.isel(y=0).to_pandas().reset_index(),
}


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_the_time_axis_is_found_wherever_it_lies_and_whatever_its_unit(data):
    assert dmd(data, rank=3).dominant_frequency == pytest.approx(HERTZ, rel=1e-5)


@pytest.mark.parametrize(
    ("method", "options", "frequency"),
    [
        ("pod", {}, lambda result: result.frequency[0]),
        ("permuted_pod", {}, lambda result: result.frequency[0]),
        ("spod", {}, lambda result: result.peak_frequency),
        ("sparse_dmd", {}, lambda result: result.dominant_frequency),
        ("hodmd", {}, lambda result: result.dominant_frequency),
        ("phase_average", {}, lambda result: 1 / result.period),
        ("spatial_growth", {}, lambda result: result.frequency[0]),
        ("entrainment", {"radius": 0.5}, lambda result: HERTZ * DT / result.dt),
    ],
)
def test_every_method_takes_a_dataset_with_its_times_and_places(method, options, frequency):
    result = getattr(analysis, method)(FLOW.transpose("x", "y", "time"), **options)
    assert frequency(result) == pytest.approx(HERTZ, rel=1e-4)
    assert (result.start, result.components) == (3, ("u", "v"))
    assert_allclose(np.unique(result.points[:, 0]), X)


def test_a_forecast_is_on_the_records_own_clock():
    probe = pd.Series(V.values[:, 0, 0], pd.Index(TIME, name="t"))
    assert hodmd(probe).at(7.03) == pytest.approx(np.cos(4 - 2 * np.pi * HERTZ * 7.03), abs=1e-4)


def test_a_given_step_wins_and_a_contradiction_is_said(caplog):
    assert dmd(V.assign_coords(time=range(60)).T, DT, rank=3).dt == DT
    assert dmd(V.drop_vars("time").T, DT, rank=3).dominant_frequency == pytest.approx(HERTZ)
    assert not caplog.records
    assert dmd(V, 0.1, rank=3).dt == 0.1
    assert "`time` has steps of 0.05 s" in caplog.text


def test_rounded_times_give_the_true_step():
    rounded = V.assign_coords(time=np.round(np.arange(60) / 15, 2))
    assert as_snapshots(rounded).dt == pytest.approx(1 / 15, rel=1e-3)


def test_a_stretched_grid_is_weighted_by_its_cells():
    x = np.linspace(0, 1, 200) ** 2
    field = xr.DataArray(np.outer(x, [1, -1, 1, -1]), {"x": x}, ["x", "time"])
    assert pod(field).variance == pytest.approx(1 / 3, rel=0.02)  # the plain mean is 1/5


def test_labelled_weights_are_matched_by_name_and_coordinate():
    weights = as_snapshots(V, weights=V.x[::-1]).weights.reshape(5, 13)
    assert_allclose(weights, np.tile(X / X.sum() / 5, (5, 1)))


def test_units_are_converted_or_kept_and_points_without_values_left_out():
    flow = (1e3 * FLOW).where(FLOW.x > 1).assign_coords(y=("y", 100 * Y, {"units": "cm"}))
    flow.u.attrs["units"] = flow.v.attrs["units"] = "mm/s"
    snapshots = as_snapshots(flow)
    assert_allclose(snapshots.mean, np.outer([2, 0], np.ones(60)), atol=1e-6)
    assert_allclose(snapshots.points.min(axis=0), [1.25, -1])
    assert pod(V.assign_attrs(units="Pa")).units == "Pa"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (V.drop_isel(time=30), "`time` should rise in even steps"),
        (V.drop_isel(time=1), "`time` should rise in even steps"),
        (V[::-1], "`time` should rise in even steps"),
        (V.assign_coords(time=TIME.astype(str)), "should hold numbers"),
        (V.isel(time=0), "none of the dimensions"),
        (FLOW.rename(u="a", v="b"), "has no u, v or w"),
        ([V[0], V[1, 1:]], "do not share a grid"),
    ],
)
def test_labels_that_rule_an_analysis_out_are_named(data, message):
    with pytest.raises(DataError, match=message):
        dmd(data)

"""Design load cases of a small made-up turbine, from the config to the tables and the page."""

import json
import shutil
from math import exp, pi

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pCrunch import FatigueParams, read
from scipy.stats import ttest_rel

import towerwake as tw
from decks import needs_openfast, write_deck
from support import planned, run, write_config
from towerwake.config import Design
from towerwake.loads.design import extremes_table, lifetime_table
from towerwake.loads.governing import difference, governing
from towerwake.loads.load_cases import idle_hours
from towerwake.loads.plan import LoadsPlan
from towerwake.loads.tables import read_table, write_table
from towerwake.report.loads import roses
from towerwake.report.loads.design import design_sections
from towerwake.report.page import render

IEA = {"wake": "storm-regular", "turbine": "IEA-15-240-RWT"}
SMALL = {
    "wake": "storm-irregular",
    "loads": {
        "settling": 4,
        "compare": ["no_tower", "shadow"],
        "design": {
            "turbine_class": "III",
            "cases": [6.2, "6.4"],
            "spacing": 12,
            "dt": 0.5,
            "changes": {
                6.2: {"yaw": [0, 90, 170, 180, 190, 270], "rpm": 0},
                "6.4": {"speeds": 20, "yaw": 8},
            },
        },
    },
    "output": {"duration": 6, "realisations": 2},
}


def plan_of(**design):
    study = tw.load_study(IEA | {"loads": {"design": design}, "output": {"realisations": 6}})
    return LoadsPlan(study, tw.load_turbine(study.turbine))


def small_study(folder, lines=None, **loads):
    fst = write_deck(folder / "deck", **lines or {})
    config = SMALL | {"turbine": str(fst.relative_to(folder)), "loads": SMALL["loads"] | loads}
    write_config(folder, config)
    return config


@pytest.fixture(scope="module")
def designed(once):
    def build(folder):
        small_study(folder)
        run(folder)

    return once("design", build)


@pytest.mark.parametrize(("name", "fifty"), [("I", 50), ("II", 42.5), ("III", 37.5), ("T", 57)])
def test_a_class_gives_the_standards_winds(name, fifty):
    cases = plan_of(turbine_class=name, turbulence_class="A").cases.values()
    last = {case.dlc: case for case in cases}
    assert [case.speed for case in last.values()] == pytest.approx(
        fifty * np.array([1, 1, 0.8, 0.7, 0.8])
    )
    assert [
        case.sigma_u / case.speed for case in last.values() if case.dlc != "6.4"
    ] == pytest.approx([0.11] * 4)
    assert last["6.4"].sigma_u == pytest.approx(0.16 * (0.75 * 0.7 * fifty + 5.6))
    assert [case.rpm for case in last.values()] == ["free"] * 4 + [0]
    assert np.diff(last["6.2"].yaw).max() == 15
    assert {170, 175, 180, 185} <= {*last["6.2"].yaw}
    assert 180 in last["7.1"].azimuth


def test_the_turbulence_covers_the_turbine_and_is_the_same_in_every_wind():
    plan = plan_of(reference_speed=45, cases=[6.1, 6.2], extra_speeds=[30, 60])
    assert list(plan.cases) == [("6.1", "45"), ("6.2", "30"), ("6.2", "45")]
    wake, none = (plan.batch("6.2", wind, "45", 3) for wind in ("wake", "no_tower"))
    assert wake.ambient == none.ambient != plan.batch("6.1", "wake", "45", 3).ambient
    frame = wake.ambient.frame
    assert frame.bottom < frame.dz
    assert min(frame.half_width, frame.top - 150) > 121


def test_the_idle_hours_are_those_of_a_rayleigh_wind():
    def beyond(speed):
        return exp(-pi / 4 * (speed / 10) ** 2)

    hours = idle_hours(Design(turbine_class="I"), [20, 30])
    share = 1 - beyond(3) + 0.025 * (beyond(3) - beyond(25))
    assert hours == pytest.approx([20 * 8766 * share, 20 * 8766 * beyond(25)])
    assert hours[1] == pytest.approx(1300, rel=0.01)


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ({"design": {"turbine_class": "IV"}}, "turbine_class.*'I', 'II', 'III'"),
        ({"design": {"turbine_class": "I", "cases": [1.3]}}, "1.3 is no parked or idling case"),
        ({"design": {"turbine_class": "I", "cases": [6.1, "6.1"]}}, "6.1 is given twice"),
        ({"design": {"cases": 6.1}}, "give a `turbine_class`"),
        ({"design": {"turbine_class": "I"}, "solver": "blade"}, "solver `turbine` or `openfast`"),
        ({"design": {"turbine_class": "I"}, "yaw": [10, 20]}, "`yaw` is for a sweep"),
        ({"compare": "no_tower"}, "`compare` needs solver"),
    ],
)
def test_a_wrong_setting_is_named(loads, message):
    with pytest.raises(tw.ConfigError, match=message):
        tw.load_config(IEA | {"wind": {"speeds": 30}, "loads": loads})


def test_a_setting_that_changes_no_design_load_draws_a_warning():
    assert not plan_of(turbine_class="I", extra_speeds=[45]).warnings
    (warning,) = plan_of(turbine_class="I", cases=7.1, extra_speeds=[30, 45]).warnings
    assert "`: 45 m/s is not run" in warning
    loads = {"design": {"turbine_class": "I"}}
    study = tw.load_study(IEA | {"loads": loads, "wind": {"shear_exponent": 0.3}})
    (warning,) = LoadsPlan(study, tw.load_turbine(study.turbine)).warnings
    assert "do not use `wind.shear_exponent`" in warning


def made_up_summary(maxima, unstable=()):
    """`maxima` gives each wind and yaw its seeds' largest tower moments."""
    fixed = {
        "dlc": "6.1",
        "wind_speed": 50,
        "pitch": 90,
        "azimuth": 0,
        "channel": "TwrBsM",
        "min": 0,
    }
    return pd.DataFrame(
        fixed
        | {
            "wind": wind,
            "yaw": yaw,
            "realisation": n,
            "max": value,
            "failed": False,
            "unstable": (yaw, n) in unstable,
        }
        for (wind, yaw), values in maxima.items()
        for n, value in enumerate(values)
    )


def test_the_design_load_is_the_worst_stable_mean_with_the_unstable_one_beside_it():
    maxima = {("wake", 0): [1, 1, 7], ("wake", 8): [4, 4, 4], ("wake", 30): [50, 2, 2]}
    table = extremes_table(made_up_summary(maxima, [(30, 0)]), Design(turbine_class="I"))
    row = table.set_index("extreme").loc["max"]
    assert (row["yaw"], row["characteristic"], row["design"], row["unstable"]) == (8, 4, 5.4, False)
    assert (row["unstable_yaw"], row["unstable_characteristic"]) == (30, 18)
    table = extremes_table(
        made_up_summary({("wake", 30): [50, 2]}, [(30, 0)]), Design(turbine_class="I")
    )
    assert table["unstable"].all()


def test_a_rose_crosses_a_yaw_that_failed_and_draws_no_line_through_it(monkeypatch):
    monkeypatch.setattr(roses, "picture", lambda figure, caption: figure)
    yaws = np.arange(0, 120, 15)
    loads = {"yaw": yaws, "design": np.where(yaws == 45, np.nan, 2), "unstable": yaws == 45}
    table = pd.DataFrame(loads | {"dlc": "6.2", "wind": "wake", "channel": "flap"})
    (figure,) = roses.roses(table, 1, "N·m")
    line, crosses = figure.axes[0].lines
    np.testing.assert_allclose(np.degrees(crosses.get_xdata()), [45])
    np.testing.assert_array_equal(line.get_ydata()[2:5], [2, np.nan, 2])


def test_a_change_is_judged_between_seeds_in_the_same_gusts():
    wake, none = [10.5, 20.4, 30.7], [10, 20, 30]
    summary = made_up_summary({("wake", 0): wake, ("no_tower", 0): none})
    rows = governing(extremes_table(summary, Design(turbine_class="I"))).set_index(
        "wind", drop=False
    )
    change, scatter = difference(summary, rows.loc["wake"], rows.loc["no_tower"])
    expected = 1.35 * np.array(ttest_rel(wake, none).confidence_interval())
    assert (change - scatter, change + scatter) == pytest.approx(expected)


def test_a_condition_that_is_unstable_in_one_wind_alone_makes_no_change_of_the_wakes(tmp_path):
    """The wake adds nothing at yaw 0. It seems to halve the load, as it drops yaw 8."""
    changes = {6.1: {"yaw": [0, 8], "pitch": [80, 90]}}
    design = {"turbine_class": "I", "cases": 6.1, "changes": changes}
    loads = {"design": design, "compare": ["no_tower"]}
    study = tw.load_study(IEA | {"results": str(tmp_path), "loads": loads})
    maxima = {0: [10, 11, 12], 8: [20, 21, 22]}
    summary = made_up_summary({(w, y): maxima[y] for w in ("wake", "no_tower") for y in maxima})
    dropped = (summary["wind"] == "wake") & (summary["yaw"] == 8)
    summary = summary.assign(channel="flap", unstable=dropped, continued=0.0)
    write_table(extremes_table(summary, study.loads.design), tmp_path / "loads/extremes.csv")
    page = render(design_sections(LoadsPlan(study, tw.load_turbine(study.turbine)), summary))
    for words in ("changes none of the 1 ", "−47.6 %†", ">1 of 2<", "yaw 0°, pitch 90°<"):
        assert words in page


def test_a_load_that_no_wind_changes_has_the_lifetime_load_of_its_hours():
    rows = made_up_summary({("wake", -8): [0, 0], ("wake", 8): [0, 0]})
    table = pd.concat(rows.assign(wind_speed=speed) for speed in (5, 20, 30))
    table = table.assign(dlc="6.4", wohler_exponent=4, **{"del": 3.0}).reset_index()
    design = Design(turbine_class="I")
    (life,) = lifetime_table(table, design).to_dict("records")
    assert life["hours"] == pytest.approx(sum(idle_hours(design, [1])))
    assert life["del"] == pytest.approx(3 * (3600 * life["hours"] / 1e7) ** 0.25)


def test_the_report_opens_with_the_design_loads_of_the_tables(designed):
    loads = designed / "results" / "loads"
    summary, extremes = (read_table(loads / name) for name in ("summary.csv", "extremes.csv"))
    assert not extremes.duplicated(["dlc", "wind", "channel", "extreme"]).any()
    assert len(extremes) == 2 * 3 * summary["channel"].nunique() * 2
    rows = summary.query("dlc == '6.2' and wind == 'wake' and channel == 'TwrBsM'").groupby("yaw")
    largest = 1.1 * rows["max"].mean()[~rows["unstable"].any()].max()
    metrics = json.loads((designed / "results" / "report" / "metrics.json").read_bytes())
    assert metrics["design"]["loads"]["Tower base, resultant"]["design"] == pytest.approx(largest)
    page = (designed / "results" / "report" / "index.html").read_text(encoding="utf-8")
    assert page.index("Compared with a wind without the tower") < page.index("<h2>Verdict")
    assert page.index("not validated") < page.index("<table")
    assert "Those of 6 s have lower extremes" in page
    assert ">nan" not in page


def test_the_report_has_the_modes_of_the_rotor_that_stands_in_the_wake(designed):
    """There it is locked, so all of it swings on the shaft, more slowly than a blade flaps."""
    metrics = json.loads((designed / "results" / "report" / "metrics.json").read_bytes())
    modes = {name: each["frequency"] for name, each in metrics["loads"]["modes"].items()}
    assert modes["drivetrain"] < modes["flap 1 asymmetric a"]


def test_the_reports_shedding_is_that_of_the_storms_shear(designed):
    study = tw.load_study(SMALL | {"turbine": str(next(designed.glob("deck/*.fst")))})
    turbine = tw.load_turbine(study.turbine)
    z = turbine.node_positions(turbine.behind_tower)[:, 2].min()
    sheared = 37.5 * (z / turbine.hub_height) ** 0.11
    expected = 0.24 * sheared / tw.learn(study)[37.5].diameter(z)
    metrics = json.loads((designed / "results" / "report" / "metrics.json").read_bytes())
    lowest = metrics["realisations"]["37.5"]["shedding_frequency"][0]
    assert lowest == pytest.approx(expected, rel=0.01)


def test_the_wake_counts_behind_the_tower_alone(designed):
    summary = read_table(designed / "results" / "loads" / "summary.csv")
    load = summary.query("dlc == '6.2' and channel == 'flap'").pivot_table("del", "yaw", "wind")
    change = (load[["wake", "shadow"]].div(load["no_tower"], axis=0) - 1).abs()
    assert change.loc[0, "shadow"] < 1e-6 < change.loc[0, "wake"] < 0.1 < change.loc[180].min()


def test_the_range_mean_matrix_does_the_lifetime_damage(designed):
    matrix = xr.open_zarr(designed / "results" / "loads" / "lifetime_cycles.zarr").load()
    life = read_table(designed / "results" / "loads" / "lifetime.csv").set_index(
        ["wind", "channel"]
    )
    own = matrix.sel(wind="wake", channel="TwrBsMyt")
    found = ((own.cycles * own.range**4).sum() / 1e7) ** 0.25
    assert found == pytest.approx(life.loc[("wake", "TwrBsMyt"), "del"], rel=0.04)


def test_pcrunch_finds_our_numbers_in_a_history_that_is_drawn_again(designed, tmp_path):
    shutil.copytree(designed, tmp_path, dirs_exist_ok=True)
    events = read_table(tmp_path / "results" / "loads" / "extreme_events.csv")
    event = events.query("dlc == '6.2' and wind == 'wake' and channel == 'edge'").iloc[0]
    run(tmp_path, event["history"])
    output = read(str(tmp_path / event["history"]))
    summary = read_table(tmp_path / "results" / "loads" / "summary.csv").set_index("channel")
    rows = summary[
        (summary[(keys := ["dlc", "wind", "yaw", "realisation"])] == event[keys]).all(axis=1)
    ]
    statistics = output.summary_stats()
    for channel, name in (("flap", "RootMyb1"), ("edge", "RootMxb1"), ("TwrBsMyt", "TwrBsMyt")):
        row = rows.loc[channel]
        found = [1e3 * statistics[name][key] for key in ("mean", "std", "min", "max")]
        assert_allclose(
            found, row[["mean", "std", "min", "max"]].astype(float), atol=1e-3 * row["std"]
        )
        counted = tw.equivalent_load(1e3 * output[name], output.dt, row["wohler_exponent"])
        assert counted == pytest.approx(row["del"], rel=1e-3)
        # A series that runs from its peak to its peak leaves no cycle open, to count otherwise.
        peak, m = output[name].argmax(), row["wohler_exponent"]
        closed = np.append(output[name][peak:], output[name][: peak + 1])
        theirs = FatigueParams(slope=m).compute_del(closed, len(closed) * output.dt)
        assert tw.equivalent_load(closed, output.dt, m) == pytest.approx(theirs, rel=0.015)
    at_the_peak = output.extremes(["RootMxb1", "TwrBsMyt"])["RootMxb1"]
    assert at_the_peak["Time"] == pytest.approx(event["time"], abs=1e-4)
    assert 1e3 * at_the_peak["TwrBsMyt"] == pytest.approx(event["TwrBsMyt"], rel=1e-3)


@needs_openfast
def test_the_governing_cases_run_again_in_openfast(tmp_path):
    design = SMALL["loads"]["design"] | {"cases": 6.1, "changes": {6.1: {"yaw": 8}}}
    config = small_study(tmp_path, design=design, compare=[], rerun_in_openfast=True, settling=12)
    write_config(tmp_path, config | {"output": {"duration": 6, "realisations": 1}})
    run(tmp_path)
    table = read_table(tmp_path / "results" / "loads" / "openfast.csv").set_index("load")
    table = table.drop("Shaft torque")  # a free rotor has next to none
    assert_allclose(table["turbine"], table["openfast"], rtol=0.05)
    assert "run again in OpenFAST" in (tmp_path / "results/report/index.html").read_text("utf-8")
    assert not planned(tmp_path)


@needs_openfast
def test_a_case_that_fails_in_openfast_stands_in_the_table_with_its_cause(tmp_path):
    """At a pitch of 0 the storm bends the hanging blade into the tower."""
    loads = {"solver": "openfast", "yaw": 0, "pitch": [0, 90], "settling": 4}
    near = {"OverHang": -2.0, "PreCone": 0, "ShftTilt": 0, "AdjFlSt": 0.3}
    config = small_study(tmp_path, near) | {"loads": loads, "wind": {"speeds": 90}}
    write_config(tmp_path, config | {"output": {"duration": 1, "realisations": 1}})
    run(tmp_path)
    flap = read_table(tmp_path / "results/loads/summary.csv").query("channel == 'flap'")
    assert list(flap["failed"]) == [True, False] == list(flap["del"].isna())
    assert "Tower strike" in flap["cause"].iloc[0]
    assert "1 of 2 load cases have failed" in (tmp_path / "results/report/index.html").read_text(
        "utf-8"
    )
    assert [file.name for file in tmp_path.rglob("*.outb")] == [
        "r0000_yaw0_pitch90_azimuth180.outb"
    ]

"""The plain blade has drag alone, so its rigid moments follow from the wind in one line."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import towerwake as tw
from towerwake.config import Loads, Pose, Sampling, Tower, WindProfile
from towerwake.load_math.fatigue import equivalent_load
from towerwake.loads.blade_summary import write_summary
from towerwake.loads.blade_sweep import write_loads
from towerwake.loads.wind import realisation_for
from turbines import CHORD, DENSITY, DIAMETER, DRAG, LENGTH, OVERHANG, plain_tree, write_turbine

FORCE, SPEED = DENSITY * CHORD * DRAG / 2, 20.0
STEADY = FORCE * SPEED**2 * LENGTH**2 / 2
SHORT = {"duration": 20, "dt": 0.05}


@pytest.fixture(scope="module")
def model(wake_model):
    return tw.build_model([wake_model], SPEED, Tower(diameter=DIAMETER), WindProfile())


def rigid(turbine, model, yaw=180, azimuth=180, **options):
    return tw.blade_loads(turbine, model, yaw, 0, azimuth, False, **SHORT | options)


def gusty_ambient():
    case = {"name": "a", "wind_speed": SPEED, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
    output = {"z": [30, 90], "formats": "bts", "ambient": {"intensity": 0.15}, **SHORT}
    return tw.ambient_of(tw.load_config({"cases": [case], "output": output}), SPEED)


def test_the_blade_meets_the_realisation_of_the_same_seed(turbine, model, wake_model):
    """`model` has no top, so the loads take the turbine's. The shedding ends there."""
    topped = tw.build_model([wake_model], SPEED, Tower(diameter=DIAMETER, top=turbine.tower.top))
    z = turbine.node_positions(Pose())[::-1, 2].round(3)
    grid = Sampling(x=[OVERHANG], y=[0], z=tuple(z), **SHORT)
    wind = tw.realise(topped, grid, seed=3, index=2).squeeze()
    force = FORCE * np.hypot(wind.u, wind.v) * (z[-1] - wind.z)
    loads = rigid(turbine, model, seed=3, index=2)
    assert_allclose(loads.flap, -(force * wind.u).integrate("z"), atol=3e-3 * STEADY)
    assert_allclose(loads.edge, -(force * wind.v).integrate("z"), atol=3e-3 * STEADY)
    assert loads.edge.std() > 0.05 * STEADY


def test_a_blade_upwind_of_the_tower_meets_potential_flow(turbine, model):
    slowed = 1 - (DIAMETER / 2 / OVERHANG) ** 2
    assert_allclose(rigid(turbine, model, yaw=0).flap, STEADY * slowed**2, rtol=1e-5)


def test_a_blade_above_the_tower_meets_the_undisturbed_wind(turbine, model):
    assert_allclose(rigid(turbine, model, azimuth=0).flap, -STEADY, rtol=1e-5)


def test_a_downwind_rotor_meets_at_yaw_0_what_an_upwind_one_meets_at_180(turbine, model, tmp_path):
    downwind = write_turbine(tmp_path, plain_tree(side="downwind"))
    ours, theirs = (
        tw.blade_loads(*each, **SHORT) for each in [(downwind, model, 0), (turbine, model)]
    )
    assert_allclose(ours.flap, -theirs.flap, atol=1e-4 * STEADY)


def test_an_idling_blade_feels_the_wake_only_as_it_passes(turbine, model):
    loads = rigid(turbine, model, azimuth=0, rpm=0.5, gravity=False, duration=120)
    clear = tw.blade_loads(turbine, SPEED, 180, 0, 0, False, rpm=0.5, gravity=False, duration=120)
    change, azimuth = abs(loads.flap - clear.flap) / STEADY, 3 * loads.time
    assert change[abs(azimuth - 180) > 90].max() < 1e-5
    assert change[abs(azimuth - 180) < 5].max() > 0.2


def test_an_idling_blade_has_loads_all_round_and_beyond_the_data(turbine, model, tmp_path):
    shorter = replace(model, tower=Tower(diameter=2.0))  # its data end 16 m behind it
    wind = realisation_for(turbine, shorter, Sampling(duration=10, dt=0.05))
    settings = Loads(yaw=list(range(20, 360, 45)), rpm=6, flexible=False)
    write_loads(turbine, wind, settings, tmp_path / "r.zarr")
    loads = xr.open_zarr(tmp_path / "r.zarr").load()
    assert np.isfinite(loads.flap).all()
    assert (loads.continued.sel(yaw=[110, 245]) != 0).any(["pitch", "azimuth", "channel"]).all()


def test_gusts_reach_the_blade_and_steer_the_wake(turbine, model):
    ambient = gusty_ambient()
    points = turbine.node_positions(Pose(yaw=0))
    u, v, _ = ambient.at(points, 0.05 * np.arange(400)).T
    span = turbine.blade.nodes[:, 2]
    alone = np.trapezoid(FORCE * np.hypot(u, v) * u * span[:, None], span, axis=0)
    upwind = rigid(turbine, model, yaw=0, ambient=ambient).flap
    assert np.corrcoef(upwind, alone)[0, 1] > 0.99
    followed, added = (rigid(turbine, model, ambient=ambient, gusts=g) for g in ("follow", "add"))
    assert (followed.edge - added.edge).std() > 0.3 * added.edge.std()


def test_the_sweep_says_what_the_wake_beyond_its_data_adds(turbine, model, tmp_path):
    """At yaw 110° one of these blades points downwind, and crosses the wake beyond 8 D."""
    shorter = replace(model, tower=Tower(diameter=3.0))
    wind = realisation_for(turbine, shorter, Sampling(**SHORT))
    write_loads(
        turbine,
        wind,
        Loads(yaw=[110, 180], azimuth=[120, 240], flexible=False),
        tmp_path / "r.zarr",
    )
    shares = xr.open_zarr(tmp_path / "r.zarr").continued.sel(channel="flap").load()
    assert shares.sel(yaw=110).max() > 0.3
    assert (shares.sel(yaw=180) == 0).all()


def test_a_step_that_drops_the_wake_draws_a_warning(turbine, model, caplog):
    rigid(turbine, model)
    assert not caplog.text
    rigid(turbine, model, dt=0.8)
    assert "time step of 0.8 s leaves out up to" in caplog.text


def test_a_record_too_short_for_a_resonance_draws_a_warning(turbine, model, caplog):
    """The air damps the modes by under 1 %, so π·ζ·f·T is under 1 at 10 s and over 2 at 100 s."""
    tw.blade_loads(turbine, model, pitch=0, duration=100, dt=0.05, damping=0.01)
    assert not caplog.text
    tw.blade_loads(turbine, model, pitch=0, duration=10, dt=0.05, damping=0.001)
    assert "A periodic record of 10 s is too short for mode" in caplog.text


@pytest.mark.parametrize("flexible", [False, True])
def test_a_sweep_holds_each_poses_own_loads(turbine, model, tmp_path, flexible):
    loads = Loads(yaw=[160, 180], pitch=[0, 60], azimuth=[170, 180], flexible=flexible)
    wind = realisation_for(turbine, model, Sampling(**SHORT), seed=1, index=4)
    write_loads(turbine, wind, loads, tmp_path / "r.zarr")
    write_summary([tmp_path / "r.zarr"], tmp_path / "summary.csv")
    stored = xr.open_zarr(tmp_path / "r.zarr")
    table = pd.read_csv(tmp_path / "summary.csv", index_col=list(range(6)))
    assert len(table) == 16
    for pose in [(160, 60, 180), (180, 0, 170)]:
        alone = tw.blade_loads(turbine, model, *pose, flexible, seed=1, index=4, **SHORT)
        for channel in ("flap", "edge"):
            x, row = alone[channel].values, table.loc[(SPEED, *pose, 4, channel)]
            series = stored[channel].loc[pose]
            assert_allclose(series, x, atol=1e-5 * STEADY)
            expected = [x.mean(), x.std(), x.min(), x.max(), equivalent_load(x, 0.05, 10)]
            found = row[["mean", "std", "min", "max", "del"]].astype(float)
            assert_allclose(found, expected, atol=1e-5 * STEADY)

    # On the wake's axis, Powles's deficit is Cd/√(x/R).
    shadow = table.loc[(SPEED, 180, 0, 180, 4, "flap")]
    deficit = 0.7 / np.sqrt(2 * OVERHANG / DIAMETER)
    assert shadow["shadow_mean"] == pytest.approx(-STEADY * (1 - deficit) ** 2, rel=1e-3)
    assert shadow["shadow_del"] == 0

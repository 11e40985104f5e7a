"""A uniform blade with a simple polar, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake import TowerwakeError, blade_loads
from towerwake.config import Pose
from towerwake.config.loads import SolverSettings
from towerwake.loads.blade_model import blade_model
from towerwake.loads.response import GRAVITY, blade_response
from towerwake.loads.time_axis import TimeAxis
from turbines import (
    CHORD,
    DENSITY,
    DRAG,
    FLAP_EI,
    HUB_RADIUS,
    LENGTH,
    MASS,
    plain_tree,
    polar,
    write_turbine,
)

FORCE = DENSITY * CHORD * DRAG / 2  # on a metre of blade, at 1 m/s


@pytest.mark.parametrize(("yaw", "pitch"), [(0, 0), (0, 90), (180, 30), (150, 90)])
def test_drag_acts_along_the_wind(turbine, yaw, pitch):
    loads = blade_loads(turbine, 20, yaw, pitch, 0, flexible=False, duration=1)
    angle, moment = np.radians(pitch - yaw), FORCE * 20**2 * LENGTH**2 / 2
    assert_allclose(loads.flap, moment * np.cos(angle), atol=1e-3)
    assert_allclose(loads.edge, -moment * np.sin(angle), atol=1e-3)


def test_a_steady_wind_bends_the_blade_and_damps_it(turbine):
    """Drag damps motion along the wind by ρc·Cd·U, and across it by half of that."""
    loads = blade_loads(turbine, 10, 0, 0, 0, damping=0.01, duration=1)
    assert_allclose(loads.tip_flap, FORCE * 10**2 * LENGTH**4 / (8 * FLAP_EI), rtol=3e-3)
    aerodynamic = np.array([2, 1, 2, 1]) * FORCE * 10 / (2 * MASS * 2 * np.pi * loads.frequency)
    assert_allclose(loads.damping - 0.01, aerodynamic, rtol=0.02)
    assert not loads.unstable


@pytest.mark.parametrize("frequency", [0.2, 0.8, 2.0])
def test_a_pulsing_wind_gives_the_beams_exact_response(turbine, frequency):
    """M = f/β²·sinh βL·sin βL/(1 + cosh βL·cos βL), with β⁴ = (mω² − iωc)/EI. 0.78 Hz resonates."""
    axis, speed, omega = TimeAxis(0.025, 400), 10.0, 2 * np.pi * frequency
    wind = np.zeros((axis.steps, 31, 3))
    wind[..., 0] = speed + 0.01 * np.cos(omega * axis.time)[:, None]
    blade = blade_model(turbine, SolverSettings(damping=0.0))
    flap = blade_response(blade, Pose(yaw=0, pitch=0, azimuth=0), wind, axis).moments[0]
    found = 2 * np.mean(flap * np.exp(-1j * omega * axis.time))
    damping = 2 * FORCE * speed
    b = ((MASS * omega**2 - 1j * omega * damping) / FLAP_EI) ** 0.25 * LENGTH
    exact = 0.01 * damping * (LENGTH / b) ** 2 * np.sinh(b) * np.sin(b)
    static = 0.01 * damping * LENGTH**2 / 2
    assert found == pytest.approx(exact / (1 + np.cosh(b) * np.cos(b)), 0.02, 2e-3 * static)


def test_galloping_starts_where_den_hartog_says_and_is_reported(tmp_path, caplog):
    """Across the wind, the air damps by ½ρcU·(dCl/dα + Cd), which is negative here."""
    slope = -3.0
    lift = polar([-180, -10, 10, 180], [0, -slope * np.pi / 18, slope * np.pi / 18, 0])
    path = write_turbine(tmp_path, plain_tree(lift))
    omega = 2 * np.pi * float(blade_loads(path, 1, 0, 90, 0, duration=1).frequency[0])
    critical = -4 * MASS * 0.01 * omega / (DENSITY * CHORD * (slope + DRAG))
    assert not blade_loads(path, 0.98 * critical, 0, 90, 0, damping=0.01, duration=1).unstable
    assert not caplog.text
    assert blade_loads(path, 1.02 * critical, 0, 90, 0, damping=0.01, duration=1).unstable
    assert "mode flap 1 has a negative damping" in caplog.text


@pytest.mark.parametrize("flexible", [False, True])
def test_an_idling_blade_carries_its_weight_and_stirs_the_air(turbine, flexible):
    """The blade falls towards its leading edge at azimuth 90°, and drag pulls the other way."""
    spin = np.pi / 30
    loads = blade_loads(turbine, 0, 0, 0, 0, flexible, rpm=1, duration=60)
    weight = MASS * GRAVITY * LENGTH**2 / 2
    r = np.polynomial.Polynomial([0, 1])
    drag = (FORCE * (spin * (r + HUB_RADIUS)) ** 2 * r).integ()(LENGTH)
    assert_allclose(loads.edge, weight * np.sin(spin * loads.time) - drag, atol=2e-3 * weight)
    assert loads.edge.mean() == pytest.approx(-drag, rel=0.01)
    without = blade_loads(turbine, 0, 0, 0, 0, flexible, rpm=1, gravity=False, duration=60)
    assert_allclose(without.edge, -drag, rtol=0.01)


def test_the_centrifugal_force_pulls_a_coned_blade_back(tmp_path):
    path, spin, cone = write_turbine(tmp_path, plain_tree(cone=5.0)), np.pi / 10, np.radians(5)
    loads = blade_loads(path, 0, 0, 0, 0, flexible=False, rpm=3, duration=20)
    second_moment = MASS * (LENGTH**3 / 3 + HUB_RADIUS * LENGTH**2 / 2)
    assert loads.flap.mean() == pytest.approx(spin**2 * second_moment * np.sin(2 * cone) / 2, 1e-3)


def test_only_weight_and_bending_need_structural_data(tmp_path):
    del (tree := plain_tree())["components"]["blade"]["structure"]
    path = write_turbine(tmp_path, tree)
    assert blade_loads(path, 20, flexible=False, duration=1).edge[0] > 0
    for options in ({}, {"flexible": False, "gravity": True}):
        with pytest.raises(TowerwakeError, match=r"has no components.blade.structure.*rigid blade"):
            blade_loads(path, 20, **options)


def test_a_blade_may_not_pass_through_the_tower(tmp_path):
    path = write_turbine(tmp_path, plain_tree(cone=-15.0))
    assert blade_loads(path, 20, azimuth=90, duration=1).sizes["time"] == 20
    for options in ({"azimuth": 180}, {"azimuth": 90, "rpm": 1}):
        with pytest.raises(TowerwakeError, match="would pass through the tower"):
            blade_loads(path, 20, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wind": -3}, "wind: should be"),
        ({"wind": "absent.bts"}, "absent.bts: No such file"),
        ({"wind": 9, "yaw": np.nan}, "yaw: should be a finite number"),
        ({"wind": 9, "dt": 0}, "dt: should be greater than 0"),
        ({"wind": 9, "ambient": "a.bts"}, "ambient: goes with a model"),
    ],
)
def test_a_bad_argument_is_named(turbine, options, message):
    with pytest.raises(TowerwakeError, match=message):
        blade_loads(turbine, **options)

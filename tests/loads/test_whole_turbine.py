"""The whole turbine against theory, against the lone blade, and against real OpenFAST."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import hankel2, jv

import towerwake as tw
from decks import needs_openfast, standstill_frequencies, write_deck
from support import SHARED, needs_shared
from towerwake.config import Tower, WindProfile
from towerwake.config.loads import SolverSettings
from towerwake.inflow.kernels import Planes
from towerwake.inflow.wind import FreeWind, WindDraw
from towerwake.load_math.channels import channels
from towerwake.loads.whole.machine import whole_turbine
from towerwake.loads.whole.solve import Run
from towerwake.turbine.rotor import rotation
from towerwake.turbine.state import RotorState
from towerwake.turbine.structure import GRAVITY

NREL = SHARED / "public" / "nrel5mw"
HELD = dict.fromkeys(["DrTrDOF", "TwFADOF1", "TwFADOF2", "TwSSDOF1", "TwSSDOF2"], False)
QUICK = {"duration": 10, "settling": 4}


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    return tw.load_turbine(write_deck(tmp_path_factory.mktemp("deck"), prebend=0.5))


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    return tw.load_turbine(write_deck(tmp_path_factory.mktemp("held"), **HELD))


def behind(turbine, wake_model, speed=25.0):
    return tw.build_model([wake_model], speed, turbine.tower, WindProfile(reference_height=50))


def standstill(turbine, **options):
    loads = tw.turbine_loads(turbine, 0.0, duration=1, settling=1, **options)
    return loads.frequency.sortby(loads.frequency)


def test_with_all_else_held_still_it_gives_the_lone_blades_loads(held, wake_model):
    model, same = behind(held, wake_model), {"duration": 20, "dt": 0.02, "gravity": False}
    alone = tw.blade_loads(held, model, 175, 80, seed=2, damping=0.03, **same)
    whole = tw.turbine_loads(held, model, 175, 80, seed=2, damping=0.03, wake_spacing=0, **same)
    for name, channel in (("flap", "RootMyb1"), ("edge", "RootMxb1"), ("tip_flap", "TipDxb1")):
        ours, theirs = whole[channel].values, alone[name].values
        assert np.corrcoef(ours, theirs)[0, 1] > 0.97
        assert ours.std() == pytest.approx(theirs.std(), rel=0.06)


@pytest.mark.parametrize("rpm", [0, 2])
def test_in_steady_wind_each_blade_has_a_lone_blades_moments(held, rpm):
    options = {"rpm": rpm, "gravity": True, "shear_exponent": 0.2, "flexible": False, "duration": 5}
    whole = tw.turbine_loads(held, 20, 25, (90, 10, 60), 70, **options)
    for n, pitch in enumerate((90, 10, 60)):
        alone = tw.blade_loads(held, 20, 25, pitch, 70 + 120 * n, **options)
        size = float(abs(alone.flap).max() + abs(alone.edge).max())
        assert_allclose(whole[f"RootMyb{n + 1}"], alone.flap, atol=1e-3 * size)
        assert_allclose(whole[f"RootMxb{n + 1}"], alone.edge, atol=1e-3 * size)


def energy(whole, state, x, v):
    """Summed mass by mass from the positions, with none of the solver's integrals."""
    turbine, modes, tower, core = whole.turbine, whole.modes, whole.tower, whole.core
    train, yaw = whole.structure.drivetrain, rotation(2, np.radians(state.yaw))
    masses = np.concatenate([np.tile(modes.mass, 3), [b.mass for b in whole.structure.bodies]])

    def places(x):
        shift, angle = np.split(x[: core - 2] @ tower.top, 2)
        top = rotation(0, angle[0]) @ rotation(1, angle[1])
        found, turned = [], x[core - 2] + x[core - 1] - np.radians(state.azimuth)
        apex = yaw @ [turbine.overhang, 0, turbine.hub_height - tower.ends[1]]
        for pose, q in zip(state.poses, x[core:].reshape(3, -1), strict=True):
            slopes = (np.tensordot(q, modes.slope, 1) ** 2).sum(axis=1)
            steps = np.diff(modes.points[:, 2]) * (slopes[1:] + slopes[:-1]) / 4
            bent = np.column_stack([np.tensordot(q, modes.shape, 1), -np.append(0, steps.cumsum())])
            from_apex = modes.points + bent + [0, 0, turbine.hub_radius]
            found.append(apex + from_apex @ turbine.root_frame(pose, turned).T)
        found.append([yaw @ body.centre for body in whole.structure.bodies])
        return shift + np.vstack(found) @ top.T

    velocity = (places(x + 1e-6 * v) - places(x - 1e-6 * v)) / 2e-6
    along = v[: core - 2] @ tower.top[:, 3:] @ turbine.shaft(state.poses[0])
    spins = along + np.array([v[core - 2] + v[core - 1], train.gear_ratio * v[core - 2]])
    kinetic = masses @ (velocity**2).sum(axis=1) + v[: core - 2] @ tower.mass @ v[: core - 2]
    kinetic += spins**2 @ [train.hub_inertia, train.generator_inertia]
    strain = whole.machine(state).stiffness @ x**2
    return (kinetic + strain) / 2 + GRAVITY * masses @ places(x)[:, 2]


def test_with_no_air_and_no_damping_it_keeps_its_energy(deck):
    train = replace(deck.whole.drivetrain, damping=0.0)
    turbine = replace(deck, whole=replace(deck.whole, drivetrain=train))
    settings = SolverSettings(
        solver="turbine", damping=0, tower_damping=0, air_density=1e-12, step=0.005
    )
    whole, state = whole_turbine(turbine, settings), RotorState(40, (90, 20, 55), 10, "free")
    run = Run(
        whole, state, WindDraw(FreeWind(turbine, 0, WindProfile(), None, 0.05, 1, 1)).inflow(state)
    )
    x, v = run.motion.state[:2]
    at_rest = energy(whole, state, x, v)
    v[:] = np.random.default_rng(0).normal(scale=30, size=len(v))  # tips move at some m/s
    v[whole.core - 2 : whole.core] = 0.3, 0
    run.motion.state[3:], energies = v, []
    for _ in range(12):
        run.advance(out := np.empty((100, len(channels(3)))))
        energies.append(energy(whole, state, x, v) - at_rest)
    assert np.ptp(out[:, 1]) > 0.05  # rpm: the rotor trades energy with the rest
    assert_allclose(energies, energies[0], rtol=2e-3)


def test_the_tower_carries_its_drag_and_the_weight_of_the_overhang(deck):

    bare = replace(deck, blade=replace(deck.blade, polars=0 * deck.blade.polars))
    loads = tw.turbine_loads(bare, 30, 0, flexible=False, gravity=False, duration=1)
    z, width = deck.whole.tower_drag.T
    fine = np.linspace(0, 50, 501)
    expected = np.trapezoid(1.225 / 2 * 30**2 * np.interp(fine, z, width) * fine, fine)
    assert_allclose(loads.TwrBsMyt, expected, rtol=2e-3)
    assert_allclose(loads.YawBrM, 0, atol=1e-6 * expected)

    loads = tw.turbine_loads(deck, 0, 90, 0, flexible=False, duration=1)
    modes = deck.whole.blade_modes
    blades = (
        3
        * modes.mass
        @ (deck.overhang - (modes.points[:, 2] + 1) * np.sin(deck.cone) * np.cos(deck.tilt))
    )
    first_moment = blades + sum(body.mass * body.centre[0] for body in deck.whole.bodies)
    assert_allclose(loads.TwrBsMxt, -GRAVITY * first_moment, rtol=1e-6)


def test_a_foundation_lowers_the_towers_frequency_as_dunkerley_says(deck):
    def first(**foundation):
        return float(standstill(deck, gravity=False, **foundation).sel(mode="tower fore-aft 1"))

    tower, bodies = deck.whole.tower, deck.whole.bodies
    inertia = tower.mass @ tower.z**2 + sum(b.mass * (50 + b.centre[2]) ** 2 for b in bodies)
    inertia += 3 * deck.whole.blade_modes.mass.sum() * deck.hub_height**2
    expected = (first() ** -2 + (2 * np.pi) ** 2 * inertia / 5e9) ** -0.5
    assert first(foundation={"stiffness": 5e9}) == pytest.approx(expected, rel=0.02)
    assert first(foundation={"frequency": 0.4}) == pytest.approx(0.4, rel=0.01)
    with pytest.raises(tw.ConfigError, match=r"foundation.frequency: is 3 Hz, but even clamped"):
        first(foundation={"frequency": 3})


@pytest.mark.parametrize("k", [0.15, 0.6])
def test_the_admittance_is_sears_function(held, k):
    """A rigid, feathered blade of one chord meets a small gust across a wind along that chord."""
    blade = replace(held.blade, chord=3 + 0 * held.blade.chord, twist=0 * held.blade.twist)
    turbine, state = replace(held, blade=blade, tilt=0.0, cone=0.0), RotorState(0, (90,) * 3, 0, 0)
    omega, dt, amplitudes = k * 20 / 1.5, 0.01, []
    gust = np.zeros((2000, 1, 1, 3), np.float32)
    gust[..., 1] = 0.2 * np.sin(omega * dt * np.arange(2000))[:, None, None]
    for admittance in (None, "sears"):
        settings = SolverSettings(
            solver="turbine", flexible=False, gravity=False, admittance=admittance
        )
        inflow = WindDraw(FreeWind(turbine, 20, WindProfile(), None, dt, 1, 1)).inflow(state)
        inflow = replace(
            inflow, _field=inflow._field._replace(planes=Planes(gust, -1.0, dt, 1e6, 0.0, 1.0, 1.0))
        )
        Run(whole_turbine(turbine, settings), state, inflow).advance(
            out := np.empty((1500, len(channels(3))))
        )
        amplitudes.append(np.ptp(out[1000:, 3]))
    theodorsen = hankel2(1, k) / (hankel2(1, k) + 1j * hankel2(0, k))
    sears = (jv(0, k) - 1j * jv(1, k)) * theodorsen + 1j * jv(1, k)
    assert amplitudes[1] / amplitudes[0] == pytest.approx(abs(sears), rel=0.06)


def test_a_free_rotor_that_is_not_feathered_runs_away(deck):
    with pytest.raises(
        tw.TowerwakeError, match=r"pitch 10°.* free rotor runs away: it has reached"
    ):
        tw.turbine_loads(deck, 40, 0, 10, rpm="free", duration=60)
    with pytest.raises(tw.TowerwakeError, match="runs away"):  # and its solution breaks at once
        tw.turbine_loads("IEA-15-240-RWT", 50, 0, 0, rpm="free", duration=10)


def test_a_vibration_that_grows_in_a_part_of_the_turn_is_flagged(caplog):
    """Its damping over the whole turn is positive, and it is stable if it turns faster."""
    slow, fast = (tw.blade_loads("IEA-15-240-RWT", 40, 140, rpm=rpm) for rpm in (0.1, 1))
    assert (slow.damping.min() > 0, slow.unstable, fast.unstable) == (True, 1, 0)
    assert "mode edge 1 grows by a factor of" in caplog.text
    assert tw.turbine_loads("IEA-15-240-RWT", 40, 140, rpm=0.1, duration=200, modes=3).unstable


@pytest.mark.parametrize("solve", [tw.blade_loads, tw.turbine_loads])
def test_a_tip_that_reaches_the_tower_is_reported(held, solve, caplog):
    near = replace(held, overhang=-2.5, tilt=0.0, cone=0.0, tower=Tower(diameter=0.5, top=50))
    solve(near, 30, 0, 0, duration=1)
    assert "strikes" not in caplog.text
    solve(near, 130, 0, 0, duration=1)  # its tip ends beyond the tower
    assert "strikes the tower: a tip bends by up to" in caplog.text


def test_strips_lessen_the_error_of_few_nodes(held):
    model = tw.build_model(tw.open_wake("storm-irregular"), 30.0, Tower(diameter=2.0, top=50))

    def spread(**options):
        runs = [
            tw.turbine_loads(held, model, flexible=False, index=n, **QUICK, **options)
            for n in range(3)
        ]
        return np.mean([each.RootMyb1.std() for each in runs])

    fine = spread(nodes=61)
    assert spread(nodes=31) == pytest.approx(fine, rel=0.05)
    at_points = spread(nodes=8, wake_spacing=0) / spread(nodes=61, wake_spacing=0)
    assert 1 < spread(nodes=8) / fine < 0.9 * at_points


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pitch": (90, 0)}, "pitch: has 2 angles, for 3 blades"),
        ({"solver": "blade"}, "solver: should be 'turbine' or 'openfast'"),
        ({"rpm": "fast"}, "rpm: should be `free`"),
        ({"solver": "openfast", "modes": 2}, "`modes` is not for solver `openfast`"),
        ({"dampin": 0.01}, "dampin"),
    ],
)
def test_a_bad_argument_is_named(deck, options, message):
    with pytest.raises(tw.ConfigError, match=message):
        tw.turbine_loads(deck, 20, **options)


def test_a_turbine_without_a_tower_structure_is_told_what_it_lacks(turbine):
    with pytest.raises(
        tw.TowerwakeError, match=r"has no components.hub.elastic_prop.*solver `blade`"
    ):
        tw.turbine_loads(turbine, 20)


@needs_openfast
@pytest.mark.parametrize("lines", [{}, {"NumBl": 2, "OverHang": 4.5, "PreCone": 5, "ShftTilt": 5}])
def test_the_frequencies_are_those_of_openfasts_linearisation(tmp_path, lines):
    fst = write_deck(tmp_path / "deck", **lines)
    expected = standstill_frequencies(fst, tmp_path / "linear")[:10]
    assert_allclose(standstill(fst, yaw=0, pitch=0, azimuth=0)[:10], expected, rtol=3e-3)


@needs_shared
def test_the_nrel_5_mw_has_the_frequencies_that_openfast_5_finds():
    expected = [0.3121, 0.3259, 0.5257, 0.6685, 0.6833, 1.0526, 1.0772, 1.1008, 1.4523, 1.9733]
    found = standstill(NREL / "whole.fst")
    assert_allclose(found[:10], expected, rtol=2e-3)
    assert list(found.mode[:2].values) == ["tower side-side 1", "tower fore-aft 1"]


@needs_openfast
@pytest.mark.parametrize(("rpm", "lines"), [(0, {}), ("free", {"NumBl": 2})])
def test_in_the_same_wake_every_channel_follows_openfasts(tmp_path, wake_model, rpm, lines):
    turbine = tw.load_turbine(write_deck(tmp_path, **lines))
    case = turbine, behind(turbine, wake_model), 172, 85, 175
    options = {"rpm": rpm, "duration": 12, "settling": 16, "damping": 0.03}
    ours, theirs = (tw.turbine_loads(*case, solver=s, **options) for s in ("turbine", "openfast"))
    for name in [*list(channels(turbine.blades))[2:], "TipClearance"]:
        error = np.sqrt(((ours[name] - theirs[name]) ** 2).mean())
        # A free rotor's torque is the small difference between its blades' moments.
        most = 0.1 if (name, rpm) == ("LSShftMxa", "free") else 0.05
        assert error < most * abs(theirs[name]).max(), name
    assert float(ours.RotSpeed.mean()) == pytest.approx(
        float(theirs.RotSpeed.mean()), rel=0.05, abs=0.01
    )


@needs_openfast
@pytest.mark.parametrize(("settling", "rings"), [(1, True), (25, False)])
def test_blades_that_ring_from_openfasts_start_draw_a_warning(held, caplog, settling, rings):
    case = {"yaw": 0, "duration": 4, "settling": settling, "damping": 0.05}
    tw.turbine_loads(held, 0.0, solver="openfast", **case)
    assert ("still rings from OpenFAST's start" in caplog.text) == rings


@needs_openfast
def test_by_default_a_calm_lets_openfasts_blades_come_to_rest(held, caplog):
    """In a steady wind the true moments are steady."""
    case = {"yaw": 0, "duration": 4, "damping": 0.006, "solver": "openfast"}
    calmed = tw.turbine_loads(held, 20.0, **case)
    assert "still rings" not in caplog.text
    plain = tw.turbine_loads(held, 20.0, **case, settling=30)
    assert calmed.RootMxb2.std() < 0.1 * plain.RootMxb2.std()
    assert float(calmed.RootMxb2.mean()) == pytest.approx(float(plain.RootMxb2.mean()), rel=0.02)

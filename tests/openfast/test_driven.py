"""OpenFAST's library in our wind, beside OpenFAST's own program in the same wind."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from weio.fast_output_file import FASTOutputFile

from decks import OPENFAST_MARKS, VERSION, run_program, write_deck
from towerwake.load_math.channels import channels

pytestmark = OPENFAST_MARKS
PARKED = {"NacYaw": 160, "BlPitch": 90, "Azimuth": 180, "RotSpeed": 0, "GenDOF": False}
STORM = {"Wake_Mod": 0, "TwrPotent": 0, "TwrShadow": 0}


def read(path):
    table = FASTOutputFile(str(path)).toDataFrame()
    return table.rename(columns=lambda name: name.partition("_[")[0])


@pytest.mark.parametrize(
    ("rpm", "own", "swing"),
    [(0, {}, 0), (4, {"RotSpeed": 4}, 0), ("free", {"GenDOF": True}, 0), (0, {"WindType": 2}, 5)],
    ids=["parked", "turning", "free", "gusty"],
)
def test_the_driven_run_is_that_of_the_same_deck_under_inflowwind(
    drive, wind, tmp_path, rpm, own, swing
):
    """A wind that came one step late would miss the gusty run by 2 %."""
    fst = write_deck(tmp_path / "own", **PARKED | STORM | own, TMax=3, FileName_Uni='"gusts.wnd"')
    time = np.arange(0, 3.1, 0.0125)
    gusts = np.outer(30 + swing * np.sin(2 * np.pi * time), [0, 1, 0, 0, 0, 0, 0, 0])
    gusts[:, 0], gusts[:, 5] = time, 0.14
    np.savetxt(fst.with_name("gusts.wnd"), gusts)
    run_program(fst)
    expected, found = read(fst.with_suffix(".outb")), drive(wind(61, swing=swing), rpm=rpm)
    for name in ("RootMxb1", "RootMyb1", "TwrBsMyt"):
        values = 1e3 * expected[name].to_numpy()
        assert_allclose(found[name], values, rtol=0, atol=1e-3 * np.abs(values).max())


@pytest.mark.parametrize(("dt", "settling"), [(0.05, 0.5), (0.03, 0.51), (0.01, 0.0)])
def test_the_record_has_its_own_times_and_the_rotor_its_azimuth(drive, wind, dt, settling):
    found = drive(wind(30, dt, settling), rpm=10, changes={"AzimB1Up": 40, "DrTrDOF": False})
    assert list(found) == list(channels(3))
    assert_allclose(found.time, dt * np.arange(30))
    assert_allclose(found.Azimuth, 180 + 60 * found.time, atol=0.01)


def test_the_users_deck_is_untouched_and_the_kept_file_has_its_channels(drive, tmp_path, caplog):
    caplog.set_level("INFO")
    changes = {"NBlGages": 2, "BldGagNd": "1, 9", "CompServo": 1, "TStart": 5, "OutFileFmt": 1}
    fst = write_deck(folder := tmp_path / "a #1 deck ü", **changes)
    before = {file: file.read_bytes() for file in folder.rglob("*.*")}
    found = drive(fst=fst, keep=tmp_path / "kept" / "a.outb")
    assert {file: file.read_bytes() for file in folder.rglob("*.*")} == before
    kept = read(tmp_path / "kept" / "a.outb")
    assert "RootFzb1" in kept
    assert_allclose(1e3 * kept.Spn4MLyb1, found.Spn2MLyb1, atol=1)  # after the user's two gauges
    for change in ("TwrShadow 1 → 0", "CompServo 1 → 0", "NacYaw 0 → 160", "1, 9 → 1, 9, 3, 5, 8"):
        assert change in caplog.text
        assert change in found.deck_changes


def test_air_density_pitch_and_overrides_reach_openfast(drive, wind):
    stiff = dict.fromkeys(["FlapDOF1", "FlapDOF2", "EdgeDOF", "DrTrDOF"], False)
    stiff |= {f"Tw{way}DOF{n}": False for way in ("FA", "SS") for n in (1, 2)}
    settings = {"overrides": stiff | {"Gravity": 0}}
    thin, thick = (
        drive(wind(2), yaw=0, pitch=(0, 90, 0), settings=settings, air_density=density)
        for density in (1.0, 1.3)
    )
    assert_allclose(thick.TwrBsMyt, 1.3 * thin.TwrBsMyt, rtol=1e-4)
    assert abs(thin.RootMyb2[1]) < 0.5 * abs(thin.RootMyb3[1])
    bare = drive(
        wind(2),
        yaw=0,
        pitch=(0, 90, 0),
        air_density=1.0,
        settings={"overrides": {**settings["overrides"], "TwrAero": False}},
    )
    z = np.linspace(0, 50, 5001)
    drag = np.trapezoid(0.5 * 0.7 * (4 - z / 50) * 30**2 * (z / 50) ** 0.28 * z, z)
    assert_allclose((thin.TwrBsMyt - bare.TwrBsMyt)[1], drag, rtol=0.02)


def test_a_deck_that_openfast_warns_of_and_a_rotor_of_two_blades_run(drive, caplog):
    found = drive(
        changes={"NumBl": 2, "TeetDOF": True, "Delta3": 30}, settings={"overrides": {"Wake_Mod": 1}}
    )
    assert "OpenFAST: Warning: SkewedWakeCorrection encountered a large value" in caplog.text
    assert list(found) == list(channels(2))
    assert_allclose(found.Azimuth, 180, atol=1)


def test_beamdyns_blades_give_the_channels_of_elastodyns(drive, wind):
    changes = {
        "DT": 0.005 if VERSION >= (5, 0) else 0.001,
        "DrTrDOF": False,
        "ModCoupling": 3,
        "RhoInf": 0,
        "TwFADOF2": False,
        "TwSSDOF2": False,
    }
    ramp = wind(20)
    ramp.at_blades = lambda time, nodes: ramp.undisturbed(time, nodes) * time
    one, two = (drive(ramp, pitch=60, changes=changes | {"CompElast": n}) for n in (1, 2))
    for name in ("RootMxb2", "RootMyb1", "TipDxb3", "Spn1MLyb1"):
        assert float(two[name].mean()) == pytest.approx(float(one[name].mean()), rel=0.15)


def test_the_wake_stays_behind_a_tower_that_its_platform_has_moved(drive, wind):
    inflow = wind(4)
    inflow.at_blades = lambda time, nodes: (
        inflow.undisturbed(time, nodes) * (abs(nodes[..., 1:2]) > 3)
    )
    still, moved = (drive(inflow, yaw=180, pitch=0, changes={"PtfmSway": y}) for y in (0, 10))
    assert_allclose(moved.RootMyb1[1:], still.RootMyb1[1:], rtol=0.02)


def test_a_towers_damper_keeps_servodyn_but_not_its_controller(drive, tmp_path, monkeypatch):
    monkeypatch.setattr("towerwake.turbine.deck_storm.DAMPERS", ["GenEff"])  # in a damper's place
    found = drive(rpm="free", changes={"CompServo": 1})
    assert "CompServo" not in found.deck_changes
    assert_allclose(found.RootMyb1, drive(rpm="free").RootMyb1, rtol=1e-3)

"""Whatever goes wrong gives one message with its cause, and leaves no process."""

import contextlib
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from decks import LIBRARY, VERSION, airfoil, needs_openfast, polar, write_deck
from support import SHARED, environment, needs_shared
from towerwake import load_turbine
from towerwake.config.openfast import OpenfastSettings
from towerwake.errors import ConfigError, OpenfastError
from towerwake.openfast.checks import check_openfast
from towerwake.openfast.library import find_library


def children():
    return [each for each in psutil.Process().children() if "child.py" in str(each.cmdline())]


@needs_openfast
@pytest.mark.parametrize(
    ("case", "message"),
    [
        (
            {"changes": {"OverHang": -0.9}, "yaw": 0, "pitch": 0},
            r"Tower strike: node \d+ of blade 1",
        ),
        ({"changes": {"DT": 0.1}}, "NaN or unbounded by .* DT = 0.1 s"),
        ({"changes": {"GBoxEff": 200}}, "^OpenFAST stopped: GBoxEff must be"),
        ({"settings": {"overrides": {"CompServo": 1}}}, r"^OpenFAST stopped: .*libcontrol\.so"),
    ],
    ids=["strike", "unbounded", "input", "controller"],
)
def test_a_failed_case_has_openfasts_own_cause(drive, wind, case, message):
    with pytest.raises(OpenfastError, match=message) as caught:
        drive(wind(100), **case)
    assert "\n" not in str(caught.value)
    assert not children()


@needs_openfast
def test_a_cause_behind_many_warnings_is_not_lost(drive, tmp_path):
    names = "\n".join(['"airfoils/thin.dat"'] * 13)
    fst = write_deck(tmp_path, NumAFfiles=14, AFNames=names, CompServo=1)
    (tmp_path / "airfoils" / "thin.dat").write_text(airfoil((1, 0, polar()), (2, 0, polar())))
    with pytest.raises(OpenfastError, match=r"libcontrol\.so"):
        drive(fst=fst, settings={"overrides": {"CompServo": 1}})


@needs_openfast
@pytest.mark.parametrize("fault", ["crash", "nan"])
def test_a_crash_or_a_wind_of_nan_fails_the_case(drive, wind, tmp_path, fault):
    def at_blades(time, nodes):
        if 0.19 < time < 0.21 and fault == "crash":
            children()[0].send_signal(signal.SIGSEGV)
        return np.full(nodes.shape, np.nan if time > 0.2 and fault == "nan" else 10.0)

    inflow = wind()
    inflow.at_blades = at_blades
    with pytest.raises(
        OpenfastError, match=r"crashed \(Segm" if fault == "crash" else "NaN by 0.2"
    ):
        drive(inflow, keep=tmp_path / "a.outb")
    assert not children()
    assert not (tmp_path / "a.outb").exists()


@needs_openfast
def test_openfast_ends_with_a_parent_that_is_killed(tmp_path):
    fst = write_deck(tmp_path, CompInflow=2)
    script = (
        "import sys, time, pathlib; from towerwake.openfast.process import OpenfastProcess;"
        "process = OpenfastProcess(*map(pathlib.Path, sys.argv[1:]), 10.0); process.positions();"
        "print(flush=True); time.sleep(60)"
    )
    command = [sys.executable, "-c", script, LIBRARY, fst]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as parent:
        parent.stdout.readline()
        (child,) = psutil.Process(parent.pid).children()
        parent.kill()
    deadline = time.monotonic() + 20
    with contextlib.suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


@needs_openfast
@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"UAMod": 4}, "UAMod: no module that the deck switches on has such a line. Is it UA_Mod"),
        ({"PCMode": 0}, "PCMode: no module"),
        ({"Aero.UA_Mod": 4}, "the module should be one of OpenFAST, ElastoDyn, AeroDyn"),
        ({"TwrShadow": 1}, "would count twice"),
        ({"blpitch1": 3}, "follows from the yaw, pitch"),
        ({"DrTrDOF": 0}, "should be true or false"),
        ({"UA_Mod": "on"}, "should be a number"),
    ],
)
def test_a_wrong_override_is_refused_before_any_run(tmp_path, overrides, message):
    with pytest.raises(ConfigError, match=f"loads.openfast.overrides.*{message}"):
        check_openfast(load_turbine(write_deck(tmp_path)), OpenfastSettings(overrides=overrides))


@needs_openfast
def test_a_deck_of_another_version_is_told_which_library_it_needs(tmp_path):
    version, release = ((4, 1), "4.1.2") if VERSION > (4, 1) else ((5, 0), "5.0.0")
    with pytest.raises(
        ConfigError, match=f"is a deck of OpenFAST {release[:3]}.*openfast={release}"
    ):
        check_openfast(load_turbine(write_deck(tmp_path, version)), OpenfastSettings())


@needs_shared
def test_a_deck_of_3_5_is_told_what_it_lacks():
    (fst,) = (SHARED / "public" / "iea15mw").rglob("*.fst")
    with pytest.raises(ConfigError, match=r"3\.5 or older.*CompSeaSt.*SeaState.*solver `turbine`"):
        check_openfast(load_turbine(fst), OpenfastSettings())


def test_a_turbine_that_is_no_deck_is_refused():
    with pytest.raises(ConfigError, match="IEA-15-240-RWT is no OpenFAST deck"):
        check_openfast(load_turbine("IEA-15-240-RWT"), OpenfastSettings())


def test_the_library_is_found_or_its_installation_is_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    with pytest.raises(ConfigError, match=r"conda install -c conda-forge openfast=5\.0\.0"):
        find_library()
    (library := tmp_path / "lib" / "libopenfastlib.so").parent.mkdir()
    library.write_text("no library")
    assert find_library() == find_library(str(tmp_path)) == find_library(str(library)) == library
    with pytest.raises(ConfigError, match="cannot be loaded as OpenFAST's library"):
        check_openfast(load_turbine(write_deck(tmp_path)), OpenfastSettings())

"""Each kind of input, changed in each way: the results are a fresh run's, or the run says why not.

A built-in wake takes the route of a wake file, and test_wiring.py changes one in the same ways.
"""

import os
import shutil
from contextlib import chdir

import numpy as np
import pytest

import towerwake as tw
from support import assert_same_numbers, environment, planned, run, write_config
from turbines import plain_tree, write_turbine

INPUTS = {  # each file, and the first rule that reads it
    "record/a_z0.nc": "ingest",
    "wake.zip": "model",
    "plain.yaml": "blade_loads",
    "wind/u.bin": "blade_loads",
}
TARGETS = ["loads", "results/snapshots/a/z0.zarr", "--cores=1"]
CONFIG = {
    "wake": "wake.zip",
    "turbine": "plain.yaml",
    "wind": {"speeds": [30]},
    "loads": {"yaw": 180},
    "output": {
        "duration": 12.8,
        "dt": 0.1,
        "realisations": 1,
        "ambient": {"boxes": "wind/{component}.bin", "points": [64, 16, 16], "spacing": [8, 9, 9]},
    },
}
# As `sitecustomize`, this edits the inputs once the run has begun, just before its first job.
EDIT_IN_MID_RUN = """
import os, shutil, sys

if "towerwake.wiring.worker" in sys.orig_argv:
    for name in os.environ["EDITED"].split():
        shutil.copyfile(os.path.join(os.environ["SOURCE"], name), name)
"""


@pytest.fixture(scope="module")
def versions(once, wake_model):
    """Two fresh runs of one config, which differ in every input."""

    def build(root):
        for number in (0, 1):
            (folder := root / str(number) / "wind").mkdir(parents=True)
            for seed, name in enumerate("uvw"):
                noise = np.random.default_rng(seed).standard_normal((64, 16, 16), "f4")
                (noise * (1 + 3 * number * (name == "u"))).tofile(folder / f"{name}.bin")
            with chdir(folder.parent):
                record = tw.SyntheticWake(nx=12, ny=9, steps=64, heights=(0.0,), seed=number)
                write_config(folder.parent, CONFIG | {"cases": [record.write("record", "a")]})
                tw.save_wake(
                    tw.open_wake("storm-irregular") if number else [wake_model], "wake.zip"
                )
            write_turbine(folder.parent, plain_tree(cone=2.0 * number))
            run(folder.parent, *TARGETS)

    root = once("versions", build)
    return root / "0", root / "1"


@pytest.fixture
def study(versions, tmp_path):
    return shutil.copytree(versions[0], tmp_path / "study")


def replace(study, source, names, older):
    for name in names:
        shutil.copyfile(source / name, study / name)
        if older:
            os.utime(study / name, (1e9, 1e9))


def run_while_editing(study, source, names, *options):
    (study / "sitecustomize.py").write_text(EDIT_IN_MID_RUN)
    variables = environment(EDITED=" ".join(names), SOURCE=str(source))
    variables["PYTHONPATH"] += f"{os.pathsep}{study}"
    return run(study, *options, status=1, env=variables)


def assert_as_fresh(study, fresh):
    assert_same_numbers(study / "results", fresh / "results")
    assert len(list(study.glob("results/**/*.zarr"))) == len(list(fresh.glob("results/**/*.zarr")))


@pytest.mark.parametrize("older", [False, True], ids=["edited", "replaced by an older file"])
def test_a_change_between_two_runs(study, versions, older):
    for name, rule in INPUTS.items():
        replace(study, versions[1], [name], older)
        assert planned(study, *TARGETS)[rule] == 1, name
        shutil.copy2(versions[0] / name, study / name)
        assert not planned(study, *TARGETS), name  # as it has been taken back
    replace(study, versions[1], INPUTS, older)
    run(study, *TARGETS)
    assert_as_fresh(study, versions[1])


@pytest.mark.parametrize("name", INPUTS)
def test_an_edit_in_mid_run_stops_it_and_leaves_nothing_of_itself(study, versions, name):
    printed = run_while_editing(study, versions[1], [name], *TARGETS, "--forcerun", INPUTS[name])
    assert f" {name} has changed since the run began" in printed
    shutil.copy2(versions[0] / name, study / name)
    run(study, *TARGETS)
    assert_as_fresh(study, versions[0])


def test_what_follows_from_a_job_that_failed_is_not_taken_for_current(study, versions):
    """The failure takes the old model with it, and with that Snakemake's record of its settings."""
    replace(study, versions[1], ["wake.zip"], older=True)
    run_while_editing(study, versions[0], ["wake.zip"], *TARGETS)
    replace(study, versions[1], ["wake.zip"], older=True)
    assert planned(study, *TARGETS) == {"model": 1, "blade_loads": 1, "loads": 1}

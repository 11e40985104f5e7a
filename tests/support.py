"""Helpers that tests in several folders share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from towerwake.config import Conditions, PodSettings, Reading
from towerwake.model.fit import fit
from towerwake.pod.decompose import decompose
from towerwake.snapshots.ingest import ingest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
LES_HEIGHTS = (0, 0.625, 1.25, 3.75, 7.5, 12.5)

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data are absent")


def slices_of(wake):
    """The in-memory snapshots of a SyntheticWake."""
    reading = Reading(diameter=wake.diameter)
    return [ingest(wake.record(level), reading, z) for level, z in enumerate(wake.heights)]


def model_of(wake, correlation=None, synthesis=None, pod=None):
    """The WakeModel of a SyntheticWake, with all of its modes unless `pod` says otherwise."""
    slices = slices_of(wake)
    basis = decompose(slices, pod or PodSettings(modes=wake.modes))
    case = Conditions(name="synthetic", wind_speed=wake.wind_speed, diameter=wake.diameter)
    return fit(case, slices, basis, correlation, synthesis)


def environment(**extra):
    """For a subprocess: this Python's commands first, and this checkout's package."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return {**os.environ, "PATH": path, "PYTHONPATH": str(ROOT / "workflow"), **extra}


def snakemake(folder, config, *options, check=True):
    """Run the workflow in `folder`, with `config` written there unless it is None."""
    if config is not None:
        text = yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
        (folder / "study.yaml").write_text(text, encoding="utf-8")
    start = [sys.executable, "-m", "snakemake", *options, "--snakefile", ROOT / "Snakefile"]
    done = subprocess.run(
        [*start, "--configfile", "study.yaml", "--cores", "2"],
        cwd=folder,
        env=environment(),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert not check or done.returncode == 0, done.stdout
    return done

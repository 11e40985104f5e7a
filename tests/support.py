"""Helpers that tests in several folders share."""

import multiprocessing
import os
import pkgutil
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import cache
from multiprocessing import forkserver
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from towerwake.config import Conditions, PodSettings, Reading
from towerwake.model.fit import fit
from towerwake.pod.decompose import decompose
from towerwake.snapshots.ingest import ingest
from towerwake.stores.store import open_store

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


def start(folder, *options, **popen):
    """Start `towerwake run` in `folder`, in a process group of its own."""
    return subprocess.Popen(
        [sys.executable, "-m", "towerwake", "run", *options],
        cwd=folder,
        env=popen.pop("env", None) or environment(),
        text=True,
        stdout=popen.pop("stdout", subprocess.PIPE),
        stderr=subprocess.STDOUT,
        start_new_session=True,
        **popen,
    )


@cache
def _fork_server():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["forked_runs"])
    with pytest.MonkeyPatch.context() as patch:  # the server may ignore this process's sys.path
        patch.setenv("PYTHONPATH", f"{ROOT / 'tests'}{os.pathsep}{ROOT / 'workflow'}")
        forkserver.ensure_running()
    return context


class _Target:
    """Unpickles as `forked_runs.forked`, which this process need not import."""

    def __reduce__(self):
        return pkgutil.resolve_name, ("forked_runs:forked",)


def _command(folder, words, env=None):
    """Run `towerwake` or `snakemake` in a fork of a process that has imported both."""
    words = list(map(str, words))
    with tempfile.NamedTemporaryFile("r", encoding="utf-8", errors="replace") as printed:
        arguments = words, Path(folder).absolute(), env or environment(), printed.name
        process = _fork_server().Process(target=_Target(), args=arguments)
        process.start()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, printed.read())


def run(folder, *options, status=0, env=None):
    """The output of `towerwake run` in `folder`, which must end with the given status."""
    done = _command(folder, ["towerwake", "run", *options], env)
    assert done.returncode == status, done.stdout
    return done.stdout


def planned(folder, *options):
    """How many jobs of each rule a run would start."""
    rules = re.findall(r"^ *rule (\w+):$", run(folder, *options, "--dry-run"), re.MULTILINE)
    return Counter(rule for rule in rules if rule != "all")


def write_config(folder, config):
    text = yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
    (folder / "config.yaml").write_text(text, encoding="utf-8")


def _comparable(store, name):
    """A short record's bands have eigenvectors of no energy, which are arbitrary."""
    if name.endswith("band_vectors"):
        return store[name] * store[name.replace("vectors", "gains")][..., None, None]
    return store[name]


def assert_same_numbers(results, reference, within=1e-5):
    """Each store under `results` holds the values of its twin, to a share of the largest."""
    stores = sorted(path.relative_to(results) for path in results.rglob("*.zarr"))
    assert any(store.parts[0] in ("realisations", "loads") for store in stores)
    for store in stores:
        found, expected = open_store(results / store), open_store(reference / store)
        for name in expected.variables:
            if (values := _comparable(expected, name)).dtype.kind in "fc" and values.size:
                tolerance = within * np.nanmax(np.abs(values), initial=0)
                actual = _comparable(found, name)
                assert_allclose(actual, values, atol=tolerance, err_msg=f"{store}: {name}")


def snakemake(folder, config, *options, check=True):
    """Run the workflow in `folder`, with `config` written there unless it is None."""
    if config is not None:
        text = yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
        (folder / "study.yaml").write_text(text, encoding="utf-8")
    fixed = ["--snakefile", ROOT / "Snakefile", "--configfile", "study.yaml", "--cores", "2"]
    done = _command(folder, ["snakemake", *options, *fixed])
    assert not check or done.returncode == 0, done.stdout
    return done

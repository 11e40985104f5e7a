"""The package as users get it. These tests download its dependencies, so they run on request."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from support import ROOT
from towerwake import __version__

pytestmark = pytest.mark.skipif(
    "TOWERWAKE_TEST_INSTALL" not in os.environ, reason="set TOWERWAKE_TEST_INSTALL=1 to run these"
)

CLEAN = {
    key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "VIRTUAL_ENV")
}


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, environment):
    """Into an empty environment, with the pinned versions of whatever the package asks for."""
    uv = [sys.executable, "-m", "uv"]
    call(*uv, "venv", "--python", sys.executable, environment)
    pins = ROOT / "envs" / "requirements.txt"
    call(*uv, "pip", "install", "--python", environment, "--constraint", pins, source)
    return environment / "bin" / "towerwake"


def carried(environment):
    (package,) = environment.glob("lib/*/site-packages/towerwake")
    files = (file for file in package.rglob("*") if file.is_file() and file.suffix != ".pyc")
    return {file.relative_to(package) for file in files}


def test_a_wheel_runs_the_demo_outside_the_checkout_and_a_git_url_installs_the_same(tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    towerwake = install(next(tmp_path.glob("*.whl")), tmp_path / "from-wheel")
    assert call(towerwake, "--version") == f"towerwake {__version__}\n"
    study = tmp_path / "mon étude"
    call(towerwake, "init", study)
    call(towerwake, "run", cwd=study)
    assert (study / "results" / "report" / "index.html").is_file()
    field = xr.open_zarr(study / "results" / "realisations" / "u25" / "r0001.zarr")
    assert field.u.sel(z=100, y=10).mean().compute() == pytest.approx(25, rel=0.25)

    from_git = install(f"git+{ROOT.as_uri()}", tmp_path / "from-git")
    assert Path("_workflow/Snakefile") in carried(tmp_path / "from-git")
    assert carried(tmp_path / "from-git") == carried(tmp_path / "from-wheel")
    # The same code from another installation leaves finished results alone.
    assert "Nothing to be done" in call(from_git, "run", "--dry-run", cwd=study)

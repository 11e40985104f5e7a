"""The package as users get it. These tests download its dependencies, so they run on request."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from support import ROOT, assert_same_numbers
from towerwake import __version__

pytestmark = pytest.mark.skipif(
    "TOWERWAKE_TEST_INSTALL" not in os.environ, reason="set TOWERWAKE_TEST_INSTALL=1 to run these"
)

RESULTS = "résultats ici"
UNSET = ("PYTHONPATH", "VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")
CLEAN = {key: value for key, value in os.environ.items() if key not in UNSET}
UV = [sys.executable, "-m", "uv"]


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(environment, *what):
    """Into an empty environment. Whatever `what` does not pin gets its newest version."""
    call(*UV, "venv", "--python", sys.executable, environment)
    call(*UV, "pip", "install", "--python", environment, *what)
    return environment / "bin" / "towerwake"


def lowest_versions():
    """Each dependency at exactly its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = [re.fullmatch(r"([^>]+)>=([^,]+).*", each) for each in project["dependencies"]]
    assert all(bounds), "every dependency needs a lower bound"
    return [f"{bound[1]}=={bound[2]}" for bound in bounds]


def carried(environment):
    (package,) = environment.glob("lib/*/site-packages/towerwake")
    files = (file for file in package.rglob("*") if file.is_file())
    return {file.relative_to(package) for file in files if "__pycache__" not in file.parts}


@pytest.fixture(scope="module")
def wheel(once):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d"]
    return next(once("wheel", lambda folder: call(*build, folder, cwd=ROOT)).glob("*.whl"))


def run_the_study(towerwake, study, pinned):
    assert call(towerwake, "--version") == f"towerwake {__version__}\n"
    # Kernels are filed by a hash of their code and of Numba's version, so those that fit are safe.
    (package,) = towerwake.parents[1].glob("lib/*/site-packages/towerwake")
    for kernel in (source := ROOT / "workflow" / "towerwake").rglob("*.nbc"):
        (package / kernel.relative_to(source)).parent.mkdir(exist_ok=True)
        shutil.copy(kernel, package / kernel.relative_to(source))
    call(towerwake, "run", "--cores=1", cwd=study)
    assert (study / RESULTS / "report" / "index.html").is_file()
    # Another LAPACK rounds otherwise, and a mode's error is float32's over its gap to the next.
    assert_same_numbers(study / RESULTS, pinned / RESULTS, within=3e-3)
    found, table = (pd.read_csv(each / RESULTS / "loads/summary.csv") for each in (study, pinned))
    assert_allclose(found["del"], table.query("wind_speed == 19")["del"], rtol=1e-3)


def test_a_study_on_the_lowest_versions_gives_the_numbers_of_the_pinned(
    tmp_path, wheel, one_case, loaded
):
    run_the_study(install(tmp_path / "lowest", wheel, *lowest_versions()), one_case, loaded)


def test_so_does_one_on_the_newest_and_a_git_url_installs_the_same(
    tmp_path, wheel, one_case, loaded
):
    towerwake = install(tmp_path / "from-wheel", wheel)
    run_the_study(towerwake, one_case, loaded)
    call(towerwake, "init", tmp_path / "new")
    for config in ("config/config.yaml", "config/demo.yaml"):  # the wheel carries their inputs
        assert "rule report" in call(
            towerwake, "run", "-n", "--configfile", config, cwd=tmp_path / "new"
        )
    from_git = install(tmp_path / "from-git", f"git+{ROOT.as_uri()}")
    assert Path("_workflow/Snakefile") in carried(tmp_path / "from-git")
    assert carried(tmp_path / "from-git") == carried(tmp_path / "from-wheel")
    # The same code from another installation leaves finished results alone.
    assert "Nothing to be done" in call(from_git, "run", "--dry-run", cwd=one_case)

import os
import shutil
from contextlib import chdir

import pytest
import yaml

from support import environment, run, write_config
from towerwake import SyntheticWake
from turbines import write_turbine

# As `sitecustomize`, this notes each result that gets its name by a move.
NOTE_MOVES = """
import sys

def watch(event, details):
    if event == "os.rename" and ".partial-" in str(details[0]):
        with open("moved", "a", encoding="utf-8") as file:
            print(details[1], file=file)

sys.addaudithook(watch)
"""


def run_and_note_moves(folder, *options):
    (folder / "hook").mkdir(exist_ok=True)
    (folder / "hook" / "sitecustomize.py").write_text(NOTE_MOVES)
    variables = environment()
    variables["PYTHONPATH"] += f"{os.pathsep}{folder / 'hook'}"
    run(folder, *options, env=variables)


def small_study():
    """Writes two small cases into the working directory, and returns their config."""
    small = {"nx": 12, "ny": 9, "steps": 128, "modes": 5, "heights": (0.0, 2.5)}
    return {
        "results": "résultats ici",
        "cases": [
            SyntheticWake(**small, wind_speed=15).write("données 1", "à 15"),
            SyntheticWake(**small, wind_speed=19, seed=1).write("données 1", "b"),
        ],
        "pod": {"modes": 4},
        "wind": {"speeds": [15, 19]},
        "output": {
            "x": [15.0],
            "y": {"start": -5, "stop": 5, "count": 4},
            "z": {"start": 40, "stop": 50, "count": 4},
            "duration": 25.6,
            "dt": 0.05,
            "realisations": 1,
            "formats": ["bts"],
        },
    }


@pytest.fixture(scope="session")
def finished(once):
    """The folder of an undisturbed run. Its paths hold spaces and accents. Do not change it."""

    def build(folder):
        with chdir(folder):
            write_config(folder, small_study())
        run_and_note_moves(folder, "--omit-from", "report")
        # Drawing takes longer than all the rest, so only `loaded` has a real report.
        (report := folder / "résultats ici" / "report").mkdir()
        (report / "index.html").write_text("<header></header>")
        (report / "metrics.json").write_text('{"verdict": "A stand-in."}')
        run(folder, "--touch")

    return once("étude finie", build)


@pytest.fixture(scope="session")
def loaded(once, finished):
    """The folder of the same study, run on to a blade's loads with no grid. Do not change it."""

    def build(folder):
        shutil.copytree(finished, folder, dirs_exist_ok=True)
        shutil.rmtree(folder / "résultats ici" / "realisations")
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        config["output"] = {"duration": 25.6, "dt": 0.05, "realisations": 1}
        config.update(turbine=write_turbine(folder).name, loads={"yaw": [170, 180]})
        write_config(folder, config)
        run_and_note_moves(folder)

    return once("loads", build)


@pytest.fixture
def one_case(loaded, tmp_path):
    """A new folder with the inputs of `loaded`, and a config for its last case alone."""
    folder = tmp_path / "mon étude"
    shutil.copytree(loaded / "données 1", folder / "données 1")
    shutil.copy(loaded / "plain.yaml", folder)
    config = yaml.safe_load((loaded / "config.yaml").read_bytes())
    write_config(folder, {**config, "cases": config["cases"][1:], "wind": {"speeds": [19]}})
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    """A copy of the finished run."""
    return shutil.copytree(finished, tmp_path / "une copie")


@pytest.fixture
def config(finished):
    return yaml.safe_load((finished / "config.yaml").read_bytes())

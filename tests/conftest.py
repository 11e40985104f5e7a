import inspect
import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

import support
from slurm_support import needs_slurm
from support import LES_HEIGHTS, SHARED, model_of, needs_shared, run, snakemake
from towerwake import SyntheticWake
from towerwake.cli import main
from towerwake.stores.layout import Layout

LONGEST = [
    ("test_slurm", "test_inputs"),
    ("test_slurm_workers", "test_recovery", "test_fidelity"),
    ("test_install", "test_tutorial"),
]
SLOW = (  # files and tests that are marked `reference` for their time alone
    "generator/test_statistics.py",
    "loads/test_whole_turbine.py::test_strips_lessen",
    "model/test_correlation.py::test_fit_recovers",
    "model/test_correlation.py::test_measured_curves",
    "pod/test_cluster.py",
    "readers/test_fuzz.py",
    "report/test_sway.py",
    "report/test_unusual.py",
    "speeds/test_blend.py",
    "speeds/test_real_wakes.py",
    "speeds/test_sway.py",
    "test_tutorial.py",
    "validation/test_fidelity.py",
)
STARTERS = (support.planned, support.run, support.snakemake, support.start)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def wake():
    return SyntheticWake()


@pytest.fixture(scope="session")
def wake_model(wake):
    return model_of(wake)


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """once(name, build) calls build(folder) one time for all workers, and returns the folder."""
    base = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        base = base.parent

    def shared_folder(name, build):
        folder = base / name
        with FileLock(base / f"{name}.lock"):
            if not (base / f"{name}.done").exists():
                folder.mkdir(exist_ok=True)
                build(folder)
                (base / f"{name}.done").touch()
        return folder

    return shared_folder


@pytest.fixture(scope="session")
def les(once):
    """The layout of a workflow run on all six LES slices, with default settings, to the model."""
    if not SHARED.is_dir():
        pytest.skip("the reference data are absent")
    slices = [{"z": z, "path": str(SHARED / "les" / f"les_z{z:g}.nc")} for z in LES_HEIGHTS]
    config = {"cases": [{"name": "les", "wind_speed": 19, "diameter": 5, "slices": slices}]}
    folder = once("les", lambda folder: snakemake(folder, config, "results/models/u19.zarr"))
    return Layout(str(folder / "results"))


@pytest.fixture(scope="session")
def demo(once):
    """The folder of a finished demo. CI names the one that `make demo` has just made."""
    if "TOWERWAKE_TEST_DEMO" in os.environ:
        return Path(os.environ["TOWERWAKE_TEST_DEMO"])

    def build(folder):
        main(["init", str(folder), "--demo"])
        run(folder)

    return once("demo", build)


def starts_snakemake(function):
    """Whether a test or a fixture calls one of the helpers that do, in its own body."""
    function = inspect.unwrap(function)
    codes = [function.__code__, *filter(inspect.iscode, function.__code__.co_consts)]
    used = [function.__globals__.get(name) for code in codes for name in code.co_names]
    return any(each is starter for each in used for starter in STARTERS)


def pytest_itemcollected(item):
    """Mark the tests that `make quick` leaves out, by what they use."""
    fixtures = [
        each.func for found in item._fixtureinfo.name2fixturedefs.values() for each in found
    ]
    functions = filter(inspect.isfunction, [item.function, *fixtures])
    skips = [mark.kwargs.get("reason") for mark in item.iter_markers("skipif")]
    marks = {
        "workflow": any(map(starts_snakemake, functions)),
        "reference": item.nodeid.removeprefix("tests/").startswith(SLOW)
        or "les" in item.fixturenames
        or needs_shared.kwargs["reason"] in skips,
        "cluster": needs_slurm.kwargs["reason"] in skips,
    }
    for name in filter(marks.get, marks):
        item.add_marker(name)


def pytest_terminal_summary(terminalreporter):
    skipped = [
        each for each in terminalreporter.stats.get("skipped", ()) if "openfast" in each.keywords
    ]
    if skipped and not shutil.which("openfast"):
        terminalreporter.write_line(
            f"{len(skipped)} tests against real OpenFAST were SKIPPED, as it is not on the PATH. "
            "CONTRIBUTING.md says how to install it.",
            yellow=True,
            bold=True,
        )


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Each worker starts on a share of the list. Long tests head the shares, so none ends late."""
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    share = len(items) // workers
    heads = [[item for item in items if item.path.stem in stems] for stems in LONGEST]
    items[:] = [item for item in items if not any(item.path.stem in stems for stems in LONGEST)]
    for number in sorted(range(len(heads)), key=lambda number: number % workers):
        start = number % workers * share
        items[start:start] = heads[number]

import os

import pytest
from filelock import FileLock
from hypothesis import settings

from support import LES_HEIGHTS, SHARED, model_of, snakemake
from towerwake import SyntheticWake
from towerwake.stores.layout import Layout

LONGEST = [
    ("test_slurm",),
    ("test_slurm_workers", "test_recovery"),
    ("test_install", "test_fidelity", "test_tutorial"),
]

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


def pytest_collection_modifyitems(items):
    """Each worker starts on a share of the list. Long tests head the shares, so none ends late."""
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    share = len(items) // workers
    heads = [[item for item in items if item.path.stem in stems] for stems in LONGEST]
    items[:] = [item for item in items if not any(item.path.stem in stems for stems in LONGEST)]
    for number in sorted(range(len(heads)), key=lambda number: number % workers):
        start = number % workers * share
        items[start:start] = heads[number]

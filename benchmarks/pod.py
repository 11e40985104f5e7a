"""POD from a Zarr store, beside dask, scikit-learn, modred and SciPy at the same accuracy."""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from harness import CORES, Timing, is_tiny, measure, row, verdict

from towerwake.base.arrays import Array
from towerwake.config import PodSettings, Reading
from towerwake.snapshots.ingest import ingest
from towerwake.snapshots.matrix import open_snapshots
from towerwake.synthetic.tower import SyntheticWake

MOST_MISSED = 1e-3
Work = Callable[[], Any]


def load(store: Path) -> Array:
    """(row, snapshot). The grid is even, so the peers need no weights."""
    values = np.asarray(zarr.open_array(store / "fluctuation", mode="r")[...])
    return values.reshape(len(values), -1).T


def ours(store: Path, rank: int, method: str, keep: bool = True) -> Work:
    from towerwake.pod.blocks import Workers
    from towerwake.pod.decompose import decompose

    def work() -> Any:
        settings = PodSettings.model_validate({"method": method, "modes": rank})
        basis = decompose([open_snapshots(store)], settings, Workers(CORES))
        return basis.modes.reshape(rank, -1).T if keep else None

    return work


def by_dask(store: Path, rank: int, iterations: int, extra: int) -> Work:
    import dask.array as da
    from threadpoolctl import threadpool_limits

    def work() -> Any:
        stored = da.from_zarr(str(store / "fluctuation"))
        times, components, points = stored.shape
        matrix = stored.transpose(2, 1, 0).reshape(-1, times)
        modes = da.linalg.svd_compressed(
            matrix, rank, iterator="QR", n_power_iter=iterations, n_oversamples=extra, seed=0
        )[0]
        with threadpool_limits(1):
            found = modes.compute(num_workers=CORES)
        return found.reshape(points, components, rank).transpose(1, 0, 2).reshape(-1, rank)

    return work


def by_sklearn(store: Path, rank: int, iterations: int, extra: int) -> Work:
    from sklearn.utils.extmath import randomized_svd

    options = {"n_iter": iterations, "n_oversamples": extra, "random_state": 0}
    return lambda: randomized_svd(load(store), rank, power_iteration_normalizer="LU", **options)[0]


def by_modred(store: Path, rank: int) -> Work:
    import modred

    def work() -> Any:
        matrix = load(store)
        if len(matrix) >= matrix.shape[1]:
            return modred.compute_POD_arrays_snaps_method(matrix, list(range(rank))).modes
        # The method of snapshots is cheaper on the short side, where the modes are eigenvectors.
        return modred.compute_POD_arrays_snaps_method(matrix.T, [0]).eigvecs[:, :rank]

    return work


def by_scipy(store: Path, rank: int) -> Work:
    from scipy.linalg import svd

    options = {"full_matrices": False, "overwrite_a": True, "check_finite": False}
    return lambda: svd(load(store), **options)[0][:, :rank]


def compare(store: Path, rank: int, repeats: int) -> dict[str, Timing]:
    matrix = load(store).astype(float)
    print(f"POD of {matrix.shape[0]:,} × {matrix.shape[1]:,}, {rank} modes, on {CORES} cores")
    short = matrix if len(matrix) < matrix.shape[1] else matrix.T
    optimal = np.linalg.eigvalsh(short @ short.T)[-rank:].sum()

    def run(prepare: Callable[..., Work], *options: Any, repeats: int = 1) -> Timing:
        timing = measure(prepare, store, rank, *options, repeats=repeats)
        held = np.sum((np.linalg.qr(timing.result.astype(float))[0].T @ matrix) ** 2)
        return replace(timing, result=1 - held / optimal)

    def tuned(prepare: Callable[..., Work]) -> Timing:
        """With a narrow and a wide sketch, at the fewest iterations that reach the accuracy."""
        found = []
        for extra, fewest in ((10, 3), (rank // 2, 1)):
            tries = ((run(prepare, count, extra), count) for count in range(fewest, 12))
            timing, count = next(each for each in tries if each[0].result <= MOST_MISSED)
            found.append((timing.seconds, count, extra))
        return run(prepare, *min(found)[1:], repeats=repeats)

    timings = {
        "towerwake, randomized": run(ours, "randomized", repeats=repeats),
        "towerwake, exact": run(ours, "exact", repeats=repeats),
        "dask": tuned(by_dask),
        "scikit-learn": tuned(by_sklearn),
        **(
            {"modred": run(by_modred, repeats=repeats if short is not matrix else 1)}
            if find_spec("modred")
            else {}
        ),
        "SciPy": run(by_scipy),
    }
    for name, timing in timings.items():
        row(name, timing, f"misses {max(timing.result, 0):.0e}")
    own, peers = list(timings.values())[:2], list(timings.values())[2:]
    verdict("missed energy, in thousandths", 1e3 * max(each.result for each in own), most=1)
    lead = min(each.seconds for each in peers) / min(each.seconds for each in own)
    verdict("best peer over our better method", lead, least=1)
    return timings


def store_of(wake: SyntheticWake, folder: Path, copies: int = 1) -> Path:
    """The snapshot store of `copies` wakes in a row, which has the spectrum of one."""
    record, pitch = wake.record(0), wake.nx * (wake.x[1] - wake.x[0])
    points = np.vstack([record.points + np.array([copy * pitch, 0]) for copy in range(copies)])
    batches = record.batches
    record = replace(
        record, points=points, batches=lambda at: (np.tile(batch, copies) for batch in batches(at))
    )
    shutil.rmtree(store := folder / "snapshots.zarr", ignore_errors=True)
    ingest(record, Reading(diameter=wake.diameter), 0.0, store)
    return store


def main() -> None:
    tiny = is_tiny(__doc__)
    base = SyntheticWake(nx=200, ny=80, steps=1700, heights=(0.0,), modes=1690)
    wide, rank, repeats = replace(base, nx=50, ny=35, steps=8000), 200, 3
    if tiny:
        base, rank, repeats = replace(base, nx=20, ny=10, steps=100, modes=20), 10, 1
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timings = compare(store_of(base, folder), rank, repeats)
        first = timings["towerwake, randomized"]
        verdict("dask over our randomized", timings["dask"].seconds / first.seconds, least=2)
        verdict("SciPy over our randomized", timings["SciPy"].seconds / first.seconds, least=4)
        if tiny:
            return
        compare(store_of(wide, folder), rank, repeats)
        for what, wake, copies in (
            ("rows", base, 10),
            ("snapshots", replace(base, steps=17000), 1),
        ):
            print(f"Randomized POD at ten times the {what}")
            store = store_of(wake, folder, copies)
            timing = measure(ours, store, rank, "randomized", False, repeats=2)
            row("towerwake, randomized", timing)
            verdict("time over the base case's", timing.seconds / first.seconds, most=12)
            verdict("peak memory, GB", timing.megabytes / 1024, most=1.5)


if __name__ == "__main__":
    main()

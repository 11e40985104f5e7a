"""POD from a Zarr store, beside scikit-learn, dask and modred at the same accuracy."""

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
from scipy.linalg import eigvalsh

from towerwake.base.arrays import Array
from towerwake.config import PodSettings, Reading
from towerwake.snapshots.ingest import ingest
from towerwake.snapshots.matrix import open_snapshots
from towerwake.synthetic.tower import SyntheticWake

MOST_MISSED = 1e-3
LES = Path(__file__).parents[2] / "shared" / "data" / "les"
Work = Callable[[], Any]
# A randomized peer's extra vectors and iterations. Those below were the fastest to reach the
# accuracy, of sketches that are 10 vectors, a quarter and a half wider than the rank.
Sketch = tuple[int, int]


def load(stores: list[Path]) -> Array:
    """(row, snapshot). The grids are even, so the peers need no weights."""
    parts = [np.asarray(zarr.open_array(each / "fluctuation", mode="r")[...]) for each in stores]
    values = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return values.reshape(len(values), -1).T


def ours(stores: list[Path], rank: int, keep: bool = True) -> Work:
    from towerwake.pod.blocks import Workers
    from towerwake.pod.decompose import decompose

    def work() -> Any:
        slices = [open_snapshots(each) for each in stores]
        basis = decompose(slices, PodSettings(modes=rank), Workers(CORES))
        return basis.modes.reshape(rank, -1).T if keep else None

    return work


def by_dask(stores: list[Path], rank: int, extra: int, iterations: int) -> Work:
    import dask.array as da
    from threadpoolctl import threadpool_limits

    def work() -> Any:
        stored = da.concatenate([da.from_zarr(str(each / "fluctuation")) for each in stores])
        times, components, points = stored.shape
        matrix = stored.transpose(2, 1, 0).reshape(-1, times)
        modes = da.linalg.svd_compressed(
            matrix, rank, iterator="QR", n_power_iter=iterations, n_oversamples=extra, seed=0
        )[0]
        with threadpool_limits(1):
            found = modes.compute(num_workers=CORES)
        return found.reshape(points, components, rank).transpose(1, 0, 2).reshape(-1, rank)

    return work


def by_sklearn(stores: list[Path], rank: int, extra: int, iterations: int) -> Work:
    from sklearn.utils.extmath import randomized_svd

    options = {"n_iter": iterations, "n_oversamples": extra, "power_iteration_normalizer": "LU"}
    return lambda: randomized_svd(load(stores), rank, random_state=0, **options)[0]


def by_modred(stores: list[Path], rank: int) -> Work:
    import modred

    return lambda: modred.compute_POD_arrays_snaps_method(load(stores), list(range(rank))).modes


def compare(name: str, stores: list[Path], sketches: dict[int, Sketch], repeats: int) -> Timing:
    """At each rank of `sketches`. Returns our last timing."""
    matrix = load(stores)
    short = matrix if len(matrix) < matrix.shape[1] else matrix.T
    optimal = np.cumsum(eigvalsh(short @ short.T, overwrite_a=True)[::-1], dtype=float)

    def run(prepare: Callable[..., Work], rank: int, *options: int, repeats: int = 1) -> Timing:
        timing = measure(prepare, stores, rank, *options, repeats=repeats)
        modes = np.linalg.qr(timing.result)[0].astype(np.float32)
        held = np.sum((modes.T @ matrix) ** 2, dtype=float)
        return replace(timing, result=1 - held / optimal[rank - 1])

    def accurate(prepare: Callable[..., Work], rank: int, repeats: int = 1) -> Timing:
        extra, fewest = sketches[rank]
        tries = (run(prepare, rank, extra, n, repeats=repeats) for n in range(fewest, 12))
        return next(each for each in tries if each.result <= MOST_MISSED)

    for rank in sketches:
        print(f"POD of {name}, {len(matrix):,} × {matrix.shape[1]:,}, {rank} modes, {CORES} cores")
        own = run(ours, rank, repeats=repeats)
        peers = {
            "scikit-learn": accurate(by_sklearn, rank, repeats),
            "dask": accurate(by_dask, rank),
        }
        # modred finds every eigenvector of the Gram matrix. At 5,000 rows that is ten times slower.
        if find_spec("modred") and matrix.shape[1] < 3000:
            peers["modred"] = run(by_modred, rank, repeats=repeats)
        for who, timing in {"towerwake": own, **peers}.items():
            row(who, timing, f"misses {max(timing.result, 0):.0e}")
        verdict("missed energy, in thousandths", 1e3 * own.result, most=1)
        for kind, key in (("time", "seconds"), ("CPU time", "cpu_seconds")):
            best = min(getattr(each, key) for each in peers.values())
            verdict(f"best peer's {kind} over ours", best / getattr(own, key), least=1.3)
    return own


def store_of(wake: SyntheticWake, folder: Path, copies: int = 1) -> list[Path]:
    """The snapshot store of `copies` wakes in a row, which has the spectrum of one."""
    record, pitch = wake.record(0), wake.nx * (wake.x[1] - wake.x[0])
    points = np.vstack([record.points + np.array([copy * pitch, 0]) for copy in range(copies)])
    batches = record.batches
    record = replace(
        record, points=points, batches=lambda at: (np.tile(batch, copies) for batch in batches(at))
    )
    shutil.rmtree(store := folder / "snapshots.zarr", ignore_errors=True)
    ingest(record, Reading(diameter=wake.diameter), 0.0, store)
    return [store]


def main() -> None:
    tiny = is_tiny(__doc__)
    base = SyntheticWake(nx=200, ny=80, steps=1700, heights=(0.0,), modes=1690)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if tiny:
            small = replace(base, nx=20, ny=10, steps=100, modes=20)
            compare("a small wake", store_of(small, folder), {10: (5, 2)}, 1)
            return
        if files := sorted(LES.glob("les_z*.nc")):
            stores = [folder / f"{file.stem}.zarr" for file in files]
            for file, store in zip(files, stores, strict=True):
                ingest(file, Reading(diameter=5), float(file.stem.removeprefix("les_z")), store)
            compare("the LES", stores, {200: (100, 3), 735: (183, 2)}, 2)
        wide = replace(base, nx=50, ny=35, steps=8000)
        compare("a wide synthetic wake", store_of(wide, folder), {200: (50, 3)}, 2)
        first = compare("a tall synthetic wake", store_of(base, folder), {200: (100, 2)}, 2)
        for what, wake, copies in (
            ("rows", base, 10),
            ("snapshots", replace(base, steps=17000), 1),
        ):
            print(f"POD of ten times the tall wake's {what}")
            timing = measure(ours, store_of(wake, folder, copies), 200, False)
            row("towerwake", timing)
            verdict("time over the base case's", timing.seconds / first.seconds, most=12)
            verdict(
                "CPU time over the base case's", timing.cpu_seconds / first.cpu_seconds, most=12
            )
            verdict("peak memory, GB", timing.megabytes / 1024, most=1.5)


if __name__ == "__main__":
    main()

"""One realisation, beside a Mann box from hipersim and the thesis's dense Cholesky factors."""

import itertools
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from os import environ
from pathlib import Path
from typing import Any

import numpy as np
from harness import is_tiny, measure, row, verdict

import towerwake as tw
from towerwake.cli import WORKFLOW
from towerwake.config import Conditions, PodSettings, Reading, Sampling, Tower, WindProfile
from towerwake.snapshots.ingest import ingest

Work = Callable[[], Any]
DT = 0.05
SAMPLED_FREQUENCIES = 12


def sampling(steps: int, ny: int, nz: int) -> Sampling:
    y, z = {"start": -10, "stop": 10, "count": ny}, {"start": 40, "stop": 100, "count": nz}
    return Sampling.model_validate({"x": [15], "y": y, "z": z, "duration": steps * DT, "dt": DT})


def write_model(wake: tw.SyntheticWake, path: Path) -> None:
    """Default settings, for a tapered tower in shear. The record fills the output's frequencies."""
    slices = [ingest(wake.record(n), Reading(diameter=5), z) for n, z in enumerate(wake.heights)]
    basis = tw.decompose(slices, PodSettings(modes=wake.modes))
    fitted = tw.fit(Conditions(name="synthetic", wind_speed=19, diameter=5), slices, basis)
    tower = Tower.model_validate(
        {"diameter": [{"z": 0, "diameter": 6}, {"z": 100, "diameter": 4.5}]}
    )
    tw.save_model(tw.build_model([fitted], 19.0, tower, WindProfile(shear_exponent=0.11)), path)


def in_memory(path: Path, *shape: int) -> Work:
    import xarray  # noqa: F401

    model, realise = tw.open_model(path), tw.realise
    return lambda: realise(model, sampling(*shape)).u.shape


def to_disk(path: Path, *shape: int) -> Work:
    write, stores = tw.write_realisation, (f"{shape}-{number}.zarr" for number in itertools.count())
    return lambda: write(tw.open_model(path), path.with_name(next(stores)), sampling(*shape))


def by_hipersim(*shape: int) -> Work:
    from hipersim import MannSpectralTensor

    tensor = MannSpectralTensor(Nxyz=shape, dxyz=(19 * DT, 0.32, 1.9), double_xyz=(False,) * 3)
    tensor.generate(seed=0)
    return lambda: tensor.generate(seed=1).uvw.shape


def by_cholesky(size: int) -> Work:
    """Factorise and colour at a sample of frequencies. Building the matrices is not counted."""
    from scipy.linalg import cholesky

    rng = np.random.default_rng(0)
    root = rng.standard_normal((size, 2 * size)).view(complex)
    matrix, noise = root @ root.conj().T + np.eye(size), np.exp(2j * np.pi * rng.random(size))
    return lambda: sum(
        (cholesky(matrix, lower=True, check_finite=False) @ noise)[0]
        for _ in range(SAMPLED_FREQUENCIES)
    )


def jobs(path: Path, shape: tuple[int, int, int], count: int, cores: int) -> tuple[float, float]:
    """The wall and CPU seconds for each of `count` whole jobs, as the workflow starts them."""

    def job(index: int) -> None:
        settings = {"seed": 0, "index": index, "output": sampling(*shape).model_dump(mode="json")}
        command = [sys.executable, WORKFLOW / "scripts" / "realise.py", "--model", path]
        command += ["--settings", json.dumps(settings), "--output", path.with_name(f"{index}.zarr")]
        subprocess.run(
            command, env={**environ, "OMP_NUM_THREADS": "1"}, check=True, capture_output=True
        )
        # Every job, on one core or two, is to find the same page cache.
        shutil.rmtree(path.with_name(f"{index}.zarr"))

    job(count)
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(job, range(count)))
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall / count, (sum(after[:2]) - sum(before[:2])) / count


def main() -> None:
    tiny = is_tiny(__doc__)
    steps, ny, nz = shape = (256, 8, 4) if tiny else (8192, 64, 32)
    size = {"modes": 12} if tiny else {"nx": 100, "ny": 50, "steps": 2000, "modes": 200}
    wake = tw.SyntheticWake(**size, heights=(0, 0.5, 1, 4, 8), step=0.19)
    count, repeats = (2, 1) if tiny else (8, 3)
    with tempfile.TemporaryDirectory() as name:
        write_model(wake, path := Path(name) / "model.zarr")
        print(
            f"One realisation: {steps:,} steps × {ny} × {nz} points, {wake.modes} modes, one core"
        )
        own = measure(in_memory, path, *shape, repeats=repeats, threads=1)
        mann = measure(by_hipersim, *shape, repeats=repeats, threads=1)
        dense = measure(by_cholesky, 30 * nz, repeats=repeats, threads=1)
        dense_seconds = dense.cpu_seconds * (steps // 2) / SAMPLED_FREQUENCIES
        serial, parallel = (jobs(path, shape, count, cores) for cores in (1, 2))
        row("towerwake, in memory", own)
        row("hipersim, one more box", mann)
        print(f"  towerwake, a whole job: {serial[0]:.2f} s, {serial[1]:.2f} CPU s")
        print(f"  dense Cholesky, 30 modes, scaled to all frequencies: {dense_seconds:.0f} CPU s")
        verdict("hipersim over towerwake in memory", mann.cpu_seconds / own.cpu_seconds, least=1)
        verdict("a whole job over hipersim", serial[1] / mann.cpu_seconds, most=1.5)
        verdict("dense Cholesky over towerwake", dense_seconds / own.cpu_seconds, least=100)
        verdict("throughput on two cores over one", serial[0] / parallel[0], least=1.8)

        print("Larger realisations, written to a store")
        row("the base case", base := measure(to_disk, path, *shape, repeats=repeats, threads=1))
        larger = {
            "ten times as long": (10 * steps, ny, nz),
            "ten times the points (4 × y, 2.5 × z)": (steps, 4 * ny, 5 * nz // 2),
        }
        for what, other in larger.items():
            row(what, timing := measure(to_disk, path, *other, repeats=min(repeats, 2), threads=1))
            verdict("time over the base case's", timing.seconds / base.seconds, most=12)
            verdict("peak memory, GB", timing.megabytes / 1024, most=2)


if __name__ == "__main__":
    main()

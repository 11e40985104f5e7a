"""DMD of 20,000 × 1,000 at rank 100, beside PyDMD on the same array.

The array is a mean, 49 travelling waves of known frequency and growth, and white noise. Each code
finds eigenvalues, modes and amplitudes, and each is scored against the truth. towerwake always
fits its amplitudes to all snapshots, which is PyDMD's `opt=True`.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from pydmd import DMD
from threadpoolctl import threadpool_limits

from towerwake.analysis import dmd
from towerwake.pod.blocks import Workers


def waves(points, steps, rank):
    """The true eigenvalues, and the (time, point) array without and with noise."""
    rng = np.random.default_rng(0)
    pairs = (rank - 1) // 2
    exponents = rng.uniform(-1, 0.2, pairs) / steps + 1j * np.linspace(0.05, 2.8, pairs)
    shapes = rng.standard_normal((pairs, points, 2)) @ [1, 1j] / np.arange(1, pairs + 1)[:, None]
    clean = 3 + (np.exp(np.outer(np.arange(steps), exponents)) @ shapes).real
    return np.exp(exponents), clean, clean + 0.01 * rng.standard_normal(clean.shape)


def ours(values, rank, exact, threads):
    result = dmd(values, rank=rank, exact=exact, workers=Workers(threads))
    return result.eigenvalues, result.reconstruction


def theirs(columns, rank, exact, opt):
    fit = DMD(svd_rank=rank, exact=exact, opt=opt).fit(columns)
    return fit.eigs, lambda: fit.reconstructed_data.real.T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="a small array, to check the script")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3, help="the best time counts")
    options = parser.parse_args()
    points, steps, rank = (1000, 100, 10) if options.tiny else (20_000, 1000, 100)
    truth, clean, values = waves(points, steps, rank)
    columns = np.ascontiguousarray(values.T)
    warnings.filterwarnings("ignore", module="pydmd")

    print(f"{points:,} × {steps:,}, rank {rank}, {options.threads} threads")
    print("| Modes | Code | Wall s | CPU s | CPU over towerwake's | Eigenvalue error | RMS error |")
    print("|---|---|---|---|---|---|---|")
    for kind, exact in (("projected", False), ("exact", True)):
        runs = {
            "towerwake": partial(ours, values, rank, exact, options.threads),
            "PyDMD, opt=True": partial(theirs, columns, rank, exact, True),
            "PyDMD, opt=False": partial(theirs, columns, rank, exact, False),
        }
        base = None
        for name, run in runs.items():
            times = []
            with threadpool_limits(options.threads):
                for _ in range(options.repeats):
                    start = time.perf_counter(), time.process_time()
                    eigenvalues, rebuild = run()
                    times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
            wall, cpu = np.min(times, axis=0)
            base = base or cpu
            missed = np.abs(eigenvalues[:, None] - truth).min(axis=0).max()
            error = np.linalg.norm(rebuild() - clean) / np.linalg.norm(clean)
            cells = f"{wall:.2f} | {cpu:.2f} | {cpu / base:.1f} | {missed:.2e} | {error:.2e}"
            print(f"| {kind} | {name} | {cells} |")


if __name__ == "__main__":
    main()

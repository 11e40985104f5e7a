"""Ingest of a series of CFX tables beside a plain `pandas.read_csv` loop, and its memory.

Each figure comes from a fresh process, after its imports. The loop only parses the files into an
array; ingest also checks each file's grid, removes the mean and writes the store.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from towerwake.config import Reading
from towerwake.snapshots.ingest import ingest

COLUMNS = ["X [ m ]", "Y [ m ]", "Z [ m ]", *(f"Velocity {name} [ m s^-1 ]" for name in "uvw")]
DIFFERENT_FILES = 20  # the others are links to these, which spares the disk


def write_series(folder: Path, count: int, nx: int, ny: int) -> None:
    x, y = np.meshgrid(np.linspace(3, 40, nx), np.linspace(-10, 10, ny))
    header = "\n[Name]\nPlane 1\n\n[Data]\n" + ", ".join(COLUMNS)
    rng = np.random.default_rng(0)
    folder.mkdir()
    for number in range(count):
        path = folder / f"export{number}.csv"
        if number >= DIFFERENT_FILES:
            path.hardlink_to(folder / f"export{number % DIFFERENT_FILES}.csv")
            continue
        velocity = rng.normal([19, 0, 0], 3, (x.size, 3))
        table = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size), velocity])
        np.savetxt(path, table, "%.8e", ", ", header=header, comments="")


def measure(folder: Path, threads: int) -> dict[str, float]:
    """One run in this process. No threads at all stands for the pandas loop."""
    wall, cpu = time.perf_counter(), time.process_time()
    if threads:
        ingest(folder, Reading(diameter=5, dt=0.1), 0.0, folder.with_suffix(".zarr"), threads)
    else:
        frames = (pd.read_csv(file, skiprows=5) for file in sorted(folder.iterdir()))
        np.stack([frame.to_numpy(np.float32)[:, 3:].T.copy() for frame in frames])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # kB on Linux
    return {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu, "MB": peak / 1024}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="a small case that ends in seconds")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(measure(Path(arguments.one[0]), int(arguments.one[1]))))
        return
    counts, grid = ((20,), (40, 25)) if arguments.tiny else ((200, 2000), (160, 100))
    print(f"Files of {grid[0] * grid[1]:,} points\n")
    print("| Files | Reader | Wall, s | CPU, s | Wall over the loop's | Peak memory, MB |")
    print("|---|---|---|---|---|---|")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch) / "series"
            write_series(folder, count, *grid)
            runs = {}
            for threads in sorted({0, 1, min(4, os.cpu_count() or 1)}):
                command = [sys.executable, __file__, "--one", str(folder), str(threads)]
                run = runs[threads] = json.loads(subprocess.check_output(command))
                name = f"ingest, threads: {threads}" if threads else "`pandas.read_csv` loop"
                print(
                    f"| {count:,} | {name} | {run['wall']:.2f} | {run['cpu']:.2f} | "
                    f"{run['wall'] / runs[0]['wall']:.2f} | {run['MB']:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()

"""A thousand ten-minute load cases of a lone blade, and how one job grows with its size."""

import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from harness import CORES, is_tiny, measure, row, verdict

import towerwake as tw
from towerwake.config import Loads, Sampling

ROOT = Path(__file__).parents[1]
TURBINE = "IEA-15-240-RWT"


def write_study(folder: Path, tiny: bool) -> list[int]:
    """The demo's data and settings with a wider sweep. Returns the wind speeds."""
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_bytes())
    if tiny:
        wake = tw.SyntheticWake(steps=128, heights=(0.0,))
        config["cases"] = [wake.write(folder / "data", "tiny")]
    else:
        (folder / "data").symlink_to(ROOT / "data")
    speeds = config["wind"]["speeds"] = [35] if tiny else [15, 22, 29, 36, 43]
    config["loads"]["solver"] = "blade"
    config["loads"]["yaw"] = [180] if tiny else list(range(155, 205, 5))
    config["output"].update(duration=10 if tiny else 600, realisations=1 if tiny else 20)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return speeds


def workflow(folder: Path, *targets: str) -> tuple[float, float]:
    """The seconds and the CPU seconds of a run, with Snakemake's own."""
    wall, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "towerwake", "run", *targets]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - wall, sum(after[:2]) - sum(before[:2])


def one_job(folder: Path, speed: int, yaws: int, duration: float) -> Callable[[], None]:
    from towerwake.loads.blade_sweep import write_loads
    from towerwake.loads.wind import realisation_for

    turbine = tw.load_turbine(TURBINE)
    model = tw.open_model(folder / "results" / "models" / f"u{speed}.zarr")
    tw.blade_loads(turbine, model, duration=1)  # loads the compiled kernels
    wind = realisation_for(turbine, model, Sampling(duration=duration, dt=0.05))
    loads = Loads(yaw=tuple(np.linspace(155, 200, yaws)))
    return lambda: write_loads(turbine, wind, loads, folder / "job.zarr")


def main() -> None:
    tiny = is_tiny(__doc__)
    with tempfile.TemporaryDirectory() as name:
        speeds = write_study(folder := Path(name), tiny)
        learning, _ = workflow(folder, *(f"results/models/u{speed}.zarr" for speed in speeds))
        seconds, cpu = workflow(folder, "loads")
        cases = len(pd.read_csv(folder / "results" / "loads" / "summary.csv")) // 2
        logs = (folder / "results" / "logs" / "loads").glob("u*/*.log")
        peak = max(int(re.findall(r"CPU s, (\d+) MB", log.read_text())[-1]) for log in logs)
        print(f"{cases:,} load cases with a flexible blade, on {CORES} cores")
        print(
            f"  {seconds:.0f} s, {cpu:.0f} CPU s, {peak} MB a job; the models took {learning:.0f} s"
        )
        verdict("minutes, with the models", (learning + seconds) / 60, most=5)

        print("One realisation's job, on one core")
        yaws, duration = (1, 2) if tiny else (10, 600)
        sizes = {
            "ten times the yaws": (10 * yaws, duration),
            "ten times as long": (yaws, 10 * duration),
        }
        base = measure(one_job, folder, speeds[-1], yaws, duration, threads=1)
        row(f"{yaws} yaws of {duration} s", base)
        for label, size in list(sizes.items())[: 1 if tiny else None]:
            row(label, larger := measure(one_job, folder, speeds[-1], *size, threads=1))
            verdict("CPU time over the first's", larger.cpu_seconds / base.cpu_seconds, most=12)
            if size[1] == duration:
                verdict("memory over the first's", larger.megabytes / base.megabytes, most=1.5)
            else:  # a periodic draw is made whole, as for a realisation
                verdict("memory, GB", larger.megabytes / 1024, most=2)


if __name__ == "__main__":
    main()

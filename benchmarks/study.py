"""A whole study of the thesis's size, stage by stage, with the memory that each rule asks for."""

import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import yaml
from harness import CORES, is_tiny

from towerwake.synthetic.tower import SyntheticWake
from towerwake.wiring.costs import SNAKEMAKE_MB

DONE = re.compile(r"done: ([\d.]+) s, ([\d.]+) CPU s, (\d+) MB")
JOB = re.compile(
    r"rule (\w+):\n(?:    .*\n)*?    log: (.*)\n(?:    .*\n)*?    resources: .*mem_mb=(\d+)"
)


def write_study(folder: Path, tiny: bool) -> None:
    size = {"steps": 128} if tiny else {"nx": 200, "ny": 80, "steps": 2000, "modes": 600}
    cases = [
        SyntheticWake(
            **size, heights=(0.0,), wind_speed=speed, step=0.01 * speed, seed=speed
        ).write(folder / "data", f"u{speed}")
        for speed in ((19,) if tiny else (11, 15, 19))
    ]
    output = {"duration": 20 if tiny else 600, "dt": 0.05, "realisations": 1 if tiny else 30}
    output["y"], output["z"] = (
        {"start": a, "stop": b, "count": 32} for a, b in ((-10, 10), (38, 100))
    )
    config = {
        "cases": cases,
        "wind": {"shear_exponent": 0.11},
        "output": {**output, "formats": ["bts"], "keep_realisations": False},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_study(folder := Path(name), is_tiny(__doc__))
        start = time.perf_counter()
        command = [sys.executable, "-m", "towerwake", "run"]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
        print(f"A whole study on {CORES} cores: {time.perf_counter() - start:.0f} s")
        stages = defaultdict(list)
        for rule, log, asked in JOB.findall(printed.stdout + printed.stderr):
            _, cpu, peak = map(float, DONE.findall((folder / log).read_text())[-1])
            stages[rule].append((cpu, peak, int(asked) - SNAKEMAKE_MB))
    print(f"  {'rule':<12}{'jobs':>5}{'CPU s each':>12}{'in all':>8}{'peak MB':>9}{'asks MB':>9}")
    for rule, jobs in stages.items():
        cpu, peak, asked = zip(*jobs, strict=True)
        print(
            f"  {rule:<12}{len(jobs):>5}{sum(cpu) / len(jobs):>12.1f}{sum(cpu):>8.0f}"
            f"{max(peak):>9.0f}{min(asked):>9}"
        )
    print(f"  Each also asks for {SNAKEMAKE_MB} MB for Snakemake itself.")


if __name__ == "__main__":
    main()

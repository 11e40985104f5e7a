"""A dry run of 10,000 realisations, beside a bare Snakefile with as many jobs."""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from towerwake.cli import WORKFLOW

BARE = """
rule all:
    input: [f"out/r{{index:04d}}" for index in range({count})]

rule one:
    output: "out/r{{index}}"
    shell: "touch {{output}}"
"""
STUDY = """
cases:
  - {{name: les, wind_speed: 19, diameter: 5, slices: [{{z: 0, path: "{data}"}}]}}
output: {{realisations: {count}}}
"""


def cpu_seconds(folder: Path, *options: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "snakemake", "--dry-run", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true")
    count, repeats = (20, 1) if parser.parse_args().tiny else (10_000, 3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "bare.smk").write_text(BARE.format(count=count))
        data = WORKFLOW / "data" / "les_z0.nc"
        (folder / "config.yaml").write_text(STUDY.format(count=count, data=data))
        bare, ours = (
            min(cpu_seconds(folder, "--snakefile", str(file)) for _ in range(repeats))
            for file in (folder / "bare.smk", WORKFLOW / "Snakefile")
        )
    print(f"Dry run of {count:,} realisations: {ours:.1f} CPU s; bare Snakefile: {bare:.1f} CPU s")
    print(f"  {ours / bare:.2f} times as long (target: at most 2)")


if __name__ == "__main__":
    main()

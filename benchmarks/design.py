"""All five design cases of the IEA 15 MW, with the wake and without the tower.

SEEDS in the environment is their number, and the cost is scaled to six. FOLDER keeps the study.
"""

import json
import os
import re
import tempfile
from pathlib import Path

import yaml
from harness import CORES, is_tiny, print_table, verdict

from loads import workflow
from towerwake.loads.tables import read_table


def main() -> None:
    tiny, seeds = is_tiny(__doc__), int(os.environ.get("SEEDS", 1))
    design = {"turbine_class": "I", "turbulence_class": "B"} | ({"cases": 6.1} if tiny else {})
    config = {
        "wake": "storm-regular",
        "turbine": "IEA-15-240-RWT",
        "loads": {"design": design, "compare": ["no_tower"]},
        "output": {"duration": 5 if tiny else 600, "realisations": seeds},
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("FOLDER", scratch))
        folder.mkdir(exist_ok=True)
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        seconds, _ = workflow(folder)
        results = folder / "results"
        logs = (log.read_text() for log in results.glob("logs/loads/*/*/u*/*.log"))
        costs = [re.findall(r"([\d.]+) CPU s, (\d+) MB", log)[-1] for log in logs]
        cpu, peak = sum(float(each) for each, _ in costs), max(int(each) for _, each in costs)
        size = sum(file.stat().st_size for file in results.rglob("*") if file.is_file())
        table = read_table(results / "loads" / "summary.csv").query("channel == 'flap'")
        unstable, failed = table[["unstable", "failed"]].sum()
        print(f"{len(table):,} cases, {unstable} unstable, {failed} failed")
        print(f"  this run: {seconds:.0f} s on {CORES} cores; all jobs: {cpu:.0f} CPU s, {peak} MB")
        verdict("minutes of two cores for six seeds", cpu * 6 / seeds / 120, most=60)
        verdict("GB for six seeds", size * 6 / seeds / 1e9, most=5)
        metrics = json.loads((results / "report" / "metrics.json").read_bytes())["design"]
    for entries in filter(None, (metrics["loads"].values(), metrics.get("behind_the_tower"))):
        rows = [
            [
                each["load"],
                each["case"],
                f"{each['design'] / (1 if each['load'] == 'Tip clearance' else 1e6):.3g}",
                f"{100 * each['change']:+.1f} ± {100 * (each['scatter'] or float('nan')):.1f}"
                + "†" * (not each["like_for_like"]),
            ]
            for each in entries
        ]
        print_table(["Load", "Case", "With the wake, MN·m or m", "Change, %"], rows)


if __name__ == "__main__":
    main()

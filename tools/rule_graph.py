"""Redraw the Mermaid rule graph at the end of docs/cluster.md."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "cluster.md"
FENCE = "```mermaid\n"


def rule_graph() -> str:
    """The demo's edges, sorted and named by rule, so that the text changes only with the graph."""
    command = [sys.executable, "-m", "snakemake", "--dry-run", "--rulegraph", "mermaid-js"]
    text = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", text))
    pairs = {(names[a], names[b]) for a, b in re.findall(r"(id\d+) --> (id\d+)", text)}
    return "flowchart TB\n" + "".join(f"    {a} --> {b}\n" for a, b in sorted(pairs) if b != "all")


if __name__ == "__main__":
    before = PAGE.read_text(encoding="utf-8").partition(FENCE)[0]
    PAGE.write_text(f"{before}{FENCE}{rule_graph()}```\n", encoding="utf-8")

"""Follow docs/tutorial.md in an empty folder, and check that a reader sees what it shows.

In the page, a `console` block is typed into a terminal, a `yaml` block becomes the config, and a
`diff` block changes it. Other blocks are only read. Digits depend on the machine, so a line that
the page shows need only begin with the same words as one that is printed.
"""

import argparse
import os
import pty
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
CONFIG = Path("config", "config.yaml")
COMPARED_WORDS = 6


def follow(folder: Path, slurm: bool = False) -> None:
    """With `slurm`, also submit the last part's jobs to the cluster that `sbatch` reaches."""
    text = PAGE.read_text(encoding="utf-8")
    reports = 0
    for kind, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if kind == "yaml":
            (folder / CONFIG).write_text(block, encoding="utf-8")
        elif kind == "diff":
            _patch(folder / CONFIG, block.splitlines(keepends=True))
        elif kind == "console":
            for command, shown in re.findall(r"(?ms)^\$ ([^\n]*)\n(.*?)(?=^\$ |\Z)", block):
                if "--profile slurm" in command and not slurm:
                    return
                if command.startswith("cd "):
                    folder /= command.removeprefix("cd ")
                else:
                    _compare(command, shown, _typed(command, folder))
                if command == "towerwake run":  # the next step replaces this report
                    reports += 1
                    shutil.copy(folder / "results/report/index.html", folder / f"{reports}.html")


def _patch(config: Path, lines: list[str]) -> None:
    old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
    text = config.read_text(encoding="utf-8")
    if text.count(old) != 1:
        raise AssertionError(f"{config} does not hold exactly once:\n{old}")
    config.write_text(text.replace(old, new), encoding="utf-8")


def _typed(command: str, folder: Path) -> list[str]:
    """The lines that stay on a terminal's screen."""
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        ["sh", "-c", f"stty cols 100 rows 40 <&2; {command}"],
        cwd=folder,
        env={**os.environ, "TERM": "xterm", "NO_COLOR": "1"},
        stdin=subprocess.DEVNULL,
        stdout=terminal,
        stderr=terminal,
    )
    os.close(terminal)
    printed = b""
    with suppress(OSError):  # at the end
        while more := os.read(screen, 4096):
            printed += more
    os.close(screen)
    plain = re.sub(r"\033\[\d+m", "", printed.decode())  # without colours
    lines = [line.rpartition("\r")[2].rstrip() for line in plain.split("\r\n")]
    print(f"$ {command}", *lines, sep="\n", flush=True)
    if process.wait():
        raise AssertionError(f"`{command}` failed")
    return lines


def _compare(command: str, shown: str, printed: list[str]) -> None:
    remaining = map(_opening, printed)
    for line in shown.splitlines():
        if line.strip() not in ("", "...") and _opening(line) not in remaining:
            raise AssertionError(f"`{command}` does not print, in its turn:\n{line}")


def _opening(line: str) -> list[str]:
    plain = re.sub(r"(?<!\S)/\S+|[-\d][\d.,e+-]*", "", line)  # without absolute paths and numbers
    return re.findall(r"\w+", plain)[:COMPARED_WORDS]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--slurm", action="store_true", help="also run the part on a cluster")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    follow(options.folder, options.slurm)

"""What `towerwake run` shows on a terminal."""

import fcntl
import json
import os
import pty
import re
import shutil
import signal
import struct
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

from support import environment, write_config

RESULTS = "résultats ici"


def on_a_terminal(folder, *options, signal_at=None):
    """The exit status, and the lines that stay on the screen. `signal_at` is (text, function)."""
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 40, 100, 0, 0))
    process = subprocess.Popen(
        [sys.executable, "-m", "towerwake", "run", *options],
        cwd=folder,
        env=environment(TERM="xterm", NO_COLOR="1"),
        stdout=terminal,
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # `pytest &` ignores it
    )
    os.close(terminal)
    printed = b""
    with suppress(OSError):  # at the end
        while more := os.read(screen, 4096):
            printed += more
            if signal_at and signal_at[0].encode() in printed:
                signal_at = signal_at[1](process.pid)
    os.close(screen)
    lines = (line.rpartition("\r")[2].rstrip() for line in printed.decode().split("\r\n"))
    return process.wait(), [line for line in lines if line and "exports will take" not in line]


def test_one_bar_and_each_warning_once(folder, config):
    config["output"].update(realisations=2, dt=0.8)  # too long a step, for a warning
    write_config(folder, {**config, "wind": {"speeds": [19]}})
    status, lines = on_a_terminal(folder, "realisations")
    assert status == 0, lines
    logs = "".join(log.read_text() for log in (folder / RESULTS / "logs/realise/u19").iterdir())
    first, second = re.findall(r"WARNING (.*)", logs)
    warning, bar, results = lines  # and no verdict, since the report is out of date
    assert warning == f"towerwake WARNING: {first}" == f"towerwake WARNING: {second}"
    assert re.fullmatch(r"100%\|█+\| 3 of 3 jobs, [\d:]+", bar)
    assert results == f"Results: {folder / RESULTS}"
    assert "localrule realise:" in max((folder / ".snakemake" / "log").iterdir()).read_text()


def test_a_whole_run_ends_with_the_verdict_and_where_the_results_are(folder):
    shutil.rmtree(folder / RESULTS / "exports")
    status, (bar, *verdict, report, results) = on_a_terminal(folder)
    metrics = json.loads((folder / RESULTS / "report" / "metrics.json").read_bytes())
    assert (status, bar[:4], " ".join(verdict)) == (0, "100%", metrics["verdict"])
    assert report == f"Report:  {RESULTS}/report/index.html"
    assert results == f"Results: {folder / RESULTS}"


def test_an_error_is_shown_once_with_its_log_and_without_a_verdict(folder, config):
    write_config(folder, {**config, "output": {"x": [-400], "realisations": 1}})
    status, lines = on_a_terminal(folder, f"{RESULTS}/realisations/u15/r0000.zarr")
    assert status == 1
    error, job, _, advice, log = lines
    assert error.startswith("towerwake ERROR: output.x: -400 m lies outside the data")
    assert job == f"The job realise has failed. See {RESULTS}/logs/realise/u15/r0000.log."
    assert advice.startswith("The run has not finished")
    assert "Error in rule realise" in (folder / log.partition(": ")[2]).read_text()


@pytest.mark.parametrize("option", ["--dry-run", "--full-output"])
def test_snakemakes_own_output_is_one_flag_away(folder, option):
    status, lines = on_a_terminal(folder, "--force", "exports", option, "--nocolor")
    assert status == 0
    assert "Job stats:" in lines
    assert not any("%|" in line for line in lines)


@pytest.mark.parametrize(
    ("send", "made"),
    [(lambda pid: os.killpg(pid, signal.SIGINT), 0), (lambda pid: os.kill(pid, signal.SIGTERM), 1)],
    ids=["Ctrl-C stops the job", "kill lets it finish"],
)
def test_signals_reach_snakemake(folder, send, made):
    shutil.rmtree(folder / RESULTS / "realisations")
    status, lines = on_a_terminal(folder, "realisations", "-c1", signal_at=(", realise", send))
    assert status == 1
    assert len(list(folder.glob("*/realisations/*/*.zarr"))) == made
    assert not any("Traceback" in line or "failed" in line for line in lines), lines
    assert not list(folder.glob(".snakemake/locks/*"))

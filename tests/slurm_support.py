"""For tests on a real SLURM. They use only a cluster that `tools/local-slurm` started."""

import os
import re
import subprocess
import time
from pathlib import Path

import pytest

from support import ROOT

CONF = Path(os.environ.get("SLURM_CONF", "absent"))
needs_slurm = pytest.mark.skipif(
    not (CONF.is_file() and "ClusterName=local\n" in CONF.read_text()),
    reason="no test cluster is up: see CONTRIBUTING.md",
)

QUICK = ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]
PROFILE = [f"--profile={ROOT / 'slurm'}", *QUICK]


def jobs_in(folder, *states):
    """The cluster's record of each job that was submitted from `folder`, oldest first."""
    lines = subprocess.check_output(["scontrol", "show", "job", "--oneliner"], text=True)
    found = [line for line in lines.splitlines() if f"WorkDir={folder} " in line]
    jobs = (dict(re.findall(r"(\w+)=(\S*)", line)) for line in found)
    wanted = (job for job in jobs if not states or job["JobState"] in states)
    return sorted(wanted, key=lambda job: int(job["JobId"]))


def queued(folder):
    return jobs_in(folder, "PENDING", "RUNNING")


def wait_for(happened, process=None, pause=0.2, seconds=600):
    deadline = time.monotonic() + seconds
    while not (found := happened()):
        assert process is None or process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(pause)
    return found

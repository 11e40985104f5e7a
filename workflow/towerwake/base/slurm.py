"""What towerwake asks of SLURM's own commands."""

import os
import re
import subprocess
from typing import NamedTuple

SECONDS_TO_ANSWER = 60
OWN_JOB = "TOWERWAKE_OWN_JOB"  # is set where Snakemake gives each `pod` a SLURM job of its own
ENDED = frozenset({
    "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY",
    "TIMEOUT",
})  # fmt: skip
NEVER_STARTS = re.compile(r"Partition(Config|TimeLimit|NodeLimit)|Invalid.*|.*Max.*PerJob.*")


class SlurmError(Exception):
    """A command has failed. The message is in SLURM's own words."""


class Entry(NamedTuple):
    state: str
    reason: str  # why the job waits


def call(*command: str, text: str = "") -> str:
    """What a command prints, given `text` to read."""
    # A user's own filters would hide jobs, which would then count as ended.
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        done = subprocess.run(
            command,
            input=text,
            env=variables,
            capture_output=True,
            errors="replace",
            timeout=SECONDS_TO_ANSWER,
        )
    except OSError as error:
        raise SlurmError(f"{command[0]}: {error.strerror}") from error
    except subprocess.TimeoutExpired as error:
        raise SlurmError(f"{command[0]}: no answer in {SECONDS_TO_ANSWER} s") from error
    if done.returncode:
        raise SlurmError(" ".join(done.stderr.split()) or f"{command[0]} has failed")
    return done.stdout


def queue(name: str, *options: str) -> dict[str, Entry]:
    """The jobs of this name that SLURM still knows, by their ids. It soon forgets ended ones."""
    wanted = ("--all", "--array", "--states=all", "--noheader", "--format=%i|%T|%r")
    rows = (
        line.split("|", 2)
        for line in call("squeue", f"--name={name}", *wanted, *options).splitlines()
    )
    return {row[0].strip(): Entry(row[1], row[2]) for row in rows if len(row) == 3}


def dead_end(entry: Entry) -> str | None:
    """Why a job that has not ended by SLURM's usual states will never succeed, if that is so."""
    if entry.state == "PREEMPTED":  # a job that is queued again is PENDING
        return "was preempted"
    if entry.state in ("REVOKED", "SPECIAL_EXIT"):
        return f"has ended in the state {entry.state}"
    if entry.state == "PENDING" and NEVER_STARTS.fullmatch(entry.reason):
        # At first SLURM gives PartitionConfig for a time limit too, which names no cause.
        advice = "check its time, memory and cores against its partition and account"
        return f"will never start, for the reason {entry.reason}: {advice}"
    return None


def workers_name(owner: str) -> str:
    """The job name of the Dask workers that a `pod` job has submitted."""
    return f"towerwake-pod-{owner}"


def cancel_command(name: str) -> list[str]:
    return ["scancel", f"--user={os.getuid()}", f"--name={name}"]

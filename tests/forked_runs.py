"""What the fork server of `support.run` loads once, so that each run starts two seconds sooner."""

import atexit
import gc
import os
import sys
from pathlib import Path

import smart_open  # noqa: F401
import snakemake.cli

from towerwake import cli
from towerwake.config import Config
from towerwake.turbine.load import load_turbine
from towerwake.wiring import costs, fingerprint, run  # noqa: F401

snakemake.cli.get_argument_parser()  # which loads its plugins
Config.model_rebuild(force=True)
for script in (Path(__file__).parents[1] / "scripts").glob("*.py"):
    fingerprint.code_digest(script)
load_turbine("IEA-15-240-RWT")  # which takes a second, and is kept
gc.freeze()
LOADED_BY = os.getpid()


def forked(words, folder, variables, printed):
    """Be the command `towerwake` or `snakemake`, with its output in the file `printed`."""
    with Path(printed).open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    assert os.getpid() != LOADED_BY, "the fork server has not loaded this, so each run is slow"
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.argv = words
    try:
        {"towerwake": cli, "snakemake": snakemake.cli}[words[0]].main(words[1:])
    finally:
        atexit._run_exitfuncs()  # which a forked process would skip

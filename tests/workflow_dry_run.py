"""The target of a forked process, which must be importable by name."""

import os
from pathlib import Path

import smart_open  # noqa: F401
from snakemake.cli import get_argument_parser, main

from towerwake.config import Config
from towerwake.loads import plan  # noqa: F401
from towerwake.wiring import costs, fingerprint, run  # noqa: F401

# Done once before forking: Snakemake's plugins, the config's validators and the code's digests.
get_argument_parser()
Config.model_rebuild(force=True)
for script in (Path(__file__).parents[1] / "scripts").glob("*.py"):
    fingerprint.code_digest(script)
LOADED_BY = os.getpid()


def dry_run(folder, options, printed):
    with printed.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    assert os.getpid() != LOADED_BY, "the fork server has not loaded this, so each run is slow"
    os.chdir(folder)
    main(["--dry-run", "--cores", "1", *options])

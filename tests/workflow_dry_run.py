"""The target of a forked process, which must be importable by name."""

import os

from snakemake.cli import get_argument_parser, main

from towerwake.ambient import plan  # noqa: F401
from towerwake.config import Config
from towerwake.wiring import run  # noqa: F401

# Done once before forking: loading Snakemake's plugins, and building the config's validators.
get_argument_parser()
Config.model_rebuild(force=True)


def dry_run(folder, options, printed):
    with printed.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    os.chdir(folder)
    main(["--dry-run", "--cores", "1", *options])

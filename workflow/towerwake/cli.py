"""The `towerwake` command."""

import argparse
import gc
import io
import json
import os
import shutil
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from towerwake import __version__
from towerwake.errors import ConfigError, TowerwakeError
from towerwake.snapshots import inspection
from towerwake.wiring import CONFIG_VARIABLE

PACKAGE = Path(__file__).parent
# A wheel carries the workflow inside the package. In a checkout it lies at the root.
WORKFLOW = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]
SIZE_OPTIONS = ("--cores", "--jobs", "--profile")
FULL_OUTPUT = "--full-output"
RUN_HELP = f"""\
usage: towerwake run [TARGET ...] [OPTION ...]

Run the study of config/config.yaml, or of config.yaml. Only what is missing or out of date is made.

targets:
  all                    everything that the config asks for, and the report (the default)
  loads                  the loads and their tables
  histories              the time series of each load case of a whole turbine
  exports                the wind files and decks for load codes
  realisations           the velocity on the output grid
  PATH                   one result, such as results/models/u35.zarr

options:
  -n, --dry-run          check the study and list its jobs, and run none
  --configfile FILE      use another config
  --config KEY=VALUE     change a key for this run, as in `--config seed=1`
  -c, --cores N          use at most N cores (default: all)
  --profile slurm        submit the jobs to SLURM, as slurm/config.yaml says
  -k, --keep-going       after a failure, go on with the jobs that do not depend on it
  -R, --forcerun TARGET  make a result again, or all results of a rule
  {FULL_OUTPUT}          show Snakemake's own output in place of the progress bar

Put targets first. Every other option of `snakemake --help` works too."""


def main(argv: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a locale may lack a name's letters
    try:
        if words[:1] == ["run"]:
            run(words[1:])
        arguments = _parser().parse_args(words)
        arguments.action(arguments)
    except TowerwakeError as error:
        sys.exit(f"towerwake ERROR: {error}")


def run(options: list[str]) -> None:
    """Become Snakemake, in the current directory, on all cores unless the options say otherwise.

    A terminal gets a progress bar in place of Snakemake's output, unless that is asked for.
    """
    if {"-h", "--help"} & {*options}:
        print(RUN_HELP)
        sys.exit(0)
    bar = FULL_OUTPUT not in options and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    options = _take_config([option for option in options if option != FULL_OUTPUT])
    sized = any(o.startswith(SIZE_OPTIONS) or o[:2] in ("-c", "-j") for o in options)
    cores = [] if sized or "SNAKEMAKE_PROFILE" in os.environ else ["--cores", "all"]
    options = [*cores, "--snakefile", str(WORKFLOW / "Snakefile"), *options]
    gc.disable()  # imports leave no garbage, and looking for it takes a fifth of their time
    from snakemake.cli import main as snakemake

    from towerwake.wiring.terminal import run_snakemake

    gc.freeze()
    gc.enable()
    options = _with_slurm_profile(options)
    sys.argv = ["snakemake", *options]  # which its log records
    sys.exit(int(not run_snakemake(options)) if bar else snakemake(options))


def init(arguments: argparse.Namespace) -> None:
    """Write a first config, the demo, the examples and the SLURM profile. Nothing is replaced."""
    folder: Path = arguments.folder
    sources = [
        file
        for part in ("config", "data", "examples", "slurm")
        for file in (WORKFLOW / part).rglob("*")
    ]
    copies = {folder / file.relative_to(WORKFLOW): file for file in sources if file.is_file()}
    config = folder / "config" / "config.yaml"
    if not arguments.demo:
        copies[config.with_name("demo.yaml")] = copies[config]
        copies[config] = copies.pop(config.with_name("starter.yaml"))
    try:
        for copy, source in copies.items():
            if copy.exists() and copy.read_bytes() != source.read_bytes():
                raise ConfigError(f"{copy}: exists already, so nothing was written")
        for copy, source in copies.items():
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, copy)
                if os.access(source, os.X_OK):
                    copy.chmod(0o755)
    except OSError as error:
        raise ConfigError(f"{error.filename}: cannot be written: {error.strerror}") from error
    print(f"Wrote {config}, the demo's data, the examples and the SLURM profile.")
    print(f"Run `towerwake run` in {folder}.")


def info(arguments: argparse.Namespace) -> None:
    """Describe a store, and test every chunk's checksum."""
    from towerwake.stores.chunks import has_own_layout
    from towerwake.stores.store import open_store

    store = open_store(arguments.store)
    attrs = dict(store.attrs)
    print(
        f"{store.path}: {attrs.pop('towerwake_kind')} store, format version "
        f"{attrs.pop('format_version')}, written by towerwake {attrs.pop('towerwake_version')}"
    )
    for name in attrs.pop("variables"):
        variable = store.variables[name]
        sizes = ", ".join(map("{}: {}".format, variable.dims, variable.shape))
        units = variable.array.attrs.get("units", "1")
        print(f"  {name}({sizes})" + ("" if units == "1" else f" [{units}]"))
    for key, value in attrs.items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        print(f"{key}: {text}")
    for variable in store.variables.values():
        variable.verify()
    if all(has_own_layout(variable.array) for variable in store.variables.values()):
        print("Every chunk is present and intact.")
    else:
        print("Every chunk can be read. Another program saved this copy, maybe without checksums.")


def _take_config(options: list[str]) -> list[str]:
    """Have towerwake read a single --configfile, as Snakemake reads only UTF-8."""
    options = [
        part
        for o in options
        for part in (o.split("=", 1) if o.startswith("--configfile=") else [o])
    ]
    if options.count("--configfile") == 1:
        at = options.index("--configfile")
        rest = options[at + 2 :]
        if options[at + 1 :] and not (rest and rest[0].endswith((".yaml", ".yml", ".json"))):
            os.environ[CONFIG_VARIABLE] = str(Path(options[at + 1]).absolute())
            return options[:at] + rest
    return options


def _with_slurm_profile(options: list[str]) -> list[str]:
    """`--profile slurm` means the package's own, where the user and the site have none."""
    from snakemake.cli import get_profile_dir

    if get_profile_dir("slurm"):
        return options
    own = WORKFLOW / "slurm"
    meant = {"--profile=slurm": f"--profile={own}", "--profile slurm": str(own)}
    return [meant.get(b) or meant.get(f"{a} {b}", b) for a, b in pairwise(["", *options])]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="towerwake", description="New histories of a tower's wake, from a short CFD record."
    )
    parser.add_argument("--version", action="version", version=f"towerwake {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    command = commands.add_parser(
        "init", help="start a study from a turbine and a built-in wake", description=init.__doc__
    )
    command.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="DIR")
    command.add_argument(
        "--demo", action="store_true", help="start from the demo, which learns a wake from CFD"
    )
    command.set_defaults(action=init)

    commands.add_parser("run", help="run the study in this folder; see `towerwake run --help`")

    command = commands.add_parser(
        "info", help="describe and check a result", description=info.__doc__
    )
    command.add_argument("store", type=Path, metavar="STORE")
    command.set_defaults(action=info)

    summary = "say what a record holds, and print the config lines that read it"
    command = commands.add_parser("inspect", help=summary, description=summary)
    inspection.add_arguments(command)
    command.set_defaults(action=inspection.run)
    return parser

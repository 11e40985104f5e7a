import os
import sys
from pathlib import Path

from towerwake.config import load_config
from towerwake.errors import TowerwakeError
from towerwake.layout import Layout
from towerwake.readers import source_files
from towerwake.wiring.fingerprint import settings_json

SCRIPTS = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent / "scripts"

# Written into a command, these paths would rerun every job once the installation moved.
os.environ.update(TOWERWAKE_PYTHON=sys.executable, TOWERWAKE_SCRIPTS=str(SCRIPTS))

if "cases" not in config:

    configfile: "config/config.yaml"


try:
    STUDY = load_config(config)
    SOURCES = {
        (case.name, part): [str(file) for file in source_files(path)]
        for case in STUDY.cases
        for part, (_, path) in case.parts.items()
    }
except TowerwakeError as error:
    sys.exit(f"towerwake ERROR: {error}")

PATHS = Layout(STUDY.results)
TARGETS = []  # each stage adds what a plain run should make
REPORTED = []  # and what the report should read


wildcard_constraints:
    case="[^/]+",
    name="[^/]+",
    part="volume|z[^/]+",
    speed="[^/]+",
    number=r"\d\d\d\d+",


def settings(script, **values):
    """The one parameter of a rule: just the settings that it uses."""
    return settings_json(SCRIPTS / f"{script}.py", **values)


def command(script, *inputs):
    """The shell command that hands a rule's settings, named inputs and output to its script."""
    return (
        f'"$TOWERWAKE_PYTHON" "$TOWERWAKE_SCRIPTS/{script}.py" --settings {{params.settings:q}}'
        + " --threads {threads} --log {log:q} --output {output:q}"
        + "".join(f" --{name} {{input.{name}:q}}" for name in inputs)
    )


def snapshots_of(name):
    return [PATHS.snapshots(name, part) for part in STUDY.case(name).parts]


def projections_of(name):
    return [PATHS.projection(name, part) for part in STUDY.case(name).parts]


def identity(name):
    """What a case's model knows of it. Its files count through their snapshot stores."""
    case = STUDY.case(name)
    return {"name": name, "wind_speed": case.wind_speed, "diameter": case.diameter}


def ingest_settings(wildcards):
    case = STUDY.case(wildcards.case)
    z, path = case.parts[wildcards.part]
    return settings("ingest", path=path, z=z, reading=case.reading)

import json
import os
import sys
from functools import cache
from pathlib import Path

from towerwake.errors import TowerwakeError
from towerwake.layout import Layout
from towerwake.readers import source_files
from towerwake.wiring.costs import Costs, memory, runtime, threads as threads_for
from towerwake.wiring.fingerprint import files_digest, settings_json
from towerwake.wiring.run import start


@cache
def sources(name, part):
    return source_files(STUDY.case(name).parts[part][1])


try:
    STUDY = start(workflow, config)
    for case in STUDY.cases:
        for part in case.parts:
            sources(case.name, part)
except TowerwakeError as error:
    sys.exit(f"towerwake ERROR: {error}")

SCRIPTS = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent / "scripts"
PATHS = Layout(STUDY.results)
COSTS = Costs(STUDY, sources)
TARGETS = []  # each stage adds what a plain run should make
REPORTED = []  # and what the report should read

# Written into a command, these paths would rerun every job once the installation moved.
os.environ.update(TOWERWAKE_PYTHON=sys.executable, TOWERWAKE_SCRIPTS=str(SCRIPTS))


# Each grouped job takes a lane, and the profile says how many lanes one cluster job has.
resource_scopes:
    lanes="local",


wildcard_constraints:
    case="[^/]+",
    name="[^/]+",
    part="volume|z[^/]+",
    speed="[^/]+",
    number=r"\d\d\d\d+",


def settings(script, **values):
    """The one tracked parameter of a rule: just the settings that it uses."""
    return settings_json(SCRIPTS / f"{script}.py", **values)


def command(script, *inputs):
    """The shell command that hands a rule's settings, named inputs and output to its script."""
    return (
        f'"$TOWERWAKE_PYTHON" "$TOWERWAKE_SCRIPTS/{script}.py" --settings {{params.settings:q}}'
        + " --threads {threads} --log {log:q} --output {output:q}"
        + "".join(f" --{name} {{input.{name}:q}}" for name in inputs)
    )


def alike(resource):
    """A resource that is the same for all of a rule's jobs. A dry run, with no retries, asks once."""
    return resource(None, 1) if workflow.output_settings.dryrun else resource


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
    files = files_digest(sources(wildcards.case, wildcards.part))
    return settings("ingest", path=path, z=z, reading=case.reading, files=files)


def dask_settings(wildcards, resources):
    """Snakemake does not track a parameter that takes `resources`, so this one reruns nothing."""
    profile = {key: resources.get(f"slurm_{key}") for key in ("account", "partition")}
    return json.dumps({**profile, **STUDY.dask.model_dump(exclude_none=True)})

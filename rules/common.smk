import json
import os
import sys
from functools import cache
from pathlib import Path

from towerwake.errors import TowerwakeError
from towerwake.stores.layout import Layout
from towerwake.stores.wakes import wake_path
from towerwake.readers import source_files
from towerwake.wiring.checks import Checks, check_regime, check_speeds
from towerwake.wiring.costs import Costs, memory, runtime, threads as threads_for
from towerwake.wiring.fingerprint import settings_json
from towerwake.wiring.inputs import pinned
from towerwake.wiring.run import refusing, start, supervise
from towerwake.wiring.workers import SCRIPT_CALL, share_processes


@cache
def sources(name, part):
    return source_files(STUDY.case(name).parts[part][1])


with refusing(workflow):
    STUDY = start(workflow, config)
    WAKE = wake_path(STUDY.wake) if STUDY.wake else None
    for case in STUDY.cases:
        for part in case.parts:
            sources(case.name, part)

SCRIPTS = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent / "scripts"
PATHS = Layout(STUDY.results)
COSTS = Costs(STUDY, sources, WAKE)
TARGETS = []  # each stage adds what a plain run should make
REPORTED = []  # and what the report should read
CHECKS = Checks(STUDY.results)  # and what to check before the first job

CHECKS.add(check_speeds, STUDY.speeds)
CHECKS.add(check_regime, STUDY)
CHECKS.needs.update(COSTS.needs())
supervise(workflow, STUDY, CHECKS)

# Written into a command, these paths would rerun every job once the installation moved.
os.environ.update(TOWERWAKE_PYTHON=sys.executable, TOWERWAKE_SCRIPTS=str(SCRIPTS))


# Jobs are grouped under a profile that says how many lanes a cluster job has. Each takes one.
LANE = 1 if "lanes" in workflow.resource_settings.resources else None


resource_scopes:
    lanes="local",


wildcard_constraints:
    case="[^/]+",
    name="[^/]+",
    part="volume|z[^/]+",
    speed="[^/]+",
    number=r"\d\d\d\d+",


def settings(script, reads=None, **values):
    """The one tracked parameter of a rule: just the settings that it uses, and its inputs' hashes.

    `reads` gives the paths of each input by its name. The values `turbine` and `ambient` bring
    their own files.
    """
    inputs = {**turbine_files(values.get("turbine")), **wind_files(values.get("ambient"))}
    with refusing(workflow):
        hashes = {name: pinned(name, paths) for name, paths in (inputs | (reads or {})).items()}
    return settings_json(SCRIPTS / f"{script}.py", inputs=hashes, **values)


def command(script, *inputs):
    """The shell command that hands a rule's settings, named inputs and output to its script."""
    return (
        f'{SCRIPT_CALL}{script}.py" --settings {{params.settings:q}}'
        + " --threads {threads} --log {log:q} --output {output:q}"
        + "".join(f" --{name} {{input.{name}:q}}" for name in inputs)
    )


def group_of(name):
    return COSTS.group(name) if LANE else None


def same_for_all_jobs(resource):
    """A resource that is the same for all of a rule's jobs. A dry run, with no retries, asks once."""
    return resource(None, 1) if workflow.output_settings.dryrun else resource

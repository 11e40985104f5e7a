"""The frame of a run: its config, its checks, its journal, and what an earlier run left behind."""

import atexit
import hashlib
import json
import os
import shutil
import socket
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from snakemake.utils import update_config

from towerwake.config import Config, load_config
from towerwake.errors import ConfigError, StoreError, TowerwakeError
from towerwake.stores.layout import Layout
from towerwake.stores.staging import staged
from towerwake.turbine.defaults import with_turbine
from towerwake.wiring import CONFIG_VARIABLE
from towerwake.wiring.checks import Checks
from towerwake.wiring.inputs import PINS_VARIABLE
from towerwake.wiring.journal import Journal
from towerwake.wiring.workers import is_ours

STATE = Path(".snakemake", "towerwake")
DEFAULT_CONFIGS = ("config/config.yaml", "config.yaml")

STARTED: list[tuple[Any, Config]] = []  # each workflow of this process, and its config

_loads = count()  # a workflow may hold several towerwake modules


@contextmanager
def refusing(workflow: Any) -> Iterator[None]:
    """End the run at a user's error with one message, and note the failure in the journal."""
    try:
        yield
    except TowerwakeError as error:
        if _is_real(workflow) and not _others_alive():
            with suppress(OSError):  # the last run's folder, since this config may be unreadable
                Journal((STATE / "results").read_text(encoding="utf-8")).record("failed")
        sys.exit(f"towerwake ERROR: {error}")


def start(workflow: Any, config: dict[str, Any]) -> Config:
    """The run's config. Every job of the run sees it as it was at the start.

    A cluster job is a new Snakemake process that would read the config file again, so it is handed
    a frozen copy, through the environment.
    """
    variable = f"TOWERWAKE_FROZEN_{next(_loads)}"
    if not workflow.is_main_process and variable in os.environ:
        return load_config(json.loads(Path(os.environ[variable]).read_bytes()))

    is_module = workflow.modifier.namespace is not None
    study = with_turbine(load_config(config) if is_module else _own_config(workflow, config))
    if {"<", ">"} <= {*study.results}:
        raise ConfigError("results: Snakemake would take the angle brackets for a path variable")
    if _is_real(workflow):
        try:
            os.environ[variable] = str(_freeze(study))
            (STATE / "results").write_text(study.results, encoding="utf-8")
            if not STARTED:
                _take_over()
        except OSError as error:
            raise StoreError(f"{STATE}: cannot be written: {error.strerror}") from error
    if not is_module:  # so that jobs do not even parse a file that is being edited
        workflow.config_settings.configfiles, workflow.config_settings.config_args = [], []
    STARTED.append((workflow, study))
    return study


def supervise(workflow: Any, study: Config, checks: Checks) -> None:
    """Wrap the workflow's execution in the checks, the journal and the mends of SLURM's plugin.

    Snakemake's `onstart` would not do: a dry run and a module skip it.
    """
    if not workflow.is_main_process:
        return
    execute, build_dag, journal = workflow.execute, workflow._build_dag, Journal(study.results)

    def checked_dag() -> None:
        lost = {path for path in _being_replaced() if not Path(path).exists()}
        workflow.dag.forcefiles.update(
            lost, _failed_analyses(study).values(), journal.by_notebook()
        )
        build_dag()
        if unknown := _of_unknown_origin(workflow):
            workflow.dag.forcefiles.update(unknown)
            workflow.async_run(workflow.dag.update_needrun())
        ours = [job for job in workflow.dag.needrun_jobs() if is_ours(job.rule)]
        new = (job for job in ours if not Path(job.output[0]).exists())
        local = workflow.resource_settings.nodes is None  # a dry run is not told its executor
        with refusing(workflow):
            checks.check_room(_by_rule(ours, checks), _by_rule(new, checks), local)
        if _is_real(workflow) and not workflow.persistence.locked:
            journal.begin(study)
            _note_replaced(lost | {str(p) for job in ours for p in job.output if Path(p).exists()})

    def supervised(executor_plugin: Any, **options: Any) -> Any:
        with refusing(workflow):
            checks.check_config()
            if executor_plugin.name == "slurm":
                from towerwake.wiring.slurm_plugin import mend_plugin

                mend_plugin()
        _drop_default_rate_limit(workflow.scheduling_settings)
        try:
            outcome = execute(executor_plugin=executor_plugin, **options)
        except Exception:
            if _is_real(workflow) and (journal.run["config"] or not _others_alive()):
                journal.record("failed")
            raise
        if journal.run["config"]:
            outputs = {str(path) for job in workflow.dag.jobs for path in job.output}
            journal.record("finished", outputs)
            journal.set_by_notebook(journal.by_notebook() - outputs)
            _note_replaced(_being_replaced() - outputs)
            if failed := [
                name for name, path in _failed_analyses(study).items() if path in outputs
            ]:
                page = Layout(study.results).report("index.html")
                sys.exit(
                    f"towerwake ERROR: these analyses have failed: {', '.join(failed)}. All else "
                    "is done" + f", and {page} gives the causes" * (page in outputs)
                )
        return outcome

    workflow.execute, workflow._build_dag = supervised, checked_dag


def _of_unknown_origin(workflow: Any) -> set[str]:
    """The results whose settings Snakemake has not recorded, and which it would take as current."""
    dag = workflow.dag
    jobs = (job for job in dag.jobs if dag.reason(job).no_metadata and not dag.needrun(job))
    return {str(p) for job in jobs if is_ours(job.rule) for p in job.output if Path(p).exists()}


def _failed_analyses(study: Config) -> dict[str, str]:
    """The stores that hold a failure, by name. Their jobs ended well, to let the report be made."""
    failed = {}
    for analysis in study.analyses:
        store = Layout(study.results).analysis(analysis.name)
        with suppress(OSError, ValueError, KeyError):
            if "failure" in json.loads(Path(store, "zarr.json").read_bytes())["attributes"]:
                failed[analysis.name] = store
    return failed


def _drop_default_rate_limit(settings: Any) -> None:
    """Under a limit, each job that ends adds a pass over all waiting jobs to every later second."""
    limit = getattr(settings, "max_jobs_per_timespan", None)
    if limit and limit.max_jobs >= 100 * limit.timespan:  # the default, which no run reaches
        settings.max_jobs_per_timespan = None


def _being_replaced() -> set[str]:
    """The results that an unfinished run meant to make again.

    A job that fails takes its old result with it. Snakemake does not miss that while all that
    follows from it is there, and would leave those later results as they are, though out of date.
    """
    try:
        return set(json.loads((STATE / "replacing.json").read_bytes()))
    except (OSError, ValueError):
        return set()


def _note_replaced(paths: set[str]) -> None:
    with suppress(StoreError), staged(STATE / "replacing.json") as file:  # the disk may be full
        file.write_text(json.dumps(sorted(paths)))


def _by_rule(jobs: Iterable[Any], checks: Checks) -> Counter[str]:
    """The count of jobs, by their rules' names without the prefix that a module gives them."""
    counts = Counter[str]()
    for name, number in Counter(job.rule.name for job in jobs).items():
        counts[max(filter(name.endswith, checks.needs), key=len, default=name)] += number
    return counts


def _is_real(workflow: Any) -> bool:
    return bool(workflow.is_main_process and not workflow.output_settings.dryrun)


def _own_config(workflow: Any, given: dict[str, Any]) -> Config:
    """The user's file, or else the default one, with any `--config` values on top.

    The two are never merged, so the demo's settings cannot leak into another study.
    """
    files, overrides = workflow.overwrite_configfiles, workflow.config_settings.config
    if len(files) > 1 or (files and overrides) or "cases" in overrides:
        return load_config(given)
    defaults = (name for name in DEFAULT_CONFIGS if Path(name).exists())
    path = files[0] if files else os.environ.get(CONFIG_VARIABLE) or next(defaults, None)
    if path is None:
        raise ConfigError(
            f"{DEFAULT_CONFIGS[0]}: no such file; write one with `towerwake init .`, or name "
            "another with --configfile"
        )
    study = load_config(path)
    if not overrides:
        return study
    values = study.model_dump(mode="json", exclude_unset=True)
    update_config(values, overrides)
    return load_config(values)


def _freeze(study: Config) -> Path:
    text = study.model_dump_json().encode()
    path = STATE.absolute() / f"config-{hashlib.sha256(text).hexdigest()[:16]}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(text)
    return draft.replace(path)


def _take_over() -> None:
    """Snakemake's locks outlive a killed run. Remove them if no run that may hold them is alive."""
    if (dead := list(STATE.glob("run@*"))) and not _others_alive():
        shutil.rmtree(STATE.parent / "locks", ignore_errors=True)
        for run in dead:
            run.unlink(missing_ok=True)
        for pins in STATE.glob("pins-*"):
            shutil.rmtree(pins, ignore_errors=True)
    own = STATE.absolute() / f"run@{socket.gethostname()}@{os.getpid()}"
    own.write_text(str(psutil.Process().create_time()))
    atexit.register(own.unlink, missing_ok=True)
    os.environ[PINS_VARIABLE] = tempfile.mkdtemp(prefix="pins-", dir=STATE.absolute())
    atexit.register(shutil.rmtree, os.environ[PINS_VARIABLE], ignore_errors=True)


def _others_alive() -> bool:
    """A run on another host cannot be seen from here, so it counts as alive."""
    here = f"run@{socket.gethostname()}@"
    others = (run for run in STATE.glob("run@*") if run.name != f"{here}{os.getpid()}")
    return any(not run.name.startswith(here) or _alive(run) for run in others)


def _alive(run: Path) -> bool:
    try:
        process = psutil.Process(int(run.name.split("@")[2]))
        born = float(run.read_text() or "inf")
        return bool(process.status() != psutil.STATUS_ZOMBIE and process.create_time() < born + 2)
    except (psutil.NoSuchProcess, FileNotFoundError):
        return False

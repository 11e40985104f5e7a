"""The start of a run: which config it has, and what an earlier run left behind."""

import atexit
import hashlib
import json
import os
import shutil
import socket
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from snakemake.utils import update_config

from towerwake.config import Config, load_config
from towerwake.errors import ConfigError, StoreError
from towerwake.turbine.defaults import with_turbine
from towerwake.wiring import CONFIG_VARIABLE
from towerwake.wiring.polling import watch_slurm_jobs
from towerwake.wiring.workers import share_allocations

STATE = Path(".snakemake", "towerwake")
DEFAULT_CONFIGS = ("config/config.yaml", "config.yaml")

STARTED: list[tuple[Any, Config]] = []  # each workflow of this process, and its config

_loads = count()  # a workflow may hold several towerwake modules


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
    if not workflow.output_settings.dryrun:
        watch_slurm_jobs()
        share_allocations("ingest", "project", "model", "realise", "loads")
        try:
            os.environ[variable] = str(_freeze(study))
            _release_stale_locks()
        except OSError as error:
            raise StoreError(f"{STATE}: cannot be written: {error.strerror}") from error
    if not is_module:  # so that jobs do not even parse a file that is being edited
        workflow.config_settings.configfiles, workflow.config_settings.config_args = [], []
    STARTED.append((workflow, study))
    return study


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


def _release_stale_locks() -> None:
    """Snakemake's locks outlive a killed run. Remove them if no run that may hold them is alive.

    A run on another host cannot be seen from here, so its locks stay.
    """
    host, runs = socket.gethostname(), set(STATE.glob("run@*"))
    dead = {run for run in runs if run.name.split("@")[1] == host and not _alive(run)}
    if runs and runs == dead:
        shutil.rmtree(STATE.parent / "locks", ignore_errors=True)
        for run in dead:
            run.unlink(missing_ok=True)
    own = STATE.absolute() / f"run@{host}@{os.getpid()}"
    own.write_text(str(psutil.Process().create_time()))
    atexit.register(own.unlink, missing_ok=True)


def _alive(run: Path) -> bool:
    try:
        process = psutil.Process(int(run.name.split("@")[2]))
        born = float(run.read_text() or "inf")
        return bool(process.status() != psutil.STATUS_ZOMBIE and process.create_time() < born + 2)
    except (psutil.NoSuchProcess, FileNotFoundError):
        return False

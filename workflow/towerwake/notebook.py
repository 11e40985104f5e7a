"""The workflow's loads and its report in one call each, for a notebook."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from towerwake.ambient.plan import ambient_plans
from towerwake.config import Config, label
from towerwake.errors import ConfigError
from towerwake.loads.batch import runner_for, write_batch
from towerwake.loads.blade_summary import write_summary
from towerwake.loads.blade_sweep import write_loads
from towerwake.loads.plan import LoadsPlan
from towerwake.loads.tables import read_table, write_tables
from towerwake.model.store import save_model
from towerwake.model.wake_file import open_wake
from towerwake.speeds.build import build_model
from towerwake.stores.layout import Layout
from towerwake.stores.store import StrPath
from towerwake.study import learn, learn_case, load_study
from towerwake.turbine.load import load_turbine
from towerwake.wiring.journal import Journal


def write_report(config: StrPath | Mapping[str, Any] | Config) -> Path:
    """Write a study's report, from the results that `towerwake run` or `study_loads` has left.

    A study with `cases` needs the workflow's results. One with a `wake` needs only its loads.
    Loads of another config are refused.

    Parameters
    ----------
    config : str, path-like, mapping or Config
        A YAML file, or what one holds.

    Returns
    -------
    Path
        The page, beside which lies `metrics.json`.

    Examples
    --------
    >>> import towerwake as tw
    >>> tw.write_report({"wake": "storm-regular", "wind": {"speeds": 0}})
    Traceback (most recent call last):
    towerwake.errors.ConfigError: ...wind.speeds...
    """
    from towerwake.report.build import write_page  # `study_loads` need not wait for Matplotlib

    study = load_study(config)
    layout, fastest = Layout(study.results), max(study.speeds.values(), default=0)
    journal = Journal(study.results)
    if study.loads and layout.loads_summary not in journal.current(study):
        raise ConfigError(
            f"{layout.loads_summary}: is missing, or the last run had another config; call "
            "`study_loads` or use `towerwake run` first"
        )
    learnt = learn(study) if study.wake and study.speeds else {}
    models = {layout.model(label(speed)): model for speed, model in learnt.items()}
    with journal.in_notebook(study, [*models, *map(layout.report, ("index.html", "metrics.json"))]):
        for path, model in models.items():
            save_model(model, path)
        write_page(study, next(iter(ambient_plans(study, fastest)), None) if fastest else None)
    return Path(layout.report("index.html"))


def study_loads(config: StrPath | Mapping[str, Any] | Config) -> pd.DataFrame:
    """Run a config's `loads` in this process, one case after another.

    It writes the stores and the tables of `towerwake run loads` under `results`, with the same
    numbers. It keeps nothing from an earlier run, so a large study is better left to the workflow.

    Parameters
    ----------
    config : str, path-like, mapping or Config
        A YAML file, or what one holds. It needs a `turbine` and a `loads` section.

    Returns
    -------
    pandas.DataFrame
        `summary.csv`: a row for each case, realisation and channel, with moments in N·m.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> config = {"wake": "storm-regular", "turbine": "IEA-15-240-RWT", "wind": {"speeds": 30}}
    >>> config |= {"loads": {"yaw": [170, 180]}, "output": {"duration": 5, "realisations": 1}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = tw.study_loads(config | {"results": folder})
    >>> list(table.yaw), list(table.channel)
    ([170, 170, 180, 180], ['flap', 'edge', 'flap', 'edge'])
    """
    study = load_study(config)
    if not study.loads or not study.turbine:
        raise ConfigError("loads: the config has no such section")
    plan, layout = LoadsPlan(study, load_turbine(study.turbine)), Layout(study.results)
    plan.check()
    stores = [path for key in plan.batch_keys() for path in plan.stores(*key)]
    with Journal(study.results).in_notebook(study, [*stores, *plan.tables]):
        _run_batches(plan)
        if plan.loads.solver == "blade":
            write_summary(stores, layout.loads_summary)
        else:
            write_tables(plan)
    return read_table(layout.loads_summary)


def _run_batches(plan: LoadsPlan) -> None:
    study = plan.study
    learnt = [learn_case(case, study, None) for case in study.tower_cases]
    for key in plan.batch_keys():
        batch, paths = plan.batch(*key), plan.stores(*key)
        wakes, case = open_wake(batch.wake) if batch.wake else learnt, batch.case
        runner = runner_for(
            batch, plan.turbine, build_model(wakes, case.speed, batch.tower, case.profile)
        )
        if plan.loads.solver == "blade":
            write_loads(plan.turbine, runner.wind, plan.loads, paths[0])
        else:
            poses = plan.poses(key[0], key[2]) if plan.loads.solver == "openfast" else [""]
            for pose, path in zip(poses, paths, strict=True):
                write_batch(plan.batch(*key, pose), runner, path)

"""The workflow's learning stages in one call, for a notebook."""

import os
from collections.abc import Mapping
from typing import Any

from towerwake.config import Case, Config, label, load_config
from towerwake.errors import ConfigError
from towerwake.model.fit import fit
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel
from towerwake.model.wake_file import open_wake
from towerwake.pod.blocks import Workers
from towerwake.pod.decompose import decompose
from towerwake.snapshots.ingest import ingest
from towerwake.snapshots.matrix import Snapshots
from towerwake.snapshots.similarity import to_case
from towerwake.speeds.bracket import sized_tower, source_cases
from towerwake.speeds.build import build_model
from towerwake.stores.layout import Layout
from towerwake.stores.store import StrPath
from towerwake.turbine.defaults import with_turbine

CORES = min(os.cpu_count() or 1, 8)


def load_study(config: StrPath | Mapping[str, Any] | Config) -> Config:
    """A config as the workflow sees it: checked, and with its turbine's tower, hub and grid.

    Parameters
    ----------
    config : str, path-like, mapping or Config
        A YAML file, or what one holds.

    Returns
    -------
    Config
        With its `output.sampling` and `seed`, `realise` draws the workflow's realisations.

    Examples
    --------
    >>> import towerwake as tw
    >>> config = {"wake": "storm-regular", "turbine": "IEA-15-240-RWT", "wind": {"speeds": 50}}
    >>> tw.load_study(config).wind.reference_height
    150.0
    """
    return with_turbine(load_config(config))


def learn(
    config: StrPath | Mapping[str, Any] | Config, scratch: StrPath | None = None
) -> dict[float, TowerModel]:
    """The model for each wind speed of a config, by its speed in m/s.

    It reads each case that is needed, finds its POD basis, fits its wake model, and places that
    behind the tower, as the workflow does. A `wake` is only placed. It writes no results.

    Parameters
    ----------
    config : str, path-like, mapping or Config
        A YAML file, or what one holds. Its `wake` or `cases`, `pod`, `correlation`, `synthesis`,
        `turbine`, `tower` and `wind` are used.
    scratch : str or path-like, optional
        A folder for the snapshot stores, if the records do not fit in memory.

    Returns
    -------
    dict of float to TowerModel
        By the wind speed U at the reference height, in m/s.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=12, ny=5, steps=256, modes=6).write(folder)
    ...     models = tw.learn({"cases": [case], "wind": {"speeds": [15, 25]}})
    >>> list(models)
    [15.0, 25.0]
    >>> round(models[25].wake.shedding.strouhal, 2)
    0.2
    """
    study = load_study(config)
    if not study.speeds:
        raise ConfigError("cases: a tower model needs `slices`, and `output.realisations` above 0")
    if study.wake:
        given, site = open_wake(study.wake), (study.tower, study.wind.profile)
        return {speed: build_model(given, speed, *site) for speed in study.speeds.values()}
    sources = {speed: source_cases(study, label(speed)) for speed in study.speeds.values()}
    needed = {case.name: case for cases in sources.values() for case in cases}
    wakes = {name: learn_case(case, study, scratch) for name, case in needed.items()}
    return {
        speed: build_model(
            [wakes[case.name] for case in cases],
            speed,
            sized_tower(study.tower, study.tower_cases, speed),
            study.wind.profile,
        )
        for speed, cases in sources.items()
    }


def ingest_case(case: Case, scratch: StrPath | None = None) -> list[Snapshots]:
    """Read each slice of a case, or its volume.

    A slice with its own wind speed Uᵢ or diameter Dᵢ is returned as it would be at the case's U and
    D: its coordinates are multiplied by D/Dᵢ and its velocities by U/Uᵢ. Its times, and its store,
    stay as recorded. Blockage is left for `fit` to correct.

    Parameters
    ----------
    case : Case
        An entry of the `cases` of `load_config`.
    scratch : str or path-like, optional
        A folder for snapshot stores. Without it the snapshots are held in memory.

    Returns
    -------
    list of Snapshots
        In order of height, in SI units, ready for `decompose` and `fit`.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     entry = tw.SyntheticWake(nx=12, ny=5, steps=64).write(folder)
    ...     slices = tw.ingest_case(tw.load_config({"cases": [entry]}).cases[0])
    >>> [(each.z, each.count) for each in slices]
    [(0.0, 64), (2.5, 64), (10.0, 64)]
    """
    layout = None if scratch is None else Layout(os.fspath(scratch))
    slices = [
        ingest(
            path,
            case.reading_of(part),
            z,
            layout.snapshots(case.name, part) if layout else None,
            CORES,
        )
        for part, (z, path) in case.parts.items()
    ]
    return to_case(slices, case)


def learn_case(case: Case, study: Config, scratch: StrPath | None) -> WakeModel:
    slices = ingest_case(case, scratch)
    basis = decompose(slices, study.pod, Workers(CORES))
    return fit(case, slices, basis, study.correlation, study.synthesis)

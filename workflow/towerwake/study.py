"""The workflow's learning stages in one call, for a notebook."""

import os
from collections.abc import Mapping
from typing import Any

from towerwake.config import Case, Config, label, load_config
from towerwake.errors import ConfigError
from towerwake.model.fit import fit
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel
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


def learn(
    config: StrPath | Mapping[str, Any] | Config, scratch: StrPath | None = None
) -> dict[float, TowerModel]:
    """The model for each wind speed of a config, by its speed in m/s.

    Snapshots are held in memory, or in stores under `scratch` if that is given.
    """
    study = with_turbine(load_config(config))
    if not study.speeds:
        raise ConfigError("cases: a tower model needs `slices`, and `output.realisations` above 0")
    sources = {speed: source_cases(study, label(speed)) for speed in study.speeds.values()}
    needed = {case.name: case for cases in sources.values() for case in cases}
    wakes = {name: _learn_case(case, study, scratch) for name, case in needed.items()}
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
    """Each slice of a case, or its volume: in memory, or in stores under `scratch`."""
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


def _learn_case(case: Case, study: Config, scratch: StrPath | None) -> WakeModel:
    slices = ingest_case(case, scratch)
    basis = decompose(slices, study.pod, Workers(CORES))
    return fit(case, slices, basis, study.correlation, study.synthesis)

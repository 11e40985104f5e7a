"""Compare a model with its record, and the record's halves with each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import log, track
from towerwake.model.wake import Origin, WakeModel
from towerwake.snapshots.matrix import Snapshots
from towerwake.validation.sampling import (
    check_realisation,
    columns,
    on_model_points,
    probes_at,
    sample_model,
    sample_record,
    velocity,
)
from towerwake.validation.scores import METRICS, Score, compare, pointwise_tke
from towerwake.validation.sites import Sites, choose_sites, thin
from towerwake.validation.statistics import Plan, Statistics, make_plan, measure

SOURCES = ("record", "first_half", "second_half", "model")
MOST_RUNS = 8
ENOUGH_SAMPLES = 100_000  # at a probe, over all heights and runs
MAP_POINTS = 4000
FRAMES, FRAMES_IN_A_PERIOD = 36, 12
TILE_VALUES = 2**22


@dataclass(frozen=True)
class Plane:
    """The record and the model over the whole plane, or a thinned one."""

    points: Array  # (point, 2) m
    tke: dict[str, Array]  # (point,) m²/s², by source
    frames: Array  # (record or model, frame, component, point) m/s at the middle height
    frame_step: float  # s


@dataclass(frozen=True)
class Validation:
    """The statistics of the record, of its halves, and of `runs` realisations like it."""

    origin: Origin
    runs: int
    sites: Array  # (site, 2) m
    station: Array  # (site,) the number of its row
    partner: Array  # (site,) the site that its phase is measured to
    frequency: Array  # Hz, of the spectra
    statistics: dict[str, Statistics]  # by source
    plane: Plane | None

    @property
    def stations(self) -> Array:
        """The x of each row of sites, m."""
        return np.asarray(np.bincount(self.station, self.sites[:, 0]) / np.bincount(self.station))

    @property
    def errors(self) -> dict[str, Score]:
        """The realisations against the record."""
        return self._compare("model", "record")

    @property
    def scatter(self) -> dict[str, Score]:
        """The first half of the record against the second. No model can be shown to beat it."""
        return self._compare("first_half", "second_half")

    def strouhal(self, source: str) -> float:
        hertz = self.statistics[source].peak * self.frequency[1]
        return float(hertz * self.origin.diameter / self.origin.wind_speed)

    def _compare(self, found: str, wanted: str) -> dict[str, Score]:
        scores = compare(self.statistics[found], self.statistics[wanted])
        if self.plane is not None and self.plane.tke[wanted].any():
            scores["tke_pointwise"] = pointwise_tke(self.plane.tke[found], self.plane.tke[wanted])
        return {key: scores[key] for key in METRICS if key in scores}


def validate(
    wake: WakeModel, slices: Sequence[Snapshots], seed: int = 0, plane: bool = True
) -> Validation:
    """Make realisations at the conditions of the record in `slices`, and compare them with it.

    There are eight, or as few as two of a long record. Without `plane` only the probes are made.
    """
    origin, slices, sites = wake.origin, on_model_points(slices, wake), choose_sites(wake.points)
    runs = int(np.clip(ENOUGH_SAMPLES // (len(slices) * origin.snapshots), 2, MOST_RUNS))
    plan, statistics = _measure_record(wake, slices, sites)
    made = track(sample_model(wake, sites.needed, runs, seed), "checking the probes", runs)
    statistics["model"] = measure(made, plan)
    frequency = np.fft.rfftfreq(plan.long_segment, plan.dt)
    at = sites.points * origin.diameter
    result = Validation(origin, runs, at, sites.station, sites.partner, frequency, statistics, None)
    if plane:
        result = replace(result, plane=_plane(wake, slices, runs, seed))
    for key, score in result.errors.items():
        log.info("%s: %s: %s", origin.name, METRICS[key].name, METRICS[key].text(score.error))
    return result


def plan_for(wake: WakeModel, sites: Sites, record: Array) -> Plan:
    origin = wake.origin
    shedding = wake.shedding.strouhal * origin.wind_speed / origin.diameter
    return make_plan(sites, record, origin.diameter, origin.dt, shedding)


def _measure_record(
    wake: WakeModel, slices: Sequence[Snapshots], sites: Sites
) -> tuple[Plan, dict[str, Statistics]]:
    record = sample_record(slices, sites.needed)
    plan = plan_for(wake, sites, record)
    parts = zip(SOURCES, [record, *np.array_split(record, 2, axis=1)], strict=False)
    return plan, {source: measure([part], plan) for source, part in parts}


def _plane(wake: WakeModel, slices: Sequence[Snapshots], runs: int, seed: int) -> Plane:
    origin, points, middle = wake.origin, thin(wake.points, MAP_POINTS), len(slices) // 2
    stride = max(1, round(1 / (wake.shedding.strouhal * origin.step * FRAMES_IN_A_PERIOD)))
    shown = np.arange(-origin.snapshots, 0)[::stride][-FRAMES:]  # the end is past any transient

    recorded: list[Array] = []
    frames: list[list[Array]] = [[], []]
    for level, each in enumerate(slices):
        energies = []
        for tile in columns(each, points):
            energies.append([_tke(part) for part in (tile, *np.array_split(tile, 2))])
            if level == middle:
                frames[0].append(tile[shown])
        recorded.append(np.concatenate(energies, axis=1))
    of_record = np.average(recorded, axis=0, weights=[each.count for each in slices])

    groups = pieces(len(points), TILE_VALUES // (len(wake.mean) * origin.snapshots))
    located = [probes_at(wake, points[group]) for group in groups]
    of_model = np.zeros(len(points))
    for index in track(range(runs), "checking the plane", runs):
        for level, series in enumerate(check_realisation(wake, seed, index)):
            for group, at in zip(groups, located, strict=True):
                tile = velocity(wake, series, at, len(wake.mean) * len(points))
                of_model[group] += _tke(tile) / (runs * len(slices))
                if (index, level) == (0, middle):
                    frames[1].append(tile[shown])

    both = np.array([np.concatenate(tiles, axis=2) for tiles in frames], np.float32)
    both[0] += slices[middle].mean[:, points]
    tke = dict(zip(SOURCES, [*of_record, of_model], strict=True))
    return Plane(wake.points[points] * origin.diameter, tke, both, stride * origin.dt)


def _tke(tile: Array) -> Array:
    """(point,) from (time, component, point) velocities."""
    return np.asarray(tile.var(axis=0).sum(axis=0, dtype=float) / 2)

"""Score a model on snapshots that it has never seen."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable, pieces
from towerwake.base.progress import log
from towerwake.config import Conditions, CorrelationSettings, PodSettings, SynthesisSettings
from towerwake.model.fit import fit
from towerwake.model.wake import Origin, WakeModel
from towerwake.pod.blocks import Workers
from towerwake.pod.decompose import decompose
from towerwake.snapshots.matrix import Snapshots
from towerwake.snapshots.similarity import to_case
from towerwake.validation.sampling import on_model_points, sample_model, sample_record
from towerwake.validation.scores import Score, compare
from towerwake.validation.sites import Sites
from towerwake.validation.statistics import MOST_RUNS, measure, plan_for

FEWEST_PERIODS = 25  # in a realisation


@dataclass(frozen=True)
class HeldOut:
    """Errors against the snapshots that were held out."""

    model: dict[str, Score]
    learnt: dict[str, Score]  # of the very snapshots that the model was learnt from

    def ratio(self, metric: str) -> float:
        """1 if the model is as near to the unseen snapshots as its own record is."""
        error, scatter = self.model[metric].error, self.learnt[metric].error
        return error / scatter if scatter else float("inf")


@dataclass(frozen=True)
class _Excerpt:
    """A run of a (time, component, point) matrix, less a (component, point) shift."""

    values: Sliceable
    times: range
    shift: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.times), *self.values.shape[1:])

    def __getitem__(self, key: Any) -> Array:
        times, rest = self.times[key[0]], key[1:]
        wanted = slice(times.start, times.stop, times.step)
        return np.asarray(self.values[(wanted, *rest)] - self.shift[rest])


def excerpt(snapshots: Snapshots, times: slice) -> Snapshots:
    """A view of a run of the snapshots as a record of its own, with its own mean."""
    run = range(snapshots.count)[times]
    unshifted = _Excerpt(snapshots.fluctuation, run, np.zeros(snapshots.mean.shape, np.float32))
    shift, square = np.zeros((2, *snapshots.mean.shape))
    for group in pieces(len(snapshots.points), snapshots.chunks[1]):
        for part in pieces(len(run), snapshots.chunks[0]):
            values = unshifted[part, :, group]
            shift[:, group] += values.sum(axis=0, dtype=float) / len(run)
            square[:, group] += np.einsum("tcp,tcp->cp", values, values, dtype=float) / len(run)
    return replace(
        snapshots,
        fluctuation=replace(unshifted, shift=shift.astype(np.float32)),
        mean=snapshots.mean + shift,
        variance=np.maximum(square - shift**2, 0),
        start=snapshots.start + snapshots.dt * run.start,
        dt=snapshots.dt * run.step,
    )


def halves(slices: Sequence[Snapshots]) -> tuple[list[Snapshots], list[Snapshots]]:
    """The slices before and after the middle of the time that they share."""
    start = max(each.start for each in slices)
    end = min(each.start + each.dt * each.count for each in slices)
    half = round((end - start) / slices[0].dt) // 2
    cuts = [(each, round((start - each.start) / each.dt) + half) for each in slices]
    return (
        [excerpt(each, slice(cut)) for each, cut in cuts],
        [excerpt(each, slice(cut, None)) for each, cut in cuts],
    )


def relearn(
    origin: Origin,
    slices: Sequence[Snapshots],
    pod: PodSettings | None = None,
    correlation: CorrelationSettings | None = None,
    synthesis: SynthesisSettings | None = None,
    workers: Workers | None = None,
) -> WakeModel:
    """A new basis and model from a part of the record of `origin`, under its conditions."""
    case = Conditions(name=origin.name, wind_speed=origin.wind_speed, diameter=origin.diameter)
    case = case.model_copy(update={"blockage": origin.blockage})
    slices = to_case(slices, case)
    with _no_warnings():
        return fit(case, slices, decompose(slices, pod, workers), correlation, synthesis)


def hold_out(
    wake: WakeModel,
    learnt: Sequence[Snapshots],
    unseen: Sequence[Snapshots],
    sites: Sites,
    seed: int = 0,
    runs: int = MOST_RUNS,
) -> HeldOut:
    """Compare `wake`, and the slices that it was `learnt` from, with `unseen` ones."""
    first, second = (
        sample_record(on_model_points(slices, wake), sites.needed) for slices in (learnt, unseen)
    )
    plan = plan_for(wake, sites, min(first, second, key=lambda record: record.shape[1]))
    target = measure([second], plan)
    made = measure(_runs(wake, sites.needed, runs, seed), plan)
    return HeldOut(compare(made, target), compare(measure([first], plan), target))


def _runs(wake: WakeModel, points: Array, runs: int, seed: int) -> Iterator[Array]:
    """At least `runs` realisations of the record's length. Short ones are cut from longer.

    A realisation holds a whole number of periods, so a short one sheds at the wrong frequency.
    """
    origin = wake.origin
    cuts = ceil(FEWEST_PERIODS / (wake.shedding.strouhal * origin.step * origin.snapshots))
    longer = replace(wake, origin=replace(origin, snapshots=cuts * origin.snapshots))
    for run in sample_model(longer, points, ceil(runs / cuts), seed):
        yield from np.split(run, cuts, axis=1)


@contextmanager
def _no_warnings() -> Iterator[None]:
    """The fit of the whole record has given them already."""

    def keep(record: logging.LogRecord) -> bool:
        return record.levelno != logging.WARNING

    log.addFilter(keep)
    try:
        yield
    finally:
        log.removeFilter(keep)

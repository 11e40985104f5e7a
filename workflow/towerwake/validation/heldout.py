"""Score a model on snapshots that it has never seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towerwake.model.wake import WakeModel
from towerwake.snapshots.matrix import Snapshots
from towerwake.validation.check import MOST_RUNS, plan_for
from towerwake.validation.sampling import on_model_points, sample_model, sample_record
from towerwake.validation.scores import Score, compare
from towerwake.validation.sites import Sites
from towerwake.validation.statistics import measure


@dataclass(frozen=True)
class HeldOut:
    """Errors against the snapshots that were held out."""

    model: dict[str, Score]
    learnt: dict[str, Score]  # of the very snapshots that the model was learnt from

    def ratio(self, metric: str) -> float:
        """1 if the model is as near to the unseen snapshots as its own record is."""
        return self.model[metric].error / self.learnt[metric].error


def excerpt(snapshots: Snapshots, times: slice) -> Snapshots:
    """A run of the snapshots as a record of its own, with its own mean, in memory."""
    values = np.array(snapshots.fluctuation[times, :, :])
    shift = values.mean(axis=0, dtype=float)
    values -= shift
    return replace(
        snapshots,
        fluctuation=values,
        mean=snapshots.mean + shift,
        variance=values.var(axis=0, dtype=float),
        start=snapshots.start + snapshots.dt * range(snapshots.count)[times].start,
    )


def hold_out(
    wake: WakeModel,
    learnt: Sequence[Snapshots],
    unseen: Sequence[Snapshots],
    sites: Sites,
    seed: int = 0,
) -> HeldOut:
    """Compare `wake`, and the slices that it was `learnt` from, with `unseen` ones."""
    first, second = (
        sample_record(on_model_points(slices, wake), sites.needed) for slices in (learnt, unseen)
    )
    plan = plan_for(wake, sites, min(first, second, key=lambda record: record.shape[1]))
    target = measure([second], plan)
    made = measure(sample_model(wake, sites.needed, MOST_RUNS, seed), plan)
    return HeldOut(compare(made, target), compare(measure([first], plan), target))

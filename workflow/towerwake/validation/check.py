"""Compare a model with its record, and a model of one half of the record with the other half."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log, track
from towerwake.config import CorrelationSettings, PodSettings, SynthesisSettings
from towerwake.errors import DataError
from towerwake.model.wake import Origin, WakeModel
from towerwake.pod.blocks import Workers
from towerwake.snapshots.matrix import Snapshots
from towerwake.validation.heldout import HeldOut, halves, hold_out, relearn
from towerwake.validation.plane import SOURCES, Plane, measure_plane, model_tke
from towerwake.validation.sampling import on_model_points, sample_model, sample_record
from towerwake.validation.scores import METRICS, Score, compare, pointwise_tke
from towerwake.validation.sites import Sites, choose_sites
from towerwake.validation.span import AlongSpan, measure_span
from towerwake.validation.statistics import MOST_RUNS, Plan, Statistics, measure, plan_for

ENOUGH_SAMPLES = 100_000  # at a probe, over all heights and runs
FEWEST_RUNS, SPAN_RUNS = 2, 4


@dataclass(frozen=True, repr=False)
class Validation:
    """The statistics of the record, of its halves, and of `runs` realisations like it."""

    origin: Origin
    runs: int
    sites: Array  # (site, 2) m
    row: Array  # (site,) the number of its row
    partner: Array  # (site,) the site that its phase is measured to
    frequency: Array  # Hz, of the spectra
    statistics: dict[str, Statistics]  # by source
    plane: Plane | None
    span: AlongSpan | None = None
    held_out: HeldOut | None = None  # of a model of the first half, on the second

    @property
    def row_x(self) -> Array:
        """The x of each row of sites, m."""
        return np.asarray(np.bincount(self.row, self.sites[:, 0]) / np.bincount(self.row))

    station, stations = property(lambda self: self.row), row_x  # names that format 1 made public

    @property
    def errors(self) -> dict[str, Score]:
        """The realisations against the record that the model was learnt from."""
        return self._compare("model", "record")

    @property
    def scatter(self) -> dict[str, Score]:
        """The first half of the record against the second. No model can be shown to beat it."""
        return self._compare("first_half", "second_half")

    def strouhal(self, source: str) -> float:
        """The Strouhal number fD/U of the highest spectral peak.

        Parameters
        ----------
        source : {"record", "model", "first_half", "second_half"}
            The CFD, the realisations, or a half of the CFD.

        Returns
        -------
        float
        """
        hertz = self.statistics[source].peak * self.frequency[1]
        return float(hertz * self.origin.diameter / self.origin.wind_speed)

    def __repr__(self) -> str:
        held, kind = self.held_out, "held-out" if self.held_out else "learnt"
        errors, scatter = (held.model, held.learnt) if held else (self.errors, self.scatter)
        lines = [
            f"Validation of {self.origin.name}: errors on {kind} snapshots (the CFD's scatter)"
        ]
        for key in (key for key in errors if key in scatter):
            error, own = (METRICS[key].text(each[key].error) for each in (errors, scatter))
            lines.append(f"  {METRICS[key].name:<38}{error:>8}  ({own})")
        return "\n".join(lines)

    def _compare(self, found: str, wanted: str) -> dict[str, Score]:
        scores = compare(self.statistics[found], self.statistics[wanted])
        if self.plane is None:
            return scores
        return _with_plane(scores, self.plane.tke[found], self.plane.tke[wanted])


def validate(
    wake: WakeModel,
    slices: Sequence[Snapshots],
    seed: int = 0,
    plane: bool = True,
    *,
    held_out: bool = False,
    pod: PodSettings | None = None,
    correlation: CorrelationSettings | None = None,
    synthesis: SynthesisSettings | None = None,
    threads: int = 1,
) -> Validation:
    """Make realisations at the conditions of a model's record, and compare them with it.

    There are eight, or as few as two of a long record. The record is seen as the model saw it: each
    slice at the case's speed and diameter, and corrected for blockage if the model is.

    Parameters
    ----------
    wake : WakeModel
        The model of one case, from `fit` or `open_fit`.
    slices : sequence of Snapshots
        The record that it was learnt from, in order of height.
    seed : int, optional
        Seeds the realisations.
    plane : bool, optional
        Whether to go beyond the probes, to the TKE over the whole plane and the correlation along
        a blade.
    held_out : bool, optional
        Whether to also learn a new basis and model from the first half of the record, and score
        them on the second. Only those errors say how well a model predicts new CFD.
    pod, correlation, synthesis : PodSettings, CorrelationSettings, SynthesisSettings, optional
        The settings for that second model. Give those that `wake` was learnt with.
    threads : int, optional
        For its POD.

    Returns
    -------
    Validation
        `errors` holds each metric's error against the record, and `scatter` the same between the
        record's halves. `held_out.model` and `held_out.learnt` hold the errors of the second model
        and of the first half against the second half; `held_out` is None if it was not asked for,
        or if half of the record is too little to learn from. Errors are fractions, but for the
        phase in degrees. Most are ``sqrt(mean((found / recorded - 1)**2))`` over the probes.

    Examples
    --------
    >>> import towerwake as tw
    >>> from towerwake.config import Conditions, Reading
    >>> made_up = tw.SyntheticWake(nx=12, ny=5, steps=256, modes=6, heights=(0.0,))
    >>> slices = [tw.ingest(made_up.record(0), Reading(diameter=5))]
    >>> case = Conditions(name="tower", wind_speed=19, diameter=5)
    >>> check = tw.validate(tw.fit(case, slices, tw.decompose(slices)), slices, plane=False)
    >>> check.errors["tke"].error < 0.05
    True
    """
    origin, slices, sites = wake.origin, on_model_points(slices, wake), choose_sites(wake.points)
    runs = int(np.clip(ENOUGH_SAMPLES // (len(slices) * origin.snapshots), FEWEST_RUNS, MOST_RUNS))
    plan, statistics = _measure_record(wake, slices, sites)
    made = track(sample_model(wake, sites.needed, runs, seed), "checking the probes", runs)
    statistics["model"] = measure(made, plan)
    frequency = np.fft.rfftfreq(plan.long_segment, plan.dt)
    at = sites.points * origin.diameter
    result = Validation(origin, runs, at, sites.row, sites.partner, frequency, statistics, None)
    if plane:
        span = measure_span(wake, sites.needed[sites.index], min(runs, SPAN_RUNS), seed)
        result = replace(result, plane=measure_plane(wake, slices, runs, seed), span=span)
    if held_out:
        first, second = halves(slices)
        try:
            other = relearn(origin, first, pod, correlation, synthesis, Workers(threads))
        except DataError as error:
            log.info(
                "%s: no snapshots are held out, for its first half is too little: %s",
                origin.name,
                error,
            )
        else:
            scores = hold_out(other, first, second, sites, seed, runs)
            result = replace(result, held_out=_over_the_plane(scores, other, result.plane, seed))
    log.info("%r", result)
    return result


def _measure_record(
    wake: WakeModel, slices: Sequence[Snapshots], sites: Sites
) -> tuple[Plan, dict[str, Statistics]]:
    record = sample_record(slices, sites.needed)
    plan = plan_for(wake, sites, record)
    parts = zip(SOURCES, [record, *np.array_split(record, 2, axis=1)], strict=False)
    return plan, {source: measure([part], plan) for source, part in parts}


def _over_the_plane(scores: HeldOut, wake: WakeModel, plane: Plane | None, seed: int) -> HeldOut:
    if plane is None:
        return scores
    return HeldOut(
        _with_plane(scores.model, model_tke(wake, FEWEST_RUNS, seed), plane.tke["second_half"]),
        _with_plane(scores.learnt, plane.tke["first_half"], plane.tke["second_half"]),
    )


def _with_plane(scores: dict[str, Score], tke: Array, wanted: Array) -> dict[str, Score]:
    if wanted.any():
        scores = scores | {"tke_pointwise": pointwise_tke(tke, wanted)}
    return {key: scores[key] for key in METRICS if key in scores}

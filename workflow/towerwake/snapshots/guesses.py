"""The keys of a case that some of a record's snapshots suggest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.readers import Record
from towerwake.snapshots.frame import (
    MOST_DIAMETERS,
    SPEED_OF_SOUND,
    flat_axes,
)
from towerwake.snapshots.invalid import Tally
from towerwake.snapshots.screening import Screen
from towerwake.snapshots.timeline import Timeline
from towerwake.snapshots.transient import likely_transient

MOST_SNAPSHOTS = 400  # from which the keys are guessed
MOST_PROBES = 2000
THINNEST = 0.002  # m: of a model tower


@dataclass(frozen=True)
class Sample:
    """What some snapshots, spread over the record, show."""

    mean: Array  # (component, point) m/s
    masked: Array  # (point,)
    strays: float  # share of the other vectors that are invalid
    skip: int


def take_sample(record: Record, timeline: Timeline | None, reading: Reading) -> Sample:
    indices = np.arange(record.count) if timeline is None else timeline.indices
    every = -(-len(indices) // MOST_SNAPSHOTS)
    taken = Timeline(indices[::every], 0.0, 1.0, len(indices[::every]))
    tally = Tally.empty(len(record.components), len(record.points))
    screen = Screen(record, reading, np.ones(len(record.points), bool))
    probes = np.random.default_rng(0).permutation(len(record.points))[:MOST_PROBES]
    series = np.concatenate(
        [
            tally.add(screen.cleaned(np.where(np.isinf(batch), np.nan, batch)), str)[..., probes]
            for run in taken.runs()
            for batch in record.batches(run)
        ]
    )
    masked = 2 * tally.missing > tally.count
    strays = tally.missing[~masked].sum() / max(1, tally.count * np.count_nonzero(~masked))
    skip = likely_transient(np.nan_to_num(series - tally.mean[:, probes])) * every
    return Sample(tally.mean, masked, float(strays), skip if timeline else 0)


def guess_keys(
    record: Record, reading: Reading, sample: Sample, sized: bool
) -> dict[str, tuple[Any, str]]:
    """A value, or None where the user must give one, and a remark, for keys of the case."""
    assert record.findings is not None
    guesses: dict[str, tuple[Any, str]] = {"wind_speed": (None, "m/s"), "diameter": (None, "m")}
    units = {
        quantity: None
        for quantity, unit in record.findings.units.items()
        if unit and si_factor(unit, quantity) is None
    }
    side = 2 if list(flat_axes(record.points)) == [False, True, False] else 1
    moving = ~sample.masked & sample.mean.any(axis=0)  # OpenFOAM may write zeros at the sides
    across, speed = record.points[moving, side], sample.mean[0, moving]
    if len(speed) and "velocity" not in units:
        edge = np.abs(across - (across.min() + across.max()) / 2) >= 0.4 * np.ptp(across)
        if np.abs(speed).mean() > SPEED_OF_SOUND and not record.findings.units["velocity"]:
            units["velocity"] = None
        elif (outer := float(np.median(speed[edge]))) > 0:
            guesses["wind_speed"] = (
                float(f"{outer:.3g}"),
                "m/s; the u at its sides, so check it",
            )
        elif outer < 0:
            guesses["wind_speed"] = None, "m/s; u is negative at its sides, so set `downwind`"
    if "length" not in units and (tower := _tower(record.points, sample)):
        centre, diameter = np.add(tower[0], reading.centre), tower[1]
        if not sized:
            guesses["diameter"] = (
                float(f"{diameter:.2g}"),
                "m; the size of the hole in the flow, so check it",
            )
        if np.hypot(*centre) > 0.1 * diameter:
            guesses["centre"] = (
                [float(f"{c:.4g}") for c in centre.round(9)],
                "m; the middle of that hole",
            )
    least = float(np.ptp(record.points, axis=0).max()) / MOST_DIAMETERS
    unstated = not record.findings.units.get("length", "m")
    if guesses["diameter"][0] is None and unstated and least > THINNEST:
        guesses["diameter"] = None, f"m; below {least:.2g}, set `units.length` as well"
    if units:
        guesses["units"] = units, "a unit's name, or its size in SI units"
    if record.times is None:
        guesses["dt"] = None, "s"
    if not record.findings.placed:
        guesses["spacing"] = None, "m, as [dx, dy]; it has no coordinates"
    return guesses


def _tower(points: Array, sample: Sample) -> tuple[Array, float] | None:
    """The centre and diameter of the masked or motionless points, if they fill a disc."""
    solid = sample.masked | ~sample.mean.any(axis=0)
    if np.count_nonzero(solid) < 4 or solid.all():
        return None
    centre = (points[solid, :2].min(axis=0) + points[solid, :2].max(axis=0)) / 2
    radius = np.hypot(*(points[:, :2] - centre).T)
    inner, outer = radius[solid].max(), radius[~solid].min()
    return (centre, float(inner + outer)) if outer > 0.8 * inner else None

"""The record and the model over the whole plane: their TKE, and some frames to look at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.progress import track
from towerwake.model.wake import WakeModel
from towerwake.snapshots.matrix import Snapshots
from towerwake.validation.sampling import check_realisation, columns, probes_at, velocity
from towerwake.validation.sites import thin

SOURCES = ("record", "first_half", "second_half", "model")
MAP_POINTS = 4000
FRAMES, FRAMES_IN_A_PERIOD = 36, 12
VALUES_AT_A_TIME = 2**22


@dataclass(frozen=True)
class Plane:
    """The record and the model over the whole plane, or a thinned one."""

    points: Array  # (point, 2) m
    tke: dict[str, Array]  # (point,) m²/s², by source
    frames: Array  # (record or model, frame, component, point) m/s at the middle height
    frame_step: float  # s


def measure_plane(wake: WakeModel, slices: Sequence[Snapshots], runs: int, seed: int) -> Plane:
    """The TKE and frames of slices on the model's points, and `runs` check realisations."""
    origin, points, middle = wake.origin, thin(wake.points, MAP_POINTS), len(slices) // 2
    stride = max(1, round(1 / (wake.shedding.strouhal * origin.step * FRAMES_IN_A_PERIOD)))
    shown = np.arange(-origin.snapshots, 0)[::stride][-FRAMES:]  # the end is past any transient

    recorded: list[Array] = []
    frames: list[list[Array]] = [[], []]
    for level, each in enumerate(slices):
        energies = []
        for values in columns(each, points):
            energies.append([_tke(part) for part in (values, *np.array_split(values, 2))])
            if level == middle:
                frames[0].append(values[shown])
        recorded.append(np.concatenate(energies, axis=1))
    of_record = np.average(recorded, axis=0, weights=[each.count for each in slices])

    of_model = np.zeros(len(points))
    for index, level, group, values in _realised(wake, points, runs, seed):
        of_model[group] += _tke(values) / (runs * len(slices))
        if (index, level) == (0, middle):
            frames[1].append(values[shown])

    both = np.array([np.concatenate(groups, axis=2) for groups in frames], np.float32)
    both[0] += slices[middle].mean[:, points]
    tke = dict(zip(SOURCES, [*of_record, of_model], strict=True))
    return Plane(wake.points[points] * origin.diameter, tke, both, stride * origin.dt)


def model_tke(wake: WakeModel, runs: int, seed: int) -> Array:
    """(point,) m²/s² of check realisations, at the points of a `Plane`."""
    points = thin(wake.points, MAP_POINTS)
    total = np.zeros(len(points))
    for _, _, group, values in _realised(wake, points, runs, seed):
        total[group] += _tke(values)
    return total / (runs * len(wake.origin.heights))


def _realised(
    wake: WakeModel, points: Array, runs: int, seed: int
) -> Iterator[tuple[int, int, slice, Array]]:
    """The run, the height's number, a group of the points, and its velocities."""
    groups = pieces(len(points), VALUES_AT_A_TIME // (len(wake.mean) * wake.origin.snapshots))
    located = [probes_at(wake, points[group]) for group in groups]
    for index in track(range(runs), "checking the plane", runs):
        for level, series in enumerate(check_realisation(wake, seed, index)):
            for group, at in zip(groups, located, strict=True):
                yield index, level, group, velocity(wake, series, at)


def _tke(values: Array) -> Array:
    """(point,) from (time, component, point) velocities."""
    return np.asarray(values.var(axis=0).sum(axis=0, dtype=float) / 2)

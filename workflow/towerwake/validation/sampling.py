"""The record and the model's realisations at the same points of the record's plane."""

from collections.abc import Iterator, Sequence

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.geometry.interpolation import Stencil
from towerwake.model.fit import simultaneous
from towerwake.model.tower import Levels
from towerwake.model.wake import WakeModel
from towerwake.snapshots.align import resample
from towerwake.snapshots.matrix import Scale, Snapshots
from towerwake.snapshots.similarity import scaled
from towerwake.synthesis.series import ModalSeries, SeriesDraw
from towerwake.synthesis.wind import random_stream
from towerwake.velocity.fixed import Location, Probes, probes


def on_model_points(slices: Sequence[Snapshots], wake: WakeModel) -> list[Snapshots]:
    """The slices as the model saw them: at the case's speed and diameter, and without blockage."""
    origin = wake.origin
    own = zip(origin.speeds / origin.wind_speed, origin.diameters / origin.diameter, strict=True)
    ratios: dict[float | None, tuple[float, float]] = dict(zip(origin.heights, own, strict=True))
    points, weights = wake.points * origin.diameter, wake.weights * origin.diameter**2
    scales = [Scale(*ratios.get(each.z, each.scale[:2]), origin.blockage) for each in slices]
    return [resample(each, points, weights) for each in map(scaled, slices, scales)]


def columns(snapshots: Snapshots, points: Array) -> Iterator[Array]:
    """(time, component, some points) fluctuations at ascending indices, a chunk at a time."""
    for group in pieces(len(snapshots.points), snapshots.chunks[1]):
        wanted = points[(points >= group.start) & (points < group.stop)] - group.start
        if wanted.size:
            spans = pieces(snapshots.count, snapshots.chunks[0])
            yield np.concatenate([snapshots.fluctuation[t, :, group][..., wanted] for t in spans])


def sample_record(slices: Sequence[Snapshots], points: Array) -> Array:
    """(height, time, component, point) fluctuations in m/s, at the times that all slices share."""
    series = [np.concatenate(list(columns(each, points)), axis=2) for each in slices]
    groups = pieces(len(points), 16)  # a few at a time, because they pass through float64
    aligned = (simultaneous(slices, [each[..., group] for each in series]) for group in groups)
    return np.concatenate([part.astype(np.float32) for part in aligned], axis=-1)


def probes_at(wake: WakeModel, points: Array) -> Probes:
    """The model at some of its own points."""
    exactly = Stencil(points[:, None], np.ones((len(points), 1)))
    return probes(wake, Location(exactly, np.ones(len(points))))


def check_realisation(wake: WakeModel, seed: int, index: int) -> Iterator[ModalSeries]:
    """Each height's series, at the record's speeds, diameters, heights, length and time step."""
    origin = wake.origin
    levels = Levels(np.array(origin.heights), origin.speeds, origin.diameters, origin.span)
    stream = random_stream(seed, origin.wind_speed, index)
    drawn = SeriesDraw(wake, levels, origin.snapshots, origin.dt, stream)
    return (drawn.series(level) for level in range(len(origin.heights)))


def velocity(wake: WakeModel, series: ModalSeries, at: Probes) -> Array:
    """(time, component, point) m/s, mean included."""
    standard = series.at(at)
    values = at.velocity(standard, wake.origin.wind_speed)
    return values.reshape(len(wake.mean), -1, values.shape[1]).transpose(2, 0, 1)


def sample_model(wake: WakeModel, points: Array, runs: int, seed: int) -> Iterator[Array]:
    """(height, time, component, point) m/s for each of `runs` check realisations."""
    at = probes_at(wake, points)
    for index in range(runs):
        yield np.array([velocity(wake, each, at) for each in check_realisation(wake, seed, index)])

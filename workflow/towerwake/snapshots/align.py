"""Bring the slices of a case on to the same points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable, pieces
from towerwake.base.progress import log
from towerwake.errors import DataError
from towerwake.geometry.interpolation import Stencil, stencil
from towerwake.geometry.lattice import resolution
from towerwake.snapshots.matrix import Snapshots


@dataclass(frozen=True)
class _Resampled:
    """A (time, component, point) matrix that is interpolated as it is read."""

    values: Sliceable
    stencil: Stencil

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.values.shape[:2], len(self.stencil.index))

    def __getitem__(self, key: Any) -> Array:
        times, components, points = key
        return self.stencil[points].read(self.values, times, components)


def align(slices: Sequence[Snapshots]) -> list[Snapshots]:
    """The slices on those points of the first that all of them cover."""
    first = slices[0]
    for other in slices[1:]:
        if other.components != first.components:
            raise DataError(
                f"{other.source}: has the components {', '.join(other.components)}, but "
                f"{first.source} has {', '.join(first.components)}"
            )
        if not np.isclose(other.dt, first.dt, rtol=1e-3, atol=0):
            raise DataError(
                f"{other.source}: has a time step of {other.dt:g} s, but {first.source} has "
                f"{first.dt:g} s; the slices of a case must be sampled together"
            )
    common = np.ones(len(first.points), bool)
    for other in slices[1:]:
        if not _same_points(other.points, first.points):
            log.info("%s: interpolated to the points of %s", other.source, first.source)
            common &= stencil(other.points, first.points).covered
            if not common.any():
                raise DataError(f"{other.source}: does not overlap {first.source}")
    return [resample(each, first.points[common], first.weights[common]) for each in slices]


def resample(snapshots: Snapshots, points: Array, weights: Array) -> Snapshots:
    """The snapshots at other points, which must lie within their own."""
    if _same_points(snapshots.points, points):
        return replace(snapshots, points=points, weights=weights)
    onto = stencil(snapshots.points, points)
    if not onto.covered.all():
        raise DataError(
            f"{snapshots.source}: does not cover the points of the basis or the model; they must "
            "come from the same slices, at the same scale"
        )
    values = _Resampled(snapshots.fluctuation, onto)
    variance = np.zeros(values.shape[1:])
    for group in pieces(len(points), snapshots.chunks[1]):
        for times in pieces(snapshots.count, snapshots.chunks[0]):
            tile = values[times, :, group]
            variance[:, group] += np.einsum("tcp,tcp->cp", tile, tile, dtype=float)
    return replace(
        snapshots,
        fluctuation=values,
        mean=onto(snapshots.mean),
        variance=variance / snapshots.count,
        points=points,
        weights=weights,
    )


def _same_points(some: Array, others: Array) -> bool:
    return some.shape == others.shape and bool(np.abs(some - others).max() <= resolution(some))

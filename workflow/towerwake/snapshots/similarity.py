"""Slices as they would be at their case's wind speed and diameter, in an open wind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable
from towerwake.config import Case, Conditions
from towerwake.snapshots.matrix import Scale, Snapshots, open_snapshots
from towerwake.stores.store import StrPath


@dataclass(frozen=True)
class _Divided:
    """A matrix that is divided by a number as it is read."""

    values: Sliceable
    divisor: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __getitem__(self, key: Any) -> Array:
        return np.asarray(self.values[key] / np.float32(self.divisor))


def scaled(snapshots: Snapshots, scale: Scale) -> Snapshots:
    """A view of the record at `scale`, whatever scale it is seen at now.

    Lengths are divided by the diameter's ratio, and velocities by the speed's and by the blockage.
    Only the blockage stretches time: the slices of a case stay simultaneous.
    """
    if scale == snapshots.scale:
        return snapshots
    speed, length, blockage = np.divide(scale, snapshots.scale).tolist()
    speed *= blockage
    return replace(
        snapshots,
        fluctuation=_Divided(snapshots.fluctuation, speed),
        mean=snapshots.mean / speed,
        variance=snapshots.variance / speed**2,
        points=snapshots.points / length,
        weights=snapshots.weights / length**2,
        dt=snapshots.dt * blockage,
        start=snapshots.start * blockage,
        scale=scale,
    )


def to_case(slices: Sequence[Snapshots], case: Conditions) -> list[Snapshots]:
    """Each slice at the case's speed and diameter, with no correction for blockage.

    Mere conditions know nothing of the slices, which then keep the ratios that they have.
    """
    ratios = {}
    if isinstance(case, Case):
        ratios = {z: case.ratios(part) for part, (z, _) in case.parts.items()}
    return [scaled(each, Scale(*ratios.get(each.z, each.scale[:2]))) for each in slices]


def open_scaled(paths: Sequence[StrPath], ratios: Sequence[Sequence[float]]) -> list[Snapshots]:
    """Snapshot stores, each at its ratios of wind speed and diameter."""
    pairs = zip(paths, ratios, strict=True)
    return [scaled(open_snapshots(path), Scale(*own)) for path, own in pairs]

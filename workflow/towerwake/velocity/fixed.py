"""The model at fixed points of a plane: from modal series to velocity."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.geometry.interpolation import Stencil, lateral_extent, stencil
from towerwake.model.marginals import NODES, apply_tables
from towerwake.model.wake import WakeModel
from towerwake.stream_function.functions import stream_modes
from towerwake.velocity.placement import fade, in_tower


@dataclass(frozen=True)
class Location:
    """Where points lie in a model's plane."""

    stencil: Stencil
    fade: Array  # (point,) 1 within the data, 0 in the undisturbed wind, NaN inside the tower
    points: Array | None = None  # (point, 2) x/D, y/D; not needed for the model's own points

    def __getitem__(self, points: Array) -> "Location":
        where = None if self.points is None else self.points[points]
        return Location(self.stencil[points], self.fade[points], where)


@dataclass(frozen=True)
class Probes:
    """Rows are (component, point)."""

    loadings: Array  # (row, mode) float32, scaled so that each row's series has unit variance
    mean: Array  # (row,) u/U
    spread: Array  # (row,) the standard deviation of u/U before any table
    tables: Array | None  # (row, node) u′/U

    def velocity(self, standard: Array, speed: float) -> Array:
        """(row, time) m/s from `loadings @ series`, which is overwritten."""
        if self.tables is None:
            standard *= (speed * self.spread).astype(np.float32)[:, None]
            standard += (speed * self.mean).astype(np.float32)[:, None]
        else:
            apply_tables(standard, speed * (self.tables + self.mean[:, None]), out=standard)
        return standard


def locate(wake: WakeModel, points: Array) -> Location:
    """Place (point, 2) coordinates x/D, y/D, whose x must lie within the data."""
    x = np.clip(points[:, 0], wake.points[:, 0].min(), wake.points[:, 0].max())
    sides = lateral_extent(wake.points, x)
    strength = np.where(in_tower(*points.T), np.nan, fade(points[:, 1], *sides))
    held = np.column_stack([x, points[:, 1].clip(*sides)])
    return Location(stencil(wake.points, held), strength, points)


def probes(wake: WakeModel, location: Location) -> Probes:
    onto, faded = location.stencil, np.tile(location.fade, len(wake.mean))
    if wake.stream and location.points is not None:
        # Interpolating or fading these modes would give them divergence.
        modes = stream_modes(wake.stream, location.points, len(wake.mean))
        strength = np.where(np.isnan(faded), np.nan, 1)
    else:
        modes, strength = onto(wake.modes), faded
    loadings = modes.reshape(wake.rank, -1).T
    variance = np.sum(loadings @ wake.covariance.astype(np.float32) * loadings, axis=1, dtype=float)
    spread = np.sqrt(np.maximum(variance, 1e-30))
    undisturbed = np.repeat(np.eye(len(wake.mean))[0], len(location.fade))
    tables = None
    if wake.marginals is not None:
        by_node = onto(wake.marginals.transpose(2, 0, 1)).reshape(len(NODES), -1)
        tables = (by_node * faded).T
    return Probes(
        loadings=np.ascontiguousarray(loadings / spread[:, None], dtype=np.float32),
        mean=undisturbed + faded * (onto(wake.mean).ravel() - undisturbed),
        spread=spread * strength,
        tables=tables,
    )

"""The model at fixed points of a plane: from modal series to velocity."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.geometry.interpolation import Stencil, lateral_extent, stencil
from towerwake.model.fields import QUANTILE_SCORES, PlaneStatistics
from towerwake.model.quantile_map import apply_tables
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
    """Rows are (component, point). The series s of each row is scaled to unit variance."""

    loadings: Array  # (row, mode) float32, for the remainder
    gains: Array | None  # (row, range) on the remainder, see `spectral_gain`
    patterns: Array  # (row, feature) float32, for the shedding
    mean: Array  # (row,) u/U
    spread: Array  # (row,) the standard deviation of u/U before any table
    tables: Array | None  # (row, node) u′/U
    # Unless the modes are stream functions, loadings = scale·stencil(modes), with a (row,) scale.
    interpolation: tuple[Stencil, Array] | None = None

    def velocity(self, standard: Array, speed: float) -> Array:
        """(row, time) m/s from s, which is overwritten."""
        if self.tables is None:
            standard *= (speed * self.spread).astype(np.float32)[:, None]
            standard += (speed * self.mean).astype(np.float32)[:, None]
            return standard
        return apply_tables(standard, speed * (self.tables + self.mean[:, None]))


def locate(wake: WakeModel, points: Array) -> Location:
    """Place (point, 2) coordinates x/D, y/D, whose x must lie within the data."""
    x = np.clip(points[:, 0], wake.points[:, 0].min(), wake.points[:, 0].max())
    sides = lateral_extent(wake.points, x)
    strength = np.where(in_tower(*points.T), np.nan, fade(points[:, 1], *sides))
    held = np.column_stack([x, points[:, 1].clip(*sides)])
    return Location(stencil(wake.points, held), strength, points)


def probes(wake: WakeModel, location: Location, fields: PlaneStatistics | None = None) -> Probes:
    """`fields` are those of a swaying tower's wake, to whose variance the remainder is scaled."""
    onto, faded = location.stencil, np.tile(location.fade, len(wake.mean))
    at = (fields or wake.fields).at(onto)
    if wake.stream and location.points is not None:
        # Interpolating or fading these modes would give them divergence.
        modes = stream_modes(wake.stream, location.points, len(wake.mean))
        patterns = np.tensordot(wake.shedding.patterns, modes, axes=1)
        if wake.shedding_gain is not None:
            patterns *= onto(wake.shedding_gain)
        strength = np.where(np.isnan(faded), np.nan, 1)
    else:
        modes, patterns, strength = onto(wake.modes), at.patterns, faded
    scale = np.ones_like(at.remainder) if fields is None else np.sqrt(at.remainder)
    modes = modes * scale
    loadings, patterns = (each.reshape(len(each), len(faded)).T for each in (modes, patterns))
    covariance = wake.spectrum.covariance.astype(np.float32)
    variance = np.sum(loadings @ covariance * loadings, axis=1, dtype=float)
    spread = np.sqrt(np.maximum(variance + np.sum(patterns**2, axis=1) / 2, 1e-30))
    gains = wake.spectral_gain
    undisturbed = np.repeat(np.eye(len(wake.mean))[0], len(location.fade))
    return Probes(
        loadings=np.ascontiguousarray(loadings / spread[:, None], dtype=np.float32),
        gains=None if gains is None else onto(gains).reshape(len(gains), -1).T,
        patterns=np.ascontiguousarray(patterns / spread[:, None], dtype=np.float32),
        mean=undisturbed + faded * (at.mean.ravel() - undisturbed),
        spread=spread * strength,
        tables=None
        if at.marginals is None
        else (at.marginals.reshape(len(QUANTILE_SCORES), -1) * faded).T,
        interpolation=None if wake.stream else (onto, scale.ravel() / spread),
    )

"""The arguments of a generator's step, checked and brought to the heights that use them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.model.tower import Levels, TowerModel
from towerwake.synthesis.gusts import span_average

FARTHEST_BESIDE = 4.0  # diameters from the wake's axis, beyond which a point's wind does not steer
ELONGATION = 3.0  # a point counts as this much nearer along the wind than across it


def checked_points(points: ArrayLike) -> Array:
    given = np.asarray(points, dtype=float)
    if given.shape[-1:] != (3,) or not np.isfinite(given).all():
        raise ConfigError(f"points: should be finite, of shape (..., 3) (got {given.shape})")
    return given


def checked_wind(wind: ArrayLike, points: Array) -> Array:
    """(3,) at the reference height, or (point, 3)."""
    given = np.asarray(wind, dtype=float)
    if given.shape not in ((2,), (3,), points.shape) or not np.isfinite(given).all():
        raise ConfigError(
            "wind: should be finite, and either u, v and perhaps w at the reference height, or of "
            f"the points' shape {points.shape} (got {given.shape})"
        )
    return given.reshape(-1, 3) if given.ndim > 1 else np.array([*given.tolist(), 0.0][:3])


def wind_at_tower(wind: ArrayLike, heights: Sequence[float]) -> tuple[Array, Array]:
    """The wind that `force` takes and its points, as `gust_of` takes them."""
    given, points = np.asarray(wind, dtype=float), np.outer(heights, [0, 0, 1])
    if given.shape == (len(heights), 2):
        given = np.pad(given, [(0, 0), (0, 1)])
    return checked_wind(given, points), points


def gust_of(model: TowerModel, steering: Levels, wind: Array, points: Array) -> Array | None:
    """(W/U)·exp(iθ) at the steering heights, from the wind at the (point, 3) that lie near them.

    It is None if no point lies within the wake's width.
    """
    if wind.ndim == 1:
        return np.full(len(steering.z), complex(*wind[:2]) / model.speed)
    speed, size = model.wind_speed(points[:, 2]), steering.diameter[-1]
    horizontal = wind[:, 0] + 1j * wind[:, 1]
    position = (points[:, 0] + 1j * points[:, 1]) * np.exp(-1j * np.angle(horizontal)) / size
    if not (near := (speed > 0) & (np.abs(position.imag) <= FARTHEST_BESIDE)).any():
        return None
    aside = np.hypot(position.imag, position.real / ELONGATION)[near]
    weights = span_average(steering.z / size, points[near, 2] / size, aside)
    return weights @ (horizontal[near] / speed[near])


def checked_displacement(displacement: ArrayLike, heights: Sequence[float], gust: complex) -> Array:
    """The motion across the wind `gust`: (1,) at the tower's top, or one for each of `heights`."""
    given = np.asarray(displacement, dtype=float)
    if given.ndim == 2 and given.shape[1] == 2:
        given = (given @ [1, 1j] * np.exp(-1j * np.angle(gust))).imag
    if given.shape not in ((), (1,), (len(heights),)) or not np.isfinite(given).all():
        raise ConfigError(
            f"displacement: should be a finite number in m, one for each of the {len(heights)} "
            f"heights `z`, or as many rows of x and y (got {displacement!r})"
        )
    return given.reshape(-1).copy()

"""The arguments of a generator's step, checked and brought to the heights that use them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.model.tower import Levels, TowerModel
from towerwake.synthesis.gusts import span_average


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


def gust_of(model: TowerModel, steering: Levels, wind: Array, z: Array) -> Array | None:
    """(W/U)·exp(iθ) at the steering heights, from the wind of points at the heights `z`."""
    if wind.ndim == 1:
        return np.full(len(steering.z), complex(*wind[:2]) / model.speed)
    speed = model.wind_speed(z)
    if not (blowing := speed > 0).all():
        wind, z, speed = wind[blowing], z[blowing], speed[blowing]
    if not z.size:
        return None
    weights = span_average(steering.z / steering.diameter[-1], z / steering.diameter[-1])
    return np.asarray((weights @ (wind[:, :2] / speed[:, None])).view(complex)[:, 0])


def checked_displacement(displacement: ArrayLike, heights: Sequence[float]) -> Array:
    """(1,) at the tower's top, or one for each of the ascending `heights`."""
    given = np.asarray(displacement, dtype=float)
    if given.shape not in ((), (1,), (len(heights),)) or not np.isfinite(given).all():
        raise ConfigError(
            f"displacement: should be a finite number in m, or one for each of the {len(heights)} "
            f"heights `z` (got {displacement!r})"
        )
    return given.reshape(-1).copy()

"""The heights at which the generator draws the wake."""

from itertools import pairwise
from math import ceil

import numpy as np

from towerwake.config.site import top_of
from towerwake.errors import ConfigError
from towerwake.model.tower import Levels, TowerModel

MOST_LEVELS = 2000


def default_spacing(model: TowerModel, z: list[float]) -> float:
    """Diameters. A point between two levels is too well correlated with both, unless they are near.

    Noise for each mode costs ten times as much as that for each band, so it gets fewer levels.
    """
    if model.wake.coherence is None or not z or not np.isfinite(z).all():
        return 0.5
    ends = np.minimum([z[0], z[-1]], top_of(model.tower))
    return float(np.clip(np.ptp(model.levels(ends).span) / 256, 0.125, 0.5))


def filled_levels(model: TowerModel, z: list[float], spacing: float) -> Levels:
    """The ascending heights `z` as far as they have a wake, with their gaps filled evenly."""
    if not z or not np.isfinite(z).all():
        raise ConfigError("z: should hold finite heights")
    top = top_of(model.tower)
    given = model.levels(np.unique(np.minimum(z, top)))
    counts = [max(ceil(gap / spacing - 1e-9), 1) for gap in np.diff(given.span)]
    if sum(counts) > MOST_LEVELS:
        raise ConfigError(f"z and spacing: make {sum(counts)} levels, of at most {MOST_LEVELS}")
    gaps = [np.linspace(*ends, n + 1) for ends, n in zip(pairwise(given.z), counts, strict=True)]
    heights = np.unique(np.concatenate([given.z, *gaps]))
    if z[0] > top or not model.has_wake(heights).any():
        raise ConfigError(f"z: the tower has no wake from {z[0]:g} to {z[-1]:g} m")
    return model.levels(heights[model.has_wake(heights)])

"""A study's load cases, read back from `summary.csv` and pooled over their realisations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from towerwake.base.arrays import Array
from towerwake.config import Loads
from towerwake.config.loads import CHANNELS
from towerwake.load_math.lifetime import pooled, standard_error
from towerwake.stores.store import StrPath


@dataclass(frozen=True)
class LoadCases:
    """A case is a wind speed and a pose. Poses are in the order of `settings.poses`."""

    table: pd.DataFrame
    settings: Loads

    @cached_property
    def speeds(self) -> Array:
        return np.unique(self.table["wind_speed"]).astype(float)

    def column(self, name: str) -> Array:
        """(channel, speed, pose, realisation)"""
        shape = (len(self.speeds), len(self.settings.poses), -1, len(CHANNELS))
        return np.moveaxis(np.reshape(np.asarray(self.table[name]), shape), -1, 0)

    def is_unstable(self, prefix: str = "") -> Array:
        """(speed, pose) whether any realisation is. The prefix "shadow_" asks of the shadow."""
        return np.asarray(self.column(f"{prefix}unstable")[0].any(axis=-1))

    def load(self, prefix: str = "") -> Array:
        """(channel, speed, pose) the DEL of all realisations together. NaN where it is unstable."""
        load = pooled(self.column(f"{prefix}del"), self.settings.wohler_exponent)
        return np.where(self.is_unstable(prefix), np.nan, load)

    @cached_property
    def error(self) -> Array:
        """(channel, speed, pose) the standard error of `load`."""
        return standard_error(self.column("del"), self.settings.wohler_exponent)

    @cached_property
    def worst(self) -> list[tuple[int, int, int]]:
        """Each channel's stable case with the largest DEL, as indices, unless none is stable."""
        if self.is_unstable().all():
            return []
        poses = len(self.settings.poses)
        return [(n, *divmod(int(np.nanargmax(each)), poses)) for n, each in enumerate(self.load())]


def read_cases(path: StrPath, settings: Loads) -> LoadCases:
    return LoadCases(pd.read_csv(path), settings)

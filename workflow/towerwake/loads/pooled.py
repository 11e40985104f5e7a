"""A sweep's loads, read back from `summary.csv` and pooled over their realisations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from towerwake.base.arrays import Array
from towerwake.config import Loads
from towerwake.config.loads import CHANNELS
from towerwake.load_math.lifetime import pooled, standard_error
from towerwake.loads.load_cases import ANGLES, SWEEP
from towerwake.loads.plan import OWN
from towerwake.loads.tables import read_table
from towerwake.stores.store import StrPath

KEYS = ["channel", "wind_speed", *ANGLES, "realisation"]
SHADOWED = ["mean", "min", "max", "del", "unstable"]


@dataclass(frozen=True)
class Sweep:
    """Some channels in one wind. A case is a wind speed and one of `settings.poses`."""

    summary: pd.DataFrame  # of all channels and winds
    settings: Loads
    channels: Sequence[str] = CHANNELS
    wind: str = OWN

    @cached_property
    def table(self) -> pd.DataFrame:
        """Its rows in the order of KEYS. The columns `shadow_*` are NaN if there is no shadow."""
        rows = self._rows(self.wind)
        if "shadow_del" in rows:
            return rows
        return rows.join(self._rows("shadow")[SHADOWED].add_prefix("shadow_"))

    @cached_property
    def speeds(self) -> Array:
        return np.unique(self.table["wind_speed"]).astype(float)

    @cached_property
    def exponents(self) -> Array:
        """(channel,) Wöhler's m."""
        if "wohler_exponent" not in self.table:
            return np.full(len(self.channels), self.settings.wohler_exponent)
        return self.column("wohler_exponent")[:, 0, 0, 0]

    def column(self, name: str) -> Array:
        """(channel, speed, pose, realisation)"""
        shape = len(self.channels), len(self.speeds), -1, self.table["realisation"].nunique()
        return np.reshape(np.asarray(self.table[name]), shape)

    def is_unstable(self, prefix: str = "") -> Array:
        """(speed, pose) whether any realisation is. The prefix "shadow_" asks of the shadow."""
        return (self.column(f"{prefix}unstable")[0] == 1).any(axis=-1)

    def load(self, prefix: str = "") -> Array:
        """(channel, speed, pose) the pooled DEL. It is NaN where a seed is unstable or failed."""
        loads = list(map(pooled, self.column(f"{prefix}del").astype(float), self.exponents))
        return np.where(self.is_unstable(prefix), np.nan, loads)

    @cached_property
    def error(self) -> Array:
        """(channel, speed, pose) the standard error of `load`."""
        return np.array(list(map(standard_error, self.column("del"), self.exponents)))

    @cached_property
    def worst(self) -> list[tuple[int, int, int]]:
        """Each channel's stable case with the largest DEL, as indices, unless none is stable."""
        if np.isnan(loads := self.load()).all():
            return []
        places = (divmod(int(np.nanargmax(each)), each.shape[1]) for each in loads)
        return [(channel, speed, pose) for channel, (speed, pose) in enumerate(places)]

    def _rows(self, wind: str) -> pd.DataFrame:
        rows = self.summary[
            (self.summary["wind"] == wind) & self.summary["channel"].isin(self.channels)
        ]
        order = {name: n for n, name in enumerate(self.channels)}
        return rows.sort_values(
            KEYS,
            key=lambda each: each.map(order) if each.name == "channel" else each,
            ignore_index=True,
        )


def read_sweep(path: StrPath, settings: Loads) -> Sweep:
    """A lone blade's table has one wind, and no case of it can fail."""
    table = read_table(path)
    lacking = {"wind": OWN, "dlc": SWEEP, "failed": False, "cause": ""}
    return Sweep(table.assign(**{k: v for k, v in lacking.items() if k not in table}), settings)

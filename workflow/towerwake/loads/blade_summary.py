"""`summary.csv`: a row for each wind speed, pose, realisation and channel."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from towerwake.base.progress import log
from towerwake.config.loads import CHANNELS
from towerwake.load_math.stability import MOST_GROWTH
from towerwake.loads.load_cases import ANGLES
from towerwake.stores.store import StrPath, open_store, staged

INFLOWS = ("wake", "shadow")
STATISTICS = ("mean", "std", "min", "max", "del", "tip_deflection")
CASE = ["wind_speed", *ANGLES]


def write_summary(stores: Iterable[StrPath], path: StrPath) -> None:
    table = pd.concat(map(_rows, stores)).sort_values([*CASE, "realisation"], kind="stable")
    with staged(path) as draft:
        table.to_csv(draft, index=False, float_format="%.9g")
    if unstable := int(table["unstable"].sum()) // len(CHANNELS):
        log.warning(
            "%s: the blade has negative damping in %d of %d load cases, or in a part of them. It "
            "vibrates by itself there, so the rows marked `unstable` are no wake loads.",
            *(path, unstable, len(table) // len(CHANNELS)),
        )


def _rows(path: StrPath) -> pd.DataFrame:
    store = open_store(path, "loads")
    axes = [[store.attrs["wind_speed"]], *(store[name] for name in ANGLES), [store.attrs["index"]]]
    names = [*CASE, "realisation", "channel"]
    table = pd.MultiIndex.from_product([*axes, CHANNELS], names=names).to_frame(index=False)
    wake, shadow = store["statistics"].reshape(len(INFLOWS), len(table), -1)
    table[list(STATISTICS)] = wake
    damping = np.full((len(INFLOWS), len(table), 1), np.nan)  # a rigid blade has no modes
    modes = np.array([""])
    if store.variables["mode"].shape[0]:
        modes = store["mode"].astype(object)
        damping = store["damping"].reshape(len(INFLOWS), -1, len(modes)).repeat(len(CHANNELS), 1)
    table["damping"], table["least_damped"] = damping[0].min(1), modes[damping[0].argmin(1)]
    # A store of format 2 has neither the growth nor what follows it.
    growth = (
        store["growth"] if "growth" in store.variables else np.ones(store["damping"].shape[:-1])
    )
    growth = growth.reshape(len(INFLOWS), -1).repeat(len(CHANNELS), 1)
    unstable = (damping.min(axis=2) < 0) | (growth > MOST_GROWTH)
    table["unstable"] = unstable[0]
    table[[f"shadow_{name}" for name in STATISTICS[:5]]] = shadow[:, :5]
    table["shadow_unstable"] = unstable[1]
    table["growth"], table["clearance"], table["continued"] = growth[0], np.nan, np.nan
    table["note"] = ""
    if "clearance" in store.variables:
        table["clearance"] = store["clearance"].repeat(len(CHANNELS))
        table["continued"] = store["continued"].ravel()
        table.loc[table["channel"] == CHANNELS[0], "note"] = store["note"].astype(object).ravel()
    return table

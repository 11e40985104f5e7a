"""The tables of a study of the whole turbine, from its batches' stores."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from towerwake.base.progress import log, track
from towerwake.load_math.channels import TABLE_NAMES
from towerwake.loads.design import (
    CONDITION,
    extreme_events,
    extremes_table,
    lifetime_table,
    write_lifetime_cycles,
)
from towerwake.loads.governing import beside_openfast, governing, governing_cases
from towerwake.loads.load_cases import ANGLES
from towerwake.loads.plan import OWN, LoadsPlan
from towerwake.stores.layout import Layout
from towerwake.stores.store import StrPath, open_store, staged


def write_tables(plan: LoadsPlan) -> None:
    """`summary.csv`, and those of a design."""
    layout, stores = Layout(plan.study.results), list(_stores(plan))
    summary = summary_table(track(stores, "stores", len(stores)))
    write_table(summary.drop(columns="store"), layout.loads_summary)
    first = summary[summary["channel"] == "flap"]
    cause = next(filter(None, first["cause"]), "").removesuffix(".")
    for column, what in (
        ("unstable", "vibrate by themselves, so they are no wake loads"),
        ("failed", f"have failed; the column `cause` says why. The first: {cause}"),
    ):
        if count := int(first[column].sum()):
            log.warning(
                "%s: %d of %d load cases %s.", layout.loads_summary, count, len(first), what
            )
    if design := plan.loads.design:
        extremes = extremes_table(summary, design)
        write_table(extremes, layout.loads_table("extremes.csv"))
        write_table(
            extreme_events(extremes, summary, layout), layout.loads_table("extreme_events.csv")
        )
        if "6.4" in design.cases:
            write_table(lifetime_table(summary, design), layout.loads_table("lifetime.csv"))
            write_lifetime_cycles(summary, design, layout.loads_table("lifetime_cycles.zarr"))


def write_governing(plan: LoadsPlan) -> None:
    layout = Layout(plan.study.results)
    table = governing(read_table(layout.loads_table("extremes.csv")))
    write_table(table.drop(columns="severity"), layout.loads_table("governing.csv"))


def openfast_reruns(plan: LoadsPlan) -> list[tuple[str, str, str]]:
    """The DLC, the wind and the store of each seed of each governing case, run in OpenFAST."""
    layout = Layout(plan.study.results)
    return [
        (dlc, OWN, layout.openfast(dlc, OWN, speed, index, pose, ".zarr"))
        for dlc, speed, pose in governing_cases(read_table(layout.loads_table("governing.csv")))
        for index in range(plan.study.output.realisations)
    ]


def write_beside_openfast(plan: LoadsPlan) -> None:
    layout, reruns = Layout(plan.study.results), summary_table(openfast_reruns(plan))
    table = beside_openfast(read_table(layout.loads_table("governing.csv")), reruns)
    write_table(table, layout.loads_table("openfast.csv"))


def summary_table(stores: Iterable[tuple[str, str, str]]) -> pd.DataFrame:
    """A row for each history and channel, from each store's DLC, wind and path."""
    table = pd.concat((_rows(*each) for each in stores), ignore_index=True)
    order = [*CONDITION, "realisation"]
    table["wind"] = pd.Categorical(table["wind"], table["wind"].unique())
    table = table.sort_values(order, kind="stable", ignore_index=True)
    return table.assign(wind=table["wind"].astype(str))


def write_table(table: pd.DataFrame, path: StrPath) -> None:
    with staged(path) as draft:
        table.to_csv(draft, index=False, float_format="%.9g")


def read_table(path: StrPath) -> pd.DataFrame:
    """A name stays text, even if it looks like a number, and an empty text stays empty."""
    texts = dict.fromkeys(["dlc", "wind", "least_damped", "cause", "note"], str)
    with Path(path).open(encoding="utf-8") as file:
        numbers = {name: [""] for name in file.readline().strip().split(",") if name not in texts}
    return pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=numbers)


def _stores(plan: LoadsPlan) -> Iterator[tuple[str, str, str]]:
    for dlc, wind, speed, index in plan.batch_keys():
        yield from ((dlc, plan.winds[wind], path) for path in plan.stores(dlc, wind, speed, index))


def _rows(dlc: str, wind: str, path: str) -> pd.DataFrame:
    store = open_store(path, "turbine_loads")
    names = [TABLE_NAMES.get(name, name) for name in store["channel"]]
    axes = [[store.attrs["wind_speed"]], *(store[name] for name in ANGLES), [store.attrs["index"]]]
    table = pd.MultiIndex.from_product(
        [*axes, names], names=["wind_speed", *ANGLES, "realisation", "channel"]
    ).to_frame(index=False)
    statistics = dict(
        zip(store["statistic"], store["statistics"].reshape(len(table), -1).T, strict=True)
    )
    stability = store["stability"].reshape(-1, 4).repeat(len(names), axis=0)
    words = {
        name: store[name].astype(object).repeat(len(names))
        for name in ("least_damped", "cause", "note")
    }
    return table.assign(
        **statistics,
        wohler_exponent=np.resize(store["wohler_exponent"], len(table)),
        damping=stability[:, 0],
        least_damped=words["least_damped"],
        frequency=stability[:, 1],
        growth=stability[:, 2],
        unstable=stability[:, 3] == 1,
        failed=words["cause"] != "",
        cause=words["cause"],
        note=np.where(table["channel"] == "flap", words["note"], ""),
        dlc=dlc,
        wind=wind,
        store=path,
    )[table["channel"] != "Azimuth"]

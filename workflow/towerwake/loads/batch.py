"""One batch of the whole turbine's load cases, as a store."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from towerwake.ambient.opening import open_ambient
from towerwake.base.arrays import Array
from towerwake.base.progress import log, track
from towerwake.config import Sampling
from towerwake.config.loads import CHANNELS
from towerwake.errors import CaseError
from towerwake.load_math.channels import FIRST_BLADE, Channel, all_channels, channel_dataset
from towerwake.load_math.extremes import (
    EXTREMES,
    MEAN_BINS,
    RANGE_BINS,
    cycle_limits,
    cycle_matrix,
    events,
)
from towerwake.load_math.fatigue import cycles, fatigue_share, load_of_cycles
from towerwake.loads.load_cases import ANGLES, SWEEP
from towerwake.loads.plan import WITHOUT_WAKE, Batch
from towerwake.loads.solvers import CaseResult, CaseRunner
from towerwake.loads.wind import realisation_for
from towerwake.model.tower import TowerModel
from towerwake.stores.store import StrPath, create_store, open_store, require_space
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.state import RotorState

KIND = "turbine_loads"
STATISTICS = ("mean", "std", "min", "max", "del", "continued")
CONDITION = ("damping", "frequency", "growth", "unstable")
WORDS = ("least_damped", "cause", "note")


def runner_for(batch: Batch, turbine: Turbine, model: TowerModel) -> CaseRunner:
    """`model` is that of the batch's wake, speed and profile."""
    ambient = open_ambient(batch.ambient) if batch.ambient else None
    sampling = Sampling(duration=batch.duration, dt=batch.dt)
    wind = realisation_for(turbine, model, sampling, batch.seed, batch.index, ambient, batch.gusts)
    return CaseRunner(wind, batch.solver, batch.wind if batch.wind in WITHOUT_WAKE else "wake")


def write_batch(batch: Batch, runner: CaseRunner, path: StrPath) -> None:
    """A case that fails has NaN and its `cause`. OpenFAST's own file goes beside the store."""
    case, axis, table = batch.case, runner.wind.axis, _Tables(batch, runner)
    sizes = {name: len(getattr(case, name)) for name in ANGLES}
    kept = {**table.channels, **{name: table.channels[FIRST_BLADE[name]] for name in CHANNELS}}
    kept = kept if batch.keep_histories else {}
    require_space(
        path, 4 * axis.steps * len(kept) * case.count, "set `loads.keep_histories: false`"
    )
    with create_store(path, KIND, batch.model_dump(mode="json")) as store:
        histories = {
            name: store.create(
                name,
                {**sizes, "time": axis.steps},
                "f4",
                each.units,
                (1, 1, 1, axis.steps),
                long_name=each.meaning,
            )
            for name, each in kept.items()
        }
        arrays = {
            name: store.create(
                name,
                sizes | dims,
                kind,
                None,
                (1, *[*(sizes | dims).values()][1:]),
                packed=name == "cycles",
            )
            for name, (dims, kind) in table.layout.items()
        }
        words: list[list[str]] = []
        states = track(case.states(runner.wind.turbine.blades), "load cases", case.count)
        for row, (_, same_yaw) in enumerate(groupby(states, lambda state: state.yaw)):
            found = []  # a yaw's tables are written together, and each history as it is made
            for state, at in zip(
                same_yaw, np.ndindex(sizes["pitch"], sizes["azimuth"]), strict=False
            ):
                try:
                    result = runner.run(state, Path(path).with_suffix(".outb"))
                except CaseError as error:
                    log.warning("A load case at %g m/s has failed: %s", case.speed, error)
                    found.append(table.failed())
                    words.append(["", str(error), ""])
                else:
                    found.append(table.of(result, state))
                    words.append([result.stability.least_damped, "", "\n".join(result.cautions)])
                where = tuple(slice(n, n + 1) for n in (row, *at))
                for name, variable in histories.items():
                    values = (
                        np.nan
                        if words[-1][1]
                        else result.channels[FIRST_BLADE.get(name, name)].data
                    )
                    variable[where] = np.broadcast_to(values, (1, 1, 1, axis.steps))
            for name, variable in arrays.items():
                variable[row : row + 1] = np.reshape(
                    [each[name] for each in found], (1, *variable.shape[1:])
                )
        for name, texts in zip(WORDS, np.array(words, str).T, strict=True):
            store.add(name, ANGLES, texts.reshape(*sizes.values()))
        for name in ANGLES:
            store.add(name, [name], getattr(case, name), "degree")
        for name, labels in table.labels.items():
            store.add(name, [name], np.array(labels, str))
        store.add("wohler_exponent", ["channel"], table.exponents)
        if kept:
            store.add("time", ["time"], axis.time, "s")
        store.attrs.update(
            turbine=runner.wind.turbine.name,
            solver=batch.solver.solver,
            wind_speed=case.speed,
            seed=batch.seed,
            index=batch.index,
            dt=axis.dt,
        )


def stored_history(path: StrPath, state: RotorState) -> xr.Dataset:
    """The channels of one state of the rotor, from a store that keeps its histories."""
    store = open_store(path, KIND)
    angles = state.yaw, state.pitch[0], state.azimuth
    at = tuple(
        int(np.abs(store[n] - value).argmin()) for n, value in zip(ANGLES, angles, strict=True)
    )
    if cause := store["cause"][at]:
        raise CaseError(f"{path}: this case has failed, and has no history: {cause}")
    series = {name: store.variables[name][at] for name in all_channels(len(state.pitch))}
    return channel_dataset(store["time"], series, len(state.pitch))


@dataclass(frozen=True)
class _Tables:
    """What is kept of each history."""

    batch: Batch
    runner: CaseRunner

    @cached_property
    def channels(self) -> dict[str, Channel]:
        return all_channels(self.runner.wind.turbine.blades)

    @cached_property
    def exponents(self) -> Array:
        blade, steel = self.batch.exponents
        return np.array([blade if each.of_blade else steel for each in self.channels.values()])

    @cached_property
    def labels(self) -> dict[str, Sequence[str]]:
        return {
            "channel": list(self.channels),
            "statistic": STATISTICS,
            "extreme": EXTREMES,
            "simultaneous": ["time", *self.channels],
            "quantity": CONDITION,
        }

    @cached_property
    def layout(self) -> dict[str, tuple[dict[str, int], str]]:
        """Each array's further dimensions, and its type. Only fatigue cases have `cycles`."""
        sizes = {name: len(labels) for name, labels in self.labels.items()}
        sizes |= {"range": RANGE_BINS, "mean": MEAN_BINS, "limit": 3}
        arrays = {
            "statistics": ("channel statistic", "f8"),
            "stability": ("quantity", "f8"),
            "events": ("channel extreme simultaneous", "f4"),
        }
        if self.batch.case.dlc in (SWEEP, "6.4"):
            arrays |= {
                "cycles": ("channel range mean", "f4"),
                "cycle_limits": ("channel limit", "f8"),
            }
        return {
            name: ({dim: sizes[dim] for dim in dims.split()}, kind)
            for name, (dims, kind) in arrays.items()
        }

    def failed(self) -> dict[str, Array]:
        return {name: np.full([*dims.values()], np.nan) for name, (dims, _) in self.layout.items()}

    def of(self, result: CaseResult, state: RotorState) -> dict[str, Any]:
        data, modes, axis = result.channels, result.stability, self.runner.wind.axis
        series = np.array([data[name].data for name in self.channels])
        counted = [cycles(each) for each in series]
        loads = [
            load_of_cycles(each, axis.steps * axis.dt, m)
            for each, m in zip(counted, self.exponents, strict=True)
        ]
        spread = (series - series[:, :1]).std(axis=1)  # which is exactly 0 for a steady load
        columns = series.mean(axis=1), spread, series.min(axis=1), series.max(axis=1), loads
        least = np.argsort(modes.damping)[:1]  # a rigid turbine has no mode
        damping, frequency = (
            [*each[least], np.nan][0] for each in (modes.damping, modes.frequency)
        )
        found = {
            "statistics": np.column_stack([*columns, self._continued(state)]),
            "stability": [damping, frequency, modes.growth, modes.is_unstable],
            "events": events(series, axis.time),
        }
        if "cycles" in self.layout:
            found["cycle_limits"] = limits = [cycle_limits(each) for each in counted]
            found["cycles"] = list(map(cycle_matrix, counted, limits))
        return found

    def _continued(self, state: RotorState) -> Array:
        """(channel,) the share of the DEL that is due to the wake beyond its data.

        It takes a second run, so only the first realisation has it.
        """
        if self.batch.index:
            return np.full(len(self.channels), np.nan)
        try:
            both = self.runner.within_the_data(state)
        except CaseError:
            return np.full(len(self.channels), np.nan)
        return np.array(
            [
                fatigue_share(both[0][name].data, both[1][name].data, m) if both else 0.0
                for name, m in zip(self.channels, self.exponents, strict=True)
            ]
        )

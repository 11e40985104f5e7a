"""One batch of the whole turbine's load cases, as a store."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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
from towerwake.stores.chunks import Variable
from towerwake.stores.store import StoreWriter, StrPath, create_store, open_store, require_space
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
    case, axis, tables = batch.case, runner.wind.axis, _Tables(batch, runner)
    sizes = {name: len(getattr(case, name)) for name in ANGLES}
    size = 4 * axis.steps * len(tables.channels) * case.count * batch.keep_histories
    require_space(path, size, "set `loads.keep_histories: false`")
    with create_store(path, KIND, batch.model_dump(mode="json")) as store:
        histories, arrays = _create_arrays(store, tables, sizes)
        words, of_yaw = [], []  # a yaw's tables are written together
        states = track(case.states(runner.wind.turbine.blades), "load cases", case.count)
        for state, at in zip(states, np.ndindex(*sizes.values()), strict=True):
            try:
                result = runner.run(state, Path(path).with_suffix(".outb"))
            except CaseError as error:
                log.info("A load case at %g m/s has failed: %s", case.speed, error)
                series = dict.fromkeys(tables.channels, np.full(axis.steps, np.nan))
                of_yaw.append(tables.failed())
                words.append(["", str(error), ""])
            else:
                series = {name: result.channels[name].data for name in tables.channels}
                of_yaw.append(tables.of(result, state))
                words.append([result.stability.least_damped, "", "\n".join(result.cautions)])
            where = tuple(slice(n, n + 1) for n in at)
            for name, variable in histories.items():
                variable[where] = series[FIRST_BLADE.get(name, name)][None, None, None]
            if len(of_yaw) == sizes["pitch"] * sizes["azimuth"]:
                for name, variable in arrays.items():
                    values = [each[name] for each in of_yaw]
                    variable[where[0]] = np.reshape(values, (1, *variable.shape[1:]))
                of_yaw.clear()
        for name, texts in zip(WORDS, np.array(words, str).T, strict=True):
            store.add(name, ANGLES, texts.reshape(*sizes.values()))
        store.attrs.update(
            turbine=runner.wind.turbine.name,
            solver=batch.solver.solver,
            wind_speed=case.speed,
            seed=batch.seed,
            index=batch.index,
            dt=axis.dt,
        )


def _create_arrays(
    store: StoreWriter, tables: "_Tables", sizes: dict[str, int]
) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """Write the coordinates, and return the histories and the tables that are to be filled."""
    for name in ANGLES:
        store.add(name, [name], getattr(tables.batch.case, name), "degree")
    for name, labels in tables.labels.items():
        store.add(name, [name], np.array(labels, str))
    store.add("wohler_exponent", ["channel"], tables.exponents)
    histories, arrays, axis = {}, {}, tables.runner.wind.axis
    if tables.batch.keep_histories:
        store.add("time", ["time"], axis.time, "s")
        dims, chunks = sizes | {"time": axis.steps}, (1, 1, 1, axis.steps)
        for name in (*CHANNELS, *tables.channels):
            units, meaning, _ = tables.channels[FIRST_BLADE.get(name, name)]
            histories[name] = store.create(name, dims, "f4", units, chunks, long_name=meaning)
    for name, (more, kind) in tables.layout.items():
        _, *of_yaw = (sizes | more).values()
        arrays[name] = store.create(name, sizes | more, kind, None, (1, *of_yaw), name == "cycles")
    return histories, arrays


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
        if self.batch.index or isinstance(self.runner.wind.turbine.whole, str):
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

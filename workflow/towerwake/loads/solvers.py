"""Load cases of the whole turbine, in our solver or in OpenFAST, as Datasets of named channels."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from pathlib import Path

import numpy as np
import xarray as xr

from towerwake.base.arrays import Array
from towerwake.config.loads import SolverSettings, settling_time
from towerwake.errors import CaseError, DataError
from towerwake.inflow.wind import FreeWind, Inflow, WindDraw, swept_points
from towerwake.load_math.channels import RESULTANTS, channel_dataset
from towerwake.load_math.stability import Stability
from towerwake.loads.cautions import cautions, induction, ringing, unsettled
from towerwake.loads.openfast_start import bent_tower, calm_time
from towerwake.loads.placing import tip_clearance
from towerwake.loads.whole.machine import WholeTurbine, whole_turbine
from towerwake.loads.whole.solve import Solution, solve
from towerwake.loads.wind import Realisation
from towerwake.openfast.run import run_openfast
from towerwake.turbine.state import RotorState
from towerwake.velocity.placement import in_continued_part

NO_MODES = Stability([], np.zeros(0))


@dataclass(frozen=True)
class CaseResult:
    channels: xr.Dataset
    stability: Stability
    cautions: list[str]


@dataclass(frozen=True, eq=False)
class CaseRunner:
    """Runs any states of the rotor in one realisation, which they share.

    `tower` is "wake", "shadow" for a load code's steady one, or "no_tower".
    """

    wind: Realisation
    settings: SolverSettings
    tower: str = "wake"

    def run(self, state: RotorState, keep: Path | None = None) -> CaseResult:
        """A case without a result is a `CaseError`. `keep` takes OpenFAST's own output file."""
        wind, settings, turbine = self.wind, self.settings, self.wind.turbine
        wind.check(state.poses, state.turns)
        inflow, where = self._inflow(state), f"At {state} the turbine"
        if settings.solver == "openfast":
            data, stability, found = self._in_openfast(state, inflow, where, keep)
        else:
            solution = self._solve(state, inflow)
            data, stability, found = self._dataset(solution), solution.stability, []
        data = self._with_derived(data, state)
        tips = [data[name].data for name in data if str(name).startswith("TipD")]
        found += cautions(
            where, turbine.blade, stability, np.abs(tips).max(), data["TipClearance"].data.min()
        )
        found += induction(
            where, abs(data["RotSpeed"].data.mean()) * np.pi / 30 * turbine.radius, wind.speed
        )
        if not inflow.is_steady:
            found += unsettled(stability, inflow.settling, wind.axis.steps * wind.axis.dt)
        return CaseResult(data, stability, found)

    def within_the_data(self, state: RotorState) -> list[xr.Dataset] | None:
        """Our solver's case with and without the wake's continued part, if a blade meets it."""
        model = self.wind.model
        if model is None or self.tower != "wake":
            return None
        if not in_continued_part(model, swept_points(self.wind.turbine, state)[0]).any():
            return None
        inflow = self._inflow(state)
        cut = replace(inflow, wake=inflow.wake._replace(continued=0.0))
        both = self._solve(state, inflow), solve(self.whole, state, cut)
        return [self._with_derived(self._dataset(each), state) for each in both]

    @cached_property
    def whole(self) -> WholeTurbine:
        return whole_turbine(self.wind.turbine, self.settings)

    @cached_property
    def _last(self) -> dict[tuple[str, RotorState], Inflow | Solution]:
        """The wind and the solution of the last state."""
        return {}

    def _in_openfast(
        self, state: RotorState, inflow: Inflow, where: str, keep: Path | None
    ) -> tuple[xr.Dataset, Stability, list[str]]:
        """Our solver runs first. It tells how to start, and whether a vibration is a stall."""
        settings, given, ours, calm = self.settings, self.settings.openfast, None, 0
        if keep:
            keep.unlink(missing_ok=True)  # a case that fails must not leave an earlier one's
        with suppress(DataError, CaseError):
            start = bent_tower(self.whole, state)
            given = given.model_copy(update={"overrides": start | given.overrides})
            ours = self._solve(state, inflow)
            calm = 0 if settings.settling else calm_time(self.whole, state, ours, inflow.settling)
        options = settings.model_dump(include={"air_density", "damping"})
        data = run_openfast(
            self.wind.turbine, state, inflow, given, **options, calm=calm, keep=keep
        )
        if ours is None:
            return data, NO_MODES, []
        found = [] if ours.stability.is_unstable else ringing(where, data, ours.series)
        return data, ours.stability, found

    def _inflow(self, state: RotorState) -> Inflow:
        if not isinstance(inflow := self._last.get(("wind", state)), Inflow):
            self._last.clear()  # first, so that two winds are never held
            own = self.settings.solver == "turbine"
            inflow = self._draw.inflow(state, self.whole.turbine if own else None)
            self._last["wind", state] = inflow
        return inflow

    def _solve(self, state: RotorState, inflow: Inflow) -> Solution:
        if not isinstance(solution := self._last.get(("loads", state)), Solution):
            solution = self._last["loads", state] = solve(self.whole, state, inflow)
        return solution

    @cached_property
    def _draw(self) -> WindDraw:
        wind, axis = self.wind, self.wind.axis
        settling = settling_time(self.settings, axis.steps * axis.dt)
        times = axis.dt, axis.steps, ceil(settling / axis.dt - 1e-6)
        return WindDraw(
            FreeWind(wind.turbine, wind.speed, wind.profile, wind.ambient, *times),
            None if self.tower == "no_tower" else wind.model,
            *(wind.seed, wind.index, wind.gusts, self.settings.wake_spacing),
            wind.turbine.tower_drag if self.tower == "shadow" else 0.0,
        )

    def _dataset(self, solution: Solution) -> xr.Dataset:
        return channel_dataset(self.wind.axis.time, solution.series, self.wind.turbine.blades)

    def _with_derived(self, data: xr.Dataset, state: RotorState) -> xr.Dataset:
        series = {
            name: np.hypot(data[x].data, data[y].data)
            for name, (x, y) in RESULTANTS.items()
            if x in data
        }
        series["TipClearance"] = self._clearance(data, state)
        return data.assign(channel_dataset(data["time"].data, series, len(state.pitch)))

    def _clearance(self, data: xr.Dataset, state: RotorState) -> Array:
        """(time,) the nearest tip's distance to the bent tower, m."""
        wind, shift = self.wind, np.column_stack([data["YawBrTDxp"], data["YawBrTDyp"]])
        turned, gaps = np.radians(data["Azimuth"].data - state.azimuth), []
        for n, pose in enumerate(state.poses, 1):
            tip = np.array([data[f"TipDxb{n}"], data[f"TipDyb{n}"]])
            gaps.append(tip_clearance(wind.tower, wind.turbine, pose, turned, tip, shift))
        return np.min(gaps, axis=0)

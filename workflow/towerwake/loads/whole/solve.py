"""One load case of the whole turbine."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, even_size, pieces
from towerwake.errors import CaseError
from towerwake.inflow.wind import Inflow
from towerwake.load_math.channels import channels
from towerwake.load_math.stability import WINDOW, Stability
from towerwake.loads.whole.equations import new_work
from towerwake.loads.whole.machine import WholeTurbine
from towerwake.loads.whole.stability import equilibrium, stability, total
from towerwake.loads.whole.stepping import Motion, Sums, advance
from towerwake.turbine.state import RotorState

LONGEST_PART = 0.025  # s
# The most that ω·h may be: for the first edgewise mode, and for a blade's last. At 1.1 the higher
# modes are up to 8 % too slow, which moves the extremes of the yaw moment by 6 %.
FIRST_PHASE_STEP, LAST_PHASE_STEP = 0.2, 0.75
FASTEST_TIP = 120.0  # m/s, beyond any rotor's design
BREAKING_TIP = 60.0  # m/s, beyond idling: a solution that breaks then has run away


@dataclass(frozen=True)
class Solution:
    series: dict[str, Array]  # (time,) of each channel
    stability: Stability


class Run:
    """A turbine in its wind, from the start of the settling on, where it is in equilibrium."""

    def __init__(self, whole: WholeTurbine, state: RotorState, inflow: Inflow) -> None:
        if inflow.is_steady and not state.turns:
            inflow = inflow.at_once()
        self.inflow, self.machine = inflow, whole.machine(state)
        self.time, self.work = -inflow.settling, new_work(self.machine)
        omega = 2 * np.pi * whole.modes.frequency
        limits = FIRST_PHASE_STEP / omega[:2].max(initial=1), LAST_PHASE_STEP / omega.max(initial=1)
        self.parts = ceil(inflow.dt / (whole.settings.step or min(LONGEST_PART, *limits)) - 1e-9)

        start = np.zeros((2, len(self.machine.moves)))
        spin = 0 if state.rpm == "free" else state.rpm * np.pi / 30
        start[:, whole.core - 2] = np.radians(state.azimuth) + spin * self.time, spin
        nodes = np.array([whole.turbine.node_positions(pose) for pose in state.poses])
        at_blades, at_tower = inflow.at(
            np.array([self.time]), nodes[None], whole.tower.strips[None]
        )
        wind = np.vstack([*at_blades[0], at_tower[0]])
        x, v = equilibrium(self.machine, start, wind)
        lags = np.zeros((nodes.size // 3 if whole.settings.admittance else 0, 3))
        self.motion = Motion(np.array([x, v, 0 * v, v, v, v]), np.array([wind.T.copy()] * 4), lags)

    def advance(self, out: Array) -> Sums:
        """Take a step for each row of the (step, channel) `out`."""
        machine, inflow, dt, points = (
            self.machine,
            self.inflow,
            self.inflow.dt,
            self.motion.winds.shape[2],
        )
        shapes: tuple[Any, ...] = (
            (2, len(machine.moves)),
            (points, 3),
            (points - len(machine.tower.drag), 11),
            1,
        )
        sums, field = (
            Sums(*map(np.zeros, shapes)),
            inflow.field(self.time, self.time + (len(out) + 1) * dt),
        )
        advance(
            machine,
            field,
            inflow.wake,
            self.time,
            dt,
            self.parts,
            self.motion,
            *self.work,
            sums,
            out,
        )
        self.time += len(out) * dt
        return sums


def solve(whole: WholeTurbine, state: RotorState, inflow: Inflow) -> Solution:
    """The channels over the record, and the modes. A rotor that runs away is a `CaseError`."""
    run, names = Run(whole, state, inflow), list(channels(whole.turbine.blades))
    lead = round(inflow.settling / inflow.dt) - 1  # the steps that end before time 0
    values = np.empty((lead + inflow.steps, len(names)))
    windows, seconds = [], []
    for stretch in (values[:lead], values[lead:]):
        for part in pieces(len(stretch), even_size(len(stretch), ceil(WINDOW / inflow.dt))):
            sums = run.advance(stretch[part])
            _check(whole, state, stretch[part], inflow.dt, run.time)
            if run.time > -inflow.settling / 2:  # the wind has risen
                windows.append(sums)
                seconds.append((part.stop - part.start) * inflow.dt)
    values[:, 0] %= 360
    if inflow.free.ambient is None and not state.turns:  # neither a gust nor a turn comes and goes
        windows, seconds = [total(windows)], [0.0]
    modes = stability(whole, run.machine, windows, np.array(seconds), state.turns)
    return Solution(dict(zip(names, values[lead:].T.copy(), strict=True)), modes)


def _check(whole: WholeTurbine, state: RotorState, values: Array, dt: float, time: float) -> None:
    """A rotor that runs away soon breaks the solution, so its speed counts up to that moment."""
    bounded = np.logical_and.accumulate(
        np.abs(values[:, 4:6]).max(axis=1) < whole.turbine.blade.length
    )
    last_second = values[bounded, 1][-ceil(1 / dt) :]
    rpm = abs(np.median(last_second)) if len(last_second) else 0.0
    tip = rpm * np.pi / 30 * whole.turbine.radius
    feathered = np.abs(np.cos(np.radians(state.pitch))).max() < 0.3  # then a stall has flung it
    fastest = FASTEST_TIP if bounded[-1] else np.inf if feathered else BREAKING_TIP
    if state.rpm == "free" and tip > fastest:
        raise CaseError(
            f"at {state} the free rotor runs away: it has reached {rpm:.3g} rpm, with its tips at "
            f"{tip:.0f} m/s. Feather the blades or lock the rotor"
        )
    if not bounded[-1]:
        raise CaseError(
            f"at {state} the blades' vibration grows without bound, by {time:z.0f} s. Steady "
            "polars cannot follow such a stall: check the case with a dynamic-stall model"
        )

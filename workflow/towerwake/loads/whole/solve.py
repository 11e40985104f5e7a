"""One load case of the whole turbine."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from towerwake.base.arrays import Array, even_size, pieces
from towerwake.errors import CaseError
from towerwake.inflow.wind import Inflow
from towerwake.load_math.channels import channels
from towerwake.load_math.stability import WINDOW, Stability
from towerwake.loads.whole.equations import new_work
from towerwake.loads.whole.machine import WholeTurbine
from towerwake.loads.whole.stability import equilibrium, scheme_of, stability, total
from towerwake.loads.whole.stepping import Motion, Sums, advance, sample_wind
from towerwake.turbine.state import RotorState

LONGEST_PART = 0.02  # s
# The most that ω·h may be: for the first edgewise mode, whose frequency is then 0.2 % low, and for
# a blade's last, which the air's damping would feed if a part were a quarter of its period.
FIRST_PHASE_STEP, LAST_PHASE_STEP = 0.15, 0.9
FASTEST_TIP = 120.0  # m/s, beyond any rotor's design


@dataclass(frozen=True)
class Solution:
    series: dict[str, Array]  # (time,) of each channel
    stability: Stability


class Run:
    """A turbine in its wind, from the start of the settling on."""

    def __init__(self, whole: WholeTurbine, state: RotorState, inflow: Inflow) -> None:
        if inflow.is_steady and not state.turns:
            inflow = inflow.at_once()
        self.inflow, self.machine = inflow, whole.machine(state)
        self.time, self.work = -inflow.settling, new_work(self.machine)
        omega = 2 * np.pi * whole.modes.frequency
        limits = FIRST_PHASE_STEP / omega[:2].max(initial=1), LAST_PHASE_STEP / omega.max(initial=1)
        self.parts = ceil(inflow.dt / min(LONGEST_PART, *limits) - 1e-9)
        self.scheme = scheme_of(self.machine, inflow.dt / self.parts)

        start, spin = (
            np.zeros((2, len(self.machine.moves))),
            0 if state.rpm == "free" else state.rpm * np.pi / 30,
        )
        start[:, whole.core - 2] = np.radians(state.azimuth) + spin * self.time, spin
        nodes = np.empty((whole.turbine.blades, len(whole.sections.twist), 3))
        wind = np.empty((len(self.work.air), 3))
        for _ in range(2):  # the second time, with the wind where the first has bent the blades
            sample_wind(
                self.machine,
                inflow.field(self.time, self.time),
                inflow.wake,
                self.time,
                start[0],
                nodes,
                wind,
            )
            start = equilibrium(self.machine, start, wind)
        lags = np.zeros((nodes[..., 0].size if whole.settings.admittance else 0, 3))
        state_rows = np.array([start[0], start[1], 0 * start[1], start[1], start[1]])
        self.motion = Motion(state_rows, np.array([wind] * 4), lags)

    def advance(self, out: Array) -> Sums:
        """Take a step for each row of the (step, channel) `out`."""
        machine, inflow, dt = self.machine, self.inflow, self.inflow.dt
        points, size = len(self.work.air), len(machine.moves)
        sums = Sums(
            *map(np.zeros, ((2, size), (points, 3), (points - len(machine.tower.drag), 11), 1))
        )
        field = inflow.field(self.time, self.time + (len(out) + 1) * dt)
        advance(
            machine,
            field,
            inflow.wake,
            self.scheme,
            self.time,
            dt,
            self.parts,
            self.motion,
            self.work,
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
            _check(whole, state, stretch[part], run.time)
            if run.time > -inflow.settling / 2:  # the wind has risen
                windows.append(sums)
                seconds.append((part.stop - part.start) * inflow.dt)
    values[:, 0] %= 360
    if inflow.free.ambient is None and not state.turns:  # neither a gust nor a turn comes and goes
        windows, seconds = [total(windows)], [0.0]
    modes = stability(whole, run.machine, windows, np.array(seconds), state.turns)
    return Solution(dict(zip(names, values[lead:].T.copy(), strict=True)), modes)


def _check(whole: WholeTurbine, state: RotorState, values: Array, time: float) -> None:
    rpm = np.abs(values[:, 1].mean())
    if state.rpm == "free" and (tip := rpm * np.pi / 30 * whole.turbine.radius) > FASTEST_TIP:
        raise CaseError(
            f"at {state} the free rotor runs away: it has reached {rpm:.3g} rpm, with its tips at "
            f"{tip:.0f} m/s. Feather the blades or lock the rotor"
        )
    if not np.abs(values[:, 4:6]).max() < whole.turbine.blade.length:
        raise CaseError(
            f"at {state} the blades' vibration grows without bound, by {time:z.0f} s. Steady "
            "polars cannot follow such a stall: check the case with a dynamic-stall model"
        )

"""How OpenFAST starts a case, so that its record holds the wind's loads and not those of the start.

ElastoDyn can start with a bent tower, but not with each blade bent in its own way. So their weight
strikes the blades, and an edgewise mode rings for minutes. Our own solver tells for how long.
"""

from math import ceil

import numpy as np

from towerwake.config import WindProfile
from towerwake.inflow.wind import FreeWind, WindDraw
from towerwake.load_math.channels import channels
from towerwake.load_math.stability import Stability
from towerwake.loads.cautions import negligible_moment
from towerwake.loads.whole.machine import WholeTurbine
from towerwake.loads.whole.solve import Run, Solution
from towerwake.loads.whole.stability import at_rest, standstill
from towerwake.turbine.state import RotorState

MOST_RINGING = 0.25  # its amplitude at time 0, over the standard deviation that the wind causes
LONGEST_CALM = 2.0  # settling times
DT, STEPS = 0.05, 100  # of the run that finds the first amplitude


def bent_tower(whole: WholeTurbine, state: RotorState) -> dict[str, float]:
    """ElastoDyn's lines for a tower that starts as the weight bends it."""
    top = whole.tower.top
    shift = at_rest(whole, state)[1][0, : len(top)] @ top
    return {"TTDspFA": round(float(shift[0]), 6), "TTDspSS": round(float(shift[1]), 6)}


def calm_time(whole: WholeTurbine, state: RotorState, ours: Solution, settling: float) -> int:
    """The seconds of still air before the settling, in which the blades' ringing dies out.

    It is 0 if the settling is enough, or if the wind's own loads hide what is left.
    """
    in_wind, in_calm = _edgewise_decay(ours.stability), _edgewise_decay(standstill(whole, state))
    if not 0 < in_calm < np.inf or ours.stability.is_unstable:
        return 0
    still = WindDraw(FreeWind(whole.turbine, 0, WindProfile(), None, DT, STEPS, 1)).inflow(state)
    names = list(channels(whole.turbine.blades))
    bent, unbent = np.empty((2, STEPS, len(names)))
    Run(whole, state, still).advance(bent)
    run = Run(whole, state, still)
    run.motion.state[0, whole.core :] = 0
    run.advance(unbent)
    left = np.abs(unbent - bent).max(axis=0) * np.exp(-in_wind * settling)
    excess = max(
        amplitude / (MOST_RINGING * max(ours.series[name].std(), negligible_moment(ours.series), 1))
        for name, amplitude in zip(names, left, strict=True)
        if name.startswith("RootMx")
    )
    return ceil(min(np.log(max(excess, 1)) / in_calm, LONGEST_CALM * settling))


def _edgewise_decay(modes: Stability) -> float:
    """The slowest edgewise mode's −Re λ, 1/s."""
    edgewise = np.array([name.startswith("edge") for name in modes.names], bool)
    return float(-modes.values.real[edgewise].max(initial=-np.inf))

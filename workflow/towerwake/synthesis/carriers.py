"""A periodic run of the chain of oscillators: the shedding's carrier at each height."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from math import ceil

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.geometry.lattice import linear_weights
from towerwake.model.oscillator import (
    NODE_SPACING,
    SETTLING_PERIODS,
    STEPS_PER_PERIOD,
    Chain,
    Oscillator,
)
from towerwake.model.tower import Levels

MOST_NODES = 600
MOST_SHIFT = 0.003  # of the frequency, towards a whole number of cycles
SEAM_PERIODS = 6  # at the end, over which the run turns into what came before its start

# It takes (time,) s and the nodes' (node,) heights in m, and gives a (time, node) array.
SpanFunction = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Carriers:
    """A·exp(−iφ) at each level and each of the chain's steps, and φ = ∫ω dt."""

    envelope: Array  # (level, step + 1)
    phase: Array  # (level, step + 1)

    def at(self, level: int, steps: int) -> Array:
        """(steps,) the carrier at even times over the whole run."""
        knots = np.arange(self.phase.shape[1])
        position = np.arange(steps) * (knots[-1] / steps)
        envelope, phase = (
            np.interp(position, knots, e[level]) for e in (self.envelope, self.phase)
        )
        return np.asarray(envelope * np.exp(1j * phase))


class Nodes:
    """The chain's nodes over the span of `tower`, which holds `levels` and their surroundings."""

    def __init__(self, tower: Levels, levels: Levels) -> None:
        extent = float(np.ptp(tower.span))
        self.spacing = max(NODE_SPACING, extent / MOST_NODES)
        span = tower.span[0] + self.spacing * np.arange(ceil(extent / self.spacing - 1e-9) + 1)
        self.z, self.rate = (np.interp(span, tower.span, e) for e in (tower.z, tower.rate))
        self._below, self._weights = linear_weights(span, np.interp(levels.z, tower.z, tower.span))
        self._above = np.minimum(self._below + 1, len(span) - 1)

    def chain(self, oscillator: Oscillator, step: float) -> Chain:
        return Chain(np.array(astuple(oscillator)), len(self.z), step, self.spacing)

    def at_levels(self, values: Array) -> Array:
        """Interpolate (..., node) values to (..., level)."""
        below, above = values[..., self._below], values[..., self._above]
        return np.asarray(self._weights[:, 0] * below + self._weights[:, 1] * above)


def run_chain(
    oscillator: Oscillator,
    strouhal: float,
    nodes: Nodes,
    duration: float,
    seed: np.random.SeedSequence,
    gust: SpanFunction | None = None,
    pull: SpanFunction | None = None,
) -> Carriers:
    """Run the chain for `duration` s. `gust` gives W/U, and `pull` the F of a swaying tower."""
    frequency = round(strouhal, 5) * nodes.rate  # the rounding of a fit must not add up over a run
    typical = float(np.median(nodes.at_levels(frequency)))
    steps = max(ceil(duration * typical * STEPS_PER_PERIOD), 6)
    dt, settling = duration / steps, SETTLING_PERIODS * STEPS_PER_PERIOD
    rng, chain = np.random.default_rng(seed), nodes.chain(oscillator, dt * typical)
    chain.start(rng)
    carriers, turns = [], []
    for block in pieces(settling + steps + 1, 1024):
        time = dt * (np.arange(block.start, block.stop) - settling)
        speed_ratio = gust((time - dt / 2) % duration, nodes.z) if gust else np.ones((len(time), 1))
        angle = 2 * np.pi * dt * frequency * speed_ratio
        pulls = pull(time, nodes.z) if pull else None
        run = chain.advance(
            np.exp(1j * angle[: None if gust else 1]), chain.noise(rng, len(time)), pulls
        )
        carriers.append(nodes.at_levels(run))
        turns.append(nodes.at_levels(angle))
    carrier = _closed(np.concatenate(carriers), steps, keep_phase=pull is not None)
    phase = np.cumsum(np.concatenate(turns)[settling:], axis=0)
    return Carriers((carrier * np.exp(-1j * phase)).T, phase.T)


def _closed(run: Array, steps: int, keep_phase: bool) -> Array:
    """(steps + 1, level) the last part of a run, changed so that it ends as it starts.

    Unless a tower holds its phase, the whole span turns a little over the run. The rest of its lag
    is made up in the seam, and what then differs is blended, which slips a vortex here and there.
    """
    width = min(SEAM_PERIODS * STEPS_PER_PERIOD, steps // 8 + 1)
    before, most = slice(-steps - width, -steps), 2 * np.pi * MOST_SHIFT * steps / STEPS_PER_PERIOD
    lag = np.angle(np.vdot(run[-width:], run[before]))
    spread = 0 if keep_phase else np.clip(lag, -most, most)
    run = run * np.exp(1j * spread * np.arange(len(run)) / steps)[:, None]
    share = np.sin(np.linspace(0, np.pi / 2, width + 1)[1:, None]) ** 2
    turn = np.exp(1j * (lag - spread) * np.array([share, share - 1]))
    blend = (1 - share) * turn[0] * run[-width:] + share * turn[1] * run[before]
    amplitude = (1 - share) * np.abs(run[-width:]) + share * np.abs(run[before])
    seam = blend * np.minimum(amplitude / (np.abs(blend) + 1e-12), 4)
    return np.concatenate([run[-steps - 1 : -width], seam])

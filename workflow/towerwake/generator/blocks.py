"""Gaussian signals without end: periodic blocks, each faded into the next.

The fades' squares sum to one and the blocks are independent, so the variance holds across a join.
Blocks are cubic B-splines in time, which makes their cost independent of the caller's time step.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import cos, floor, pi, sin

import numpy as np
from scipy import fft

from towerwake.base.arrays import Array
from towerwake.model.tower import Levels
from towerwake.model.wake import WakeModel
from towerwake.synthesis.noise import draw
from towerwake.synthesis.spline import spline_taps
from towerwake.velocity.moving import Corners, NodeModel, blending_loss

FADE = 0.25  # of the time between two blocks' starts
BINS_PER_BAND = 4  # in a block of the remainder
PATCH = 16  # nodes that are turned from modes into velocity together


@dataclass(frozen=True)
class Schedule:
    """Blocks of `steps` knots, `dt` s apart."""

    steps: int
    dt: float

    @property
    def duration(self) -> float:
        return self.steps * self.dt

    @cached_property
    def hop(self) -> float:
        """The time between two blocks' starts, s."""
        return self.duration / (1 + FADE)

    def at(self, time: float) -> list[tuple[int, int, Array]]:
        """The blocks in use: each one's number, its first knot, and the weights of four knots."""
        # The run starts where the first block has faded in.
        whole, part = divmod(time / self.hop + FADE, 1)
        turn = pi / 2 * part / FADE
        live = [(0, 1.0)] if part >= FADE else [(1, cos(turn)), (0, sin(turn))]
        found = []
        for age, window in live:
            position = min((part + age) * self.hop / self.dt, self.steps - 1e-9)
            knot, late = floor(position), position % 1
            taps = np.array([window * tap for tap in spline_taps(late)], np.float32)
            found.append((int(whole) - age, knot, taps))
        return found


def remainder_schedule(wake: WakeModel, levels: Levels, dt: float) -> Schedule:
    """Long enough to resolve the bands, with four knots in the shortest period that `dt` holds."""
    edges = wake.spectrum.edges
    step = max(dt, float(0.5 / (edges[-1] * levels.rate.max())))
    duration = BINS_PER_BAND / (np.median(np.diff(edges)) * np.median(levels.rate))
    return Schedule(4 * fft.next_fast_len(max(int(duration / step / 2), 8), real=True), step / 2)


class RemainderBlock:
    """One block of the remainder. A patch of nodes is computed when a point first needs it.

    Patches are fixed, so a value does not depend on where the points have been.
    """

    def __init__(
        self,
        wake: WakeModel,
        levels: Levels,
        plane: NodeModel,
        schedule: Schedule,
        seed: np.random.SeedSequence,
        expected_rows: int,
    ) -> None:
        self.plane, self.steps = plane, schedule.steps
        self.fourier = _fourier(wake, levels, schedule, seed)
        bins = np.arange(self.steps // 4 + 1)
        self.gain = (self.steps / 2 / np.sinc(bins / self.steps) ** 4).astype(np.float32)
        self.rows = np.full(len(levels.z) * len(plane.loadings), -1)  # of each (level, node)
        pairs = np.minimum(np.add.outer(range(len(levels.z)), [0, 1]), len(levels.z) - 1)
        self.first_keys = len(plane.loadings) * pairs[..., None]  # of a level and of the next
        self.used, components = 0, plane.loadings.shape[1]
        self.knots = np.empty((self.steps + 3, expected_rows, components), np.float32)
        self.mismatch = np.empty((expected_rows, components), np.float32)
        self.moments: dict[int, Array] = {}

    def sample(self, at: Corners, level: Array, shares: Array, knot: int, taps: Array) -> Array:
        """(point, component) the remainder between two levels, with the variance of one.

        It is Σ taps·Σ shares·Σ weights·r(knot, level, node), over 4 knots, 2 levels and 4 nodes.
        """
        keys = (self.first_keys.take(level, 0) + at.nodes[:, None]).reshape(-1, 8)
        rows = self.rows.take(keys)
        if rows.min() < 0:
            levels, node = np.divmod(keys[rows < 0], len(self.plane.loadings))
            for patch in sorted(set(zip(levels.tolist(), (node // PATCH).tolist(), strict=True))):
                self._compute(*patch)
            rows = self.rows.take(keys)
        knots = self.knots[knot : knot + 4].take(rows, 1)
        values = (taps @ knots.reshape(4, -1)).reshape(knots.shape[1:])
        both = (shares[:, :, None] * at.weights).reshape(-1, 1, 8)
        mismatch = (at.weights @ self.mismatch.take(rows[:, :4], 0))[:, 0]
        return np.asarray((both @ values)[:, 0] / blending_loss(shares, mismatch))

    def _compute(self, level: int, patch: int) -> None:
        loadings = self.plane.loadings[patch * PATCH : (patch + 1) * PATCH]
        count, flat = len(loadings), loadings.reshape(-1, loadings.shape[2])
        if self.used + count > len(self.mismatch):
            room = max(self.used // 2, 16 * PATCH)
            self.knots = np.pad(self.knots, [(0, 0), (0, room), (0, 0)], "empty")
            self.mismatch = np.pad(self.mismatch, [(0, room), (0, 0)], "empty")
        rows, first = slice(self.used, self.used + count), level * len(self.plane.loadings)
        self.rows[first + patch * PATCH :][:count] = range(rows.start, rows.stop)
        self.used += count

        fourier = (flat @ self.fourier[level]).view(np.complex64) * self.gain
        knots = self.knots[:, rows]
        knots[1:-2] = fft.irfft(fourier, self.steps).T.reshape(self.steps, count, -1)
        knots[0], knots[-2:] = knots[-3], knots[1:3]
        below, above, shared = self._moments(level) @ (flat**2).T
        correlation = shared / np.maximum(np.sqrt(below) * np.sqrt(above), 1e-30)
        self.mismatch[rows] = 1 - correlation.clip(-0.5, 1).reshape(count, -1)

    def _moments(self, level: int) -> Array:
        """(3, mode) the variances at this level and the next, and the covariance between them."""
        if level not in self.moments:
            below, above = self.fourier[level], self.fourier[min(level + 1, len(self.fourier) - 1)]
            pairs = [(below, below), (above, above), (below, above)]
            self.moments[level] = np.array([np.vecdot(*pair) for pair in pairs])
        return self.moments[level]


def _fourier(
    wake: WakeModel, levels: Levels, schedule: Schedule, seed: np.random.SeedSequence
) -> list[Array]:
    """Each level's (mode, 2·bin) spectrum.

    A realisation is long, has no mean and is scaled to its variance. Blocks made so would show
    their length in the spectrum. Here the bands shift at random by up to half a bin, so that their
    edges are not rounded, and the mean stands for the frequencies below the first bin.
    """
    shift_seed, fourier_seed, mean_seed = seed.spawn(3)
    shift = np.random.default_rng(shift_seed).uniform(-0.5, 0.5)
    edges = wake.spectrum.edges + shift / (schedule.duration * np.median(levels.rate))
    shifted = replace(wake, spectrum=replace(wake.spectrum, edges=edges))
    drawn = draw(shifted, levels, schedule.steps // 2, 2 * schedule.dt, fourier_seed)
    slowest = draw(wake, levels, 4, schedule.duration / 4, mean_seed)  # another first bin
    fourier = [drawn.remainder(level) for level in range(len(levels.z))]
    for level, each in enumerate(fourier):
        each[:, 0] = np.sqrt(2) * slowest.remainder(level)[:, 1].real
    return [each.view(np.float32) for each in fourier]

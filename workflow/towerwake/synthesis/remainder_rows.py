"""The remainder's history at the nodes and levels of a `Reach`, a block of time after another.

A long record is made of independent blocks, each a short periodic draw that fades into the next.
The fades' squares sum to one, so the variance holds across a join. Only the latest block and the
end of the one before are held, in a ring, so the memory does not depend on the record's length.
"""

from math import ceil

import numpy as np
from scipy import fft

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.synthesis.reach import Reach
from towerwake.synthesis.spline import spline_gain
from towerwake.synthesis.wind import TowerWind, decorrelation
from towerwake.velocity.moving import cell_covariance

BLOCK_STEPS = 7200  # at most; that is a thousand shedding periods
JOIN = 0.02  # of a block
PER_STD = 4096  # counts of an int16, which thus holds 8 standard deviations


class RemainderRows:
    """`values` is (row, component, knot + 3) int16: cubic B-splines, whose knots go round the ring.

    Any `memory` s of the record can be held at once. With None it is held whole, as the very draw
    that `wind.at` gives.
    """

    def __init__(self, wind: TowerWind, reach: Reach, memory: float | None) -> None:
        self.wind, self.held, plane, wake = wind, reach.held, wind.nodes, wind.model.wake
        nodes = np.add.outer(reach.columns * len(plane.y), reach.lines).ravel()
        self.covariance = plane.covariance
        if len(nodes) < len(plane.covariance):
            self.covariance = cell_covariance(wake, plane.loadings[nodes], len(reach.lines))
        self.scale = np.sqrt(self.covariance[:, :, 0, 0].clip(1e-20)) / PER_STD  # u/U of a count
        self.used = self.held.any(axis=0)
        self.factors = wind.draw.factors(*plane.rows(nodes[self.used]))
        self.row_of = np.cumsum(self.held).reshape(self.held.shape) - 1
        self.clock = np.arange(wind.steps) if wind.clock is None else wind.clock
        self.clock = np.append(self.clock, self.clock[0] + wind.steps).astype(float)

        self.blocks, self.hop = 1, wind.period
        self.steps = self.ring = wind.period
        if memory is not None and wind.period == wind.steps > BLOCK_STEPS:
            self.blocks = ceil(wind.steps / BLOCK_STEPS)
            self.hop = ceil(wind.steps / self.blocks) + 1
            self.steps = fft.next_fast_len(ceil((1 + JOIN) * self.hop), real=True)
            self.ring = self.steps + ceil(memory / wind.dt * np.diff(self.clock).max()) + 4
        self.values = np.empty((self.held.sum(), len(wake.mean), self.ring + 3), np.int16)
        self.decorrelation = np.zeros((len(self.held), self.scale.shape[1]))  # 1 − ρ to the next
        self._write(0)

    def cover(self, start: float, stop: float) -> None:
        """Hold the knots between two times in s, which are at most `memory` apart."""
        if self.blocks == 1:
            return
        first, last = (
            int(self.clock[min(max(int(step), 0), self.wind.steps)])
            for step in (start / self.wind.dt, stop / self.wind.dt + 1)
        )
        oldest = self._block * self.hop + self.steps - self.ring
        if self._block and first <= oldest:
            self._write(0)
        while self._block < min((last + 2) // self.hop, self.blocks - 1):
            self._write(self._block + 1)

    def _write(self, block: int) -> None:
        """The first block fills the ring, so that a delayed wake finds a wind before time 0."""
        draw = self.wind.draw if self.blocks == 1 else self.wind.draw.block(block, self.steps)
        where = block * self.hop % self.ring, self.steps if block else self.ring
        fading = np.linspace(0, np.pi / 2, ceil(JOIN * self.hop) * bool(block), dtype=np.float32)
        gain, below = spline_gain(fft.rfftfreq(self.steps)), np.empty(0)
        for level in np.flatnonzero(self.held.any(axis=1)).tolist():
            own = self.held[level]
            fourier = draw.spectra(level, self.factors, np.flatnonzero(own[self.used]), gain)
            if not block and level and (both := own & self.held[level - 1]).any():
                some = np.flatnonzero(both)[:: max(1, int(both.sum()) // 6)]
                lower, upper = (
                    each[:, self.held[n].cumsum()[some] - 1].reshape(len(each), -1)
                    for each, n in ((below, level - 1), (fourier, level))
                )
                self.decorrelation[level - 1] = decorrelation(lower, upper)
            below, first = fourier, self.row_of[level, own.argmax()]
            rows = self.values[first : first + own.sum()]
            _pack(fft.irfft(fourier, self.steps), 1 / self.scale[own], fading, *where, rows)
        self._block = block


@compiled
def _pack(knots: Array, gain: Array, fading: Array, start: int, count: int, out: Array) -> None:
    """Quantise `count` of the periodic (component, node, knot) float32 into each node's ring.

    From `start` on they replace what is there, by the sine of the `fading` angles at first.
    """
    ring, most = out.shape[2] - 3, np.float32(32767)
    kept, share = np.cos(fading), np.sin(fading)
    for node, k in np.ndindex(out.shape[:2]):
        row, values, scale, done = out[node, k], knots[k, node], gain[node, k], 0
        for n in range(len(fading)):
            values[n] = kept[n] * row[1 + (start + n) % ring] / scale + share[n] * values[n]
        while done < count:
            source, target = values[done % len(values) :], row[1 + (start + done) % ring : -2]
            run = min(count - done, len(source), len(target))
            for n in range(run):
                target[n] = np.int32(np.rint(min(max(scale * source[n], -most), most)))
            done += run
        row[0], row[-2], row[-1] = row[ring], row[1], row[2]

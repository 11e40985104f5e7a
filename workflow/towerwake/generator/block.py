"""One periodic block of the remainder, as splines at the nodes and levels that points come to."""

from typing import Protocol

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.synthesis.spline import scalar_taps
from towerwake.velocity.kernels import scalar_blended_std
from towerwake.velocity.moving import Corners, NodeModel

PATCH = 32  # nodes that are turned from modes into velocity together
RESERVED_BYTES = 2**29  # at first; memory that is never written to costs nothing


class Source(Protocol):
    def __call__(self, level: int, patch: int) -> tuple[Array, Array]:
        """(node, component, bin) Fourier coefficients, and 1 − ρ to the next level."""
        ...


class Block:
    """A patch of nodes is computed when a point first needs it.

    Patches are fixed, so a value does not depend on where the points have been. A block takes over
    the memory of a `retired` one.
    """

    def __init__(
        self, source: Source, levels: int, plane: NodeModel, steps: int, retired: "Block | None"
    ) -> None:
        self.source, self.steps, (nodes, components, _) = source, steps, plane.loadings.shape
        bins = np.arange(steps // 4 + 1)
        self.gain = (steps / 2 / np.sinc(bins / steps) ** 4).astype(np.float32)
        # NumPy transforms several rows at once only if it need not pad them itself.
        self.padded = np.zeros((PATCH, components, steps // 2 + 1), np.complex64)
        self.rows, self.used = np.full((levels, nodes), -1), 0
        room = min(self.rows.size, RESERVED_BYTES // (4 * components * steps))
        self.knots: Array = (
            retired.knots if retired else np.empty((room, components, steps + 3), np.float32)
        )
        self.decorrelation: Array = np.empty((len(self.knots), components), np.float32)

    def add(
        self,
        out: Array,
        at: Corners,
        level: Array,
        level_weights: Array,
        knots: Array,
        window: float,
    ) -> None:
        """Add the (point, component) remainder between two levels, with the variance of one.

        Each point is read at its own fractional knot, and weighted by the block's `window`.
        """
        wanted = at.nodes, at.weights, level, level_weights, knots % self.steps, window
        while (missing := _add(out, self.rows, self.knots, self.decorrelation, *wanted)) >= 0:
            height, node = divmod(missing, self.rows.shape[1])
            self._compute(height, node // PATCH)

    def _compute(self, level: int, patch: int) -> None:
        fourier, decorrelation = self.source(level, patch)
        rows = slice(self.used, self.used + len(fourier))
        if rows.stop > len(self.knots):
            self.knots, self.decorrelation = (
                _doubled(e, rows) for e in (self.knots, self.decorrelation)
            )
        self.rows[level, patch * PATCH :][: len(fourier)] = range(rows.start, rows.stop)
        self.used, self.decorrelation[rows], knots = rows.stop, decorrelation, self.knots[rows]
        padded = self.padded[: len(fourier)]
        np.multiply(fourier, self.gain, out=padded[..., : len(self.gain)])
        np.fft.irfft(padded, self.steps, out=knots[..., 1:-2])
        knots[..., 0], knots[..., -2:] = knots[..., -3], knots[..., 1:3]


def _doubled(values: Array, coming: slice) -> Array:
    larger = np.empty((2 * coming.stop, *values.shape[1:]), values.dtype)
    larger[: coming.start] = values[: coming.start]
    return larger


@compiled
def _add(
    out: Array,
    rows: Array,
    knots: Array,
    decorrelation: Array,
    nodes: Array,
    weights: Array,
    level: Array,
    level_weights: Array,
    position: Array,
    window: float,
) -> int:
    """Add the weighted sum of r(knot, level, node) over 4 knots, 2 levels and 4 nodes, divided by
    the `blended_std`. If a (level, node) has no row yet, its flat index is returned instead."""
    top = len(rows) - 1
    for point in range(len(out)):
        for height in (level[point], min(level[point] + 1, top)):
            for node in nodes[point]:
                if rows[height, node] < 0:
                    return height * rows.shape[1] + node
    for point in range(len(out)):
        below, above = rows[level[point]], rows[min(level[point] + 1, top)]
        a, b = level_weights[point, 0], level_weights[point, 1]
        knot = min(int(position[point]), knots.shape[2] - 4)
        taps = scalar_taps(position[point] - knot)
        for component in range(out.shape[1]):
            value = apart = 0.0
            for i in range(4):
                low, high, weight = (
                    below[nodes[point, i]],
                    above[nodes[point, i]],
                    weights[point, i],
                )
                apart += weight * decorrelation[low, component]
                for n in range(4):
                    both = (
                        a * knots[low, component, knot + n] + b * knots[high, component, knot + n]
                    )
                    value += weight * taps[n] * both
            out[point, component] += window * value / scalar_blended_std(a, b, apart)
    return -1

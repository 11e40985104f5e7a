"""Draw the remainder band by band, with the coherence that the model measured.

    Z(z, f) = Σⱼ Fⱼ(band of fD/U at z)·wⱼ(z, f),    wⱼ = √C·ξⱼ

F is a band's thin factor. It is turned into velocity at the points first, so no modal series is
formed, and a point costs as little as the factor's rank.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.coherence import Coherence, band_zones
from towerwake.model.spectral_gain import range_of
from towerwake.model.tower import Levels
from towerwake.model.wake import WakeModel
from towerwake.synthesis.noise import band_starts, normal_noise
from towerwake.velocity.fixed import Probes
from towerwake.velocity.kernels import weighted_rows

NODES_PER_POINT = 2  # where the data are finer than that, heights share too few nodes
VALUES_AT_ONCE = 2**22  # of the smoothed noise of some levels


class BandDraw:
    """One draw of a periodic record of `steps` samples, `dt` s apart.

    `edges` replace the bands' in a block of the generator, which has a mean and keeps its noise.
    """

    def __init__(
        self,
        wake: WakeModel,
        roots: "Roots",
        levels: Levels,
        steps: int,
        dt: float,
        seed: np.random.SeedSequence,
        edges: Array | None = None,
        gain: float = 1.0,
    ) -> None:
        self.wake, self.roots, self.steps = wake, roots, steps
        self.is_block, edges = edges is not None, wake.spectrum.edges if edges is None else edges
        self.starts = np.array([band_starts(edges, rate, steps, dt) for rate in levels.rate])
        if self.is_block:
            self.starts[:, 0] = 0
        self.scale = (gain / np.sqrt(steps * dt * levels.rate)).astype(np.float32)
        self.shape = shape = (wake.spectrum.gains.shape[1], len(levels.z), int(self.starts.max()))
        self.seed = seed
        self.components = int(roots.coherence.weights.shape[1])
        self.together = max(1, VALUES_AT_ONCE // (3 * shape[0] * shape[2]))
        self._smoothed: dict[int, Array] = {}

    @cached_property
    def white(self) -> Array:
        """(rank, level, bin) ξ"""
        return normal_noise(np.random.Generator(np.random.SFC64(self.seed)), self.shape)

    def fourier(self, level: int, factors: Array, points: Array | None = None) -> Array:
        """(component, point, bin) Z from `band_factors`, or from some `points` of them.

        The variance is ½Σ|Z/gain|².
        """
        noise, count = self._noise(level), factors.shape[2] if points is None else len(points)
        fourier = np.zeros((factors.shape[1], count, self.steps // 2 + 1), np.complex64)
        for band, (start, stop) in enumerate(pairwise(self.starts[level].tolist())):
            if stop > start:
                own = factors[band] if points is None else factors[band].take(points, 1)
                np.matmul(own, noise[..., start:stop], out=fourier[..., start:stop])
        return fourier

    def _noise(self, level: int) -> Array:
        """(component, rank, bin) w at a level. It is made for its neighbours too, and kept."""
        number, offset = divmod(level, self.together)
        if number not in self._smoothed:
            if not self.is_block:
                self._smoothed = dict(list(self._smoothed.items())[-1:])
            self._smoothed[number] = self._smooth(
                slice(level - offset, level - offset + self.together)
            )
        return np.asarray(self._smoothed[number][:, :, offset])

    def _smooth(self, levels: slice) -> Array:
        """(component, rank, level, bin) √C·ξ, with the C of each level's own zone at each bin."""
        coherence, white, starts = (
            self.roots.coherence,
            self.white.view(np.float32),
            self.starts[levels],
        )
        # Components and levels share one product, so the noise is read only once.
        stacked = np.zeros((len(white), self.components * len(starts), white.shape[2]), np.float32)
        smoothed = stacked.reshape(len(white), self.components, len(starts), -1).swapaxes(0, 1)
        zones = band_zones(self.wake.spectrum, self.wake.shedding.strouhal)
        for zone in np.unique(zones).tolist():
            first, last = 2 * starts[:, np.searchsorted(zones, [zone, zone + 1])].T
            low, high = int(first.min()), int(last.max())
            if high <= low:
                continue
            # Up to `shared` the bins of some levels still lie in the zone before, and are kept.
            shared = int(first.max())
            kept = smoothed[..., low:shared].copy()
            roots = self.roots[zone][:, :, levels] * self.scale[levels, None]
            for number, group in enumerate(coherence.groups):
                (near,) = np.nonzero(roots[:, number].any(axis=(0, 1)))
                reach = slice(near[0], near[-1] + 1)
                own = roots[:, number, :, reach].reshape(stacked.shape[1], -1)
                np.matmul(own, white[group, reach, low:high], out=stacked[group, :, low:high])
            np.copyto(
                smoothed[..., low:shared], kept, where=np.arange(low, shared) < first[:, None]
            )
        return smoothed.view(np.complex64)


class Roots(dict[int, Array]):
    """`Coherence.roots` of each zone for heights at `span`, made when first needed."""

    def __init__(self, coherence: Coherence, span: Array) -> None:
        self.coherence, self.span = coherence, span

    def __missing__(self, zone: int) -> Array:
        return self.setdefault(zone, self.coherence.roots(self.span, zone))


def band_factors(wake: WakeModel, loadings: Array, gains: Array | None) -> Array:
    """(band, component, point, rank) F, for the rows (component, point) of `Probes`."""
    return _by_band(wake, loadings @ wake.density_factors.view(np.float32), gains)


class GridFactors:
    """`band_factors` of one row of a grid after another.

    F is linear in the modes. Behind a tapered tower each height has its own points, but they lie
    between nearly the same nodes of the data as the last height's, so F is formed at those.
    """

    def __init__(self, wake: WakeModel) -> None:
        self.wake = wake
        self._nodes: Array = np.empty(0, np.intp)  # that the slots hold, or −1
        self._slots: Array = np.empty(0)  # (component, slot, band · rank · 2)

    def __call__(self, probes: Probes) -> Array:
        if probes.interpolation is None:
            return band_factors(self.wake, probes.loadings, probes.gains)
        stencil, scale = probes.interpolation
        nodes, points = np.unique(stencil.index), len(stencil.index)
        if len(nodes) > NODES_PER_POINT * points:
            return band_factors(self.wake, probes.loadings, probes.gains)
        self._hold(nodes)
        order = np.argsort(self._nodes)
        slots = order[np.searchsorted(self._nodes, stencil.index, sorter=order)]
        weights = (scale.reshape(-1, points, 1) * stencil.weight).astype(np.float32)
        products = np.empty((len(weights), points, self._slots.shape[2]), np.float32)
        for values, own, out in zip(self._slots, weights, products, strict=True):
            weighted_rows(values, slots, own, out)
        return _by_band(self.wake, products.reshape(len(scale), -1), probes.gains)

    def _hold(self, nodes: Array) -> None:
        factors, modes = self.wake.density_factors.view(np.float32), self.wake.modes
        if len(nodes) > len(self._nodes):
            self._nodes = np.full(len(nodes) + len(nodes) // 4, -1)
            self._slots = np.empty((modes.shape[1], len(self._nodes), factors.shape[1]), np.float32)
        new = np.setdiff1d(nodes, self._nodes)
        free = np.flatnonzero(~np.isin(self._nodes, nodes))[: len(new)]
        rows = modes[..., new].reshape(len(modes), -1).T.astype(np.float32)
        self._nodes[free] = new
        self._slots[:, free] = (rows @ factors).reshape(modes.shape[1], len(new), factors.shape[1])


def _by_band(wake: WakeModel, products: Array, gains: Array | None) -> Array:
    """The factors from (row, band · rank · 2) real and imaginary parts, which are overwritten."""
    assert wake.coherence is not None
    edges, components = wake.spectrum.edges, wake.coherence.weights.shape[1]
    flat = products.reshape(len(products), len(edges) - 1, -1)
    if gains is not None:
        flat *= gains[:, range_of((edges[1:] + edges[:-1]) / 2, wake.shedding.strouhal), None]
    factors = flat.view(np.complex64).reshape(components, -1, *wake.spectrum.gains.shape)
    return np.asarray(factors.transpose(2, 0, 1, 3))

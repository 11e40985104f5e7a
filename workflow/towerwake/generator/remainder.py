"""The generator's remainder, block by block, at the nodes and levels that points come to."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import fft

from towerwake.base.arrays import Array
from towerwake.generator.block import PATCH, Block, Source
from towerwake.generator.schedule import Schedule
from towerwake.model.coherence import band_zones
from towerwake.model.presets import Presets
from towerwake.model.tower import Levels
from towerwake.model.wake import WakeModel
from towerwake.synthesis.bands import BandDraw, Roots, band_factors
from towerwake.synthesis.noise import draw_modes
from towerwake.velocity.moving import Corners, NodeModel

BINS_PER_BAND = 4  # in a block


class Remainder:
    """The blocks that are in use at one time, each with the correlation that it was drawn at."""

    def __init__(
        self,
        presets: Presets,
        levels: Levels,
        plane: NodeModel,
        dt: float,
        streams: Callable[[int, int], np.random.SeedSequence],
        amplitude: float | None,
    ) -> None:
        self.presets, self.levels, self.plane, self.streams = presets, levels, plane, streams
        self.schedule, self.drawn_at = remainder_schedule(presets[0], levels, dt), {0: amplitude}
        self.bands = _Bands(presets[0], levels, plane) if presets[0].coherence else None
        self.blocks: dict[int, Block] = {}
        self.retired: Block | None = None
        self.move_to(0, amplitude)

    def move_to(self, clock: float, amplitude: float | None) -> None:
        self.live = self.schedule.at(clock)
        self.drawn_at = {number: self.drawn_at.get(number, amplitude) for number, _, _ in self.live}
        for number in self.blocks.keys() - self.drawn_at.keys():
            self.retired = self.blocks.pop(number)

    def sample(self, at: Corners, level: Array, level_weights: Array, delay: Array) -> Array:
        """(point, component) u′/U between two levels, as the live blocks had it `delay` s ago."""
        values = np.zeros((len(level), self.plane.loadings.shape[1]), np.float32)
        for number, knot, window in self.live:
            knots = knot - delay / self.schedule.dt
            self._block(number).add(values, at, level, level_weights, knots, window)
        return values

    def _block(self, number: int) -> Block:
        if number not in self.blocks:
            wake, seed = self.presets.alone(self.drawn_at[number]), self.streams(0, number)
            if self.bands and wake.coherence:
                source = self.bands.draw(self.schedule, seed)
            else:
                source = _by_modes(wake, self.levels, self.plane, self.schedule, seed)
            size = len(self.levels.z), self.plane, self.schedule.steps
            self.blocks[number], self.retired = Block(source, *size, self.retired), None
        return self.blocks[number]


def remainder_schedule(wake: WakeModel, levels: Levels, dt: float) -> Schedule:
    """Long enough to resolve the bands, with four knots in the shortest period that `dt` holds."""
    edges = wake.spectrum.edges
    step = max(dt, float(0.5 / (edges[-1] * levels.rate.max())))
    duration = BINS_PER_BAND / (np.median(np.diff(edges)) * np.median(levels.rate))
    return Schedule(4 * fft.next_fast_len(max(int(duration / step / 2), 8), real=True), step / 2)


class _Bands:
    """What the blocks of a model with a measured coherence share."""

    def __init__(self, wake: WakeModel, levels: Levels, plane: NodeModel) -> None:
        assert wake.coherence is not None
        self.wake, self.levels, self.plane = wake, levels, plane
        self.roots, self.patch = Roots(wake.coherence, levels.span), lru_cache(None)(self._patch)
        # (zone, component, group, level) the correlation with the next level
        self.curves = wake.coherence.curves(np.diff(levels.span, append=levels.span[-1]))

    def draw(self, schedule: Schedule, seed: np.random.SeedSequence) -> Source:
        shift_seed, noise_seed = seed.spawn(2)
        edges = _shifted_edges(self.wake, self.levels, schedule, shift_seed)
        grid = schedule.steps // 2, 2 * schedule.dt
        drawn = BandDraw(self.wake, self.roots, self.levels, *grid, noise_seed, edges)

        def source(level: int, patch: int) -> tuple[Array, Array]:
            factors, decorrelation = self.patch(patch)
            fourier = drawn.fourier(level, factors).reshape(*decorrelation.shape[:2], -1)
            fourier[..., 0] *= np.sqrt(2)
            return fourier.swapaxes(0, 1), decorrelation[..., level].T

        return source

    def _patch(self, patch: int) -> tuple[Array, Array]:
        """The nodes' `band_factors`, and their (component, node, level) 1 − ρ."""
        spectrum, coherence = self.wake.spectrum, self.roots.coherence
        factors = band_factors(
            self.wake, *self.plane.rows(slice(patch * PATCH, (patch + 1) * PATCH))
        )
        starts = [group.start for group in coherence.groups]
        power = np.add.reduceat(np.abs(factors) ** 2, starts, axis=-1)
        zones = band_zones(spectrum, self.wake.shedding.strouhal)
        power = np.tensordot(np.eye(len(self.curves))[zones].T * np.diff(spectrum.edges), power, 1)
        shared = np.sum(power @ self.curves[:, :, : len(starts)], axis=0)
        correlation = shared / (power.sum(axis=(0, 3))[..., None] + 1e-30)
        return np.ascontiguousarray(factors), 1 - correlation.reshape(
            self.plane.loadings.shape[1], -1, len(self.levels.z)
        )


def _by_modes(
    wake: WakeModel,
    levels: Levels,
    plane: NodeModel,
    schedule: Schedule,
    seed: np.random.SeedSequence,
) -> Source:
    """A block's source, for a model with a correlation for each mode."""
    shift_seed, noise_seed, mean_seed = seed.spawn(3)
    edges = _shifted_edges(wake, levels, schedule, shift_seed)
    shifted = replace(wake, spectrum=replace(wake.spectrum, edges=edges))
    drawn = draw_modes(shifted, levels, schedule.steps // 2, 2 * schedule.dt, noise_seed)
    slowest = draw_modes(wake, levels, 4, schedule.duration / 4, mean_seed)  # another first bin
    spectra = [drawn.remainder(level) for level in range(len(levels.z))]
    for level, each in enumerate(spectra):
        each[:, 0] = np.sqrt(2) * slowest.remainder(level)[:, 1].real
    spectra = [each.view(np.float32) for each in spectra]

    @lru_cache(None)
    def moments(level: int) -> Array:
        """(3, mode) the variances at this level and the next, and the covariance between them."""
        below, above = spectra[level], spectra[min(level + 1, len(spectra) - 1)]
        return np.array([np.vecdot(below, below), np.vecdot(above, above), np.vecdot(below, above)])

    def source(level: int, patch: int) -> tuple[Array, Array]:
        loadings = plane.loadings[patch * PATCH : (patch + 1) * PATCH]
        flat = loadings.reshape(-1, wake.rank)
        fourier = (flat @ spectra[level]).view(np.complex64).reshape(*loadings.shape[:2], -1)
        below, above, shared = moments(level) @ (flat**2).T
        correlation = shared / np.maximum(np.sqrt(below) * np.sqrt(above), 1e-30)
        return fourier, 1 - correlation.clip(-0.5, 1).reshape(loadings.shape[:2])

    return source


def _shifted_edges(
    wake: WakeModel, levels: Levels, schedule: Schedule, seed: np.random.SeedSequence
) -> Array:
    """The bands' edges, shifted at random by up to half a bin so that they are not rounded.

    A realisation is long and has no mean. Blocks made so would show their length in the spectrum,
    so a block's mean also stands for the frequencies below its first bin.
    """
    shift = np.random.default_rng(seed).uniform(-0.5, 0.5)
    return np.asarray(wake.spectrum.edges + shift / (schedule.duration * np.median(levels.rate)))

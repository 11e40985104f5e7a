"""Stand-in modes for the fine scales that the POD's cut leaves out.

Those hold little energy, but most of what there is at high frequencies. A few random projections of
them, for each component and each zone of frequency, have their spanwise coherence. The patterns
that go with those series are scaled, so that each point gets back what it lost in each zone.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.pod.basis import Basis
from towerwake.snapshots.matrix import Snapshots

ZONES = np.array([1.2, 2.4, 4.0])  # the edges between them, over the shedding frequency
MODES_PER_ZONE = 5  # for each component
NEGLIGIBLE = 0.01  # of the energy


def fine_scales(
    slices: Sequence[Snapshots], basis: Basis, series: Sequence[Array], shedding: float
) -> tuple[Array, list[Array]]:
    """(mode, component, point) modes of unit norm, and each slice's (time, mode) series.

    `shedding` is its frequency in cycles a snapshot.
    """
    from scipy import fft

    if basis.energy_fraction.sum() > 1 - NEGLIGIBLE:
        return basis.modes[:0], [each[:, :0] for each in series]
    (components, points), zones = basis.modes.shape[1:], np.arange(len(ZONES) + 1)
    signs = np.random.default_rng(0).choice([-1, 1], (points, MODES_PER_ZONE))
    probes = (signs * np.sqrt(basis.weights)[:, None]).astype(np.float32)
    sketch = np.zeros((len(zones), components, sum(map(len, series)), MODES_PER_ZONE))
    squares = np.zeros((len(zones), components, points))
    for times, group, lost in _lost(slices, basis, series):
        count = lost.shape[1]
        within = np.searchsorted(ZONES * shedding, fft.rfftfreq(count)) == zones[:, None]
        fourier = fft.rfft(lost, axis=1)
        sketch[:, :, times] += fft.irfft(
            within[:, None, :, None] * (fourier @ probes[group]), count, 2
        )
        twins = np.where(np.arange(within.shape[1]) * 2 % count, 2, 1) / count
        squares[..., group] += ((within * twins).astype("f4") @ np.abs(fourier) ** 2).swapaxes(0, 1)
    values, vectors = np.linalg.eigh(sketch.mT @ sketch / sketch.shape[2])
    # The symmetric inverse root, which rounding cannot turn. Empty directions stay empty.
    gains = np.sqrt(values.clip(0)) / (values + 1e-4 * values.max() + 1e-100)
    sketch = (sketch @ (vectors * gains[..., None, :]) @ vectors.mT).astype(np.float32)

    patterns = np.zeros((len(zones), components, MODES_PER_ZONE, points))
    for times, group, lost in _lost(slices, basis, series):
        patterns[..., group] += sketch[:, :, times].mT @ lost
    reached = np.sum((sketch.mT @ sketch) @ patterns * patterns, axis=2)
    patterns *= np.sqrt(squares / (reached + 1e-100))[:, :, None]
    norms = np.sqrt(patterns**2 @ basis.weights).ravel()
    modes = np.einsum("zcmp,cd->zcmdp", patterns, np.eye(components))
    used = norms > 1e-4 * norms.max()
    scaled = (np.moveaxis(sketch, 2, 0).reshape(-1, len(norms)) * norms)[:, used]
    modes = modes.reshape(len(norms), components, points)[used] / norms[used, None, None]
    return modes.astype(np.float32), np.split(scaled, np.cumsum(list(map(len, series)))[:-1])


def _lost(
    slices: Sequence[Snapshots], basis: Basis, series: Sequence[Array]
) -> Iterator[tuple[slice, slice, Array]]:
    """(component, time, point) snapshots less their POD, by chunks, on all slices' times."""
    start = 0
    for each, modal in zip(slices, series, strict=True):
        for group in pieces(len(basis.points), each.chunks[1]):
            modes = basis.modes[..., group].swapaxes(0, 1)
            for times in pieces(each.count, each.chunks[0]):
                kept = modal[times].astype(np.float32) @ modes
                lost = np.subtract(each.fluctuation[times, :, group].swapaxes(0, 1), kept, out=kept)
                yield slice(start + times.start, start + times.stop), group, lost
        start += each.count

"""Stand-in modes for the fine scales that the POD's cut leaves out.

Those hold little energy, but most of what there is at high frequencies. A few random projections of
them have their spectrum and their spanwise coherence. The patterns that go with those series are
then scaled, so that each point gets back just the variance that it lost.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.pod.basis import Basis
from towerwake.snapshots.matrix import Snapshots

MODES_PER_COMPONENT = 12
NEGLIGIBLE = 0.01  # of the energy


def fine_scales(
    slices: Sequence[Snapshots], basis: Basis, series: Sequence[Array]
) -> tuple[Array, list[Array]]:
    """(mode, component, point) modes of unit norm, and each slice's (time, mode) series."""
    if basis.energy_fraction.sum() > 1 - NEGLIGIBLE:
        return basis.modes[:0], [each[:, :0] for each in series]
    components, points = basis.modes.shape[1:]
    signs = np.random.default_rng(0).choice([-1, 1], (points, MODES_PER_COMPONENT))
    probes = (signs * np.sqrt(basis.weights)[:, None]).astype(np.float32)
    sketch = np.zeros((components, sum(map(len, series)), MODES_PER_COMPONENT))
    for times, group, lost in _lost(slices, basis, series):
        sketch[:, times] += lost @ probes[group]
    values, vectors = np.linalg.eigh(sketch.mT @ sketch / sketch.shape[1])
    # The symmetric inverse root, which rounding cannot turn. Empty directions stay empty.
    gains = np.sqrt(values.clip(0)) / (values + 1e-4 * values.max() + 1e-100)
    sketch = (sketch @ (vectors * gains[:, None]) @ vectors.mT).astype(np.float32)

    patterns = np.zeros((components, MODES_PER_COMPONENT, points))
    squares = np.zeros((components, points))
    for times, group, lost in _lost(slices, basis, series):
        patterns[..., group] += sketch[:, times].mT @ lost
        squares[:, group] += np.einsum("ctp,ctp->cp", lost, lost)
    reached = np.sum((sketch.mT @ sketch) @ patterns * patterns, axis=1)
    patterns *= np.sqrt(squares / (reached + 1e-100))[:, None]
    norms = np.sqrt(patterns**2 @ basis.weights).ravel()
    modes = np.einsum("cmp,cd->cmdp", patterns, np.eye(components)).reshape(
        len(norms), components, -1
    )
    used = norms > 1e-6 * norms.max()
    scaled = (np.hstack(list(sketch)) * norms)[:, used]
    modes = (modes[used] / norms[used, None, None]).astype(np.float32)
    return modes, np.split(scaled, np.cumsum([len(each) for each in series])[:-1])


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

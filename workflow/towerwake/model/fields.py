"""What a wake is at each point of its plane, in the parts that can be blended between wakes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.geometry.interpolation import Stencil

QUANTILE_SCORES = np.linspace(-5, 5, 81)  # standard deviations of the model, at which Q is held


@dataclass(frozen=True)
class PlaneStatistics:
    """Velocities are over U. The last two axes are (component, point)."""

    mean: Array
    patterns: Array  # (feature, ...) that the shedding's features multiply
    remainder: Array  # its variance over that of the still tower's
    marginals: Array | None  # (node, ...) Q

    def at(self, onto: Stencil) -> "PlaneStatistics":
        tables = None if self.marginals is None else onto(self.marginals)
        return PlaneStatistics(onto(self.mean), onto(self.patterns), onto(self.remainder), tables)


Fields = PlaneStatistics  # its name in pickles of format 2


def blend_fields(fields: Sequence[PlaneStatistics], shares: Array) -> PlaneStatistics:
    """Their mean in the given shares, which sum to 1."""
    (used,) = shares.nonzero()
    fields, shares = [fields[n] for n in used.tolist()], shares[used].astype(np.float32)

    def mean(values: Sequence[Array]) -> Array:
        return np.tensordot(shares, np.array(values), axes=1)

    tables = [each.marginals for each in fields if each.marginals is not None]
    patterns = np.array([each.patterns for each in fields])
    return PlaneStatistics(
        mean([each.mean for each in fields]),
        blend_patterns(patterns, shares[:, None, None, None]),
        mean([each.remainder for each in fields]),
        mean(tables) if tables else None,
    )


def blend_patterns(patterns: Array, shares: Array) -> Array:
    """Blend (wake, feature, ...) patterns, and keep the mean amplitude of each harmonic.

    Two vortex streets differ in phase along the wind, so their plain mean would be too weak.
    """
    orders = patterns.shape[1] // 2
    waves = patterns[:, :orders] + 1j * patterns[:, orders:]
    mean = np.sum(shares * waves, axis=0)
    mean *= np.sum(shares * np.abs(waves), axis=0) / (np.abs(mean) + np.float32(1e-12))
    return np.concatenate([mean.real, mean.imag])

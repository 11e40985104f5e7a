"""The modal assurance criterion (MAC) of a slice's own modes against the global ones.

As in Wijngaarde (2025, eq. 4.19), a MAC is the modulus of an inner product, and not its square.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from towerwake.base.arrays import Array


@dataclass(frozen=True)
class Match:
    """For each global mode, the slice's mode that stands for it."""

    mac: Array  # (global mode,) 0 to 1
    own: Array  # (global mode,) from 0; past the slice's modes if it has too few


def best_permutation(overlap: Array) -> Match:
    """The order with the largest sum of MACs (eq. 4.20), from (global, own) inner products."""
    mac = np.abs(_padded(overlap))
    rows, own = linear_sum_assignment(mac, maximize=True)
    return Match(mac[rows, own], own)


def best_rotation(overlap: Array, pairs: Sequence[tuple[int, int]]) -> Match:
    """The best order when each of the global `pairs` may also turn in its plane (eq. C.1).

    The best rotation or reflection of two modes on to a pair scores the sum of their block's
    singular values. Any two of the slice's modes may serve, so this is a small set-packing
    problem, which is solved exactly.
    """
    overlap = _padded(overlap)
    paired = {mode for pair in pairs for mode in pair}
    groups = [*pairs, *((mode,) for mode in range(len(overlap)) if mode not in paired)]
    options = [
        (list(group), list(own))
        for group in groups
        for own in combinations(range(overlap.shape[1]), len(group))
    ]
    macs = [_turned(overlap[np.ix_(*option)]) for option in options]
    takes_global = np.zeros((len(overlap), len(options)))
    takes_own = np.zeros((overlap.shape[1], len(options)))
    for number, (group, own) in enumerate(options):
        takes_global[group, number] = takes_own[own, number] = 1
    solution = milp(
        [-mac.sum() for mac in macs],
        integrality=np.ones(len(options)),
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(takes_global, 1, 1), LinearConstraint(takes_own, 0, 1)],
        options={"mip_rel_gap": 0},
    )
    match = Match(np.empty(len(overlap)), np.empty(len(overlap), int))
    for number in np.flatnonzero(solution.x > 0.5).tolist():
        group, own = options[number]
        match.mac[group], match.own[group] = macs[number], own
    return match


def _turned(block: Array) -> Array:
    """The diagonal of a block of inner products after its best orthogonal map."""
    left, values, _ = np.linalg.svd(block)
    return np.asarray(left**2 @ values)


def _padded(overlap: Array) -> Array:
    return np.pad(overlap, [(0, 0), (0, max(0, len(overlap) - overlap.shape[1]))])

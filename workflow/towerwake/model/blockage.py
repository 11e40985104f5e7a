"""How much faster than its nominal wind a confined record is, from the flow beside its wake.

Outside the wake the mean flow is a potential flow. In an open wind it is the wind plus what the
tower and its wake displace, which a doublet at the tower and a row of sources on the wake's axis
describe. With ζ = (x + iy)/D,

    (u − iv)/U = b + m/ζ² + Σ qⱼ/(ζ − xⱼ)

Those terms explain the speed-up that any wake has beside it, and v measures them. Walls and a near
inlet add a flow that is nearly uniform at the tower, so b is the effective speed over the nominal.
The idea is that of the wall-signature methods of wind tunnels (Hackett and Wilsden 1975).
It overstates b where the points come near the walls: by 0.025 half-way to them, in theory.
"""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Conditions
from towerwake.errors import DataError

TOLERANCE = 0.03  # of b; open wakes give up to 1.025, so less than this is no evidence
ALONG = (-2.0, 4.0)  # x/D of the points used; further down the wake spreads into them
NEEDED = (1.0, 2.5)  # x/D that they must cover
NEAREST, FARTHEST = 1.25, 2.5  # |y|/D of the outermost points used
SOURCE_SPACING = 0.75  # diameters
WORST_FIT = 0.03  # RMS, over U; beyond it the points are not in a potential flow


def estimate_blockage(points: Array, mean: Array) -> float | None:
    """b from the (component, point) mean over U at x/D, y/D; None if the points cannot show it."""
    x, across = points[:, 0], np.abs(points[:, 1])
    near = (x >= ALONG[0]) & (x <= ALONG[1]) & (across <= 1.01 * FARTHEST)
    edge = across[near].max(initial=0)
    outer = near & (across >= 0.8 * edge)
    if edge < 0.99 * NEAREST or x[outer].min() > 1.01 * NEEDED[0] or x[outer].max() < NEEDED[1]:
        return None
    zeta, velocity = points[outer] @ [1, 1j], mean[0, outer] - 1j * mean[1, outer]
    sources = np.arange(0, x[outer].max() + 1.01, SOURCE_SPACING)
    terms = np.column_stack([np.ones_like(zeta), zeta**-2, 1 / (zeta[:, None] - sources)])
    if len(np.unique(x[outer].round(2))) < len(sources):
        return None
    strengths = np.linalg.lstsq(
        np.vstack([terms.real, terms.imag]), np.concatenate([velocity.real, velocity.imag])
    )[0]
    misfit = np.sqrt(np.mean(np.abs(terms @ strengths - velocity) ** 2))
    return float(strengths[0]) if misfit <= WORST_FIT and strengths[0] > 0 else None


def choose_blockage(case: Conditions, estimate: float | None) -> tuple[float, tuple[str, ...]]:
    """The b to correct a case by, and a warning if its record will still be too fast or slow."""
    if case.blockage == "auto":
        if estimate is None:
            raise DataError(
                f"cases: {case.name}: `blockage: auto` needs the smooth flow beside the wake, at "
                f"{NEAREST:g} diameters or more from its axis and from {NEEDED[0]:g} to "
                f"{NEEDED[1]:g} diameters behind the tower; widen the slices, or give a number"
            )
        return (estimate if abs(estimate - 1) > TOLERANCE else 1.0), ()
    applied = 1.0 if case.blockage == "none" else case.blockage
    if estimate is None or abs(estimate / applied - 1) <= TOLERANCE:
        return applied, ()
    given = "`wind_speed`" if case.blockage == "none" else "`wind_speed` times `blockage`"
    fast = estimate > applied
    cause = "its domain is narrow, or its inlet near" if fast else "`wind_speed` is too high"
    return applied, (
        f"The flow beside the wake of case {case.name} is that of a wind "
        f"{abs(estimate / applied - 1):.0%} {'faster' if fast else 'slower'} than {given}, "
        f"probably because {cause}. The model's velocities and frequencies are too "
        f"{'high' if fast else 'low'} by as much. Set `blockage: auto` to correct them.",
    )

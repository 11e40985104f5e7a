"""A case's POD modes as stream functions, and what a user should know of the result."""

from collections.abc import Sequence

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import SynthesisSettings
from towerwake.pod.basis import Basis
from towerwake.snapshots.matrix import Snapshots
from towerwake.stream_function.errors import measure_errors
from towerwake.stream_function.fit import fit_stream_functions
from towerwake.stream_function.functions import StreamErrors, StreamFunctions, stream_modes


def stream_basis(
    basis: Basis,
    slices: Sequence[Snapshots],
    diameter: float,
    variance: Array,
    synthesis: SynthesisSettings,
) -> tuple[tuple[StreamFunctions, ...], Array, StreamErrors]:
    """The stream functions of the dimensionless modes, their values, and their errors."""
    settings, points, weights = synthesis.stream_function, basis.points / diameter, basis.weights
    if settings.weights == "variance":
        weights = weights * variance[:2].sum(axis=0)
    found = fit_stream_functions(
        points,
        weights,
        basis.modes * np.float32(diameter),
        basis.singular_values,
        settings.orders,
        settings.scales,
    )
    stream = (found.expansion,)
    log.info("stream functions of orders %s and scales %s", stream[0].orders, stream[0].scales)
    modes = stream_modes(stream, points, len(variance))
    return stream, modes, measure_errors(basis, modes / diameter, slices, found.search)


def stream_notes(name: str, basis: Basis, fitted: Array, mapped: bool) -> tuple[str, ...]:
    if mapped:
        return ("Measured marginals undo the zero divergence of the stream-function modes.",)
    kept = basis.energy_fraction @ np.einsum("kcp,kcp,p->k", fitted, fitted, basis.weights)
    if kept > 0.95 * basis.energy_fraction.sum():
        return ()
    return (
        f"Realisations of case {name} hold {kept:.0%} of its energy with stream-function modes, "
        f"and would hold {basis.energy_fraction.sum():.0%} with its POD modes. The rest is "
        "vertical velocity, divergence within the plane, or too fine for the orders.",
    )

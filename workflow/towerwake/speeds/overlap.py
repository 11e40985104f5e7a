"""Bring wake models on to the same points and components, and their modes into one frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.errors import DataError
from towerwake.geometry.interpolation import stencil
from towerwake.model.wake import WakeModel
from towerwake.stream_function.functions import stream_modes

BLOCK_VALUES = 2**23


@dataclass(frozen=True)
class Frame:
    """An orthonormal basis of all that some sets of modes span."""

    coordinates: list[Array]  # for each set, (direction, mode)
    recipe: Array  # (direction, mode of any set) each direction as a combination of the modes


def on_shared_points(wakes: Sequence[WakeModel]) -> list[WakeModel]:
    """The models where all of them have data, on the grid that has the most points there."""
    shared = [
        np.all([stencil(other.points, wake.points).covered for other in wakes], axis=0)
        for wake in wakes
    ]
    finest = int(np.argmax([inside.sum() for inside in shared]))
    if not shared[finest].any():
        names = " and ".join(wake.origin.name for wake in wakes)
        raise DataError(
            f"cases {names} cover no common region in x/D and y/D, so nothing lies between them; "
            "check their `centre`, `crop` and `diameter`"
        )
    points, weights = wakes[finest].points[shared[finest]], wakes[finest].weights[shared[finest]]
    components = max(len(wake.mean) for wake in wakes)
    return [_resampled(wake, points, weights, components) for wake in wakes]


def joint_frame(sets: Sequence[Array], weights: Array) -> Frame:
    """The frame of sets of (mode, component, point) modes, which need not be orthonormal."""
    counts = [len(modes) for modes in sets]
    gram = np.zeros((sum(counts), sum(counts)))
    for part in pieces(len(weights), BLOCK_VALUES // (3 * len(gram))):
        block = np.concatenate([modes[..., part] for modes in sets]) * np.sqrt(weights[part])
        flat = block.reshape(len(gram), -1)
        gram += flat @ flat.T
    values, vectors = np.linalg.eigh(gram)
    real = values > 1e-11 * values[-1]  # the rest is the rounding of float32 modes
    lengths, directions = np.sqrt(values[real])[:, None], vectors[:, real].T
    coordinates = np.split(lengths * directions, np.cumsum(counts)[:-1], axis=1)
    return Frame(coordinates, directions / lengths)


def energetic_directions(coordinates: Array, covariance: Array) -> Array:
    """(direction, k) the POD, in a frame, of modes whose series have the given covariance.

    It does not depend on the signs, the order or any rotation of those modes.
    """
    basis, triangle = np.linalg.qr(coordinates)
    return np.asarray(basis @ np.linalg.eigh(triangle @ covariance @ triangle.T)[1][:, ::-1])


def _resampled(wake: WakeModel, points: Array, weights: Array, components: int) -> WakeModel:
    onto = stencil(wake.points, points)

    def moved(values: Array) -> Array:
        """(..., component, point), with w = 0 if the record has none."""
        padding = [(0, 0)] * values.ndim
        padding[-2] = (0, components - len(wake.mean))
        return np.pad(onto(values), padding)

    def gain(values: Array | None) -> Array | None:
        return None if values is None else 1 + moved(values - 1)

    tables = wake.marginals
    return replace(
        wake,
        points=points,
        weights=weights,
        modes=stream_modes(wake.stream, points, components) if wake.stream else moved(wake.modes),
        mean=moved(wake.mean),
        variance=moved(wake.variance),
        shedding_gain=gain(wake.shedding_gain),
        spectral_gain=gain(wake.spectral_gain),
        marginals=None if tables is None else moved(tables.transpose(2, 0, 1)).transpose(1, 2, 0),
    )

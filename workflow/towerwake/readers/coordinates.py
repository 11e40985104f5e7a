"""The coordinates of a velocity array: its file's own, or made from `spacing`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from towerwake.config import Reading
from towerwake.readers.dimensions import Variable, implied_axes, spaced
from towerwake.readers.flattened import point_coordinates
from towerwake.readers.guards import MOST_POINTS, check_size


def place(
    source: str,
    kind: str,
    velocity: Variable,
    vector: bool,
    own: Mapping[str, tuple[Variable, int | None]],
    time: Variable | None,
    variables: Sequence[Variable],
    reading: Reading,
) -> tuple[Variable, dict[str, Variable], list[str]]:
    """The velocity, with names for its axes if they came to light; coordinates; and remarks."""
    coordinates = {role: _loaded(source, *item) for role, item in own.items()}
    velocity, coordinates = _without_repeats(velocity, coordinates)
    if flat := point_coordinates(source, kind, velocity, vector, coordinates, variables, reading):
        return velocity, *flat
    if len(coordinates) > 1:
        return velocity, coordinates, []
    axes = implied_axes(source, velocity, vector, time, reading.dimensions)
    dims = velocity.dims or tuple(f"axis {n}" for n in range(len(velocity.shape)))
    for role, axis in axes.items():
        check_size(source, velocity.shape[axis], MOST_POINTS, "points")
        values = spaced(role, velocity.shape[axis], reading.spacing)
        coordinates[role] = Variable(role, values, (dims[axis],))
    return replace(velocity, dims=dims), coordinates, []


def _loaded(source: str, variable: Variable, component: int | None) -> Variable:
    check_size(source, prod(variable.shape), 3 * MOST_POINTS, "coordinates")
    values = np.asarray(variable.values[()], dtype=float)
    if component is None:
        return replace(variable, values=values)
    axis = max(range(values.ndim), key=lambda a: (values.shape[a] == 3, values.shape[a] == 2, a))
    dims = variable.dims and variable.dims[:axis] + variable.dims[axis + 1 :]
    return replace(variable, values=values.take(component, axis), dims=dims)


def _without_repeats(
    velocity: Variable, coordinates: dict[str, Variable]
) -> tuple[Variable, dict[str, Variable]]:
    """Coordinates that are stored again with every snapshot, once. That axis is time."""
    full = {r: np.asarray(c.values) for r, c in coordinates.items() if c.shape == velocity.shape}
    if len(full) < 2 or any(c.long_axes for r, c in coordinates.items() if r not in full):
        return velocity, coordinates
    for axis in velocity.long_axes:
        firsts = {role: values.take([0], axis) for role, values in full.items()}
        # A frame that was never computed has no coordinates.
        if all(((full[r] == firsts[r]) | np.isnan(full[r])).all() for r in full):
            made = tuple("time" if a == axis else f"axis {a}" for a in range(len(velocity.shape)))
            once = {
                r: replace(coordinates[r], values=first, dims=coordinates[r].dims or made)
                for r, first in firsts.items()
            }
            return replace(velocity, dims=velocity.dims or made), coordinates | once
    return velocity, coordinates

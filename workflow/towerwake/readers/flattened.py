"""Matrices of points by time, whose one axis runs through a whole grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from math import prod
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.dimensions import Variable, spaced
from towerwake.readers.guards import MOST_POINTS, check_size

SMOOTHER = 0.75  # an order is taken if the field is at most this rough in it, against any other
SIZE_NAMES = (("nx", "ny", "nz"), ("nx", "ny"), ("n", "m"))

Grid = dict[str, Array]  # each coordinate, over the axes that the first few keys name


@dataclass(frozen=True)
class _Rows:
    """One component of a matrix that holds them all along one axis."""

    values: Sliceable
    axis: int
    rows: slice
    shape: tuple[int, ...]

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        whole = list(key or [slice(None)] * len(self.shape))
        whole[self.axis] = self.rows
        return np.asarray(self.values[tuple(whole)])


def components_of(
    matrix: Variable, name: str, axis: int, count: int, interleaved: bool
) -> list[Variable]:
    """The components in u₁ v₁ u₂ v₂ ... if they are interleaved, or else in u₁ u₂ ... v₁ v₂."""
    points = matrix.shape[axis] // count
    shape = (*matrix.shape[:axis], points, *matrix.shape[axis + 1 :])
    return [
        replace(matrix, name=f"{name}:{n}", values=_Rows(matrix.values, axis, rows, shape))
        for n in range(count)
        for rows in [slice(n, None, count) if interleaved else slice(n * points, (n + 1) * points)]
    ]


def unstacked(source: str, variables: Sequence[Variable], reading: Reading) -> list[Variable]:
    """The variables, with the matrix split into components if `flattened.order` lists them."""
    order = reading.flattened.order or ()
    if "component" not in order or not variables:
        return list(variables)
    name = reading.names.get("velocity")
    named = [each for each in variables if name and name.strip("/") in (each.name, each.leaf)]
    matrix = max(named or variables, key=lambda each: prod(each.shape))
    count, axis = reading.flattened.components, _stated_axis(matrix, reading)
    axis = int(np.argmax(matrix.shape)) if axis is None else axis
    if matrix.shape[axis] % count:
        raise DataError(
            f"{source}: '{matrix.name}' {matrix.shape} does not divide into {count} components; "
            "set `flattened.components` or `dimensions`"
        )
    stem = matrix.name if named else f"{matrix.group}/velocity".lstrip("/")
    split = components_of(matrix, stem, axis, count, order[0] == "component")
    return [*split, *(each for each in variables if each is not matrix)]


def point_coordinates(
    source: str,
    kind: str,
    velocity: Variable,
    vector: bool,
    coordinates: Mapping[str, Variable],
    variables: Sequence[Variable],
    reading: Reading,
) -> tuple[dict[str, Variable], list[str]] | None:
    """Each coordinate at every point of a flattened axis, and what was assumed. None if none is."""
    long = [axis for axis in velocity.long_axes if not (vector and velocity.shape[axis] <= 3)]
    named = any(set(each.dims or ()) & set(velocity.dims or ()) for each in coordinates.values())
    if len(long) > 2 or named or {"x", "y", "r"} & set(reading.dimensions or ()):
        return None
    stated = {axis: size for axis in "xyz" if (size := getattr(reading.flattened, axis))}
    lengths = [velocity.shape[axis] for axis in long]
    if len(coordinates) > 1:
        grid, sizes = _own_grid(coordinates, lengths), dict[str, int]()
    else:
        sizes = stated or _own_sizes(variables, lengths)
        if stated and prod(stated.values()) not in lengths:
            raise DataError(
                f"{source}: `flattened` has {prod(stated.values()):,} points, but "
                f"'{velocity.name}' has the shape {velocity.shape}"
            )
        check_size(source, prod(sizes.values()), MOST_POINTS, "points")
        grid = _spaced_grid(sizes, reading) if sizes else None
    if grid is None:
        return None
    shape = next(iter(grid.values())).shape
    axis = _stated_axis(velocity, reading)
    axis = long[lengths.index(prod(shape))] if axis is None else axis
    if velocity.shape[axis] != prod(shape):
        return None
    roles, remarks = list(grid)[: len(shape)], []
    order: list[str] = [role for role in reading.flattened.order or () if role in roles]
    if len(order) < len(roles):
        order = _smoothest(source, velocity, axis, dict(zip(roles, shape, strict=True)))
        if kind == "matlab" and sizes and not stated and order[:2] == ["x", "y"]:
            sizes |= {"x": sizes["y"], "y": sizes["x"]}  # as in any matrix, y runs down the rows
            grid, order = _spaced_grid(sizes, reading), ["y", "x", *order[2:]]
            remarks.append(
                f"its {sizes['y']} fastest points are taken to run along y; if they run along x, "
                f"set `flattened: {{x: {sizes['y']}, y: {sizes['x']}}}`"
            )
    slowest_first = [roles.index(role) for role in reversed(order)]
    dims = velocity.dims and (velocity.dims[axis],)
    flat = {r: Variable(r, each.transpose(slowest_first).ravel(), dims) for r, each in grid.items()}
    return dict(coordinates) | flat, remarks


def _stated_axis(matrix: Variable, reading: Reading) -> int | None:
    stated = reading.dimensions or ()
    axes = range(len(matrix.shape)) if len(stated) == len(matrix.shape) else matrix.long_axes
    return dict(zip(stated, axes, strict=False)).get("point")


def _own_grid(coordinates: Mapping[str, Variable], lengths: list[int]) -> Grid | None:
    """The grid that a vector for each axis gives, or the matrices of `meshgrid`."""
    own = {
        r: np.asarray(each.values).squeeze() for r, each in coordinates.items() if each.long_axes
    }
    if len(own) < 2:
        return None
    if all(each.ndim == 1 and len(set(np.sign(np.diff(each)))) == 1 for each in own.values()):
        if prod(map(len, own.values())) not in lengths:
            return None
        return dict(zip(own, np.meshgrid(*own.values(), indexing="ij"), strict=True))
    first = next(iter(own.values()))
    if any(each.shape != first.shape for each in own.values()) or first.size not in lengths:
        return None
    along = [max(own, key=lambda r: np.ptp(own[r], axis=axis).mean()) for axis in range(first.ndim)]
    return (
        {role: own[role] for role in [*along, *own]} if len(set(along)) == first.ndim > 1 else None
    )


def _own_sizes(variables: Sequence[Variable], lengths: list[int]) -> dict[str, int]:
    """The grid's sizes, from numbers such as nx and ny whose product is an axis's length."""
    single = {each.leaf.lower(): each for each in variables if prod(each.shape) == 1}
    for names in SIZE_NAMES:
        if set(names) <= set(single):
            sizes = [np.asarray(single[name].values[()]).item() for name in names]
            if prod(sizes) in lengths and all(size > 1 and size % 1 == 0 for size in sizes):
                return dict(zip("xyz", map(int, sizes), strict=False))
    return {}


def _spaced_grid(sizes: Mapping[str, int], reading: Reading) -> Grid:
    axes = [spaced(role, size, reading.spacing) for role, size in sizes.items()]
    return dict(zip(sizes, np.meshgrid(*axes, indexing="ij"), strict=True))


def _smoothest(source: str, velocity: Variable, axis: int, sizes: dict[str, int]) -> list[str]:
    """The axes from the fastest to the slowest. A wrong order tears the field apart."""
    middle = tuple(
        slice(None) if a == axis else 0 if size <= 3 else size // 2
        for a, size in enumerate(velocity.shape)
    )
    snapshot = np.ma.masked_invalid(np.asarray(velocity.values[middle], dtype=float))

    def roughness(order: tuple[str, ...]) -> float:
        field = snapshot.reshape([sizes[role] for role in reversed(order)])
        steps = [np.diff(field, axis=a).compressed() ** 2 for a in range(field.ndim)]
        return sum(float(step.mean()) for step in steps if len(step))

    best, second, *_ = sorted(permutations(sizes), key=roughness)
    if not roughness(best) < SMOOTHER * roughness(second):
        raise DataError(
            f"{source}: '{velocity.name}' {velocity.shape} is flattened from "
            f"{' by '.join(map(str, sizes.values()))} points, in an order that its values do not "
            "show; list the axes from the fastest in `flattened.order`, such as [y, x]"
        )
    return list(best)

"""Vectors and matrices of three rows as tuples, which compiled code keeps in registers."""

from math import cos, sin, sqrt
from typing import cast

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import internal

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]  # by rows
FIRST = cast(int, np.intp(0))  # Numba would compile a kernel once more for a plain 0
ZERO = (0.0, 0.0, 0.0)


kernel, inner = internal(inline=False), internal(inline=True)


@kernel
def combine(rows: Array, amounts: Array, out: Array) -> None:
    """out = Σ amounts[k]·rows[k], for as many columns as `out` has."""
    for n in range(len(out)):
        out[n] = 0.0
    for k in range(len(rows)):
        amount, values = amounts[k], rows[k]
        for n in range(len(out)):
            out[n] += amount * values[n]


@kernel
def summed(first: Array, second: Array) -> float:
    """Σ first·second, over the length of the first."""
    total = 0.0
    for n in range(len(first)):
        total += first[n] * second[n]
    return total


@inner
def column(values: Array, first: int, n: int) -> Vector:
    return values[first, n], values[first + 1, n], values[first + 2, n]


@inner
def row(values: Array, n: int, first: int) -> Vector:
    return values[n, first], values[n, first + 1], values[n, first + 2]


@inner
def put(values: Array, n: int, first: int, a: Vector) -> None:
    values[n, first], values[n, first + 1], values[n, first + 2] = a


@inner
def matrix(values: Array, first: int) -> Matrix:
    """Three rows of a (row, 3) array."""
    return row(values, first, 0), row(values, first + 1, 0), row(values, first + 2, 0)


@inner
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inner
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inner
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def times(m: Matrix, a: Vector) -> Vector:
    """M·a"""
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@inner
def back(m: Matrix, a: Vector) -> Vector:
    """Mᵀ·a"""
    return plus(plus(scaled(a[0], m[0]), scaled(a[1], m[1])), scaled(a[2], m[2]))


@inner
def product(m: Matrix, n: Matrix) -> Matrix:
    return back(n, m[0]), back(n, m[1]), back(n, m[2])


@inner
def turn(angle: Vector) -> Matrix:
    """The rotation by |angle| rad about `angle`, by Rodrigues's formula."""
    size = sqrt(dot(angle, angle)) + 1e-30
    (x, y, z), c, s = scaled(1 / size, angle), cos(size), sin(size)
    return (
        plus(scaled((1 - c) * x, (x, y, z)), (c, -s * z, s * y)),
        plus(scaled((1 - c) * y, (x, y, z)), (s * z, c, -s * x)),
        plus(scaled((1 - c) * z, (x, y, z)), (-s * y, s * x, c)),
    )

"""Fit a load code's file to a blade, so that the load code reads the model's wind at its nodes.

A load code interpolates linearly in y, z and time. That averages away the small eddies, and takes
up to a quarter off the blade's fatigue load. So the wake is drawn at the heights of the nodes, and
the grid gets the values that interpolate back to it.
"""

from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.output import Sampling, is_curtain
from towerwake.export.field import Runs, WindStream
from towerwake.geometry.lattice import linear_weights
from towerwake.model.tower import TowerModel

RIDGE = 0.003  # keeps nodes that share a cell from being told apart by huge values


def blade_nodes(model: TowerModel, sampling: Sampling) -> Array | None:
    """(node, 3) m from the lowest up, if `x` names the nodes of a blade that reaches the wake."""
    if not is_curtain(sampling.x) or any(point.y is None for point in sampling.x):
        return None
    nodes = np.array([(point.x, point.y, point.z) for point in sampling.x])
    return nodes if model.has_wake(nodes[:, 2]).any() else None


def fitted(
    field: WindStream, planes: WindStream, nodes: Array, wanted: Array, top: float
) -> WindStream:
    """`field` with the wake of `planes`, whose heights are those of the `nodes`.

    `wanted` is the (3, time, node) disturbance at the nodes themselves, and `top` the tower's.
    """
    heights, columns, _ = planes.reach
    z, y = field.grid.z, field.grid.y[columns]
    if not y.size:
        return replace(field, reach=planes.reach, runs=planes.runs)
    rows = slice(0, min(int(np.searchsorted(z, top)) + 1, len(z)))  # to the first above the tower
    along_z = _onto_rows(z, nodes[:, 2], rows)[:, heights].astype(np.float32)
    # Along y, the least change of its two neighbours that gives a node its own value.
    beside = nodes[heights, 1]
    along_y = _matrix(y, beside).astype(np.float32)
    shares = along_y / np.sum(along_y**2, axis=1, keepdims=True)
    shares[(beside < y[0]) | (beside > y[-1])] = 0
    calm, steady = planes.steady[:, :, heights, :, 0], field.steady[:, :, rows]

    def runs() -> Runs:
        for times, values in planes.runs():
            wake = values[..., 0] - calm
            wake += (wanted[:, times, heights] - np.vecdot(wake, along_y))[..., None] * shares
            yield times, (along_z @ wake)[..., None] + steady

    return replace(field, reach=(rows, *planes.reach[1:]), runs=runs)


def _onto_rows(z: Array, nodes: Array, rows: slice) -> Array:
    """(row, node) M, the matrix nearest to the plain interpolation L for which A·M = I.

    A is the load code's interpolation from the rows to the nodes: M = L + Aᵀ(A·Aᵀ + λ)⁻¹(I − A·L).
    """
    plain, read = _matrix(nodes, z[rows]), _matrix(z, nodes)[:, rows]
    read[(nodes < z[0]) | (nodes > z[-1])] = 0
    identity = np.eye(len(nodes))
    missed = np.linalg.solve(read @ read.T + RIDGE * identity, identity - read @ plain)
    return plain + read.T @ missed


def _matrix(axis: Array, values: Array) -> Array:
    """(value, axis) linear interpolation, held at the ends."""
    lower, weights = linear_weights(axis, values)
    number = np.arange(len(axis)) - lower[:, None]
    return weights[:, :1] * (number == 0) + weights[:, 1:] * (number == 1)

"""From a record's own axes to the tower's, and the points of it that are kept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.base.units import Quantity, si_factor
from towerwake.config import Box, Reading
from towerwake.errors import DataError
from towerwake.geometry.lattice import levels, resolution
from towerwake.readers import Record

# Beyond these, a record that states no units is hardly in metres and m/s.
MOST_DIAMETERS = 300
SPEED_OF_SOUND = 340.0  # m/s


def check_units(record: Record, reading: Reading) -> None:
    """Refuse pixels, and lengths that are taken as metres but cannot be."""
    if record.findings is None:
        return
    units = record.findings.units
    quantities: tuple[Quantity, ...] = ("length", "velocity", "angle", "time")
    unknown = [q for q in quantities if (unit := units.get(q)) and si_factor(unit, q) is None]
    if unknown := [q for q in unknown if q != "time" or reading.dt is None]:
        raise DataError(
            f"{record.source}: gives {unknown[0]} in '{units[unknown[0]]}', which has no size in "
            f"SI units; set {' and '.join(f'`units.{q}`' for q in unknown)} to that size"
        )
    span = float(np.ptp(record.points, axis=0).max())
    if not {"x", "y", "r"} & set(record.findings.names):
        if reading.spacing is None:
            log.warning(
                "%s: has no coordinates, so its points are 1 m apart; set `spacing`", record.source
            )
    elif units["length"] is None and span > MOST_DIAMETERS * reading.diameter:
        raise DataError(
            f"{record.source}: states no unit of length, and in metres it would span "
            f"{span / reading.diameter:,.0f} diameters; set `units.length`, to mm for instance"
        )


def check_speed(record: Record, speed: float) -> None:
    if record.findings and record.findings.units["velocity"] is None and speed > SPEED_OF_SOUND:
        raise DataError(
            f"{record.source}: states no unit of velocity, and {speed:,.0f} m/s would be "
            "supersonic; set `units.velocity`, to mm/s for instance"
        )


def upright(record: Record, reading: Reading) -> Record:
    """The record with x downwind, z up and the tower axis at the origin."""
    downwind, up = (_direction(axis) for axis in (reading.downwind, reading.vertical))
    turn = np.array([downwind, np.cross(up, downwind), up])
    own = ["uvw"[axis] for axis in np.abs(turn).argmax(axis=1)]
    if absent := [name for name in own[:2] if name not in record.components]:
        axis = "xyz"["uvw".index(absent[0])]
        raise DataError(
            f"{record.source}: has the components {', '.join(record.components)} but no "
            f"{absent[0]}; export it, or set `vertical: {axis}` if {axis} points up"
        )
    points = record.points @ turn.T[: record.points.shape[1]]
    points = points[:, :2] if record.points.shape[1] == 2 and up[2] else points
    points[:, :2] -= reading.centre
    if (turn == np.eye(3)).all():
        return replace(record, points=points)
    if record.displacement is not None:
        record = replace(record, displacement=record.displacement * turn[1].sum())
    picks = [record.components.index(name) for name in own if name in record.components]
    signs = turn.sum(axis=1, keepdims=True, dtype=np.float32)[: len(picks)]

    def batches(indices: range) -> Iterator[Array]:
        return (batch[:, picks] * signs for batch in record.batches(indices))

    components = ("u", "v", "w")[: len(picks)]
    return replace(record, points=points, components=components, batches=batches)


def choose_points(record: Record, reading: Reading, z: float | None) -> tuple[Array, Array]:
    """The indices and coordinates of the points to read, in order of x, then y, then z."""
    points, tolerance = record.points, resolution(record.points)
    keep = np.ones(len(points), bool) if reading.crop is None else inside(reading.crop, points)
    if z is not None and points.shape[1] == 3:
        if not flat_axes(points)[2]:
            keep &= _at_height(record, z)
        points = points[:, :2]
    if not keep.any():
        spans = zip("xyz", record.points.min(axis=0), record.points.max(axis=0), strict=False)
        raise DataError(
            f"{record.source}: no point lies inside `crop`; from the tower axis it spans "
            + ", ".join(f"{axis} = {low:.4g} to {high:.4g} m" for axis, low, high in spans)
        )
    chosen = np.flatnonzero(keep)
    axes = list(points[chosen].T[::-1])
    chosen = chosen[np.lexsort([*axes, *(levels(axis, tolerance)[1] for axis in axes)])]
    return chosen, points[chosen]


def inside(box: Box, points: Array) -> Array:
    within, margin = np.ones(len(points), bool), resolution(points)
    for bounds, values in zip((box.x, box.y, box.z), points.T, strict=False):
        if bounds is not None:
            within &= (values >= bounds[0] - margin) & (values <= bounds[1] + margin)
    return within


def flat_axes(points: Array) -> Array:
    """(axis,) whether all points share that coordinate, to the six digits of a solver's output."""
    noise = np.maximum(resolution(points), 1.1e-5 * np.abs(points).max(axis=0))
    spans = np.ptp(points, axis=0)
    return np.asarray((spans <= noise) & (spans <= 1e-3 * spans.max()))


def _at_height(record: Record, z: float) -> Array:
    heights, tolerance = record.points[:, 2], resolution(record.points)
    flat = flat_axes(record.points)
    if flat[0] != flat[1]:
        raise DataError(
            f"{record.source}: is a plane of constant {'xy'[int(flat[1])]}, not a horizontal "
            "one; set `vertical` to the axis that points up, or give it as a `volume` for analyses"
        )
    planes, plane = levels(heights, tolerance)
    nearest = int(np.abs(planes - z).argmin())
    if len(planes) > len(heights) / 4 or np.ptp(heights[plane == nearest]) > 2 * tolerance:
        raise DataError(
            f"{record.source}: its points lie at scattered heights from {heights.min():g} to "
            f"{heights.max():g} m; export a horizontal plane, or give it as a `volume`"
        )
    if abs(planes[nearest] - z) > tolerance:
        raise DataError(
            f"{record.source}: is a volume with no plane at z = {z:g} m; the nearest is at "
            f"{planes[nearest]:g} m"
        )
    return np.asarray(plane == nearest)


def _direction(axis: str) -> Array:
    return np.asarray(np.eye(3)["xyz".index(axis[-1])] * (-1 if axis[0] == "-" else 1))

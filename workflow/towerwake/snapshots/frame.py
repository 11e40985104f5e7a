"""The turn from a record's own axes to the tower's, and the points of it that are kept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.base.units import Quantity, si_factor
from towerwake.config import Box, Reading
from towerwake.config.reading import wind_axis
from towerwake.errors import DataError
from towerwake.geometry.lattice import levels, resolution
from towerwake.readers import Record

# Beyond these, a record that states no units is hardly in metres and m/s.
MOST_DIAMETERS = 300
SPEED_OF_SOUND = 340.0  # m/s
MOST_DEGREES = 5  # between x and a mean flow that counts as along it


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
    if not record.findings.placed:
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
    downwind, up = (_direction(axis) for axis in (wind_axis(reading), reading.vertical))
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
    angle = 0.0 if isinstance(reading.downwind, str) else np.radians(reading.downwind)
    yaw = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]).round(15)
    if angle:
        line = _line(points)
        points[:, :2] = points[:, :2] @ yaw.T
        for n in (0, 1) if line is not None else ():  # a vertical plane, and a rounded angle
            if np.ptp(points[:, n]) < 0.02 * np.ptp(points[:, 1 - n]):
                points[:, n] = points[:, n].mean()
    points[:, :2] -= reading.centre
    if (turn == np.eye(3)).all() and not angle:
        return replace(record, points=points)
    if record.displacement is not None:
        record = replace(record, displacement=record.displacement * turn[1].sum())
    picks = [record.components.index(name) for name in own if name in record.components]
    signs = turn.sum(axis=1, keepdims=True, dtype=np.float32)[: len(picks)]

    def batches(indices: range) -> Iterator[Array]:
        for batch in record.batches(indices):
            turned = batch[:, picks] * signs
            if angle:
                turned[:, :2] = yaw.astype(np.float32) @ turned[:, :2]
            yield turned

    components = ("u", "v", "w")[: len(picks)]
    return replace(record, points=points, components=components, batches=batches)


def misalignment(points: Array, mean: Array, reading: Reading) -> tuple[str, float] | None:
    """A message and the right `downwind`, if the (component, point) mean flow is not along x.

    The faster half of the points must agree on a direction, which a flow round a body does not.
    """
    flow = mean[0] + 1j * mean[1]
    fast = flow[np.abs(flow) >= np.median(np.abs(flow))] if len(flow) else flow
    if not (wind := fast.sum()):
        return None
    off, scatter = np.angle(wind, deg=True), np.quantile(np.abs(np.angle(fast / wind, True)), 0.9)
    if abs(off) <= max(MOST_DEGREES, 2 * scatter):
        return None
    line = _line(points)
    for exact in (0.0, line) if line is not None else (0.0,):  # an axis, or the plane itself
        if abs(miss := (off - exact + 45) % 90 - 45) < MOST_DEGREES:
            off -= miss
            break
    now = reading.downwind
    if isinstance(now, str):
        first = _direction(wind_axis(reading.model_copy(update={"downwind": 0.0})))
        second, axis = np.cross(_direction(reading.vertical), first), _direction(now)
        now = float(np.degrees(np.arctan2(axis @ second, axis @ first)))
    angle = round(float(180 - (180 - now - off) % 360), 1) + 0.0
    return (
        f"its mean flow runs {abs(off):.0f}° off the direction that is taken as downwind; set "
        f"`downwind: {angle:g}` to turn the record into the wind, or `downwind: {now:g}` to keep it"
    ), angle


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


def _line(points: Array) -> float | None:
    """The degrees from x of the line that the points lie on when seen from above, if they do."""
    offsets = points[:, :2] - points[:, :2].mean(axis=0)
    across, along = np.linalg.eigh(offsets.T @ offsets)[1].T
    if np.ptp(offsets @ across) > 1e-3 * np.ptp(offsets @ along):
        return None
    return float(np.degrees(np.arctan2(along[1], along[0])))


def _direction(axis: str) -> Array:
    return np.asarray(np.eye(3)["xyz".index(axis[-1])] * (-1 if axis[0] == "-" else 1))

"""Where a point lies in the wake: within the data, upwind of them, or in their continuation.

Beyond the data's last station xₑ the wake goes on by the similarity of a plane wake. With
q = √((x − x₀)/(xₑ − x₀)), it is q times as wide and 1/q times as strong, and it arrives later:

    disturbance(x, y, t) = disturbance(xₑ, y/q, t − (x − xₑ)/c) / q
"""

from dataclasses import dataclass
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled, inner
from towerwake.config.site import top_of
from towerwake.errors import ConfigError
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel

FADE_WIDTH = 2.0  # diameters beside the data over which the wake fades into the undisturbed wind
WAKE_HALF_WIDTH = 1.0  # diameters; behind the tower, potential flow is wrong within this
ROUNDING = 1e-4  # diameters
VIRTUAL_ORIGIN = 1.25  # x₀/D
CONVECTION = 0.8  # c/U, the speed of the vortices


class Outline(NamedTuple):
    """The rectangle of x/D and y/D in which a wake has its full strength."""

    first: float
    last: float
    low: float
    high: float


def outline_of(wake: WakeModel) -> Outline:
    (first, low), (last, high) = wake.bounds
    beside = FADE_WIDTH if wake.stream else 0.0  # stream functions go on beside the data
    return Outline(first, last, low - beside, high + beside)


@dataclass(frozen=True)
class Placement:
    """Points in m, as the dimensionless wake sees them."""

    undisturbed: Array  # (point,) m/s
    near: Array  # the indices of the points that the tower disturbs; the rest are (near,)
    x: Array  # x/D along the momentary wind, held within the data
    y: Array  # y/D, at that x
    share: Array  # of the data's disturbance: below 1 before and beyond them, NaN in the tower
    potential: Array  # (u + iv)/U that is added upwind of the data
    delay: Array  # s since the wake left the data, or 0
    gust: Array | None  # the momentary wind's (u + iv)/U

    def disturbance(self, of_data: Array) -> Array:
        """(..., near, 3) m/s, from the (..., near, component) disturbance u/U at `x` and `y`.

        In a gust of speed W and direction θ it is (W/U)·Rot(θ) of the steady one.
        """
        values = np.zeros((*of_data.shape[:-1], 3), np.float32)
        values[..., : of_data.shape[-1]] = of_data
        speed = self.undisturbed.take(self.near)
        values *= (self.share * speed).astype(np.float32)[:, None]
        horizontal = values[..., :2].view(np.complex64)[..., 0]
        horizontal += self.potential * speed
        if self.gust is not None:
            horizontal *= self.gust
            values[..., 2] *= np.abs(self.gust)
        return values


def fade(y: Any, low: Any, high: Any) -> Any:
    """1 between the data's sides, and 1 − 3s² + 2s³ at s fade widths beside them."""
    beside = np.minimum(np.maximum(np.maximum(low - y, y - high), 0) / FADE_WIDTH, 1)
    return 1 - beside * beside * (3 - 2 * beside)


def widening(x: Any, last: float) -> Any:
    """q at x/D, for data that end at `last`. It is 1 up to there."""
    return np.sqrt(1 + np.maximum(x - last, 0) / max(last - VIRTUAL_ORIGIN, 1.0))


scalar_fade, scalar_widening = inner(fade), inner(widening)


def in_tower(x: Array, y: Array) -> Array:
    return np.hypot(x, y) < 0.5 - 1e-9


def may_reach(wake: WakeModel, x: Array, y: Array, turn: float = 0.0) -> Array:
    """Whether the tower disturbs x/D, y/D in any wind that is turned by up to `turn` rad."""
    outline, radius = outline_of(wake), np.hypot(x, y)
    beside = radius * np.sin(np.maximum(np.arctan2(np.abs(y), np.abs(x)) - turn, 0))
    half_width = max(-outline.low, outline.high) + FADE_WIDTH
    return beside < half_width * widening(radius if turn else x, outline.last)


def in_continued_part(model: TowerModel, points: Array) -> Array:
    """Whether each of the (..., 3) points in m lies in the wake beyond the data, in steady wind."""
    x, y, z = np.moveaxis(points, -1, 0)
    outline, diameter = outline_of(model.wake), model.diameter(z)
    across = y / diameter / widening(x / diameter, outline.last)
    within = (across > outline.low) & (across < outline.high) & model.has_wake(z)
    return within & (x / diameter > outline.last + ROUNDING)


def place(model: TowerModel, points: Array, gust: Array | None = None) -> Placement:
    """Place (point, 3) coordinates, each in its own `gust`, which is (W/U)·exp(iθ).

    A point in the wake between the tower and the start of the data is an error.
    """
    z, outline = points[:, 2], outline_of(model.wake)
    speed, diameter = model.wind_speed(z), model.diameter(z)
    gusts = np.empty(0, complex) if gust is None else gust.astype(complex, copy=False)
    given = np.ascontiguousarray(points, float)
    near, found, potential, missed = _place_all(
        outline, top_of(model.tower), given, speed, diameter, gusts
    )
    if missed >= 0:
        (at, _, height), size = points[missed], diameter[missed]
        raise ConfigError(
            f"points: x = {at:g} m lies outside the data of case {model.wake.origin.name}, "
            f"which start {outline.first * size:g} m behind the tower's axis at z = {height:g} m"
        )
    x, y, share, delay = found
    return Placement(
        speed, near, x, y, share, potential, delay, gust if gust is None else gust[near]
    )


@inner
def place_point(
    outline: Outline, x: float, y: float
) -> tuple[bool, float, float, float, complex, float]:
    """One point outside the tower, at x/D and y/D along the wind.

    Returns whether the tower disturbs it, the x/D and y/D at which to read the data, their share,
    the potential flow to add, and the delay in tU/D.
    """
    first, last, low, high = outline
    wider = scalar_widening(x, last) if x > last + ROUNDING else 1.0
    y /= wider
    if not low - FADE_WIDTH < y < high + FADE_WIDTH:
        return False, x, y, 0.0, 0j, 0.0
    if x >= first:
        return True, min(x, last), y, 1 / wider, 0j, (x - last) / CONVECTION if wider > 1 else 0.0
    # Upwind of the data the flow is potential flow, plus the data's departure from that at their
    # edge, which fades over a diameter, or by the tower's axis if the data start behind it.
    length = min(first, 1.0) if first > ROUNDING else 1.0
    share = scalar_fade((x - first) * FADE_WIDTH / length, 0.0, 1.0)
    potential = _potential_flow(x, y) - share * _potential_flow(first, y)
    return True, first, y, share, potential * scalar_fade(y, low, high), 0.0


@inner
def along_wind(x: float, y: float, gust: complex) -> tuple[float, float]:
    """The coordinates along and across the wind u + iv."""
    u, v = gust.real, gust.imag
    speed = max(sqrt(u * u + v * v), 1e-9)
    return (x * u + y * v) / speed, (y * u - x * v) / speed


@inner
def _potential_flow(x: float, y: float) -> complex:
    """(u + iv)/U − 1 = −conj(R²/ζ²) round a cylinder, at ζ = (x + iy)/D."""
    scale = -0.25 / max(x * x + y * y, 0.25) ** 2
    return complex(scale * (x * x - y * y), scale * 2 * x * y)


@inner
def _before_data(outline: Outline, x: float, y: float) -> bool:
    return 0 < x < outline.first - ROUNDING and abs(y) < WAKE_HALF_WIDTH


@compiled
def _place_all(
    outline: Outline, top: float, points: Array, speed: Array, diameter: Array, gusts: Array
) -> tuple[Array, Array, Array, int]:
    """The disturbed points, their x, y, share and delay, their potential flow, and one that lies
    before the data or else −1. A gust of under 45° that takes a point there does not count."""
    near, found = np.empty(len(points), np.intp), np.empty((4, len(points)))
    potential, count, missed = np.empty(len(points), np.complex128), 0, -1
    for n in range(len(points)):
        if points[n, 2] > top or not speed[n] > 0:
            continue
        gust, given = gusts[n] if len(gusts) else 1 + 0j, (points[n, 0], points[n, 1])
        given = given[0] / diameter[n], given[1] / diameter[n]
        x, y = along_wind(given[0], given[1], gust)
        disturbed, held, across, share, flow, delay = place_point(outline, x, y)
        if x * x + y * y < 0.25 - 1e-9:
            held, share = outline.last, np.nan
        elif _before_data(outline, x, y) and missed < 0:
            turned = gust.real < abs(gust.imag)
            missed = n if turned or _before_data(outline, given[0], given[1]) else -1
        if disturbed:
            found[0, count], found[1, count], found[2, count] = held, across, share
            found[3, count] = delay * diameter[n] / speed[n]
            near[count], potential[count] = n, flow
            count += 1
    return near[:count], found[:, :count], potential[:count], missed

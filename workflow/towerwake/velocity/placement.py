"""Which points lie in the wake, and the steady wind at those that do not."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.model.tower import TowerModel

FADE_WIDTH = 2.0  # diameters beside the data over which the wake fades into the undisturbed wind
WAKE_HALF_WIDTH = 1.0  # diameters; behind the tower, potential flow is wrong within this
ROUNDING = 1e-4  # diameters


@dataclass(frozen=True)
class Placement:
    """Points in m, as the dimensionless wake sees them."""

    undisturbed: Array  # (point,) m/s
    near: Array  # the indices of the points that the tower disturbs; the rest are (near,)
    x: Array  # x/D along the momentary wind, held within the data
    y: Array  # y/D
    share: Array | float  # of the data's disturbance: below 1 upwind of them, NaN in the tower
    potential: Array | None  # (u + iv)/U that is added upwind of the data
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
        if self.potential is not None:
            horizontal += self.potential * speed
        if self.gust is not None:
            horizontal *= self.gust
            values[..., 2] *= np.abs(self.gust)
        return values


def fade(y: Array, low: Array | float, high: Array | float) -> Array:
    """1 between the data's sides, and 1 − 3s² + 2s³ at s fade widths beside them."""
    beside = np.minimum(np.maximum(np.maximum(low - y, y - high), 0) / FADE_WIDTH, 1)
    strength: Array = 1 - beside * beside * (3 - 2 * beside)
    return strength


def in_tower(x: Array, y: Array) -> Array:
    return np.asarray(np.hypot(x, y) < 0.5 - 1e-9)


def place(model: TowerModel, points: Array, gust: Array | None = None) -> Placement:
    """Place (point, 3) coordinates. A point in the wake that the data do not reach is an error."""
    x, y, z = points.T
    speed, diameter = model.wind_speed(z), model.diameter(z)
    given = position = (x + 1j * y) / diameter
    if gust is not None:
        position = given * gust.conj() / np.maximum(np.abs(gust), 1e-9)
    (first, low), (last, high) = model.wake.bounds
    if model.wake.stream:  # these modes go on beside the data
        low, high = low - FADE_WIDTH, high + FADE_WIDTH
    disturbed = (np.abs(position.imag - (low + high) / 2) < (high - low) / 2 + FADE_WIDTH) * speed
    if model.tower.top is not None:
        disturbed *= z <= model.tower.top
    (near,) = disturbed.nonzero()
    position, gust = position[near], None if gust is None else gust[near]
    x, y = position.real, position.imag
    if not near.size or max(first, 0.5) <= x.min() <= x.max() <= last:
        return Placement(speed, near, x, y, 1.0, None, gust)

    along, across, inside = given.real[near], given.imag[near], in_tower(x, y)
    ahead = (along > 0) & (along < first - ROUNDING) & (np.abs(across) < WAKE_HALF_WIDTH)
    beyond = (along > last + ROUNDING) & (fade(across, low, high) > 0)
    if (missed := near[(ahead | beyond) & ~inside]).size:
        (at, _, height), size = points[missed[0]], diameter[missed[0]]
        raise ConfigError(
            f"points: x = {at:g} m lies outside the data of case {model.wake.origin.name}, "
            f"which cover {first * size:g} to {last * size:g} m at z = {height:g} m"
        )
    # Upwind of the data the flow is potential flow, plus the data's departure from that at their
    # edge, which fades over a diameter, or by the tower's axis if the data start behind it.
    held = x.clip(first, last)
    length = min(first, 1) if first > ROUNDING else 1
    share = np.where(inside, np.nan, fade((x - first) * FADE_WIDTH / length, 0, np.inf))
    potential = _potential_flow(position) - share * _potential_flow(held + 1j * y)
    potential *= fade(y, low, high) * (x < first)
    return Placement(speed, near, np.where(inside, last, held), y, share, potential, gust)


def _potential_flow(position: Array) -> Array:
    """(u + iv)/U − 1 = −conj(R²/ζ²) round a cylinder, at ζ = (x + iy)/D."""
    return np.asarray(-0.25 * position**2 / np.maximum(np.abs(position), 0.5) ** 4)

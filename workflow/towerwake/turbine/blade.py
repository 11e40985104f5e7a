"""A blade's outer shape and its polars.

The root frame is OpenFAST's: z runs along the pitch axis, x to the suction side and y to the
trailing edge of an untwisted section.
"""

from dataclasses import astuple, dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError

ANGLES = np.linspace(-180, 180, 1441)  # of attack, degrees: every polar is tabulated on these
LARGEST_DEFLECTION = 0.2  # of the blade's length; the tip has then moved 2 % inwards
STORM_SPEED, VISCOSITY = 40.0, 1.464e-5  # m/s, and m²/s of air
LARGEST_GAP = 5.0  # degrees by which a table may stop short of ±180°


@dataclass(frozen=True, repr=False, eq=False)
class Blade:
    """The nodes at which the air acts on a blade, from root to tip."""

    nodes: Array  # (node, 3) aerodynamic centres in the root frame, m
    curve: Array  # (node,) lean of the span towards x, rad
    twist: Array  # (node,) towards feather, rad
    chord: Array  # (node,) m
    polars: Array  # (node, angle, 3) Cl, Cd and Cm at ANGLES

    @property
    def length(self) -> float:
        """Along the pitch axis, m."""
        return float(self.nodes[-1, 2])

    def beyond_linear(self, deflection: float) -> list[str]:
        """A warning, if the tip bends further than a linear beam describes well."""
        if deflection <= LARGEST_DEFLECTION * self.length:
            return []
        return [
            f"The blade's tip bends by up to {deflection:.3g} m, which is more than a linear beam "
            "describes well."
        ]

    def __repr__(self) -> str:
        return f"<Blade of {self.length:g} m with {len(self.nodes)} nodes>"


def whole_circle(angles: Array, values: Array, airfoil: str, cubic: bool = False) -> Array:
    """One coefficient at ANGLES, from a table in degrees. `airfoil` names it in an error."""
    if len(angles) == 1:  # a cylinder
        return np.full(len(ANGLES), values[0])
    if angles[0] > LARGEST_GAP - 180 or angles[-1] < 180 - LARGEST_GAP:
        raise DataError(
            f"{airfoil}: the polar covers only {angles[0]:g}° to {angles[-1]:g}°. A parked blade "
            "meets the wind from any side, so extend it to ±180°, as by Viterna's method"
        )
    if (np.diff(angles) < 0).any():
        raise DataError(f"{airfoil}: the polar's angles of attack do not ascend")
    if cubic and (np.diff(angles) > 0).all():
        from scipy.interpolate import CubicSpline  # not above, as the Snakefile imports this

        return CubicSpline(angles, values, bc_type="natural")(ANGLES.clip(angles[0], angles[-1]))
    return np.interp(ANGLES, angles, values)


def storm_reynolds(chord: Array) -> Array:
    """The Reynolds number at which a section's polar is taken, if there is a choice."""
    return STORM_SPEED * chord / VISCOSITY


def between_tables(wanted: float, given: Array, polars: Array) -> Array:
    """(angle, 3) linear between the (table, angle, 3) `polars`, which hold at ascending `given`."""
    return np.tensordot(interpolation_matrix(np.array([wanted]), given)[0], polars, 1)


def with_nodes(blade: Blade, count: int | None) -> Blade:
    """The blade cut anew at `count` nodes, which lie as densely as its own do along the span."""
    if count is None:
        return blade
    own = np.arange(len(blade.nodes))
    weights = interpolation_matrix(np.linspace(0, own[-1], count), own)
    return Blade(*(np.tensordot(weights, values, 1) for values in astuple(blade)))


def interpolation_matrix(wanted: Array, given: Array) -> Array:
    """(wanted, given) the weights of linear interpolation."""
    return np.column_stack([np.interp(wanted, given, each) for each in np.eye(len(given))])

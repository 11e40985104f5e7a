"""The masses and springs of a whole turbine: its tower, nacelle, drivetrain and blades."""

from dataclasses import dataclass, field

import numpy as np

from towerwake.base.arrays import Array
from towerwake.turbine.modes import Modes

GRAVITY = 9.80665  # m/s²
MONOPILE = (
    "The foundation under the tower is not modelled, nor are waves. A clamped tower is stiffer, "
    "so its frequencies come out too high, by 10 % or more on a monopile, and its base moments "
    "change with them. Give `loads.foundation`."
)
FLOATER = (
    "The floater and its moorings are not modelled, nor are waves: the tower is clamped at its "
    "base. That leaves out the platform's heel and motion, which add much to the tower's moments, "
    "and puts the tower's frequencies too low. Use `solver: openfast` for the tower's loads."
)


@dataclass(frozen=True, eq=False)
class Body:
    """A rigid body, in the nacelle's frame: from the tower's top, with x downwind at yaw 0."""

    mass: float  # kg
    centre: Array  # (3,) m
    inertia: Array = field(default_factory=lambda: np.zeros((3, 3)))  # about its centre, kg·m²


@dataclass(frozen=True, eq=False)
class Bending:
    """Trial shapes in which a tower bends in one direction. A rigid tower has none."""

    shape: Array  # (shape, point)
    slope: Array  # (shape, point) 1/m
    stiffness: Array  # (shape, shape) without gravity
    damping: Array | None  # (shape, shape); None if the file gives none
    count: int  # of the modes that are worth keeping


@dataclass(frozen=True, eq=False)
class TowerBeam:
    """A tower that is clamped at its base, and cut into elements with a mass at each middle."""

    z: Array  # (point,) m: the base, each element's middle, the top
    mass: Array  # (point,) kg
    bending: tuple[Bending, Bending]  # along x and along y


@dataclass(frozen=True)
class Drivetrain:
    """What turns with the rotor, apart from the blades."""

    hub_inertia: float  # about the shaft, kg·m²
    generator_inertia: float  # about its own shaft, kg·m²
    gear_ratio: float
    stiffness: float | None  # N·m/rad on the rotor's side; None for a shaft that does not twist
    damping: float = 0.0  # N·m·s/rad


@dataclass(frozen=True, eq=False)
class Structure:
    """All that the solver of the whole turbine needs beside the shapes of `Turbine`."""

    blade_modes: Modes  # all that may be used; a deck has those that it switches on
    tower: TowerBeam
    bodies: tuple[Body, ...]  # on the tower's top, without the drivetrain's inertia about the shaft
    drivetrain: Drivetrain
    tower_drag: Array  # (station, 2) z in m, and Cd·D in m

"""A turbine, and where its blade is in a pose."""

import hashlib
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Literal

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Pose, Tower
from towerwake.errors import DataError
from towerwake.turbine.blade import Blade
from towerwake.turbine.modes import Modes
from towerwake.turbine.structure import Structure

AIR_DENSITY = 1.225  # kg/m³
TURBINE_FILES = "Give a windIO turbine file, or the .fst of an OpenFAST deck"

# How a section takes the wind: by its true axes, or as AeroDyn does. With BEM_Mod 1, an "annulus"
# has no lean in the rotor's plane. With BEM_Mod 2, "polar", the radial wind is dropped first.
Projection = Literal["section", "annulus", "polar"]


@dataclass(frozen=True, repr=False, eq=False)
class Turbine:
    """What the wake and the loads need of a turbine. `load_turbine` makes one.

    The tower's frame has its origin at the foot of the tower's axis, x downwind and z up.

    Attributes
    ----------
    tower : Tower
        Its diameters and its top, m.
    hub_height, overhang, hub_radius : float
        In m. The overhang is the x of the rotor's apex at yaw 0, so it is negative upwind.
    tilt, cone : float
        In rad. They are positive if the shaft's upwind end is lifted, and the blade leans upwind.
    blade : Blade
        Its nodes, chords, twist and polars.
    """

    name: str
    files: tuple[Path, ...]  # all that were read; the first is the windIO file or the .fst
    tower: Tower
    hub_height: float  # m
    overhang: float  # x of the rotor's apex at yaw 0, m: negative for an upwind rotor
    tilt: float  # rad; positive lifts the upwind end of the shaft
    cone: float  # rad; positive leans the blade upwind
    hub_radius: float  # m
    blade: Blade
    structure: Modes | str  # the blade's modes, or why there are none
    tower_drag: float = 1.0  # Cd that a load code's steady shadow would use
    air_density: float = AIR_DENSITY
    deck: Path | None = None  # the .fst, if the turbine is an OpenFAST deck
    blades: int = 3
    whole: Structure | str = "it has no tower structure"  # or what is missing for it
    omissions: tuple[str, ...] = ()  # what the files hold and the whole turbine leaves out
    all_modes: Modes | None = None  # if the blade has more than `structure` holds
    warnings: tuple[str, ...] = ()  # what is implausible, or left out by all of our own solvers
    projection: Projection = "section"
    skew: float = 0.0  # of a furling turbine's shaft from the nacelle's x towards its y, rad
    offset: float = 0.0  # of that shaft from the tower's axis, along the nacelle's y, m

    @property
    def radius(self) -> float:
        """From the apex to the blade's tip, m."""
        return self.hub_radius + self.blade.length

    @property
    def is_upwind(self) -> bool:
        """Whether the rotor is upwind of the tower at yaw 0."""
        return self.overhang < 0

    @property
    def behind_tower(self) -> Pose:
        """The pose in which the feathered blade hangs in the tower's wake."""
        return Pose(yaw=180 if self.is_upwind else 0)

    @property
    def modes(self) -> Modes:
        """The blade's first modes. It is an error if the turbine has no structural data."""
        if isinstance(self.structure, str):
            raise DataError(
                f"{self.structure}. So the blade has no structural data, which only a rigid blade "
                "without gravity can do without: set `flexible` and `gravity` to false"
            )
        return self.structure

    @property
    def digest(self) -> str:
        """A digest of the contents of the turbine's files."""
        return hashlib.sha256(b"".join(map(Path.read_bytes, self.files))).hexdigest()[:12]

    def shaft(self, pose: Pose) -> Array:
        """The direction about which the rotor turns.

        Parameters
        ----------
        pose : Pose
            Only its yaw counts.

        Returns
        -------
        (3,) array
            A unit vector in the tower's frame, which points downwind at yaw 0.
        """
        return rotation(2, np.radians(pose.yaw) + self.skew) @ rotation(1, self.tilt)[:, 0]

    def root_frame(self, pose: Pose, turned: Array | float = 0.0) -> Array:
        """The axes of the blade's root frame: Rz(yaw)·Ry(tilt)·Rx(azimuth)·Ry(−cone)·Rz(−pitch).

        Parameters
        ----------
        pose : Pose
            Yaw, pitch and azimuth.
        turned : float or (time,) array, optional
            Added to the azimuth, rad.

        Returns
        -------
        (3, 3) or (time, 3, 3) array
            Its columns are the root frame's axes in the tower's frame.
        """
        yaw, pitch, azimuth = np.radians([pose.yaw, pose.pitch, pose.azimuth])
        shaft = rotation(2, yaw + self.skew) @ rotation(1, self.tilt)
        blade = rotation(1, -self.cone) @ rotation(2, -pitch)
        return shaft @ rotation(0, azimuth + turned) @ blade

    def node_positions(self, pose: Pose, turned: Array | float = 0.0) -> Array:
        """Where the aerodynamic nodes of the undeflected blade are, from root to tip.

        Parameters
        ----------
        pose : Pose
            Yaw, pitch and azimuth.
        turned : float or (time,) array, optional
            Added to the azimuth, rad.

        Returns
        -------
        (node, 3) or (time, node, 3) array
            x, y and z in the tower's frame, m.

        Examples
        --------
        >>> from towerwake import load_turbine
        >>> from towerwake.config import Pose
        >>> load_turbine("IEA-15-240-RWT").node_positions(Pose(yaw=180))[-1].round().tolist()
        [33.0, 4.0, 31.0]
        """
        apex = rotation(2, self.skew) @ [self.overhang, 0, self.hub_height] + [0, self.offset, 0]
        apex = rotation(2, np.radians(pose.yaw)) @ apex
        from_apex = self.blade.nodes + np.array([0, 0, self.hub_radius])
        return apex + from_apex @ self.root_frame(pose, turned).mT

    def __repr__(self) -> str:
        return "\n".join([f"Turbine {self.name}", *(f"  {k:7}{v}" for k, v in self._summary())])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def _summary(self) -> list[tuple[str, str]]:
        side = "upwind" if self.is_upwind else "downwind"
        tilt, cone = np.degrees([self.tilt, self.cone]) * (1 if self.is_upwind else -1) + 0.0
        tower = f"{self.tower.top:g} m high"
        if isinstance(stations := self.tower.diameter, tuple):
            tower += f", {stations[0].diameter:g} to {stations[-1].diameter:g} m across"
        modes = "no structural data" if isinstance(self.structure, str) else repr(self.structure)
        return [
            ("rotor", f"{side}, {2 * self.radius:.4g} m across, hub at {self.hub_height:.4g} m"),
            ("shaft", f"overhang {abs(self.overhang):.3g} m, tilt {tilt:.3g}°, cone {cone:.3g}°"),
            ("tower", tower),
            ("blade", f"{self.blade.length:.4g} m long, {len(self.blade.nodes)} nodes"),
            ("modes", modes),
            *(("note", warning) for warning in self.warnings),
        ]


def section_frames(curve: Array, pitch: float | None = None) -> Array:
    """(node, 3, 3) each untwisted section's axes, as rows in the root frame.

    With a `pitch` in rad, a section leans only out of the rotor's plane, as in an "annulus".
    """
    if pitch is None:
        return rotation(1, -curve)
    lean = np.arcsin(np.sin(curve) * np.cos(pitch))
    feathering = np.arctan2(np.sin(pitch), np.cos(pitch) * np.cos(curve))
    return rotation(2, feathering) @ rotation(1, -lean) @ rotation(2, -pitch)


def rotation(axis: int, angle: Array | float) -> Array:
    """(..., 3, 3) right-handed about x, y or z."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.zeros((*np.shape(angle), 3, 3))
    matrix[..., axis, axis] = 1
    matrix[..., first, first] = matrix[..., second, second] = np.cos(angle)
    matrix[..., second, first], matrix[..., first, second] = np.sin(angle), -np.sin(angle)
    return matrix

"""Signs that a turbine's files contradict each other, or hold a wrong unit or a tuned value."""

import numpy as np

from towerwake.config import Pose
from towerwake.turbine.rotor import Turbine

SLENDERNESS = 4, 80  # a tower's height over its diameter; most lie between 15 and 35
WAVE_SPEEDS = 4, 400  # m/s, a blade's first frequency times its length; most lie between 20 and 70
STEEPEST = 20  # degrees of tilt or cone


def doubts(turbine: Turbine) -> list[str]:
    """A sentence for each thing about the turbine that is unlikely to be meant."""
    return _of_tower(turbine) + _of_rotor(turbine)


def _of_tower(turbine: Turbine) -> list[str]:
    top, hub, found = turbine.tower.top or 0.0, turbine.hub_height, []
    if not -0.02 * hub <= hub - top <= 0.25 * turbine.radius + 0.02 * hub:
        found.append(f"The hub is at {hub:.4g} m, and the tower's top at {top:.4g} m.")
    if not isinstance(stations := turbine.tower.diameter, tuple):
        return found
    z, diameter = np.array([(station.z, station.diameter) for station in stations]).T
    middle = float(np.interp(top / 2, z, diameter))
    if not SLENDERNESS[0] <= top / middle <= SLENDERNESS[1]:
        found.append(
            f"The tower is {top:.4g} m high and {middle:.3g} m across, which no tube is. Its wake "
            "scales with that diameter: if it was tuned to a shadow model, give `tower.diameter`."
        )
    if abs(z.max() - top) > 0.15 * top:
        found.append(
            f"The table of the tower's diameters ends at {z.max():.4g} m, and the tower at "
            f"{top:.4g} m. If the table is another tower's, give `tower.diameter`."
        )
    x, y, height = turbine.node_positions(Pose(yaw=0)).T
    if ((np.hypot(x, y) < np.interp(height, z, diameter) / 2) & (height < top)).any():
        found.append("The hanging blade lies inside the tower: check overhang, tilt and cone.")
    return found


def _of_rotor(turbine: Turbine) -> list[str]:
    blade, found = turbine.blade, []
    if (lowest := turbine.node_positions(Pose(yaw=0))[-1, 2]) < 0:
        found.append(f"The blade's tip passes {-lowest:.3g} m below the ground.")
    for name, angle in zip(("tilt", "cone"), np.degrees([turbine.tilt, turbine.cone]), strict=True):
        if abs(angle) > STEEPEST or 0.01 < abs(angle) < 0.2:
            found.append(f"The {name} is {abs(angle):.3g}°: are degrees and radians confused?")
    if (twist := np.degrees(np.ptp(blade.twist))) > 90 or 0.05 < twist < 0.6:
        found.append(f"The blade twists by {twist:.3g}°: are degrees and radians confused?")
    if not 0.005 < (chord := blade.chord.max()) / blade.length < 0.5:
        found.append(f"The blade is {blade.length:.4g} m long, with a chord of {chord:.3g} m.")
    if not 0.5 < turbine.air_density < 2:
        found.append(f"The air's density is {turbine.air_density:g} kg/m³.")
    if isinstance(modes := turbine.structure, str):
        return found
    if abs((length := modes.points[-1, 2]) / blade.length - 1) > 0.03:
        found.append(
            f"The blade's structure is {length:.4g} m long, and its shape {blade.length:.4g} m."
        )
    if len(modes.frequency) and not WAVE_SPEEDS[0] < modes.frequency[0] * length < WAVE_SPEEDS[1]:
        found.append(
            f"The blade of {length:.4g} m has its first mode at {modes.frequency[0]:.3g} Hz: are "
            "its mass and stiffness in kg/m and N·m²?"
        )
    return found

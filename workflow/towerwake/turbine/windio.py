"""A turbine from a windIO file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Station, Tower
from towerwake.errors import DataError
from towerwake.turbine.beam import (
    FRACTIONS,
    LONE_MODES,
    beam_modes,
    bending_rigidity,
    element_masses,
)
from towerwake.turbine.blade import Blade
from towerwake.turbine.modes import USUAL_DAMPING, Modes, section_axes
from towerwake.turbine.rotor import AIR_DENSITY, TURBINE_FILES, Turbine
from towerwake.turbine.windio_airfoils import read_sections
from towerwake.turbine.windio_file import Branch, read_tree
from towerwake.turbine.windio_one import as_version_two, is_version_one
from towerwake.turbine.windio_structure import omissions, read_structure

NODES = 31
MISMATCH = 0.05  # between a size that `assembly` states and that of the components


def read_windio(path: Path) -> Turbine:
    files: list[Path] = []
    tree = Branch(read_tree(path, files), path)
    if "components" not in tree:
        plant = "performance" in tree or "wind_farm" in tree or "layouts" in tree
        kind = "of windIO's plant schema, which has no blade" if plant else "no turbine of windIO"
        raise DataError(f"{path}: is {kind}: it has no `components`. {TURBINE_FILES}")
    if is_version_one(tree):
        tree = as_version_two(tree)
    blade = tree["components.blade"]
    assembly = tree["assembly"] if "assembly" in tree else Branch({}, path, "assembly")
    air = tree["environment"] if "environment" in tree else Branch({}, path)  # of windIO 1
    shaft = tree["components.drivetrain.outer_shape"]
    side = str(assembly["rotor_orientation"].data) if "rotor_orientation" in assembly else "upwind"
    if side.lower() not in ("upwind", "downwind"):
        raise DataError(f"{assembly['rotor_orientation']} should be upwind or downwind, not {side}")
    sign = -1 if side.lower() == "downwind" else 1  # the file's angles lean away from the tower
    tower, shape = _tower(tree["components.tower"]), tree["components.tower.outer_shape"]
    if "hub_height" in assembly and assembly["hub_height"].number() > 0:
        hub_height = assembly["hub_height"].number()
    else:
        hub_height = (tower.top or 0) + shaft["distance_tt_hub"].number()
    turbine = Turbine(
        name=path.stem,
        files=tuple(files),
        tower=tower,
        hub_height=hub_height,
        overhang=-sign * abs(shaft["overhang"].number()),
        tilt=sign * float(np.radians(shaft["uptilt"].number())),
        cone=sign * float(np.radians(tree["components.hub.cone_angle"].number())),
        hub_radius=tree["components.hub.diameter"].number() / 2,
        blade=_blade(blade, tree["airfoils"]),
        structure="",
        tower_drag=float(np.median(shape["cd"].table()[1]))
        if "cd" in shape
        else Turbine.tower_drag,
        blades=int(assembly["number_of_blades"].number()) if "number_of_blades" in assembly else 3,
        air_density=air["air_density"].number() if "air_density" in air else AIR_DENSITY,
        omissions=omissions(tree),
        warnings=_unused_joint(blade),
    )
    _check_scale(turbine, assembly, shaft)
    try:
        modes = _modes(blade)
    except DataError as error:
        return replace(turbine, structure=str(error), whole=str(error))
    turbine = replace(turbine, structure=modes[:LONE_MODES], all_modes=modes)
    try:
        return replace(turbine, whole=read_structure(tree, turbine, modes))
    except DataError as error:
        return replace(turbine, whole=str(error))


def _unused_joint(blade: Branch) -> tuple[str, ...]:
    """The layup's joint may or may not be part of the beam's mass."""
    if "structure.joint.mass" not in blade or "structure.elastic_properties.point_mass" in blade:
        return ()
    if not (mass := blade["structure.joint.mass"].number()):
        return ()
    return (
        f"The blade's `joint` of {mass:g} kg is not added to its elastic properties. Unless their "
        "mass holds it, give it there, or as their `point_mass`.",
    )


def _check_scale(turbine: Turbine, assembly: Branch, shaft: Branch) -> None:
    """WISDEM stretches the axes to the sizes of `assembly`, so files come with unscaled ones."""
    faults, across, top = [], 2 * turbine.radius, turbine.tower.top or 0.0
    stated = assembly["rotor_diameter"].number() if "rotor_diameter" in assembly else 0
    if stated and abs(stated / across - 1) > MISMATCH:
        faults.append(f"rotor_diameter is {stated:.4g} m, but blade and hub give {across:.4g} m")
    above = shaft["distance_tt_hub"].number() if "distance_tt_hub" in shaft else None
    miss = min(turbine.hub_height - top, 0) if above is None else turbine.hub_height - top - above
    if abs(miss) > MISMATCH * turbine.hub_height:
        faults.append(
            f"hub_height is {turbine.hub_height:.4g} m, but the tower ends at {top:.4g} m"
        )
    if faults:
        raise DataError(
            f"{assembly}.{', and '.join(faults)}. Scale each `reference_axis` to the turbine, or "
            "correct `assembly`"
        )


def _tower(tower: Branch) -> Tower:
    diameter, axis = tower["outer_shape.outer_diameter"], tower["reference_axis.z"]
    grid, diameters = diameter.along()
    if diameters.min() <= 0:
        raise DataError(f"{diameter} should be above zero")
    sizes = dict(zip(axis.at(grid).round(3), diameters, strict=True))
    stations = tuple(Station(z=z, diameter=size) for z, size in sizes.items())
    return Tower(diameter=stations, top=axis.table()[1].max())


def _axis(blade: Branch, grid: Array) -> Array:
    """(point, 3) the reference axis in the root frame, m."""
    return np.column_stack([blade[f"reference_axis.{name}"].at(grid) for name in "xyz"])


def _blade(blade: Branch, airfoils: Branch) -> Blade:
    shape, grid = blade["outer_shape"], np.linspace(0, 1, NODES)
    axis, chord = _axis(blade, grid), shape["chord"].at(grid)
    if (np.diff(axis[:, 2]) <= 0).any():
        raise DataError(f"{blade['reference_axis.z']} should ascend from the root to the tip")
    if chord.min() < 0:
        raise DataError(f"{shape['chord']} should not be negative")
    twist = np.radians(shape["twist"].at(grid))
    polars, centre = read_sections(shape, airfoils, grid, chord)
    offset = np.zeros((NODES, 2))  # of the aerodynamic centre, across and along the chord
    if "section_offset_x" in shape:
        offset[:, 0] = shape["section_offset_x"].at(grid)
    if "section_offset_y" in shape:
        offset[:, 1] = centre * chord - shape["section_offset_y"].at(grid)
    nodes = axis.copy()
    nodes[:, :2] += np.einsum("na,nad->nd", offset, section_axes(twist))
    tangent = np.gradient(axis, axis=0)
    return Blade(nodes, np.arctan2(tangent[:, 0], tangent[:, 2]), twist, chord, polars)


def _modes(blade: Branch) -> Modes:
    beam, middles, points = (
        blade["structure.elastic_properties"],
        FRACTIONS[1:-1],
        _axis(blade, FRACTIONS),
    )
    inertia, matrix = beam["inertia_matrix"], beam["stiffness_matrix"]
    mass = element_masses(points, *inertia.along("mass"), str(inertia["mass"]))
    stiffness = np.zeros((len(middles), 3, 3))
    for row, column in zip(*np.triu_indices(3), strict=True):
        if (key := f"K{row + 3}{column + 3}") in matrix or (row == column and row):
            stiffness[:, row, column] = stiffness[:, column, row] = matrix.at(middles, key)
    rigidity, viscosity = bending_rigidity(stiffness, str(matrix)), np.zeros(2)
    if "structural_damping" in beam and len(mu := beam["structural_damping.mu"].numbers()) == 6:
        viscosity = mu[[4, 3]]
    # Schemas differ on which of K44 and K55 is flapwise. It is the softer.
    if np.median(rigidity[:, 0, 0] / rigidity[:, 1, 1]) > 1:
        rigidity, viscosity = rigidity[:, ::-1, ::-1], viscosity[::-1]
    twist = np.radians((beam if "twist" in beam else blade["outer_shape"])["twist"].at(middles))
    modes = beam_modes(points, mass + beam.point_masses(FRACTIONS), rigidity, twist, viscosity)
    return modes if viscosity.any() else modes.damped(USUAL_DAMPING)

"""A turbine from a windIO file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Station, Tower
from towerwake.errors import DataError
from towerwake.turbine.blade import ANGLES, Blade, whole_circle
from towerwake.turbine.modes import (
    USUAL_DAMPING,
    Modes,
    element_fractions,
    ritz_modes,
    section_axes,
)
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.windio_file import Branch, read_tree
from towerwake.turbine.windio_one import as_version_two, is_version_one
from towerwake.turbine.windio_structure import omissions, read_structure

NODES = 31
ELEMENTS = 80
MODES = 4  # of a lone blade
MOST_MODES = 24


def read_windio(path: Path) -> Turbine:
    files: list[Path] = []
    tree = Branch(read_tree(path, files), path)
    if is_version_one(tree):
        tree = as_version_two(tree)
    blade = tree["components.blade"]
    assembly, shaft = tree["assembly"], tree["components.drivetrain.outer_shape"]
    side = str(assembly["rotor_orientation"].data) if "rotor_orientation" in assembly else "upwind"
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
        omissions=omissions(tree),
    )
    try:
        modes = _modes(blade)
    except DataError as error:
        return replace(turbine, structure=str(error), whole=str(error))
    try:
        return replace(turbine, structure=modes[:MODES], whole=read_structure(tree, turbine, modes))
    except DataError as error:
        return replace(turbine, structure=modes[:MODES], whole=str(error))


def _tower(tower: Branch) -> Tower:
    diameter, axis = tower["outer_shape.outer_diameter"], tower["reference_axis.z"]
    grid, diameters = diameter.table()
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
    twist = np.radians(shape["twist"].at(grid))
    polars, centre = _sections(shape, airfoils, grid)
    offset = np.zeros((NODES, 2))  # of the aerodynamic centre, across and along the chord
    if "section_offset_x" in shape:
        offset[:, 0] = shape["section_offset_x"].at(grid)
    if "section_offset_y" in shape:
        offset[:, 1] = centre * chord - shape["section_offset_y"].at(grid)
    nodes = axis.copy()
    nodes[:, :2] += np.einsum("na,nad->nd", offset, section_axes(twist))
    tangent = np.gradient(axis, axis=0)
    return Blade(nodes, np.arctan2(tangent[:, 0], tangent[:, 2]), twist, chord, polars)


def _sections(shape: Branch, airfoils: Branch, grid: Array) -> tuple[Array, Array]:
    """Each node's polars and aerodynamic centre, blended between the airfoils on either side.

    The blend goes by relative thickness where the file gives it, and else by distance.
    """
    known = {each["name"].data: each for each in airfoils.entries()}
    placed = sorted(shape["airfoils"].entries(), key=lambda e: e["spanwise_position"].number())
    if unknown := [each for each in placed if each["name"].data not in known]:
        raise DataError(f"{unknown[0]} is {unknown[0]['name'].data}, which `airfoils` lacks")
    used = [known[each["name"].data] for each in placed]
    places = [each["spanwise_position"].number() for each in placed]
    position = np.interp(grid, places, np.arange(len(placed)))
    inner = position.astype(int)
    outer, share = np.minimum(inner + 1, len(placed) - 1), position - inner
    if "rthick" in shape and all("rthick" in each for each in used):
        thickness = np.array([each["rthick"].number() for each in used])
        change = thickness[outer] - thickness[inner]
        np.divide(shape["rthick"].at(grid) - thickness[inner], change, share, where=change != 0)
    share, each_airfoil = share.clip(0, 1)[:, None], np.eye(len(placed))
    blend = (1 - share) * each_airfoil[inner] + share * each_airfoil[outer]
    polars = [_polar(airfoil, place) for airfoil, place in zip(used, placed, strict=True)]
    centres = [
        e["aerodynamic_center"].number() if "aerodynamic_center" in e else 0.25 for e in used
    ]
    return np.tensordot(blend, polars, 1), blend @ centres


def _polar(airfoil: Branch, place: Branch) -> Array:
    """(angle, 3) the weighted configurations that `place` names, at their first Reynolds number."""
    name = f"{airfoil.file}: airfoil {airfoil['name'].data}"
    sets = {each["configuration"].data: each for each in airfoil["polars"].entries()}
    wanted = np.atleast_1d(
        place["configuration"].data if "configuration" in place else next(iter(sets))
    )
    weights = place["weight"].numbers() if "weight" in place else np.ones(len(wanted))
    if len(weights) != len(wanted) or not set(wanted) <= set(sets):
        raise DataError(f"{place} should give a weight for some of: {', '.join(map(str, sets))}")
    polar = np.zeros((len(ANGLES), 3))
    for configuration, weight in zip(wanted, weights / weights.sum(), strict=True):
        tables = sets[configuration]["re_sets"].entries()[0]
        for column, key in enumerate(("cl", "cd", "cm")[: 3 if "cm" in tables else 2]):
            polar[:, column] += weight * whole_circle(*tables[key].table(), name)
    return polar


def _modes(blade: Branch) -> Modes:
    """Each element bends freely in both directions, which gives the beam's own modes."""
    beam, fractions = blade["structure.elastic_properties"], element_fractions(ELEMENTS)
    middles, points = fractions[1:-1], _axis(blade, fractions)
    step = np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / ELEMENTS
    # The mass changes quickly near the root, so an element takes its mean.
    fine = (np.arange(8 * ELEMENTS) + 0.5) / (8 * ELEMENTS)
    mass = step * beam["inertia_matrix"].at(fine, "mass").reshape(ELEMENTS, -1).mean(axis=1)
    rigidity = _rigidity(beam["stiffness_matrix"], middles)
    if mass.min() <= 0:
        raise DataError(f"{beam['inertia_matrix.mass']} should be above zero")
    viscosity = np.zeros(2)  # s, flapwise and edgewise
    if "structural_damping" in beam and len(mu := beam["structural_damping.mu"].numbers()) == 6:
        viscosity = mu[[4, 3]]
    # Schemas differ on which of K44 and K55 is flapwise. It is the softer.
    if np.median(rigidity[:, 0, 0] / rigidity[:, 1, 1]) > 1:
        rigidity, viscosity = rigidity[:, ::-1, ::-1], viscosity[::-1]

    each_element = np.eye(ELEMENTS)
    axes = section_axes(np.radians(blade["outer_shape.twist"].at(middles)))
    curvature = np.einsum("ef,ead->eafd", each_element, axes).reshape(2 * ELEMENTS, ELEMENTS, 2)
    stiffness = step * np.einsum("ef,eab->eafb", each_element, rigidity).reshape(2 * ELEMENTS, -1)
    damping = np.tile(viscosity, ELEMENTS)[:, None] * stiffness
    modes = ritz_modes(points, np.pad(mass, 1), curvature, stiffness, damping, MOST_MODES)
    return modes if viscosity.any() else modes.damped(USUAL_DAMPING)


def _rigidity(matrix: Branch, grid: Array) -> Array:
    """(element, 2, 2) EI for flapwise and edgewise curvature, about the section's neutral axes."""
    stiffness = np.zeros((len(grid), 3, 3))  # for stretch, and rotation about x and y
    for row, column in zip(*np.triu_indices(3), strict=True):
        if (key := f"K{row + 3}{column + 3}") in matrix or (row == column and row):
            stiffness[:, row, column] = stiffness[:, column, row] = matrix.at(grid, key)
    axial, coupling, bending = stiffness[:, :1, :1], stiffness[:, 1:, :1], stiffness[:, 1:, 1:]
    bending = bending - coupling * coupling.mT / np.where(axial > 0, axial, np.inf)
    if np.linalg.eigvalsh(bending).min() <= 0:
        raise DataError(f"{matrix} gives a bending stiffness of zero or less")
    # Bending towards x is a rotation about y, and bending towards y is one about −x.
    return np.asarray(bending[:, ::-1, ::-1] * [[1, -1], [-1, 1]])

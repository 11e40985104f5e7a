"""The tower, the nacelle and the drivetrain of a windIO file."""

import numpy as np
from numpy.polynomial.legendre import legvander

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.turbine.modes import Modes, bent, element_fractions
from towerwake.turbine.rotor import Turbine, rotation
from towerwake.turbine.structure import (
    FLOATER,
    MONOPILE,
    Bending,
    Body,
    Drivetrain,
    Structure,
    TowerBeam,
)
from towerwake.turbine.windio_file import Branch

ELEMENTS = 40
TRIAL_SHAPES = 8
TOWER_MODES = 3  # in each direction


def read_structure(tree: Branch, turbine: Turbine, modes: Modes) -> Structure:
    """An error names each rigid body that the file lacks."""
    parts = tree["components"]
    if missing := [
        name for name in ("hub", "drivetrain") if "elastic_properties" not in parts[name]
    ]:
        keys = " and no ".join(f"components.{name}.elastic_properties" for name in missing)
        raise DataError(
            f"{tree.file}: has no {keys}, with the mass and the inertia (in windIO 1, the "
            "`elastic_properties_mb` of the hub and the nacelle)"
        )
    hub, drivetrain = _body(parts["hub"]), parts["drivetrain"]
    generator = _optional_body(drivetrain, "generator").inertia[0, 0]
    shaft = rotation(1, turbine.tilt)
    about_shaft = np.outer(shaft[:, 0], shaft[:, 0])
    apex = np.array([turbine.overhang, 0, turbine.hub_height - (turbine.tower.top or 0)])
    nacelle, springs = _body(drivetrain), drivetrain["elastic_properties"]
    # The hub turns, so only its parts along the shaft count. The nacelle's inertia holds the
    # generator's, which `Drivetrain` has too.
    across = (hub.inertia[1, 1] + hub.inertia[2, 2]) / 2 * (np.eye(3) - about_shaft)
    shared = min(generator, shaft[:, 0] @ nacelle.inertia @ shaft[:, 0]) * about_shaft
    shape = parts["tower.outer_shape"]
    grid, diameter = shape["outer_diameter"].table()
    drag = shape["cd"].at(grid) if "cd" in shape else turbine.tower_drag
    return Structure(
        modes,
        _tower(tree),
        (
            Body(nacelle.mass, nacelle.centre, nacelle.inertia - shared),
            Body(hub.mass, apex + hub.centre[0] * shaft[:, 0], across),
            _optional_body(parts, "yaw"),
        ),
        Drivetrain(
            hub.inertia[0, 0],
            generator,
            _number(drivetrain["gearbox"], "gear_ratio", 1) if "gearbox" in drivetrain else 1,
            _number(springs, "spring_constant", 0) or None,
            _number(springs, "damping_coefficient", 0),
        ),
        np.column_stack([parts["tower.reference_axis.z"].at(grid), diameter * drag]),
    )


def omissions(tree: Branch) -> tuple[str, ...]:
    """What the file holds and our model of the whole turbine does not."""
    parts = tree["components"]
    axis, found = parts["tower.reference_axis"], []
    if "floating_platform" in parts:
        found.append(FLOATER)
    elif "monopile" in parts or "jacket" in parts:
        found.append(MONOPILE)
    if any(np.ptp(axis[name].along()[1]) > 0.01 for name in "xy" if name in axis):
        found.append(f"{axis.key}: its x and y are left out, so the tower stands upright.")
    bodies = ("hub.cd", "drivetrain.outer_shape.cd")
    if drags := [key for key in bodies if key in parts and parts[key].number()]:
        found.append(f"{', '.join(drags)}: the drag of hub and nacelle is left out.")
    if (key := "blade.structure.elastic_properties.stiffness_matrix.K66") in parts:
        found.append(
            f"{key}: the blade's torsion is left out, which matters for a long one in stall."
        )
    return tuple(found)


def _number(branch: Branch, key: str, default: float) -> float:
    return branch[key].number() if key in branch else default


def _optional_body(parent: Branch, name: str) -> Body:
    given = f"{name}.elastic_properties" in parent
    return _body(parent[name]) if given else Body(0.0, np.zeros(3))


def _body(part: Branch) -> Body:
    """The inertia is listed as xx, yy, zz, xy, xz, yz. A short list ends with zeros."""
    body = part["elastic_properties"]
    centre, (xx, yy, zz, xy, xz, yz) = (
        np.pad(body[key].numbers(), (0, size))[:size]
        for key, size in (("location", 3), ("inertia", 6))
    )
    return Body(body["mass"].number(), centre, np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]))


def _tower(tree: Branch) -> TowerBeam:
    """Its trial shapes are those under bending moments that are polynomials of the height."""
    tower, fractions = tree["components.tower"], element_fractions(ELEMENTS)
    grid, heights = tower["reference_axis.z"].table()
    z = heights[0] + (heights[-1] - heights[0]) * fractions
    step, middles = (z[-1] - z[0]) / ELEMENTS, np.interp(z[1:-1], heights, grid)
    structure, viscosity, flanges = tower["structure"], np.zeros(2), np.zeros_like(z)
    if "elastic_properties" in structure:
        beam = structure["elastic_properties"]
        density = beam["inertia_matrix"].at(middles, "mass")
        flanges = beam.point_masses(np.interp(z, heights, grid))
        rigidity = np.array([beam["stiffness_matrix"].at(middles, key) for key in ("K55", "K44")])
        if "structural_damping" in beam and len(mu := beam["structural_damping.mu"].numbers()) == 6:
            viscosity = mu[[4, 3]]
    else:
        density, rigidity = _tube(tower, tree["materials"], middles)
    if density.min() <= 0 or rigidity.min() <= 0:
        raise DataError(f"{structure} gives a mass or a bending stiffness of zero or less")

    def bending(axis: int) -> Bending:
        moments = legvander(2 * fractions[1:-1] - 1, TRIAL_SHAPES - 1).T * rigidity[axis].mean()
        curvature = moments / rigidity[axis]
        stiffness = step * moments @ curvature.T
        damping = viscosity[axis] * stiffness if viscosity[axis] else None
        return Bending(*bent(curvature, step), stiffness, damping, TOWER_MODES)

    return TowerBeam(z, np.pad(step * density, 1) + flanges, (bending(0), bending(1)))


def _tube(tower: Branch, materials: Branch, grid: Array) -> tuple[Array, Array]:
    """The (point,) mass of a metre and the (2, point) EI of a round wall of some layers."""
    known = {each["name"].data: each for each in materials.entries()}
    outer, structure = tower["outer_shape.outer_diameter"].at(grid) / 2, tower["structure"]
    density, rigidity = np.zeros((2, len(grid)))
    for layer in structure["layers"].entries():
        if (material := known.get(layer["material"].data)) is None:
            raise DataError(
                f"{layer['material']} is {layer['material'].data}, which `materials` lacks"
            )
        inner = outer - layer["thickness"].at(grid)
        density += material["rho"].number() * np.pi * (outer**2 - inner**2)
        rigidity += material["E"].number() * np.pi / 4 * (outer**4 - inner**4)
        outer = inner
    return density * _number(structure, "outfitting_factor", 1), np.array([rigidity, rigidity])

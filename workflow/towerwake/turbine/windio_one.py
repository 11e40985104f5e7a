"""The parts of a windIO 1 file that a turbine needs, in the layout and the units of windIO 2.

windIO's own converter works on files, takes seconds, and stretches a partial polar to ±180°.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from towerwake.errors import DataError
from towerwake.turbine.windio_file import Branch

# A 6 × 6 matrix is listed as the rows of its upper triangle.
ENTRIES = [f"K{row + 1}{column + 1}" for row, column in zip(*np.triu_indices(6), strict=True)]


def is_version_one(tree: Branch) -> bool:
    return "outer_shape_bem" in tree["components.blade"]


def as_version_two(tree: Branch) -> Branch:
    """Release 1.0 keeps the shaft and the hub under `outer_shape_bem`, and WISDEM does not."""
    nacelle, hub = tree["components.nacelle"], tree["components.hub"]
    shapes = [nacelle[key] for key in ("outer_shape_bem", "drivetrain") if key in nacelle]
    shaft = next((each for each in shapes if "overhang" in each), None) or nacelle["drivetrain"]
    tower = tree["components.tower.outer_shape_bem"]
    uptilt = shaft["uptilt_angle" if "uptilt_angle" in shaft else "uptilt"]
    hub_body, carried = _body(hub), _body(nacelle) or _body(shaft)
    hub = hub["outer_shape_bem"] if "outer_shape_bem" in hub and "diameter" not in hub else hub
    components = {
        "blade": _blade(tree["components.blade"]),
        "hub": hub.data | {"cone_angle": np.degrees(hub["cone_angle"].number())} | hub_body,
        "drivetrain": {
            "outer_shape": shaft.data | {"uptilt": np.degrees(uptilt.number())},
            "gearbox": shaft.data,
        }
        | carried,
        "tower": {
            "reference_axis": tower["reference_axis"].data,
            "outer_shape": tower.data | {"cd": tower.data.get("drag_coefficient")},
            "structure": tree["components.tower"].data.get("internal_structure_2d_fem"),
        },
    }
    if bearing := carried.get("elastic_properties", {}).get("yaw_mass"):
        components["yaw"] = {
            "elastic_properties": {"mass": bearing, "inertia": [0], "location": [0]}
        }
    components = tree["components"].data | components
    airfoils = list(map(_airfoil, tree["airfoils"].entries()))
    return replace(tree, data=tree.data | {"components": components, "airfoils": airfoils})


def _body(part: Branch) -> dict[str, Any]:
    """A hub's or a nacelle's rigid body, if it has one. Its shaft does not twist."""
    if "elastic_properties_mb.system_mass" not in part:
        return {}
    old = part["elastic_properties_mb"].data
    new = {"mass": old["system_mass"], "inertia": old.get("system_inertia", [0])}
    return {"elastic_properties": old | new | {"location": old.get("system_center_mass", [0])}}


def _blade(blade: Branch) -> dict[str, Any]:
    old = blade["outer_shape_bem"]
    grid, twist = old["twist"].table()
    labels, places = (
        old["airfoil_position.labels"].entries(),
        old["airfoil_position.grid"].numbers(),
    )
    if len(labels) != len(places):
        raise DataError(
            f"{old['airfoil_position']} has {len(labels)} labels on a grid of {len(places)}"
        )
    shape = old.data | {
        "twist": {"grid": grid, "values": np.degrees(twist)},
        "airfoils": [
            {"name": label.data, "spanwise_position": place}
            for label, place in zip(labels, places, strict=True)
        ],
    }
    if "pitch_axis" in old:
        grid, chord = old["chord"].table()
        shape["section_offset_y"] = {"grid": grid, "values": chord * old["pitch_axis"].at(grid)}
    new = {"reference_axis": old["reference_axis"].data, "outer_shape": shape}
    if "elastic_properties_mb.six_x_six" in blade:
        beam = blade["elastic_properties_mb.six_x_six"]
        inertia = _matrix(beam["inertia_matrix"])
        properties = {
            "stiffness_matrix": _matrix(beam["stiff_matrix"]),
            "inertia_matrix": {"grid": inertia["grid"], "mass": inertia["K11"]},
        }
        if "twist" in beam:  # of the axes of these matrices
            grid, twist = beam["twist"].table()
            properties["twist"] = {"grid": grid, "values": np.degrees(twist)}
        joint = "internal_structure_2d_fem.joint"
        new["structure"] = {
            "elastic_properties": properties,
            "joint": blade[joint].data if joint in blade else None,
        }
    return new


def _matrix(matrix: Branch) -> dict[str, Any]:
    grid, values = matrix.table()
    if values.shape[1:] != (len(ENTRIES),):
        raise DataError(f"{matrix['values']} should have rows of {len(ENTRIES)} numbers")
    return {"grid": grid, **dict(zip(ENTRIES, values.T, strict=True))}


def _airfoil(airfoil: Branch) -> dict[str, Any]:
    """Its first configuration, at each Reynolds number."""
    given = airfoil["polars"].entries()
    names = [each["configuration"].data if "configuration" in each else None for each in given]
    sets = [_polar(each) for each, name in zip(given, names, strict=True) if name == names[0]]
    polars = [{"configuration": "default", "re_sets": sets}]
    return {**airfoil.data, "rthick": airfoil.data.get("relative_thickness"), "polars": polars}


def _polar(polar: Branch) -> dict[str, Any]:
    tables = {"re": polar["re"].data if "re" in polar else None}
    for old, new in (("c_l", "cl"), ("c_d", "cd"), ("c_m", "cm")):
        if old in polar:
            angles, values = polar[old].table()
            tables[new] = {"grid": np.degrees(angles), "values": values}
    return tables

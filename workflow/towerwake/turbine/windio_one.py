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
    shaft, tower = tree["components.nacelle.drivetrain"], tree["components.tower.outer_shape_bem"]
    uptilt = shaft["uptilt_angle" if "uptilt_angle" in shaft else "uptilt"]
    hub = tree["components.hub"]
    components = {
        "blade": _blade(tree["components.blade"]),
        "hub": hub.data | {"cone_angle": np.degrees(hub["cone_angle"].number())},
        "drivetrain": {"outer_shape": shaft.data | {"uptilt": np.degrees(uptilt.number())}},
        "tower": {
            "reference_axis": tower["reference_axis"].data,
            "outer_shape": tower.data | {"cd": tower.data.get("drag_coefficient")},
            "structure": tree["components.tower"].data.get("internal_structure_2d_fem"),
        },
    }
    components = tree["components"].data | components
    airfoils = list(map(_airfoil, tree["airfoils"].entries()))
    return replace(tree, data=tree.data | {"components": components, "airfoils": airfoils})


def _blade(blade: Branch) -> dict[str, Any]:
    old = blade["outer_shape_bem"]
    grid, twist = old["twist"].table()
    places = zip(
        old["airfoil_position.labels"].data, old["airfoil_position.grid"].data, strict=False
    )
    shape = old.data | {
        "twist": {"grid": grid, "values": np.degrees(twist)},
        "airfoils": [{"name": name, "spanwise_position": place} for name, place in places],
    }
    if "pitch_axis" in old:
        grid, chord = old["chord"].table()
        shape["section_offset_y"] = {"grid": grid, "values": chord * old["pitch_axis"].at(grid)}
    new = {"reference_axis": old["reference_axis"].data, "outer_shape": shape}
    if "elastic_properties_mb" in blade and "six_x_six" in blade["elastic_properties_mb"]:
        beam = blade["elastic_properties_mb.six_x_six"]
        inertia = _matrix(beam["inertia_matrix"])
        properties = {
            "stiffness_matrix": _matrix(beam["stiff_matrix"]),
            "inertia_matrix": {"grid": inertia["grid"], "mass": inertia["K11"]},
        }
        new["structure"] = {"elastic_properties": properties}
    return new


def _matrix(matrix: Branch) -> dict[str, Any]:
    grid, values = matrix.table()
    if values.shape[1:] != (len(ENTRIES),):
        raise DataError(f"{matrix['values']} should have rows of {len(ENTRIES)} numbers")
    return {"grid": grid, **dict(zip(ENTRIES, values.T, strict=True))}


def _airfoil(airfoil: Branch) -> dict[str, Any]:
    polar, tables = airfoil["polars"].entries()[0], {}
    for old, new in (("c_l", "cl"), ("c_d", "cd"), ("c_m", "cm")):
        if old in polar:
            angles, values = polar[old].table()
            tables[new] = {"grid": np.degrees(angles), "values": values}
    polars = [{"configuration": "default", "re_sets": [tables]}]
    return {**airfoil.data, "rthick": airfoil.data.get("relative_thickness"), "polars": polars}

"""A plain turbine whose loads and frequencies have closed forms, as a windIO file."""

import numpy as np
import yaml

LENGTH, CHORD, MASS, FLAP_EI, EDGE_EI = 40.0, 2.0, 200.0, 1.0e9, 4.0e9  # m, m, kg/m, N·m², N·m²
DRAG, DENSITY, HUB_HEIGHT, HUB_RADIUS, OVERHANG, DIAMETER = 1.2, 1.225, 80.0, 2.0, 12.0, 5.0
ROOTS = np.array([1.875104, 4.694091])  # βL of a uniform cantilever's first two modes


def along(first, last=None):
    return {"grid": [0.0, 1.0], "values": [first, first if last is None else last]}


def polar(angles, values):
    return {"grid": list(angles), "values": list(values)}


def plain_tree(lift=None, tilt=0.0, cone=0.0, side="Upwind"):
    """A straight, uniform blade whose section has drag alone, unless `lift` gives a polar."""
    tables = {"cl": lift or polar([-180, 180], [0, 0]), "cd": polar([-180, 180], [DRAG, DRAG])}
    beam = {
        "inertia_matrix": {"grid": [0, 1], "mass": [MASS, MASS]},
        "stiffness_matrix": {"grid": [0, 1], "K44": [EDGE_EI] * 2, "K55": [FLAP_EI] * 2},
    }
    blade = {
        "reference_axis": {"x": along(0.0), "y": along(0.0), "z": along(0.0, LENGTH)},
        "outer_shape": {
            "chord": along(CHORD),
            "twist": along(0.0),
            "airfoils": [{"name": "plain", "spanwise_position": place} for place in (0, 1)],
        },
        "structure": {"elastic_properties": beam},
    }
    return {
        "assembly": {"rotor_orientation": side, "hub_height": HUB_HEIGHT},
        "components": {
            "blade": blade,
            "hub": {"diameter": 2 * HUB_RADIUS, "cone_angle": cone},
            "drivetrain": {"outer_shape": {"uptilt": tilt, "overhang": OVERHANG}},
            "tower": {
                "reference_axis": {"z": along(0.0, HUB_HEIGHT - 1)},
                "outer_shape": {"outer_diameter": along(DIAMETER), "cd": along(0.7)},
            },
        },
        "airfoils": [{"name": "plain", "polars": [{"configuration": "a", "re_sets": [tables]}]}],
    }


def write_turbine(folder, tree=None, name="plain.yaml"):
    (folder / name).write_text(yaml.safe_dump(tree or plain_tree()), encoding="utf-8")
    return folder / name


def frequencies(rigidity):
    """Of the first two modes, Hz."""
    return ROOTS**2 * np.sqrt(rigidity / MASS) / (2 * np.pi * LENGTH**2)


def as_version_one(new):
    """A tree of `plain_tree`'s kind in WISDEM's layout of windIO 1, whose angles are in radians."""

    def radians(table, key):
        return table | {key: np.radians(table[key]).tolist()}

    def body(part):
        given = part.get("elastic_properties", {})
        names = {"mass": "mass", "inertia": "inertia", "location": "center_mass"}
        return {"elastic_properties_mb": {f"system_{names[k]}": given[k] for k in names if given}}

    blade, hub, drivetrain, tower = new["components"].values()
    shape, (tables,) = blade["outer_shape"], new["airfoils"][0]["polars"][0]["re_sets"]
    matrices = np.diag([0, 0, 0, EDGE_EI, FLAP_EI, 0]), MASS * np.eye(6)
    stiffness, inertia = (along(each[np.triu_indices(6)].tolist()) for each in matrices)
    outline = {
        "airfoil_position": {"grid": [0, 1], "labels": ["plain", "plain"]},
        "chord": shape["chord"],
        "twist": radians(shape["twist"], "values"),
        "pitch_axis": along(shape.get("section_offset_y", along(0.5))["values"][0] / CHORD),
        "reference_axis": blade["reference_axis"],
    }
    beam = {"six_x_six": {"stiff_matrix": stiffness, "inertia_matrix": inertia}}
    tube = {"outer_diameter": along(DIAMETER), "drag_coefficient": tower["outer_shape"]["cd"]}
    components = {
        "blade": {"outer_shape_bem": outline, "elastic_properties_mb": beam},
        "hub": radians({key: hub[key] for key in ("diameter", "cone_angle")}, "cone_angle")
        | body(hub),
        "nacelle": {"drivetrain": radians(drivetrain["outer_shape"], "uptilt")} | body(drivetrain),
        "tower": {
            "outer_shape_bem": tube | {"reference_axis": tower["reference_axis"]},
            "internal_structure_2d_fem": tower.get("structure"),
        },
    }
    polars = [{f"c_{key[1]}": radians(table, "grid") for key, table in tables.items()}]
    return new | {"components": components, "airfoils": [{"name": "plain", "polars": polars}]}

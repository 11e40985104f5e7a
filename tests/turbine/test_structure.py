"""The tower, the nacelle and the drivetrain, from windIO and from a deck."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import turbines as plain
from decks import write_deck
from towerwake import TowerwakeError, load_turbine, turbine_loads
from towerwake.turbine.modes import lowest_modes
from turbines import along, as_version_one, plain_tree, write_turbine

HEIGHT, WALL, STEEL, DENSITY = plain.HUB_HEIGHT - 1, 0.03, 2e11, 7800
RADII = np.array([0, -WALL]) + plain.DIAMETER / 2
MASS, RIGIDITY = -DENSITY * np.pi * np.diff(RADII**2)[0], -STEEL * np.pi / 4 * np.diff(RADII**4)[0]
TUBE = {"layers": [{"material": "steel", "thickness": along(WALL)}]}


def whole_tree(structure=TUBE):
    tree = plain_tree() | {"materials": [{"name": "steel", "E": STEEL, "rho": DENSITY}]}
    parts = tree["components"]
    parts["tower"]["structure"] = structure
    parts["hub"]["elastic_properties"] = {"mass": 2e4, "inertia": [3e4], "location": [0.5]}
    nacelle = {"mass": 9e4, "inertia": [1e5, 2e5, 2e5, 0, 0, 0], "location": [-2, 0, 1]}
    parts["drivetrain"]["elastic_properties"] = nacelle | {"spring_constant": 1e8}
    return tree


def bare_frequencies(tower):
    """Of the first two modes along the wind, without a top mass or gravity, Hz."""
    bending = tower.bending[0]
    mass = (tower.mass * bending.shape) @ bending.shape.T
    return lowest_modes(mass, bending.stiffness, 2)[0] / (2 * np.pi)


def beam(**more):
    stiffness = {"grid": [0, 1], "K44": [2 * RIGIDITY] * 2, "K55": [RIGIDITY] * 2}
    inertia = {"grid": [0, 1], "mass": [MASS] * 2}
    listed = {"stiffness_matrix": stiffness, "inertia_matrix": inertia} | more
    as_floats = {
        key: {k: list(map(float, v)) for k, v in each.items()} for key, each in listed.items()
    }
    return {"elastic_properties": as_floats}


@pytest.mark.parametrize("structure", [TUBE, beam()], ids=["tube", "beam"])
def test_a_uniform_tower_has_the_cantilevers_frequencies(tmp_path, structure):
    whole = load_turbine(write_turbine(tmp_path, whole_tree(structure))).whole
    expected = plain.ROOTS**2 * np.sqrt(RIGIDITY / MASS) / (2 * np.pi * HEIGHT**2)
    assert_allclose(bare_frequencies(whole.tower), expected, rtol=5e-3)
    assert whole.tower.mass.sum() == pytest.approx(MASS * HEIGHT)
    assert_allclose([body.centre for body in whole.bodies[:2]], [[-2, 0, 1], [-11.5, 0, 1]])
    assert (whole.drivetrain.hub_inertia, whole.drivetrain.stiffness) == (3e4, 1e8)


def test_a_towers_flanges_count(tmp_path):
    flange = beam(point_mass={"grid": [0.3], "mass": [5000]})
    tower = load_turbine(write_turbine(tmp_path, whole_tree(flange))).whole.tower
    assert tower.mass @ tower.z == pytest.approx(MASS * HEIGHT**2 / 2 + 5000 * 0.3 * HEIGHT)


def test_windio_1_gives_the_same_tower_and_nacelle(tmp_path):
    new = whole_tree()
    one, two = (
        load_turbine(write_turbine(tmp_path, tree, f"{n}.yaml")).whole
        for n, tree in enumerate([as_version_one(new), new])
    )
    assert_allclose(bare_frequencies(one.tower), bare_frequencies(two.tower))
    for found, expected in zip(one.bodies, two.bodies, strict=True):
        assert found.mass == expected.mass
        assert_allclose([found.centre, *found.inertia], [expected.centre, *expected.inertia])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t["components"]["hub"].pop("elastic_properties"), "components.hub.elastic_prop"),
        (lambda t: t["components"]["tower"].pop("structure"), "no components.tower.structure"),
        (lambda t: t["materials"][0].update(name="iron"), "is steel, which `materials` lacks"),
    ],
)
def test_missing_data_are_named_once_they_are_needed(tmp_path, change, message):
    change(tree := whole_tree())
    turbine = load_turbine(write_turbine(tmp_path, tree))
    with pytest.raises(TowerwakeError, match=message):
        turbine_loads(turbine, 30.0, duration=1)


def test_only_the_parts_that_a_deck_switches_on_bend(tmp_path):
    turbine = load_turbine(write_deck(tmp_path, FlapDOF2=False, TwSSDOF2=False, DrTrDOF=False))
    assert turbine.modes.names == turbine.whole.blade_modes.names == ["flap 1", "edge 1"]
    assert [len(bending.shape) for bending in turbine.whole.tower.bending] == [2, 1]
    assert turbine.whole.drivetrain.stiffness is None
    assert turbine.whole.tower.mass.sum() == pytest.approx(50 * (2400 + 1400) / 2)

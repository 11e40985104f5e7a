import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import turbines as plain
from towerwake import TowerwakeError, load_config, load_turbine
from towerwake.config import Pose
from towerwake.turbine.blade import ANGLES
from towerwake.turbine.defaults import with_turbine
from turbines import along, as_version_one, plain_tree, polar, write_turbine

CASE = {"name": "a", "wind_speed": 20, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}


@pytest.mark.parametrize("twist", [0.0, 30.0])
def test_a_uniform_blade_has_the_cantilevers_modes(tmp_path, twist):
    tree = plain_tree()
    tree["components"]["blade"]["outer_shape"]["twist"] = along(twist)
    modes = load_turbine(write_turbine(tmp_path, tree)).modes
    expected = np.column_stack([plain.frequencies(plain.FLAP_EI), plain.frequencies(plain.EDGE_EI)])
    assert modes.names == ["flap 1", "edge 1", "flap 2", "edge 2"]
    assert_allclose(modes.frequency, expected.ravel(), rtol=1e-3)
    x, y = modes.shape[0, -1]
    assert np.degrees(np.arctan(-y / x)) == pytest.approx(twist, abs=1e-6)


def test_viscous_damping_is_proportional_to_frequency(tmp_path):
    tree = plain_tree()
    beam = tree["components"]["blade"]["structure"]["elastic_properties"]
    beam["structural_damping"] = {"mu": [0, 0, 0, 0.001, 0.003, 0]}
    modes = load_turbine(write_turbine(tmp_path, tree)).modes
    assert_allclose(modes.damping_ratio, np.pi * modes.frequency * [0.003, 0.001, 0.003, 0.001])


def test_an_offset_neutral_axis_does_not_stiffen_the_blade(tmp_path):
    tree, axial, offset = plain_tree(), 1e10, 0.5
    matrix = tree["components"]["blade"]["structure"]["elastic_properties"]["stiffness_matrix"]
    matrix.update(K33=[axial] * 2, K34=[axial * offset] * 2)
    matrix["K44"] = [plain.EDGE_EI + axial * offset**2] * 2
    found = load_turbine(write_turbine(tmp_path, tree)).modes.frequency[1]
    assert found == pytest.approx(plain.frequencies(plain.EDGE_EI)[0], rel=1e-3)


@pytest.mark.parametrize(("side", "yaw"), [("Upwind", 180), ("downwind", 0)])
def test_tilt_and_cone_lean_a_hanging_blade_away_from_the_tower(tmp_path, side, yaw):
    turbine = load_turbine(write_turbine(tmp_path, plain_tree(tilt=6.0, cone=4.0, side=side)))
    radius, lean = plain.HUB_RADIUS + plain.LENGTH, np.radians(10)
    tip = [plain.OVERHANG + radius * np.sin(lean), 0, plain.HUB_HEIGHT - radius * np.cos(lean)]
    assert_allclose(turbine.node_positions(Pose(yaw=yaw))[-1], tip, atol=1e-9)


def test_the_rotor_turns_clockwise_and_yaws_anticlockwise(tmp_path):
    turbine = load_turbine(write_turbine(tmp_path))
    assert_allclose(turbine.node_positions(Pose(yaw=0, azimuth=90))[-1], [-12, -42, 80])
    assert_allclose(turbine.node_positions(Pose(yaw=90, azimuth=0))[-1], [0, -12, 122], atol=1e-9)


@pytest.mark.parametrize("places", [(0, 0.5, 1), (0, 0.9, 1), (0.7, 0.5, 1), None])
def test_polars_blend_by_thickness_wherever_the_airfoils_are_said_to_be(tmp_path, places):
    tree, thickness = plain_tree(), [1, 0.4, 0.2]
    tree["airfoils"] = [
        plain_tree(polar([-180, 180], [n, n]))["airfoils"][0] | {"name": f"a{n}", "rthick": thick}
        for n, thick in enumerate(thickness)
    ]
    shape = tree["components"]["blade"]["outer_shape"]
    shape["rthick"] = {"grid": [0, 0.5, 1], "values": thickness}
    shape["airfoils"] = [
        {"name": f"a{n}"} | ({"spanwise_position": places[n]} if places else {}) for n in range(3)
    ]
    polars = load_turbine(write_turbine(tmp_path, tree)).blade.polars
    assert_allclose(polars[:, 0, 0], np.linspace(0, 2, 31), atol=1e-12)


def test_a_polar_is_taken_at_a_storms_reynolds_number(tmp_path):
    tree = plain_tree()
    sets = tree["airfoils"][0]["polars"][0]["re_sets"]
    sets[:] = [sets[0] | {"re": 10**n, "cd": polar([-180, 180], [n, n])} for n in (7, 6)]
    drag = load_turbine(write_turbine(tmp_path, tree)).blade.polars[..., 1]
    assert_allclose(drag, np.log10(40 * plain.CHORD / 1.464e-5))


def test_a_point_mass_at_the_tip_gives_the_exact_frequency(tmp_path):
    """With a tip mass as large as its own, a cantilever's first βL is 1.24792."""
    tree = plain_tree()
    beam = tree["components"]["blade"]["structure"]["elastic_properties"]
    beam["point_mass"] = {"grid": [0.0, 1.0], "mass": [0.0, plain.MASS * plain.LENGTH]}
    expected = plain.frequencies(plain.FLAP_EI)[0] * (1.24792 / plain.ROOTS[0]) ** 2
    found = load_turbine(write_turbine(tmp_path, tree)).modes.frequency[0]
    assert found == pytest.approx(expected, rel=1e-3)


def test_yaml_is_read_as_windio_reads_it(tmp_path):
    text = (
        (path := write_turbine(tmp_path)).read_text().replace("hub_height: 80.0", "hub_height: 080")
    )
    text = text.replace("chord:", "chord: &a").replace("twist:", "twist: &a")
    path.write_text(text.replace("overhang: 12.0", "overhang: 012") + "later: *a\n")
    turbine = load_turbine(path)
    assert (turbine.hub_height, turbine.overhang, turbine.blade.chord[0]) == (80, -12, plain.CHORD)
    path.write_text(text + "assembly: {}\n")
    with pytest.raises(TowerwakeError, match="assembly is given twice"):
        load_turbine(path)


@pytest.mark.parametrize("layout", ["WISDEM", "1.0"])
def test_a_file_of_windio_1_gives_the_same_turbine(tmp_path, layout):
    new = plain_tree(polar([-180, 10, 180], [0, 1, 0]), tilt=5.0, cone=3.0)
    shape = new["components"]["blade"]["outer_shape"]
    shape.update(twist=along(12.0, 0.0), section_offset_y=along(0.8))
    old = as_version_one(new)
    if layout == "1.0":
        parts, shaft = old["components"], old["components"]["nacelle"]["drivetrain"]
        shaft["uptilt_angle"] = shaft.pop("uptilt")
        parts.update(hub={"outer_shape_bem": parts["hub"]}, nacelle={"outer_shape_bem": shaft})
    one, two = (load_turbine(write_turbine(tmp_path, t, f"{id(t)}.yaml")) for t in (old, new))
    assert (one.tower, one.tower_drag) == (two.tower, 0.7)
    assert_allclose(one.node_positions(Pose(yaw=160)), two.node_positions(Pose(yaw=160)))
    assert_allclose(one.blade.polars, two.blade.polars, atol=1e-12)
    assert_allclose(one.modes.frequency, two.modes.frequency)


def test_windio_1_gives_the_airs_density(tmp_path):
    tree = as_version_one(plain_tree()) | {"environment": {"air_density": 1.05}}
    assert load_turbine(write_turbine(tmp_path, tree)).air_density == 1.05


@pytest.mark.parametrize("size", [0, 2])
def test_a_joint_and_a_drag_that_are_left_out_are_named(tmp_path, size):
    new, joint = plain_tree(), {"joint": {"position": 0.7, "mass": 500 * size}}
    old = as_version_one(new)
    old["components"]["blade"]["internal_structure_2d_fem"] = joint
    new["components"]["blade"]["structure"] |= joint
    for number, tree in enumerate((old, new)):
        tree["components"]["hub"]["cd"] = size / 4
        turbine = load_turbine(write_turbine(tmp_path, tree, f"{number}.yaml"))
        assert ("`joint` of" in str(turbine.warnings)) == bool(size)
        assert ("hub.cd" in str(turbine.omissions)) == bool(size)


def test_a_blades_torsion_is_named_if_the_file_gives_it(tmp_path):
    assert "torsion" not in str(load_turbine(write_turbine(tmp_path, plain_tree())).omissions)
    assert "K66: the blade's torsion is left out" in str(load_turbine("IEA-15-240-RWT").omissions)


def test_a_change_in_an_included_file_is_seen(tmp_path):
    tree = plain_tree()
    airfoils = tree.pop("airfoils")
    path, included = write_turbine(tmp_path, tree), write_turbine(tmp_path, airfoils, "foils.yaml")
    path.write_text(path.read_text() + "airfoils: !include foils.yaml\n")
    before = load_turbine(path).digest
    included.write_text(yaml.safe_dump(airfoils).replace("1.2", "1.3"))
    assert load_turbine(path).digest != before
    assert_allclose(load_turbine(path).blade.polars[..., 1], 1.3)


def test_the_iea_15_mw_is_found_by_its_name():
    """Gaertner et al. (2020) give the sizes and a blade of 65 t."""
    turbine = load_turbine("iea-15-240-rwt")
    assert (turbine.hub_height, turbine.blade.length) == (150, 117)
    assert [turbine.tower.diameter[n].diameter for n in (0, -1)] == [10, 6.5]
    assert turbine.modes.mass.sum() == pytest.approx(65e3, rel=0.04)
    slope = np.ptp(turbine.blade.polars[-1, np.isin(ANGLES, [0, 5]), 0]) / np.radians(5)
    assert slope == pytest.approx(2 * np.pi, rel=0.15)
    assert "flap 1 at 0.5" in repr(turbine)
    assert len(repr(turbine).splitlines()) < 8


def test_a_name_stays_text_in_a_notebook(tmp_path):
    assert "a&lt;b" in load_turbine(write_turbine(tmp_path, name="a<b.yaml"))._repr_html_()


def chord(tree):
    return tree["components"]["blade"]["outer_shape"]["chord"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.update(plain_tree(polar([-20, 20], [-1, 1]))), "plain: .*only -20° to 20°"),
        (lambda t: t["components"].pop("hub"), "plain.yaml: has no components.hub"),
        (lambda t: t["airfoils"][0].update(name="other"), "is plain, which `airfoils` lacks"),
        (lambda t: t["components"]["hub"].update(diameter="wide"), "diameter should hold numbers"),
        (lambda t: t["assembly"].update(rotor_diameter=60), "is 60 m, but blade and hub give 84 m"),
        (lambda t: t["assembly"].update(hub_height=60), "is 60 m, but the tower ends at 79 m"),
        (lambda t: t["assembly"].update(rotor_orientation="lee"), "should be upwind or downwind"),
        (lambda t: chord(t).update(grid=[1, 0]), "chord.grid should ascend"),
        (lambda t: chord(t).update(grid=[0, 40]), "chord.grid should lie between 0 and 1"),
    ],
)
def test_a_faulty_file_gets_a_message_that_names_the_cause(tmp_path, change, message):
    change(tree := plain_tree())
    with pytest.raises(TowerwakeError, match=message):
        load_turbine(write_turbine(tmp_path, tree))


def test_an_unknown_turbine_lists_those_that_windio_ships():
    with pytest.raises(TowerwakeError, match=r"IEA-16: no such turbine file.*IEA-22-280-RWT"):
        load_turbine("IEA-16")


def test_the_turbine_gives_only_what_the_config_leaves_out(tmp_path):
    path = str(write_turbine(tmp_path, plain_tree(side="Downwind")))
    given = {"cases": [CASE], "turbine": path, "loads": {}, "tower": {"top": 70}}
    study = with_turbine(load_config(given))
    assert (study.tower.top, study.tower.diameter[0].diameter) == (70, 5)
    assert (study.wind.reference_height, study.loads.yaw) == (80, (0,))
    assert not study.realises_grid

    study = with_turbine(load_config(given | {"output": {"formats": ["bts"]}}))
    y, z = (study.output.axis(name) for name in "yz")
    for yaw in range(0, 360, 15):
        nodes = load_turbine(path).node_positions(Pose(yaw=yaw), np.linspace(0, 7, 50))
        assert np.abs(nodes[..., 1]).max() < y[-1]
        assert z[0] < nodes[..., 2].min() < nodes[..., 2].max() < z[-1]


def test_loads_need_a_turbine():
    with pytest.raises(TowerwakeError, match="loads: need a `turbine`"):
        load_config({"cases": [CASE], "loads": {"yaw": 170}})

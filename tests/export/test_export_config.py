import pytest

from support import ROOT
from towerwake import TowerwakeError, load_config
from towerwake.export.notices import announce_exports

CASE = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
TAPERED = {"diameter": [{"z": 0, "diameter": 8}, {"z": 100, "diameter": 4}]}
UNFIT = [
    ({"x": [10, 15]}, {}, "output.x: has 2 values"),
    ({"y": [-10, -4, 4, 10]}, {}, "output.y: is unevenly spaced, by 6 to 8 m"),
    ({"z": [10, 20, 40]}, {}, "output.z: is unevenly spaced"),
    ({"y": {"start": -10, "stop": 12, "count": 12}}, {}, "output.y: .* not centred"),
    ({"z": 50}, {}, "output.z: has a single value"),
    ({"z": [-5, 5]}, {}, "output.z: starts below the ground"),
    ({"x": 2}, {}, r"output.x: puts the point \(2, 0, 20\) m inside the tower"),
    ({"x": 2.9, "z": [50, 90]}, TAPERED, r"\(2.9, 0, 50\) m inside the tower"),
]


def study(output, tower=None):
    return load_config({"cases": [CASE], "tower": tower, "output": output})


@pytest.mark.parametrize("name", ["bts", "hawc2"])
@pytest.mark.parametrize(("grid", "tower", "cause"), UNFIT)
def test_a_grid_is_refused_only_for_a_format_that_cannot_hold_it(grid, tower, cause, name):
    assert study({**grid, "formats": ["netcdf", "vtk"]}, tower).output.formats == ("netcdf", "vtk")
    with pytest.raises(TowerwakeError, match=f"{cause}.* {name} cannot hold"):
        study({**grid, "formats": [name]}, tower)


@pytest.mark.parametrize(
    ("grid", "tower"),
    [
        ({}, {}),
        ({"y": [10, 3.333, -3.333, -10], "z": [90, 30, 60]}, {}),
        ({"x": 2.9, "z": [60, 90]}, TAPERED),
        ({"x": 2, "y": [-3, 3]}, {}),
        ({"x": 2, "z": [95, 99]}, {"top": 90}),
    ],
)
def test_an_ordinary_grid_is_accepted(grid, tower):
    assert study({**grid, "formats": "bts"}, tower).output.formats == ("bts",)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ({"formats": ["bladed"]}, r"output.formats\[0\]: should be 'bts'"),
        ({"ambient": "a.bts"}, "name `output.formats`"),
        ({"ambient": "a.bts", "formats": "vtk", "x": [10, 15]}, "give a single x"),
        ({"hawc2": {"folder": "my boxes"}}, "output.hawc2.folder: .* space"),
    ],
)
def test_a_bad_export_setting_names_its_key(output, cause):
    with pytest.raises(TowerwakeError, match=cause):
        study(output)


def test_no_export_setting_reaches_a_realisation():
    options = {"formats": "hawc2", "ambient": "a", "hawc2": {"folder": "b"}, "vtk": {"stride": 2}}
    assert study(options).output.sampling == study({}).output.sampling


def test_the_example_asks_for_both_load_codes():
    example = load_config(ROOT / "config" / "examples" / "load-codes.yaml")
    assert {"bts", "hawc2"} <= set(example.output.formats)


@pytest.mark.parametrize(("yaws", "warns"), [([160, 170], True), ([-180, 0], False)])
def test_an_export_in_a_pose_that_the_loads_lack_says_so(capsys, yaws, warns):
    case = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
    config = {"cases": [case], "turbine": "a.fst", "loads": {"yaw": yaws}}
    announce_exports(load_config({**config, "output": {"formats": "bts", "pose": {}}}), {}, 1)
    assert ("yaw 180°" in capsys.readouterr().err) == warns

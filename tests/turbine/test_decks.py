"""A deck means to us what it means to OpenFAST, or we say what we leave out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import decks
from decks import airfoil, needs_openfast, polar, run_program, standstill_frequencies, write_deck
from towerwake import TowerwakeError, blade_loads, load_turbine, turbine_loads
from towerwake.config import Pose
from towerwake.openfast.output import read_output
from towerwake.turbine.blade import ANGLES
from towerwake.turbine.deck_edit import EditedFile

RIGID = dict.fromkeys(["FlapDOF1", "FlapDOF2", "EdgeDOF", "DrTrDOF", "GenDOF"], False)
RIGID |= {f"Tw{way}DOF{n}": False for way in ("FA", "SS") for n in (1, 2)}
FURLING = """| | RFrlDOF=False TFrlDOF=False | RotFurl=0 TailFurl=0 | Yaw2Shft=0 ShftSkew=0
RFrlCM_n=0,0,0 BoomCM_n=0,0,0 TFinCM_n=0,0,0 RFrlPnt_n=0,0,0 RFrlSkew=0 RFrlTilt=90 TFrlPnt_n=0,0,0
TFrlSkew=0 TFrlTilt=90 | RFrlMass=0 BoomMass=0 TFinMass=0 RFrlIner=0 TFrlIner=0 """ + " ".join(
    f"| {name}Mod=0 {name}Spr=0 {name}Dmp=0 "
    + " ".join(
        f"{name}{end}{kind}=0" for kind in ("SP", "Spr", "DP", "Dmp") for end in ("US", "DS")
    )
    for name in ("RFrl", "TFrl")
)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def furl(folder, **changes):
    (folder / "furl.dat").write_text("---\n" + decks.lines(FURLING, decks.VERSION, changes))


def summary(turbine):
    blade = turbine.blade
    parts = blade.nodes, blade.curve, blade.chord, blade.polars[..., :2], turbine.modes.frequency
    return np.concatenate([*map(np.ravel, parts), [turbine.air_density, turbine.tower_drag]])


def move_tail(path, start, name):
    head, mark, tail = path.read_text().partition(start)
    (path.parent / name).write_text(mark + tail)
    path.write_text(f"{head}@{name}\n")


SAME_TO_OPENFAST = {
    "name first": lambda f: edit(f / "air.dat", "2  NumAFfiles", "NumAFfiles 2"),
    "unlabelled airfoils": lambda f: edit(f / "air.dat", "  AFNames", ""),
    "included table": lambda f: move_tail(f / "airfoils/thin.dat", "3  Re", "table.dat"),
    "included airfoils": lambda f: move_tail(f / "air.dat", '"airfoils/round', "rest.dat"),
    "no Cm": lambda f: (
        edit(f / "air.dat", "True  UseBlCm", "False  UseBlCm"),
        (f / "airfoils/thin.dat").write_text(airfoil((3, 0, polar()[:, :3]))),
    ),
    "other headings": lambda f: edit(f / "blade.dat", "FlpStff EdgStff", "EdgStff FlpStff"),
    "tower's headings": lambda f: edit(f / "air.dat", "TwrElev TwrDiam TwrCd", "z D Cd"),
    "a title with a name": lambda f: edit(f / "structure.dat", "A made-up turbine", "2 NumBl"),
    "Fortran's exponent": lambda f: edit(f / "blade.dat", "7e+08", "7D8"),
    "neutral table": lambda f: (
        edit(f / "air.dat", "1  AFTabMod", "3  AFTabMod"),
        (f / "airfoils/thin.dat").write_text(
            airfoil(*((3, flap, polar(1 + flap / 20)) for flap in (-10, 5, 10)))
        ),
    ),
}


@pytest.mark.parametrize("change", SAME_TO_OPENFAST)
def test_what_openfasts_parser_allows_gives_the_same_turbine(tmp_path, change):
    expected = summary(load_turbine(fst := write_deck(tmp_path, prebend=1.0)))
    SAME_TO_OPENFAST[change](tmp_path)
    assert_allclose(summary(turbine := load_turbine(fst)), expected, atol=1e-6)
    assert (turbine.blades, turbine.warnings, turbine.omissions) == (3, (), ())


def test_a_name_before_its_value_is_read(tmp_path):
    fst = write_deck(tmp_path)
    edit(tmp_path / "air.dat", '"default"  AirDens', "AirDens 1.0")
    assert load_turbine(fst).air_density == 1


@pytest.mark.parametrize("values", ["1.0 1.225", "1.0 !1.225", "1.0 ! 1.225", "1.0, 1.225"])
def test_an_old_value_may_stay_behind_the_new_one(tmp_path, values):
    """OpenFAST reads the first word of each line of the .fst."""
    edit(fst := write_deck(tmp_path), "1.225  AirDens", f"{values}  AirDens")
    assert load_turbine(fst).air_density == 1
    (main := EditedFile(fst)).set("AirDens", 1.1)
    assert main.number("AirDens") == 1.1


def test_a_decimal_comma_is_refused(tmp_path):
    with pytest.raises(TowerwakeError, match=r"small.fst: AirDens is 1,1; .* decimal point"):
        load_turbine(write_deck(tmp_path, AirDens="1,1"))


@pytest.mark.parametrize("name", ["small.fst", "airfoils/thin.dat", "a.yaml"])
def test_a_pointer_of_git_lfs_is_named(tmp_path, name):
    fst = write_deck(tmp_path)
    (tmp_path / name).write_text("version https://git-lfs.github.com/spec/v1\nsize 12\n")
    with pytest.raises(TowerwakeError, match=f"{name}: is a Git LFS pointer"):
        load_turbine(tmp_path / name if name == "a.yaml" else fst)


@pytest.mark.parametrize("change", ["BEM_Mod 2", "no column"])
def test_the_prebends_angle_is_computed_where_aerodyn_computes_it(tmp_path, change):
    fst = write_deck(tmp_path, prebend=2.0, BEM_Mod=1 + (change == "BEM_Mod 2"))
    lines = [line.split() for line in (tmp_path / "shape.dat").read_text().splitlines()]
    for number, words in enumerate(lines[4:]):
        words[3:4] = [] if change == "no column" else ["0"] if number > 1 else words[3:4]
    (tmp_path / "shape.dat").write_text("\n".join(map(" ".join, lines)))
    assert load_turbine(fst).blade.curve[-1] == pytest.approx(-np.arctan(4 / 30), abs=0.003)


def test_tables_for_several_reynolds_numbers_are_taken_in_a_storm(tmp_path):
    fst = write_deck(tmp_path, AFTabMod=2)
    (tmp_path / "airfoils/thin.dat").write_text(airfoil((1, 0, polar()), (10, 0, polar(drag=2))))
    turbine = load_turbine(fst)
    reynolds = 40 * turbine.blade.chord[2:] / 1.464e-5
    assert_allclose(turbine.blade.polars[2:, ANGLES == 90, 1].T[0], 1.62 * (np.log10(reynolds) - 5))
    assert "AFTabMod 2" in turbine.warnings[0]


def test_a_skewed_shaft_is_a_yawed_one(tmp_path):
    straight = load_turbine(write_deck(tmp_path / "straight"))
    furl(tmp_path, ShftSkew=10, Yaw2Shft=0.5)
    skewed = load_turbine(write_deck(tmp_path, Furling=True))
    shift = skewed.node_positions(Pose(yaw=90)) - straight.node_positions(Pose(yaw=100))
    assert_allclose(shift - [-0.5, 0, 0], 0, atol=1e-9)
    with pytest.raises(TowerwakeError, match="Furling skews or offsets the shaft"):
        turbine_loads(skewed, 30.0, duration=1)


@pytest.mark.parametrize(
    ("changes", "kind", "cause"),
    [
        ({"NumBl": 2, "TeetDOF": True}, "warnings", "TeetDOF True"),
        ({"PreCone(3)": -5}, "warnings", "PreCone(3)"),
        ({"BldFile(2)": '"tower.dat"'}, "warnings", "BldFile(2)"),
        ({"PtfmPitch": 4}, "warnings", "PtfmPitch 4"),
        ({"UA_Mod": 3}, "warnings", "UA_Mod 3"),
        ({"CompElast": 2}, "warnings", "torsion"),
        ({"CompServo": 1, "NumBStC": 1}, "warnings", "NumBStC 1"),
        ({"TipRad": 41}, "warnings", "structure is 40 m long, and its shape 30 m"),
        ({"ShftTilt": -0.087}, "warnings", "degrees and radians"),
        ({"OverHang": 4.5}, "warnings", "lies inside the tower"),
        ({"TowerHt": 400}, "warnings", "400 m high and 3.5 m across"),
        ({"CompServo": 1, "NumTStC": 1}, "omissions", "NumTStC 1"),
        ({"NacelleDrag": True}, "omissions", "NacelleDrag True"),
        ({"PtfmPDOF": True}, "omissions", "foundation"),
        ({"PtfmPDOF": True, "CompMooring": 3}, "omissions", "floater"),
    ],
)
def test_what_is_left_out_or_implausible_is_named(tmp_path, caplog, changes, kind, cause):
    turbine = load_turbine(write_deck(tmp_path, **changes))
    assert cause in " ".join(getattr(turbine, kind))
    assert (cause in caplog.text) == (kind == "warnings")


def test_the_table_of_another_tower_draws_a_warning(tmp_path):
    fst = write_deck(tmp_path, TowerHt=90)
    edit(tmp_path / "structure.dat", "90  TowerHt", "50  TowerHt")
    assert "ends at 90 m, and the tower at 50 m" in load_turbine(fst).warnings[0]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("a.htc", "a model of HAWC2"),
        ("structure.dat", "ElastoDyn's file"),
        ("plant.yaml", "of windIO's plant schema"),
        ("airfoils/thin.dat", "no turbine's file"),
    ],
)
def test_a_file_of_another_kind_is_named_as_such(tmp_path, name, kind):
    write_deck(tmp_path)
    (tmp_path / "a.htc").write_text("begin simulation;\nend simulation;\n")
    (tmp_path / "plant.yaml").write_text("hub_height: 92\nperformance: {rated_power: 3e6}\n")
    with pytest.raises(TowerwakeError, match=f"is {kind}.*windIO turbine file, or the .fst"):
        load_turbine(tmp_path / name)


def test_the_files_are_all_that_openfast_would_read(tmp_path):
    fst = write_deck(tmp_path, CompServo=1)
    (tmp_path / "libcontrol.so").write_bytes(b"\0")
    unused = {path.name for path in {*tmp_path.rglob("*.*")} - {*load_turbine(fst).files}}
    assert unused == {"wind.dat", "beam.dat", "sections.dat"}


@pytest.mark.parametrize("kind", [1, 2])
def test_beamdyns_damping_is_viscous_or_modal(tmp_path, kind):
    modes = load_turbine(write_deck(tmp_path, (5, 0), CompElast=2, damp_type=kind)).modes
    viscous = np.pi * modes.frequency[:2] * [0.004, 0.002]
    assert_allclose(modes.damping_ratio[:2], viscous if kind == 1 else [0.01, 0.03], rtol=0.02)


@needs_openfast
def test_beamdyns_blade_has_the_frequencies_of_beamdyns_linearisation(tmp_path):
    fst = write_deck(tmp_path, prebend=1.0, CompElast=2, Gravity=0, order_elem=7, **RIGID)
    expected = standstill_frequencies(fst, tmp_path)[:9:3]
    assert_allclose(load_turbine(fst).modes.frequency[:3], expected, rtol=0.02)


def random_deck(folder, rng):
    """A deck of any geometry and switches, with a rigid blade in a random pose."""
    side, pose = rng.choice([-1, 1]), rng.uniform([-180, -5, 0], [180, 100, 360]).round(1)
    changes = {
        **RIGID,
        **dict(zip(("NacYaw", "BlPitch", "Azimuth"), pose, strict=True)),
        "RotSpeed": 0,
        "TMax": 0.05,
        "TipMass": rng.uniform(0, 200),
        "AdjBlMs": rng.uniform(0.7, 1.3),
        "TwrPotent": 0,
        "TwrShadow": 0,
        "Wake_Mod": rng.integers(2),
        "BEM_Mod": rng.integers(1, 3),
        "AFTabMod": rng.choice([1, 1, 2, 3]),
        "UseBlCm": rng.random() < 0.7,
        "NumBl": rng.integers(2, 4),
        "UndSling": rng.uniform(0, 0.5),
        "AirDens": rng.uniform(1, 1.3),
        "HubRad": (hub := rng.uniform(0.5, 2)),
        "TipRad": hub + 30,
        "OverHang": side * rng.uniform(3, 6),
        "PreCone": side * rng.uniform(0.5, 8),
        "ShftTilt": side * rng.uniform(0.5, 8),
        "Furling": rng.random() < 0.3,
        "PtfmPitch": rng.choice([0] * 9 + [6]),
    }
    fst = write_deck(folder, prebend=rng.uniform(0, 2.5), sweep=rng.uniform(-1, 1), **changes)
    furl(folder, ShftSkew=rng.uniform(-15, 15), Yaw2Shft=rng.uniform(-1, 1))
    by_control = changes["AFTabMod"] == 3
    tables = [
        (1 + n * (not by_control), (10 * n - 6) * by_control, polar(1 + n / 3)[::4])
        for n in range(2)
    ]
    text = airfoil(*tables).replace("1  InterpOrd", f"{rng.choice([1, 3])}  InterpOrd")
    (folder / "airfoils/thin.dat").write_text(text)
    return fst, pose


@needs_openfast
def test_steady_moments_of_random_decks_are_openfasts_or_we_have_warned(tmp_path):
    rng, found, expected = np.random.default_rng(0), [], []
    for draw in range(30):
        fst, pose = random_deck(tmp_path / str(draw), rng)
        if warnings := (turbine := load_turbine(fst)).warnings:
            assert any(cause in warnings[0] for cause in ("PtfmPitch", "AFTabMod"))
            continue
        run_program(fst)
        output = read_output(fst.with_suffix(".outb"))
        speed = 30 * (turbine.hub_height / 50) ** 0.14
        loads = blade_loads(turbine, speed, *pose, duration=1, shear_exponent=0.14, gravity=True)
        found.append([loads.flap[0], loads.edge[0]])
        expected.append([output["rootmyb1"][-1], output["rootmxb1"][-1]])
    assert len(found) > 15
    error = np.abs(np.subtract(found, expected)) / np.abs(expected).max(axis=0)
    assert error.max() < 0.01


@needs_openfast
@pytest.mark.parametrize("model", [1, 2])
def test_a_bent_blade_takes_the_wind_as_in_aerodyn(tmp_path, model):
    """With true section axes, these moments would be 5 and 12 % off."""
    turbine = load_turbine(write_deck(tmp_path, prebend=2.0, PreCone=-5, BEM_Mod=model))
    case = {"yaw": 70, "pitch": (90, 60, 20), "azimuth": 70, "duration": 2, "settling": 8.0}
    ours, theirs = (
        turbine_loads(turbine, 50.0, solver=solver, damping=0.2, **case)
        .mean("time")[[f"RootM{axis}b{n}" for axis in "xy" for n in (1, 2, 3)]]
        .to_dataarray()
        for solver in ("turbine", "openfast")
    )
    assert_allclose(ours, theirs, atol=0.01 * float(abs(theirs).max()))


@needs_openfast
def test_two_blades_have_their_pose_in_openfast_whatever_their_delta_3(tmp_path):
    turbine = load_turbine(write_deck(tmp_path, NumBl=2, Delta3=20, AzimB1Up=30, **RIGID))
    case = {"yaw": 160, "pitch": 70, "azimuth": 130, "duration": 1, "settling": 0.5}
    ours, theirs = (
        turbine_loads(turbine, 30.0, solver=solver, **case).RootMyb1[-1]
        for solver in ("turbine", "openfast")
    )
    assert_allclose(ours, theirs, rtol=0.01)

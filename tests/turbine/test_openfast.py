import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from weio.fast_input_file import FASTInputFile

from support import SHARED, needs_shared
from towerwake import TowerwakeError, blade_loads, load_turbine
from towerwake.config import Pose
from towerwake.turbine.blade import ANGLES

pytestmark = needs_shared
NREL = SHARED / "public" / "nrel5mw"


@pytest.fixture
def deck(tmp_path):
    leave = shutil.ignore_patterns("reference", "v3.5", "*_coords.txt")
    folder = shutil.copytree(NREL, tmp_path / "a deck", ignore=leave, copy_function=shutil.copyfile)
    for each in (folder, folder / "Airfoils"):
        each.chmod(0o755)
    return folder


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


@pytest.mark.parametrize("name", ["parked.fst", "v3.5/Main_Onshore.fst"])
def test_the_nrel_5_mw_is_the_published_turbine(name):
    """Jonkman et al. (2009); the frequencies are the means of the asymmetric modes in table 9-1."""
    turbine = load_turbine(NREL / name)
    assert (turbine.hub_height, turbine.overhang) == pytest.approx((90, -5), abs=1e-3)
    assert (turbine.radius, turbine.tower.top) == pytest.approx((63, 87.6), abs=1e-3)
    assert [turbine.tower.diameter[n].diameter for n in (0, -1)] == [6, 3.87]
    assert turbine.modes.names == ["flap 1", "edge 1", "flap 2"]
    assert_allclose(turbine.modes.frequency[:2], [0.6670, 1.0846], rtol=0.03)
    assert_allclose(turbine.modes.damping_ratio, 0.00477, rtol=0.03)
    assert turbine.deck == NREL / name


def test_the_blade_is_what_another_reader_finds():
    blade = load_turbine(NREL / "parked.fst").blade
    nodes = FASTInputFile(str(NREL / "NRELOffshrBsline5MW_AeroDyn_blade.dat"))["BldAeroNodes"]
    assert_allclose(blade.nodes, nodes[:, [1, 2, 0]])
    assert_allclose(np.column_stack([np.degrees(blade.twist), blade.chord]), nodes[:, 4:6])
    table = FASTInputFile(str(NREL / "Airfoils" / "NACA64_A17.dat"))["AFCoeff"]
    for column in range(3):
        found = np.interp(table[:, 0], ANGLES, blade.polars[-1, :, column])
        assert_allclose(found, table[:, column + 1], atol=1e-9)


def test_a_downwind_deck_from_windows_is_read(deck):
    for old in ("-5.0191   OverHang", "-5   ShftTilt", "-2.5   PreCone"):
        edit(deck / "ED.dat", old, old[1:])
    edit(deck / "AD.dat", "Airfoils/", "Airfoils\\")
    edit(deck / "AD.dat", "\n", "\r\n")
    downwind, upwind = load_turbine(deck / "parked.fst"), load_turbine(NREL / "parked.fst")
    hanging = downwind.node_positions(Pose(yaw=0, pitch=90))
    assert not downwind.is_upwind
    assert_allclose(hanging[0], upwind.node_positions(Pose(yaw=180))[0], atol=1e-9)
    assert hanging[-1, 0] == pytest.approx(5 + 63 * np.sin(np.radians(7.5)), abs=0.2)


def test_only_a_flexible_blade_needs_the_structural_file(deck):
    (deck / "blade.dat").unlink()
    rigid = blade_loads(deck / "parked.fst", 35, flexible=False, duration=1)
    assert rigid.flap[0] == pytest.approx(1280.6e3, rel=0.02)  # AeroDyn's
    with pytest.raises(TowerwakeError, match=r"blade.dat: No such file.*BldFile.*no structural"):
        blade_loads(deck / "parked.fst", 35)


def test_a_missing_airfoil_is_named_with_the_file_that_wants_it(deck):
    (deck / "Airfoils" / "DU30_A17.dat").unlink()
    with pytest.raises(TowerwakeError, match=r"DU30_A17.dat: No such file.*AFNames of .*AD.dat"):
        load_turbine(deck / "parked.fst")


@pytest.mark.parametrize(
    ("count", "message"), [("90", "the polar covers only -180° to"), ("150", "NumAlf is 150, but")]
)
def test_a_partial_or_cut_off_polar_is_refused(deck, count, message):
    edit(deck / "Airfoils" / "DU21_A17.dat", "142   NumAlf", f"{count}   NumAlf")
    with pytest.raises(TowerwakeError, match=f"DU21_A17.dat: {message}"):
        load_turbine(deck / "parked.fst")

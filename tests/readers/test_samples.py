"""Files that real programs wrote, against reference values and against NumPy's reading of them."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

from readers.forms import read, refusal, velocity
from support import SHARED, needs_shared
from towerwake.config import Reading
from towerwake.readers import open_record

pytestmark = needs_shared
OPENFOAM, PUBLIC = SHARED / "openfoam" / "postProcessing", SHARED / "public"


def energies(snapshots):
    values = np.linalg.svd(snapshots.fluctuation.reshape(snapshots.count, -1), compute_uv=False)
    return 100 * values[:5] ** 2 / np.sum(values**2)


@pytest.mark.parametrize("form", ["raw", "vtk", "vtp", "ensight"])
def test_the_four_openfoam_formats_give_the_reference_pod(form):
    snapshots, raw = read(OPENFOAM / form), read(OPENFOAM / "raw")
    assert_allclose(energies(snapshots), [49.47, 42.47, 2.99, 2.77, 0.99], atol=0.005)
    assert_allclose(velocity(snapshots), velocity(raw), atol=1e-4)
    assert (snapshots.start, snapshots.dt) == pytest.approx((26.1, 0.1))
    assert snapshots.weights.sum() == pytest.approx(11.5 * 14, rel=1e-3)
    assert_allclose(snapshots.weights, raw.weights, atol=2e-3 * raw.weights.mean())


def test_face_data_agree_between_raw_and_vtp():
    raw, vtp = read(OPENFOAM / "rawFaces"), read(OPENFOAM / "vtpFaces")
    assert_allclose(vtp.points, raw.points, atol=1e-4)
    assert_allclose(velocity(vtp), velocity(raw), atol=1e-4)


def test_a_cross_stream_plane_is_no_slice_but_has_its_area_as_a_volume():
    assert "constant x" in refusal(OPENFOAM / "rawCross")
    assert read(OPENFOAM / "rawCross", z=None).weights.sum() == pytest.approx(20 * 1, rel=1e-3)


def test_the_groyne_series_gives_its_reference_energies():
    snapshots = read(PUBLIC / "groyne_piv", dt=1)
    assert_allclose(energies(snapshots), [36.89, 26.82, 6.12, 4.45, 3.30], atol=0.005)


@pytest.mark.parametrize(
    ("name", "skip", "position", "speed", "metres", "valid"),
    [
        ("cfx/export.csv", 2, [0, 1, 2], [3, 4, 5], 1, None),
        ("cfx/velocity.csv", 2, [0, 1, 2], [4, 5, 6], 1, None),
        ("davis/B00001.dat", 3, [0, 1], [2, 3], 1, 4),
        ("davis/B00001.txt", 1, [0, 1], [2, 3], 1e-3, "not zero"),
        ("openfoam_raw/example_Ub_planeZ_0.01.raw", 2, [0, 1, 2], [3, 4, 5], 1, None),
        ("paraview/velocity0.38.csv", 1, [7, 8, 9], [0, 1, 2], 1, None),
        ("paraview/velocity0.39.csv", 1, [7, 8, 9], [0, 1, 2], 1, None),
        ("tecplot/example_vel_000005.dat", 3, [0, 1, 2], [3, 4, 5], 1, None),
        ("vec/Run000001.T000.D000.P000.H001.L.vec", 1, [0, 1], [2, 3], 1e-3, 4),
        ("vec/day2a005000.T000.D000.P003.H001.L.vec", 1, [0, 1], [2, 3], 1, 4),
        ("vec/exp1_001_b.vec", 0, [0, 1], [2, 3], 1, None),
    ],
)
def test_a_public_table_reads_as_numpy_reads_it(name, skip, position, speed, metres, valid):
    text = (PUBLIC / name).read_text().replace(",", "." if name.endswith(".txt") else " ")
    table = np.loadtxt(io.StringIO(text), skiprows=skip)
    expected = table[:, speed]
    if valid is not None:
        expected[~expected.any(axis=1) if valid == "not zero" else table[:, valid] <= 0] = np.nan
    record = open_record(str(PUBLIC / name), Reading(diameter=1))
    assert_allclose(record.points, metres * table[:, position])
    assert_allclose(next(record.batches(range(1)))[0].T, expected, rtol=1e-6)


@pytest.mark.parametrize(("name", "count"), [("U_slice_0.vtk", 40898), ("Plane.vtk", 24)])
def test_a_public_vtk_file_gives_its_last_lines_as_velocities(name, count):
    path = PUBLIC / "sowfa_vtk" / name
    record = open_record(str(path), Reading(diameter=1))
    expected = np.loadtxt(path.read_text().strip().splitlines()[-count:])
    assert_allclose(next(record.batches(range(1)))[0].T, expected, rtol=1e-6)


def test_the_toolbox_file_gives_its_own_fluctuations_once_a_pixel_has_a_size():
    from scipy.io import loadmat

    snapshots = read(PUBLIC / "mat" / "test.mat", dt=1, units={"length": 1e-3, "velocity": 1})
    expected = loadmat(PUBLIC / "mat" / "test.mat")["uf"][::-1].T.reshape(11, -1)
    assert_allclose(snapshots.fluctuation[:, 0], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cfx/sl500.csv", "holds no velocity"),
        ("davis/B00001.dat", "states no unit of length"),
        ("fluent/data_velocity", "only the velocity's magnitude"),
        ("mat/test.mat", "'pixel'"),
        ("netcdf/example_data_HIT.nc", "holds one snapshot"),
        ("paraview", "holds no times"),
        ("starccm/tes_cfd.csv", "holds no velocity"),
        ("tecplot/mode_file_9.dat", "holds no velocity"),
    ],
)
def test_a_public_sample_that_makes_no_model_is_refused_with_its_cause(name, cause):
    message = refusal(PUBLIC / name, diameter=5 if name == "paraview" else 0.1)
    assert message.startswith(str(PUBLIC / name))
    assert cause in message

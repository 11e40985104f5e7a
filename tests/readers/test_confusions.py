"""Files whose variables, flags or syntax could be taken for what they are not."""

import fcntl
import sys

import h5py
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.io import savemat

from readers.forms import (
    CUBE,
    FIELD,
    POINTS,
    TIMES,
    X,
    Y,
    assert_is_the_flow,
    columns,
    read,
    refusal,
    rows,
    velocity,
    write,
)
from readers.layouts import cells, lines, save, written

U, V, W = CUBE
AXES = {"x": X, "y": Y, "time": TIMES}
GRID = dict(zip("xy", np.meshgrid(X, Y), strict=True))


def h5(folder, arrays):
    save(folder / "a", arrays, "h5")
    return folder / "a.h5"


@pytest.mark.parametrize(("u", "v"), [("A/value", "B/value"), ("a/f", "b/f"), ("F/x", "F/y")])
def test_variables_named_by_their_paths_stay_apart(tmp_path, u, v):
    path = h5(tmp_path, AXES | {u: U, v: V})
    assert_is_the_flow(read(path, names={"u": u, "v": v}), components=2)


def test_other_groups_lend_no_component_and_no_guessed_coordinate(tmp_path):
    own = {"flow/u": U, "flow/v": V, "mean/w": W[0], "time": TIMES, "fine/y": Y}
    path = h5(tmp_path, own | {"fine/x": X, "coarse/x": 2 * X})
    assert "'coarse/x' and 'fine/x' differ" in refusal(path)
    assert_is_the_flow(read(path, names={"x": "fine/x"}), components=2)


def test_one_array_is_never_two_components(tmp_path):
    path = h5(tmp_path, AXES | {"u": U, "v": U, "w": W})
    assert "its u and v hold the same values" in refusal(path)
    assert "'w' would be both u and v" in refusal(path, names={"u": "w", "v": "w"})


def test_a_v_with_the_mean_of_u_is_named(tmp_path, caplog):
    read(h5(tmp_path, AXES | {"u": U, "v": U[::-1]}))
    assert "its v has the mean of u" in caplog.text


@pytest.mark.parametrize("name", ["{}_{}", "{}{}"])
@pytest.mark.parametrize("first", [0, 1])
def test_two_numbered_frames_are_not_taken_for_components(tmp_path, name, first):
    frames = {name.format(c, first + n): a[n] for c, a in (("u", U), ("v", V)) for n in (0, 1)}
    path = h5(tmp_path, GRID | frames)
    assert "two frames" in refusal(path, dt=1)
    assert_allclose(
        velocity(read(path, dt=1, names={"u": "u", "v": "v"})), FIELD[:2, :2], atol=1e-5
    )


def test_numbered_columns_beyond_three_are_no_vector(tmp_path):
    write(tmp_path, lambda t: "x,y,u_0,u_1,u_2,u_3\n" + rows(t, "xyuvwu"))
    assert "as 'u_3' is there too" in refusal(tmp_path, dt=1)


def test_components_may_count_from_one(tmp_path):
    assert_is_the_flow(
        read(write(tmp_path, lambda t: "x,y,U_1,U_2,U_3\n" + rows(t, "xyuvw")), dt=0.25)
    )


def with_one_bad(head, marker, flags=""):
    """The tenth vector of the fourth file is replaced, and flagged if the table has flags."""

    def text(time):
        table = np.column_stack(
            [columns(time)[name] for name in "xyuv"] + [np.zeros(35)] * len(flags)
        )
        table[9, 2:] = [*marker, *map(int, flags)] if time == TIMES[3] else table[9, 2:]
        return f"{head}\n{lines(table)}"

    return text


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (with_one_bad("# x y u v flags mask", (0, 0), "10"), {}),
        (with_one_bad("x y u v isNaN", (0, 0), "1"), {}),
        (with_one_bad("x y u v", (-9999, -9999)), {}),
        (with_one_bad("x y u v", (999.9, 0)), {}),
        (with_one_bad("x y u v", (8, -32768)), {}),
        (with_one_bad("x y u v", (-99, -99)), {}),
        (with_one_bad("x y u v", (4321, 0)), {"max_speed": 20}),
    ],
)
def test_flagged_vectors_and_fill_values_are_filled(tmp_path, caplog, text, keys):
    assert_is_the_flow(read(write(tmp_path, text), dt=0.25, **keys), components=2, tolerance=0.3)
    assert "1 invalid vectors" in caplog.text


def test_a_fill_value_is_known_in_the_units_of_its_file(tmp_path, caplog):
    u, v = 1000 * U, 1000 * V
    u[3, 2, 2] = v[3, 2, 2] = -9999
    snapshots = read(h5(tmp_path, AXES | {"u": u, "v": v}), units={"velocity": "mm/s"})
    assert_is_the_flow(snapshots, components=2, tolerance=0.3)
    assert "the fill value -9999" in caplog.text


def test_a_speed_that_only_looks_like_a_fill_value_is_kept(tmp_path, caplog):
    u = U.copy()
    u[3, 2, 2] = 9.99
    assert velocity(read(h5(tmp_path, AXES | {"u": u, "v": V}))).max() == pytest.approx(9.99)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (with_one_bad("x y u v", (90, 0)), "step4.csv: holds 90 m/s"),
        (with_one_bad("x y u v", (0, 0)), "set `mask_zeros: true`"),
        (with_one_bad("x y u v Status", (8, 0), "1"), "'Status' looks like a flag"),
        (lambda t: "x,y,u,v,q\n" + rows(t, "xyuv1").replace(",1\n", ",0\n", 1), "'q' looks like"),
        (
            lambda t: "# x y u v flags mask\n" + rows(t, "xyuv1", " ").replace("\n", " 0\n"),
            "OpenPIV has replaced are kept",
        ),
    ],
)
def test_what_may_be_invalid_is_named(tmp_path, caplog, text, warning):
    read(write(tmp_path, text), dt=0.25)
    assert warning in caplog.text


def test_an_unused_flag_among_arrays_is_named_until_it_is_used(tmp_path, caplog):
    path = h5(tmp_path, AXES | {"u": U, "v": V, "iblank": GRID["x"] > X[0], "n": [1]})
    assert_allclose(read(path, names={"valid": "iblank"}).points, POINTS[len(Y) :])
    assert not caplog.text
    read(path)
    assert "'iblank' looks like a flag" in caplog.text


def test_values_far_outside_the_flow_stop_the_job(tmp_path):
    message = refusal(write(tmp_path, with_one_bad("x y u v", (-4321, 0))), dt=0.25)
    assert "step4.csv: holds -4321 m/s" in message
    assert "`max_speed: 19`" in message


def test_a_jet_in_still_air_and_a_start_from_rest_are_ordinary(tmp_path, caplog):
    y = np.linspace(-6, 6, 121)[:, None]
    u = 50 * np.exp(-(y**2)) * (1 + 0.1 * np.sin(X - TIMES[:, None, None]))
    u[0, :, 1:] = 0
    read(h5(tmp_path, AXES | {"y": y[:, 0], "u": u, "v": 0.1 * u * y}))
    assert not caplog.text


@pytest.mark.parametrize("form", ["mat", "7.3"])
def test_pivlab_gives_its_validated_frames_without_the_masked_vectors(tmp_path, form):
    none, kinds = np.empty((0, 0)), [np.where(GRID["x"] == X[0], 0.0, 1.0)] * len(TIMES)
    export = {name: cells([each] * len(TIMES)) for name, each in GRID.items()}
    for name, frames in {"u": U, "v": V, "typevector": kinds}.items():
        export[f"{name}_original"] = cells([frames[0], *(each + 5 for each in frames[1:])])
        export[f"{name}_filtered"] = cells([none, *frames[1:]])
        export[f"{name}_smoothed"] = cells([none] * len(TIMES))
    save(tmp_path / "a", export | {"units": "[m] respectively [m/s]"}, form)
    assert_allclose(velocity(read(tmp_path, dt=0.25)), FIELD[:, :2, len(Y) :], atol=1e-5)
    save(tmp_path / "b", export | {"units": "[px] respectively [px/frame]"}, form)
    assert "`units.length` and `units.velocity`" in refusal(tmp_path / "b.mat", dt=0.25)


def test_a_flattened_square_needs_its_order(tmp_path):
    flat = {name: each[..., :5].reshape(12, 25, order="F").T for name, each in (("U", U), ("V", V))}
    savemat(tmp_path / "a.mat", flat | {"X": X[:5], "Y": Y})
    assert "`flattened.order`" in refusal(tmp_path, dt=1)
    snapshots = read(tmp_path, dt=1, flattened={"order": ["y", "x"]})
    assert_allclose(velocity(snapshots), FIELD[:, :2, :25], atol=1e-5)
    savemat(tmp_path / "a.mat", flat)
    assert "`flattened`" in refusal(tmp_path, dt=1)


def test_files_of_components_must_belong_together(tmp_path):
    for name, values, x in (("u", U, X), ("v", V, X + 0.25)):
        np.savez(tmp_path / f"{name}.npz", **AXES | {name: values, "x": x})
    assert "its 'x' differs" in refusal(tmp_path)
    (steps := tmp_path / "steps").mkdir()
    for name in ("u_1", "u_2", "u_3", "v_1", "v_3"):
        np.save(steps / name, U[0])
    assert "u_2.npy: has no file of v beside it" in refusal(steps, dt=1)


def test_components_are_found_in_files_of_any_names(tmp_path):
    for name, arrays in {"along": {"U": U}, "across": {"V": V}, "grid": AXES}.items():
        savemat(tmp_path / f"{name}.mat", arrays)
    assert_is_the_flow(read(tmp_path), components=2)


def test_a_flow_takes_its_grid_from_a_file_beside_it(tmp_path):
    np.savez(tmp_path / "flow.npz", u=U, v=V, w=W)
    np.savez(tmp_path / "grid.npz", **AXES)
    assert_is_the_flow(read(tmp_path))


def test_means_beside_a_series_are_not_taken_for_its_components(tmp_path):
    for name in "uv":
        np.savetxt(tmp_path / f"{name}_mean.csv", U[0], delimiter=",")
    assert_is_the_flow(read(write(tmp_path), dt=0.25))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("VARLOCATION=(", "VARLOCATION=(FACES,", "is not understood"),
        ("VARLOCATION=", "LOCATION=", "cut off or damaged"),
        ("DATAPACKING=BLOCK", "DATAPACKING=ROWS", "is not understood"),
    ],
)
def test_tecplot_syntax_is_never_passed_over(tmp_path, old, new, cause):
    text = (
        'VARIABLES="X","Y","U","V"\nZONE N=6, E=2, DATAPACKING=BLOCK, ZONETYPE=FEQUADRILATERAL, '
        "VARLOCATION=(NODAL,NODAL,CELLCENTERED,CELLCENTERED)\n"
        "0 1 2 0 1 2\n0 0 0 1 1 1\n19 18\n0.5 0.25\n1 2 5 4\n2 3 6 5\n"
    )
    write(tmp_path, lambda _: text)
    assert_allclose(read(tmp_path, dt=1).mean, [[19, 18], [0.5, 0.25]])
    write(tmp_path, lambda _: text.replace(old, new))
    assert cause in refusal(tmp_path, dt=1)


def test_a_lost_probe_is_masked_and_an_unfinished_line_left_out(tmp_path):
    head = "# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n# Probe 2 (0 1 0)  # Not Found\n# Time\n"
    body = "".join(f"{t} ({t} 1 0) (3 {t} 0) (-1e+300 -1e+300 -1e+300)\n" for t in range(4))
    (tmp_path / "U").write_text(f"{head}{body}4 (4 1 0) (3")
    assert_allclose(velocity(read(tmp_path))[:, 0], [[t, 3] for t in range(4)])


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.cgns", b"\xc0\xa8\xa3\xa9ADF Database Version", "cgnsconvert"),
        ("B00001.vc7", bytes(256) + bytes(range(256)), "from DaVis as text"),
        ("B00001.im7", bytes(300), "compute its vectors"),
        ("run_005.res", bytes(300), "CFD-Post"),
        ("wake0.f00001", b"#std 4  8  8  1", "Nek5000"),
        ("a.xdmf", b'<Xdmf Version="3.0"><Domain/></Xdmf>', "the HDF5 file"),
    ],
)
def test_a_known_format_that_is_not_read_is_named_with_a_way_on(tmp_path, name, content, advice):
    (tmp_path / name).write_bytes(content)
    assert advice in refusal(tmp_path / name)
    assert advice in refusal(tmp_path)


@pytest.mark.parametrize(
    ("form", "module", "extra"),
    [
        ("xdmf", "lxml", "xdmf"),
        ("vc7", "lvpyio", "davis"),
        ("cgns", "vtkmodules.vtkIOCGNSReader", "vtk"),
    ],
)
def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch, form, module, extra):
    _, path, _ = written(tmp_path, form, 0)
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install 'towerwake[{extra}]'" in refusal(path)


def test_backslashes_stand_for_slashes(tmp_path, monkeypatch):
    write(tmp_path / "data" / "new")
    monkeypatch.chdir(tmp_path)
    for path in ("data\\new", ".\\data\\new\\*.csv"):
        assert_is_the_flow(read(path, dt=0.25))
    assert "write / between folders" in refusal("data\new")
    assert "Windows drive" in refusal("C:\\data")


@pytest.fixture
def netcdf(tmp_path):
    fields = {name: (("time", "y", "x"), each) for name, each in zip("uvw", CUBE, strict=True)}
    xr.Dataset(fields, AXES).to_netcdf(tmp_path / "a.nc")
    return tmp_path / "a.nc"


@pytest.mark.parametrize("form", [None, "netcdf", "hdf5"])
def test_a_locked_file_is_not_called_damaged(netcdf, form):
    with netcdf.open("rb") as writer:
        fcntl.flock(writer, fcntl.LOCK_EX)
        assert "is locked by a program" in refusal(netcdf, format=form)
    assert_is_the_flow(read(netcdf, format=form))


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (
            OSError(37, "Unable to open file (unable to lock file, errno = 37)"),
            "FILE_LOCKING=FALSE",
        ),
        (OSError(116, "Stale file handle"), "Stale file handle"),
        (TypeError("got an unexpected keyword argument"), "unexpected TypeError"),
        (RuntimeError("Unspecified error"), "unexpected RuntimeError"),
    ],
)
def test_a_failure_of_the_system_or_a_library_is_not_called_damage(
    netcdf, monkeypatch, error, cause
):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(h5py, "File", fail)
    message = refusal(netcdf).removeprefix(str(netcdf))
    assert cause in message
    assert "damage" not in message

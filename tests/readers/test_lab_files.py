"""Layouts from laboratories and solvers, which invite a wrong guess."""

import struct
from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from numpy.testing import assert_allclose

from readers.forms import (
    CUBE,
    FIELD,
    POINTS,
    TIMES,
    X,
    Y,
    assert_is_the_flow,
    flow,
    read,
    refusal,
    rows,
    velocity,
    write,
)
from readers.layouts import written
from towerwake.analysis import entrainment
from towerwake.readers import source_files

INDICES = np.indices((len(X), len(Y))).reshape(2, -1).T
LFS = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'ab' * 32}\nsize 48211344\n"


def table(header, *columns):
    return header + "\n" + pd.DataFrame(np.column_stack(columns)).to_csv(header=False, index=False)


@pytest.mark.parametrize(
    "names", ["x (mm)[mm],y (mm)[mm]", "X [mm],Y [mm]", "x_mm,y_mm", "x/mm,y/mm"]
)
def test_a_column_with_a_unit_wins_over_indices_and_pixels(tmp_path, caplog, names):
    header = f"x,y,x (pix)[pix],y (pix)[pix],{names},U pix[pix],V pix[pix],U[m/s],V[m/s]"

    def text(time):
        speeds = flow(time)[:2].T
        return table(header, INDICES, 16 * INDICES, 1000 * POINTS, 7 * speeds, speeds)

    assert_is_the_flow(read(write(tmp_path, text), dt=0.25), 2)
    assert not caplog.text


def test_indices_beside_coordinates_of_other_names_are_named(tmp_path, caplog):
    write(tmp_path, lambda t: table("x,y,x_real,y_real,u,v", INDICES, POINTS, flow(t)[:2].T))
    read(tmp_path, dt=0.25, units={"length": "mm"})
    assert "as indices do" in caplog.text
    assert "'x_real', 'y_real'" in caplog.text


@pytest.mark.parametrize(
    "header", ["x,y,u',v',u,v", "x,y,u',v',U,V", "x,y,|U|,|V|,U,V", "x,y,u+,v* [m/s],u,v"]
)
def test_a_plain_name_wins_over_one_with_a_sign(tmp_path, caplog, header):
    write(tmp_path, lambda t: table(header, POINTS, 3 * flow(t)[:2].T, flow(t)[:2].T))
    assert_is_the_flow(read(tmp_path, dt=0.25), 2)
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "doubt"),
    [("x,y,u*,v*,p,q", "u*, v* may be normalised"), ("x,y,u,v,U [m/s],V [m/s]", "'U [m/s]' and")],
)
def test_a_doubtful_choice_of_velocity_is_named_until_it_is_set(tmp_path, caplog, header, doubt):
    write(tmp_path, lambda t: table(header, POINTS, 3 * flow(t)[:2].T, flow(t)[:2].T))
    read(tmp_path, dt=0.25, names={"u": 3, "v": 4})
    assert not caplog.text
    read(tmp_path, dt=0.25)
    assert doubt in caplog.text


def test_the_attribute_of_a_unit_may_have_capitals(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"x": X, "y": Y, "t": TIMES, "u": 3.6 * CUBE[0], "v": 3.6 * CUBE[1]})
        file["u"].attrs["Units"] = file["v"].attrs["UNITS"] = "km/h"
    assert_is_the_flow(read(tmp_path), 2)


def plane(title):
    def text(time):
        return (
            f"# vtk DataFile Version 3.0\n{title.format(t=time, ms=1000 * time)}\nASCII\n"
            f"DATASET POLYDATA\nPOINTS 35 float\n{rows(time, 'xyz', ' ')}"
            f"POINT_DATA 35\nVECTORS Velocity float\n{rows(time, 'uvw', ' ')}"
        )

    return text


@pytest.mark.parametrize("title", ["Hub plane at time = {t} seconds.", "t={ms}ms"])
def test_a_title_gives_the_time(tmp_path, title):
    assert_is_the_flow(read(write(tmp_path, plane(title), "Farm.Low.DisXY1.{n:04d}.vtk")))


@pytest.mark.parametrize("name", ["DisXY1.{n:04d}.vtk", "XY_001.{n:03d}.vtk", "cam2.{n:02d}0.vtk"])
def test_a_planes_number_before_a_count_makes_no_time(tmp_path, name):
    assert "holds no times; set `dt`" in refusal(write(tmp_path, plane("plane"), name))


@pytest.mark.parametrize(
    ("name", "finding"),
    [("a_1.{n:05d}.vtk", "not cross one cell"), ("{n}00/a.vtk", "several times in one step")],
)
def test_a_step_that_does_not_suit_the_flow_is_named(tmp_path, caplog, name, finding):
    read(write(tmp_path, plane("plane"), name))
    assert finding in caplog.text


def matrices(folder, masked=None, labels=(), **options):
    def save(name, values):
        pd.DataFrame(values, *labels).to_csv(folder / f"{name}.csv", **options)

    for name, values in zip("xy", np.meshgrid(X, Y), strict=True):
        save(name, values)
    for name, cube in zip("uv", CUBE.copy(), strict=False):
        for number, values in enumerate(cube):
            values[masked or np.s_[:0]] = np.nan
            save(f"{name}_{number:03d}", values)
    return folder


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("sep", [",", "\t"])
def test_the_labels_of_a_matrix_are_no_points(tmp_path, header, index, sep):
    assert_is_the_flow(read(matrices(tmp_path, header=header, index=index, sep=sep), dt=0.25), 2)


@pytest.mark.parametrize("corner", [None, "y"])
def test_a_matrix_may_be_labelled_by_its_coordinates(tmp_path, corner):
    assert_is_the_flow(read(matrices(tmp_path, labels=(Y, X), index_label=corner), dt=0.25), 2)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("edge", [np.s_[:1], np.s_[2:3], np.s_[-1:], np.s_[:, 0], np.s_[:, -1]])
def test_an_empty_row_or_column_of_a_matrix_is_masked(tmp_path, edge, header):
    kept = np.ones((len(Y), len(X)), bool)
    kept[edge] = False
    snapshots = read(matrices(tmp_path, edge, header=header, index=False), dt=0.25)
    assert_allclose(snapshots.points, POINTS[kept.T.ravel()])
    assert_allclose(velocity(snapshots)[0], flow(TIMES[0], snapshots.points)[:2], atol=1e-5)


def test_a_spreadsheets_padding_is_no_part_of_a_matrix(tmp_path):
    for file in matrices(tmp_path, header=False, index=False).iterdir():
        file.write_text(",,,,,,,\n" + file.read_text().replace("\n", ",\n") + ",,,,,,,\n")
    assert_is_the_flow(read(tmp_path, dt=0.25), 2)


def street(x, y, t):
    """A deficit with a wave of 140 m, which is under five cells long."""
    core, phase = np.exp(-((y / 60) ** 2)), 2 * np.pi * 0.04 * (t - x / 5.6)
    return 8 - core * (3.2 - 0.016 * y * np.sin(phase + 0.8)), 0.72 * core * np.cos(phase)


@pytest.mark.parametrize(
    "names",
    [("u_xy", "v_xy", "x", "xu", "y", "yv"), ("u", "v", "xt", "xm", "yt", "ym")],
    ids=["PALM", "DALES"],
)
def test_staggered_components_are_brought_to_the_centres(tmp_path, caplog, names):
    u, v, x, xu, y, yv = names
    t, faces_y, faces_x = np.ogrid[0:100:2.0, -150:150:30.0, 0:480:30.0]
    axes = {"time": t, xu: faces_x, yv: faces_y, x: faces_x + 15, y: faces_y + 15}
    fields = {
        u: (("time", y, xu), street(axes[xu], axes[y], t)[0]),
        v: (("time", yv, x), street(axes[x], axes[yv], t)[1]),
    }
    xr.Dataset(fields, {k: each.ravel() for k, each in axes.items()}).to_netcdf(tmp_path / "a.nc")
    snapshots = read(tmp_path / "a.nc", diameter=100)
    assert "staggered" in caplog.text
    exact = np.stack(street(*snapshots.points.T, t[:, 0]), axis=1)
    assert np.std(velocity(snapshots) - exact) < 0.07 * np.std(exact - exact.mean(axis=0))
    # −ū·u′v′ at y = 45 m is −0.373, and a cubic keeps 93 % of this wave.
    flux = entrainment(snapshots, radius=45, radii=[45], rank=2).direct_flux
    assert flux == pytest.approx(-0.373, rel=0.1)


def test_faces_without_coordinates_lie_between_the_cells(tmp_path):
    t, y, x = np.ogrid[0:4, 0:5, 0:7.0]
    u = 8 + np.arange(-0.5, 7) + 0 * y + t
    v = np.arange(-0.5, 5)[:, None] - 2 + 0 * x - t / 10
    fields = {"U": (("t", "sn", "we_stag"), u), "V": (("t", "sn_stag", "we"), v)}
    axes = {"x": ("we", x.ravel()), "y": ("sn", y.ravel())}
    xr.Dataset(fields, axes).to_netcdf(tmp_path / "a.nc")
    snapshots = read(tmp_path / "a.nc", dt=1)
    assert_allclose(velocity(snapshots)[0], (snapshots.points + np.array([8, -2])).T, atol=1e-5)


def test_a_second_axis_half_a_cell_off_is_named_where_dimensions_are_not(tmp_path, caplog):
    np.savez(tmp_path / "a.npz", t=TIMES, x=X, xh=X - 0.25, y=Y, u=CUBE[0], v=CUBE[1])
    read(tmp_path / "a.npz")
    assert "'xh' lies half a cell from 'x'" in caplog.text


def qualify(node, **qualifiers):
    for name, value in qualifiers.items():
        group = node.create_group(name)
        if name != "DataConversion":
            words = [word.ljust(32) for word in value] if isinstance(value, list) else [value]
            value = np.squeeze([np.frombuffer(word.encode(), "i1") for word in words])
        group[" data"] = value
        kind = "R8" if name == "DataConversion" else "C1"
        for key, text, size in (("name", name, 33), ("label", f"{name}_t", 33), ("type", kind, 3)):
            group.attrs.create(key, text.encode(), dtype=f"S{size}")


@pytest.mark.parametrize("form", ["feet", "normalised", "mixed", "unknown"])
def test_cgns_units_below_the_base_override_it(tmp_path, caplog, form):
    field, path, keys = written(tmp_path / "a", "cgns", 0)
    with h5py.File(tmp_path / "a" / "a.cgns", "r+") as file:
        metre = 1000 if b"Milli" in file["Base/DimensionalUnits/ data"][()].tobytes() else 1
        solutions = [each for name, each in file["Base/Plane"].items() if name[0] == "S"]
        for solution in solutions[form == "mixed" :]:
            arrays = list(solution.values())
            if form in ("feet", "mixed"):
                qualify(solution, DimensionalUnits=["Kilogram", "Foot", "Second", "Null", "Null"])
            for array in arrays:
                array[" data"][...] /= 8 if form == "normalised" else 0.3048 * metre
                if form == "normalised":
                    qualify(array, DataClass="NormalizedByDimensional", DataConversion=[8.0, 0])
                if form == "unknown":
                    qualify(array, DataClass="NormalizedByUnknownDimensional")
    if form == "mixed":
        assert "have different units" in refusal(path, **keys)
    elif form == "unknown":
        read(path, **keys)
        assert "velocity is normalised" in caplog.text
    else:
        field.check(read(path, **keys))


@pytest.mark.parametrize("glob", ["", "*"])
@pytest.mark.parametrize("grid", ["MESH.dat", "layout.csv", "bare_grid.txt", "grid.npz"])
def test_a_series_takes_its_points_from_a_file_beside_it(tmp_path, grid, glob):
    write(tmp_path, lambda t: "V\tU\n" + rows(t, "vu", "\t"), "Res{n:05d}.dat")
    (tmp_path / grid).write_text("X Y\n" * ("bare" not in grid) + rows(0, "xy", " "))
    if grid.endswith("npz"):
        np.savez(tmp_path / grid, x=POINTS[:, 0], y=POINTS[:, 1])
    assert_is_the_flow(read(tmp_path / glob, dt=0.25), 2)
    assert tmp_path / grid in source_files(str(tmp_path))


def test_a_series_with_its_own_points_keeps_them(tmp_path):
    (write(tmp_path) / "mesh.csv").write_text("x,y\n1,2\n3,4\n")
    assert_is_the_flow(read(tmp_path, dt=0.25))


@pytest.mark.parametrize("compressed", [True, False])
def test_objects_in_a_matlab_file_are_passed_over(tmp_path, compressed):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    numbers = element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    ids = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"") + numbers
    names = b"".join(map(partial(element, 1), (b"fig", b"MCOS", b"matlab.ui.Figure")))
    handle, path = element(14, flags(17) + names + element(14, ids)), tmp_path / "a.mat"
    arrays = {"x": X, "y": Y, "t": TIMES, "u": CUBE[0], "v": CUBE[1]}
    scipy.io.savemat(path, arrays, do_compression=compressed)
    data = path.read_bytes()
    path.write_bytes(data[:128] + handle + data[128:] + handle)
    assert_is_the_flow(read(path), 2)


LONG = np.vstack([np.column_stack([POINTS, [t] * len(POINTS), flow(t)[:2].T]) for t in TIMES])
NUMBERS = {"x": 1, "y": 2, "time": 3, "u": 4, "v": 5}


@pytest.mark.parametrize("form", ["matrix", "transposed", "vectors", "compound", "each step"])
def test_a_table_may_lie_in_arrays(tmp_path, form):
    names = {} if form in ("vectors", "compound") else NUMBERS
    if form == "matrix":
        scipy.io.savemat(tmp_path / "a.mat", {"stack": LONG, "Re": 3900})
        assert "column numbers" in refusal(tmp_path)
    elif form == "transposed":
        np.save(tmp_path / "a.npy", LONG.T)
        assert "column numbers" in refusal(tmp_path)
    elif form == "compound":
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file["probes"] = np.rec.fromarrays(LONG.T, names="x,y,t,u,v")
    elif form == "vectors":
        np.savez(tmp_path / "a.npz", **dict(zip("xytuv", LONG.T, strict=True)))
    else:
        for number, part in enumerate(np.split(LONG, len(TIMES))):
            np.save(tmp_path / f"a{number}.npy", part)
    assert_is_the_flow(read(tmp_path, names=names), 2)


@pytest.mark.parametrize("lost", ["", "(-1e+300 -1e+300 -1e+300)", "(-1e+37 -1e+37 -1e+37)"])
def test_a_probe_that_is_not_found_may_be_left_out_of_the_rows(tmp_path, lost):
    head = [f"# Probe {n} ({x} {y} 0)" for n, (x, y) in enumerate(POINTS, 1)]
    lines = ["# Probe 0 (9 9 0)  # Not Found", *head, "# Time"]
    lines += [f"{t} {lost} " + " ".join(f"({u} {v} {w})" for u, v, w in flow(t).T) for t in TIMES]
    (tmp_path / "U").write_text("\n".join(lines) + "\n")
    assert_is_the_flow(read(tmp_path / "U"))


@pytest.mark.parametrize(("file", "form"), [("&Heavy;", "HDF"), ("flow.h5", "HDF5")])
def test_xdmf_may_name_its_data_by_an_entity_or_as_hdf5(tmp_path, file, form):
    with h5py.File(tmp_path / "flow.h5", "w") as heavy:
        heavy.update({"XY": POINTS} | {f"U{n}": flow(t).T for n, t in enumerate(TIMES)})
    item = f'<DataItem Format="{form}" Dimensions="35 {{}}">{file}:/{{}}</DataItem>'.format
    grids = "".join(
        f'<Grid><Time Value="{t}"/><Topology TopologyType="Polyvertex"/>'
        f'<Geometry GeometryType="XY">{item(2, "XY")}</Geometry>'
        f'<Attribute Name="U" AttributeType="Vector">{item(3, f"U{n}")}</Attribute></Grid>'
        for n, t in enumerate(TIMES)
    )
    (path := tmp_path / "a.xdmf").write_text(
        '<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" [<!ENTITY Heavy "flow.h5">]><Xdmf><Domain>'
        f'<Grid GridType="Collection" CollectionType="Temporal">{grids}</Grid></Domain></Xdmf>'
    )
    assert_is_the_flow(read(path))
    assert tmp_path / "flow.h5" in source_files(str(path))


@pytest.mark.parametrize("name", ["a.mat", "a.nc", "a.csv", "a.vtk", "a.npz", "a.pvd", "a.vc7"])
def test_a_pointer_of_git_lfs_is_named(tmp_path, name):
    (tmp_path / name).write_text(LFS)
    assert "`git lfs pull`" in refusal(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [(LFS, "Git LFS"), ("/annex/objects/MD5E-s9--a.csv", "git-annex"), ("<html>", "web page")],
)
def test_a_stand_in_within_a_series_is_named(tmp_path, text, cause):
    (write(tmp_path, lambda t: "x,y,t,u,v\n" + rows(t, "xytuv")) / "step7.csv").write_text(text)
    message = refusal(tmp_path)
    assert "step7.csv" in message
    assert cause in message


@pytest.mark.parametrize("index", [True, False])
def test_a_matrix_without_a_grid_loses_its_labels_when_a_spreadsheet_has_saved_it(tmp_path, index):
    for file in matrices(tmp_path, index=index).iterdir():
        text = file.read_text().replace("\n", ",\n")
        file.write_text("Run 3,,,,,,,\n,,,,,,,\n" + text)
        if file.stem in "xy":
            file.unlink()
    assert_allclose(velocity(read(tmp_path, dt=1)), FIELD[:, :2], atol=1e-5)


def test_a_first_row_with_a_bad_cell_is_no_title(tmp_path):
    file = matrices(tmp_path, header=False, index=False) / "u_000.csv"
    file.write_text("#REF!," + file.read_text().partition(",")[2])
    assert "line 1: '#REF!' is not a number" in refusal(tmp_path, dt=1)

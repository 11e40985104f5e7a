"""VTK and EnSight."""

import sys

import numpy as np
import pytest

from readers.forms import POINTS, TIMES, assert_is_the_flow, flow, read, refusal, rows, write
from towerwake.readers import source_files

pytest.importorskip("vtkmodules")
pytest.importorskip("ensightreader")

HEAD = "# vtk DataFile Version 2.0\nplane\nASCII\n"
X_FIRST = POINTS[np.lexsort(POINTS.T)]
NODES = np.pad(POINTS, [(0, 0), (0, 1)])


def lines(values):
    return "".join(" ".join(f"{v:.8e}" for v in np.ravel(row)) + "\n" for row in values)


def polydata(time):
    return (
        f"{HEAD}DATASET POLYDATA\nFIELD FieldData 1\nTimeValue 1 1 float\n{time}\nPOINTS 35 float\n"
        f"{rows(time, 'xyz', ' ')}POINT_DATA 35\n"
        f"FIELD FieldData 1\nU 3 35 float\n{rows(time, 'uvw', ' ')}"
    )


def image(time, cells=False):
    grid = "8 6 1\nORIGIN 0 -0.9375 0" if cells else "7 5 1\nORIGIN 0.25 -0.75 0"
    return (
        f"{HEAD}DATASET STRUCTURED_POINTS\nDIMENSIONS {grid}\nSPACING 0.5 0.375 1\n"
        f"{'CELL' if cells else 'POINT'}_DATA 35\nVECTORS vorticity float\n{lines(NODES)}"
        f"VECTORS Velocity float\n{lines(flow(time, X_FIRST).T)}"
    )


def as_xml(folder):
    """VTK's own writer saves each legacy file again, compressed."""
    from vtkmodules.vtkIOLegacy import vtkPolyDataReader
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    for file in list(folder.iterdir()):
        reader, writer = vtkPolyDataReader(), vtkXMLPolyDataWriter()
        reader.SetFileName(str(file))
        writer.SetInputConnection(reader.GetOutputPort())
        writer.SetFileName(str(file.with_suffix(".vtp")))
        writer.Write()
        file.unlink()
    return folder


def ensight(folder, binary, per="node"):
    def encoded(*items):
        if not binary:
            styles = {"U": "{}\n", "i": "{:10d}\n", "f": "{:12.5e}\n"}
            arrays = map(np.ravel, items)
            return "".join(styles[a.dtype.kind].format(v) for a in arrays for v in a).encode()
        arrays = [np.ravel(item) for item in items]
        return b"".join(
            a.astype({"U": "S80", "i": "<i4", "f": "<f4"}[a.dtype.kind]).tobytes() for a in arrays
        )

    corners = (NODES[:, None] + [(-0.1, -0.1, 0), (0.1, -0.1, 0), (0, 0.2, 0)]).reshape(-1, 3)
    nodes, cells = (NODES, np.array([1, 2, 6])) if per == "node" else (corners, 1 + np.arange(105))
    geometry = ["plane", "wake", "node id off", "element id off", "part", 1, "wake", "coordinates"]
    geometry = ["C Binary"] * binary + [*geometry, len(nodes), nodes.T, "tria3", len(cells) // 3]
    triangles = "".join("{:10d}{:10d}{:10d}\n".format(*c) for c in cells.reshape(-1, 3)).encode()
    (folder / "geometry").write_bytes(
        encoded(*geometry) + (encoded(cells) if binary else triangles)
    )
    where = "coordinates" if per == "node" else "tria3"
    write(folder, lambda t: encoded("U", "part", 1, where, flow(t)), "data/{n:04d}/U")
    (folder / "wake.case").write_text(
        f"FORMAT\ntype: ensight gold\n\nGEOMETRY\nmodel: geometry\n\nVARIABLE\nvector per {per}: "
        "1 U data/****/U\n\nTIME\ntime set: 1\nnumber of steps: 12\nfilename start number: 1\n"
        f"filename increment: 1\ntime values:\n{lines(TIMES)}"
    )
    return folder


@pytest.mark.parametrize("text", [polydata, image, lambda t: image(t, cells=True)])
def test_legacy_vtk_gives_the_flow_at_points_or_cell_centres(tmp_path, text):
    assert_is_the_flow(read(write(tmp_path, text, "{t:g}/wake.vtk")))


def test_xml_vtk_gives_the_flow_at_its_own_times(tmp_path):
    assert_is_the_flow(read(as_xml(write(tmp_path, polydata, "wake_{n}.vtk"))))


@pytest.mark.parametrize("kind", ["ImageData", "StructuredGrid", "UnstructuredGrid", "PolyData"])
@pytest.mark.parametrize("saved", ["xml", "ASCII 51", "Binary 51", "Binary 42"])
def test_cell_values_that_the_vtk_library_wrote_give_the_flow(tmp_path, kind, saved):
    from vtkmodules import (
        vtkFiltersCore,
        vtkFiltersGeneral,
        vtkFiltersGeometry,
        vtkIOLegacy,
        vtkIOXML,
    )

    for file in list(write(tmp_path, lambda t: image(t, cells=True), "{t:.2f}.vtk").iterdir()):
        reader = vtkIOLegacy.vtkStructuredPointsReader(file_name=str(file), read_all_vectors=True)
        converter = {
            "ImageData": vtkFiltersCore.vtkPassThrough,
            "StructuredGrid": vtkFiltersGeneral.vtkImageDataToPointSet,
            "UnstructuredGrid": vtkFiltersCore.vtkAppendFilter,
            "PolyData": vtkFiltersGeometry.vtkGeometryFilter,
        }[kind]()
        data = converter(reader())
        data.GetCellData().GetArray(0).GetRange(-1)  # this leaves METADATA in the file
        writer = getattr(vtkIOXML, f"vtkXML{kind}Writer")()
        if saved != "xml":
            writer = vtkIOLegacy.vtkDataSetWriter(file_version=int(saved[-2:]))
            getattr(writer, f"SetFileTypeTo{saved[:-3]}")()
        writer.SetFileName(str(file))
        writer.SetInputData(data)
        writer.Write()
    assert_is_the_flow(read(tmp_path))


def test_a_legacy_file_is_refused_wherever_it_is_cut(tmp_path):
    text = polydata(TIMES[1])
    write(tmp_path, polydata, times=TIMES[:2])
    for length in [*range(0, len(text) - 50, 61), *range(len(text) - 50, len(text) - 1, 2)]:
        (tmp_path / "step2.csv").write_text(text[:length])
        assert "step2.csv" in refusal(tmp_path)


def test_a_series_file_with_wrong_names_leaves_the_folder_readable(tmp_path):
    write(tmp_path, polydata, "wake_{n}.vtk")
    (tmp_path / "wake.vtk.series").write_text('{"files": [{"name": "_1", "time": 2}]}')
    assert_is_the_flow(read(tmp_path))
    assert "_1: is listed in wake.vtk.series" in refusal(tmp_path / "wake.vtk.series")


def test_a_collection_gives_its_files_their_times(tmp_path):
    write(tmp_path, image, "wake_{n}.vtk")
    entries = "".join(
        f'<DataSet timestep="{t}" file="wake_{n + 1}.vtk"/>' for n, t in enumerate(TIMES)
    )
    (tmp_path / "all.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
    assert_is_the_flow(read(tmp_path))
    assert set(source_files(str(tmp_path / "all.pvd"))) == set(tmp_path.iterdir())


@pytest.mark.parametrize("per", ["node", "element"])
@pytest.mark.parametrize("binary", [True, False])
def test_ensight_gives_the_flow_and_lists_its_files(tmp_path, binary, per):
    assert_is_the_flow(read(ensight(tmp_path, binary, per)), tolerance=1e-4)
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert set(source_files(str(tmp_path / "wake.case"))) == files


@pytest.mark.parametrize("form", ["legacy", "xml", "ensight", "ascii ensight"])
def test_a_cut_off_file_is_refused_without_a_word_from_the_library(tmp_path, capfd, form):
    if "ensight" in form:
        file = ensight(tmp_path, binary=form == "ensight") / "data" / "0007" / "U"
    else:
        write(tmp_path, polydata, "wake_{n}.vtk")
        file = next((as_xml(tmp_path) if form == "xml" else tmp_path).glob("wake_7.*"))
    file.write_bytes(file.read_bytes()[:-200])
    message = refusal(tmp_path)
    assert "cut off" in message
    assert str(file) in message or "wake.case, snapshot 7" in message
    assert not capfd.readouterr().err


def test_an_absurd_size_is_refused_before_it_is_allocated(tmp_path):
    write(tmp_path, lambda t: image(t).replace("7 5 1", "70000 50000 1000"))
    assert "the limit is 50,000,000" in refusal(tmp_path)


def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch):
    xml = as_xml(write(tmp_path / "vtk", polydata))
    monkeypatch.setitem(sys.modules, "vtkmodules.vtkIOXML", None)
    monkeypatch.setitem(sys.modules, "ensightreader", None)
    assert "pip install 'towerwake[vtk]'" in refusal(xml)
    assert "pip install 'towerwake[ensight]'" in refusal(ensight(tmp_path, True) / "wake.case")

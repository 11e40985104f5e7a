"""Each format, read back by a library that shares no code with the writer."""

import tracemalloc
from xml.etree import ElementTree

import cftime
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from openfast_io.FAST_reader import InputReader_OpenFAST
from weio.mannbox_file import MannBoxFile

from towerwake import TowerwakeError, build_model, write_realisation
from towerwake.config import Sampling
from towerwake.config.output import Hawc2Settings, VtkSettings
from towerwake.export import field
from towerwake.export.write import export_realisation
from towerwake.synthesis import realisation, tiles


def inflowwind(path):
    reader = InputReader_OpenFAST()
    reader.FAST_directory = str(path.parent)
    reader.fst_vt["Fst"]["InflowFile"] = path.name
    reader.read_InflowWind()
    return reader.fst_vt["InflowWind"]


def htc(path):
    commands = (line.partition(";")[0].split() for line in path.read_text().splitlines())
    return {words[0]: words[1:] for words in commands if words}


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(field, "RUN_BYTES", 2200)  # five steps of the skewed field


def test_bts_is_read_back_to_half_an_int16_step(skewed, read_bts, tmp_path):
    export_realisation(skewed, tmp_path / "a.bts")
    found = read_bts(tmp_path / "a.bts")
    assert found.attrs == {"ID": 8, "uRef": 12, "zRef": 80}
    for axis in ("time", "y", "z"):
        assert_allclose(found[axis], skewed[axis], atol=1e-6)
    for name in "uvw":
        step = np.ptp(skewed[name].values) / 65535
        assert_allclose(found[name], skewed[name][..., 0], rtol=0, atol=0.501 * step)


@pytest.mark.parametrize("constant", [0.0, -0.37, 1e-9, 250.0])
def test_a_constant_w_survives(skewed, read_bts, tmp_path, constant):
    export_realisation(skewed.assign(w=0 * skewed.w + constant), tmp_path / "a.bts")
    assert_allclose(read_bts(tmp_path / "a.bts").w, constant, rtol=1e-6, atol=1e-12)


def test_a_field_that_does_not_repeat_is_marked_so(skewed, read_bts, tmp_path, caplog):
    export_realisation(skewed.assign_attrs(periodic=0), tmp_path / "a.bts")
    assert read_bts(tmp_path / "a.bts").ID == 7
    assert "for 5.0 s" in caplog.text  # 5.75 s, less the 9 m that InflowWind starts ahead


def test_a_thinned_realisation_has_its_own_time_step(skewed, read_bts, tmp_path):
    export_realisation(skewed.isel(time=slice(None, None, 2), x=0), tmp_path / "a.bts")
    assert_allclose(read_bts(tmp_path / "a.bts").time, 0.5 * np.arange(12))


def test_a_realisation_that_was_cut_short_is_not_periodic(skewed, read_bts, tmp_path):
    export_realisation(skewed.assign_attrs(duration=6).isel(time=slice(20)), tmp_path / "a.bts")
    assert read_bts(tmp_path / "a.bts").ID == 7


def test_the_order_of_the_axes_values_changes_no_byte(skewed, tmp_path):
    export_realisation(skewed, tmp_path / "a.bts")
    export_realisation(skewed.isel(y=slice(None, None, -1), z=[3, 0, 4, 1, 2]), tmp_path / "b.bts")
    assert (tmp_path / "a.bts").read_bytes() == (tmp_path / "b.bts").read_bytes()


def test_inflowwind_is_pointed_at_the_bts(skewed, tmp_path):
    export_realisation(skewed, tmp_path / "a.bts")
    settings = inflowwind(tmp_path / "a_InflowWind.dat")
    assert (settings["WindType"], settings["FileName_BTS"]) == (3, str(tmp_path / "a.bts"))


def test_boxes_and_inflowwind_settings_rebuild_the_field(skewed, tmp_path):
    export_realisation(skewed, tmp_path / "a.htc")
    given = inflowwind(tmp_path / "a_InflowWind_boxes.dat")
    assert (given["WindType"], given["ScaleMethod"], given["WindProfile"]) == (5, 0, 2)
    assert given["dx"] / given["URef"] == pytest.approx(0.25, rel=1e-14)
    for name in "uvw":
        box = MannBoxFile(
            given[f"FileName_{name}"],
            N=(given["nx"], given["ny"], given["nz"]),
            dy=given["dy"],
            dz=given["dz"],
        )
        z = given["RefHt_Hawc"] + box.z - box.z.mean()
        mean = (name == "u") * given["URef"] * (z / given["RefHt_Hawc"]) ** given["PLExp_Hawc"]
        assert_allclose(box.y, skewed.y)
        assert_allclose(z, skewed.z)
        assert_allclose(box["field"] + mean, skewed[name].values[..., 0].swapaxes(1, 2), atol=2e-6)


def test_the_htc_block_describes_the_boxes(skewed, tmp_path):
    export_realisation(skewed, tmp_path / "a.htc", hawc2=Hawc2Settings(folder="./turb/u{speed}/"))
    given, speed = htc(tmp_path / "a.htc"), 12 * (60 / 80) ** 0.2
    assert given["filename_v"] == ["./turb/u12/a_v.bin"]
    assert (given["box_front"], given["dont_scale"]) == (["first_plane"], ["1"])
    expected = {
        "wsp": [speed],
        "center_pos0": [0, 0, -60],
        "shear_format": [3, 0.2],
        "tower_shadow_method": [0],
        "box_dim_u": [24, speed * 0.25],
        "box_dim_v": [7, 3],
        "box_dim_w": [5, 15],
    }
    for key, values in expected.items():
        assert_allclose(np.array(given[key], float), values, rtol=1e-14)


def test_last_plane_boxes_run_backwards_with_y_ascending(skewed, tmp_path):
    export_realisation(skewed, tmp_path / "a.htc")
    export_realisation(skewed, tmp_path / "a.htc", hawc2=Hawc2Settings(box_front="last_plane"))
    box = np.fromfile(tmp_path / "a_v.bin", "<f4").reshape(24, 7, 5)
    assert_array_equal(box[::-1], skewed.v.isel(x=0).transpose("time", "y", "z"))
    assert "box_front" not in htc(tmp_path / "a.htc")
    assert not (tmp_path / "a_InflowWind_boxes.dat").exists()


def test_an_older_hawc2_gets_inflowwinds_order_and_no_box_front_line(skewed, tmp_path):
    export_realisation(skewed, tmp_path / "a.htc", hawc2=Hawc2Settings(box_front="none"))
    box = MannBoxFile(str(tmp_path / "a_v.bin"), N=(24, 7, 5))
    assert_array_equal(box["field"], skewed.v.isel(x=0).transpose("time", "y", "z"))
    assert "box_front" not in htc(tmp_path / "a.htc")
    assert inflowwind(tmp_path / "a_InflowWind_boxes.dat")["WindType"] == 5


@pytest.fixture
def volume(skewed):
    """Two x, uneven heights and a point inside the tower."""
    both = xr.concat([skewed, (2 * skewed).assign_coords(x=[16.5])], "x").isel(z=[0, 1, 4])
    both.u[:, 0, 3, 0] = np.nan
    return both.assign_attrs(skewed.attrs)


def test_netcdf_holds_any_grid_exactly(volume, tmp_path):
    export_realisation(volume, tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as found:
        xr.testing.assert_equal(found, volume)
        assert (found.u.standard_name, found.u.units, found.z.positive) == ("x_wind", "m s-1", "up")
        assert found.wind_speed == 12
        assert found.time.standard_name == "time"
        assert cftime.num2date(0.25, found.time.units, found.time.calendar).microsecond == 250_000


def test_vtk_reads_each_kept_step_at_its_place(volume, tmp_path):
    from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

    export_realisation(volume, tmp_path / "a & <b>.pvd", vtk=VtkSettings(stride=7, duration=5))
    entries = list(ElementTree.parse(tmp_path / "a & <b>.pvd").iter("DataSet"))
    assert [float(entry.get("timestep")) for entry in entries] == [0, 1.75, 3.5]
    for entry in entries:
        reader = vtkXMLRectilinearGridReader()
        reader.SetFileName(str(tmp_path / entry.get("file")))
        reader.Update()
        mesh = reader.GetOutput()
        expected = volume.sel(time=float(entry.get("timestep"))).to_dataarray()
        assert mesh.GetNumberOfPoints() == 42
        for point in range(42):
            at = dict(zip("xyz", mesh.GetPoint(point), strict=True))
            assert_array_equal(mesh.GetPointData().GetVectors().GetTuple3(point), expected.sel(at))


@pytest.mark.parametrize("name", ["a.bts", "a.htc"])
def test_a_point_without_a_value_is_refused_and_the_old_file_stays(skewed, tmp_path, name):
    (tmp_path / name).write_text("old")
    skewed.u[-1, 1, 3] = np.nan
    with pytest.raises(TowerwakeError, match=r"\(15, 0, 45\) m is inside the tower"):
        export_realisation(skewed, tmp_path / name)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "old")]


def test_what_cannot_be_exported_is_named(skewed, volume, tmp_path):
    (tmp_path / "mine_vtk").mkdir()
    (tmp_path / "mine_vtk" / "notes.txt").touch()
    for data, name, cause in [
        (volume, "a.bts", "x: has 2 values"),
        (skewed, "a.wnd", "should end in one of"),
        (skewed, "a b.htc", "with a space"),
        (skewed, "mine.pvd", "is not replaced"),
        (skewed.drop_vars("w"), "a.nc", "lacks w"),
        (skewed.isel(time=[0, 1, 3]), "a.nc", "equal steps"),
    ]:
        with pytest.raises(TowerwakeError, match=cause):
            export_realisation(data, tmp_path / name)
    assert [file.name for file in tmp_path.rglob("*")] == ["mine_vtk", "notes.txt"]


@pytest.mark.parametrize("name", ["r.bts", "r.htc", "r.nc"])
def test_a_store_streams_to_the_same_file_as_a_dataset(wake_model, tmp_path, monkeypatch, name):
    import netCDF4  # noqa: F401 (so that its import is not measured)

    monkeypatch.setattr(realisation, "CHUNK_BYTES", 2**20)
    monkeypatch.setattr(tiles, "TILE_BYTES", 2**21)
    monkeypatch.setattr(field, "SLAB_BYTES", 2**21)
    monkeypatch.setattr(field, "RUN_BYTES", 2**18)
    model = build_model([wake_model], 19)
    sampling = Sampling(duration=100, dt=0.05)
    write_realisation(model, tmp_path / "r.zarr", sampling)
    whole = xr.load_dataset(tmp_path / "r.zarr", engine="zarr")
    export_realisation(whole, tmp_path / "memory" / name)
    tracemalloc.start()
    export_realisation(tmp_path / "r.zarr", tmp_path / "store" / name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < whole.nbytes / 3
    for file in {tmp_path / "memory" / name, *(tmp_path / "memory").iterdir()}:
        streamed = tmp_path / "store" / file.name
        if file.suffix == ".nc":
            xr.testing.assert_equal(xr.load_dataset(streamed), whole)
        else:
            assert streamed.read_bytes() == file.read_bytes()

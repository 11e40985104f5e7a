import json
import pickle
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
import zarr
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
    read,
    refusal,
    velocity,
)

UVW = dict(zip("uvw", CUBE, strict=True))
AXES = {"time": TIMES, "y": Y, "x": X}
DATASET = xr.Dataset({name: (tuple(AXES), values) for name, values in UVW.items()}, AXES)
MESH = dict(zip("XY", np.meshgrid(X, Y), strict=True))
DATES = np.datetime64("2024-03-01T23:59:57") + (1000 * TIMES).astype("timedelta64[ms]")


def with_units(dataset, **units):
    dataset = dataset.copy(deep=True)
    for name, unit in units.items():
        dataset[name].attrs["units"] = unit
    return dataset


LABELLED = {
    "plain": DATASET,
    "other order": DATASET.transpose("x", "time", "y").assign(v=DATASET["v"]),
    "descending": DATASET.isel(y=slice(None, None, -1)),
    "other names": DATASET.rename(u="Ux", v="Uy", w="Uz", x="X", y="Y", time="t"),
    "vector": DATASET.to_dataarray("axis").drop_vars("axis").to_dataset(name="U"),
    "dates": DATASET.assign_coords(time=DATES),
    "units": with_units(
        (DATASET * 3.6).assign_coords(x=1000 * X, y=100 * Y, time=1000 * TIMES),
        u="km/h",
        v="km h-1",
        w="km/h",
        x="mm",
        y="cm",
        time="ms",
    ),
    "one height": DATASET.expand_dims(z=[90.0], axis=1),
    "point list": DATASET.stack(point=("y", "x")).reset_index("point"),
}
UNLABELLED = {
    "axes": UVW | AXES,
    "time last": {k: v.transpose(1, 2, 0) for k, v in UVW.items()} | MESH | {"t": TIMES},
    "points by time": dict(zip("uvw", FIELD.T.swapaxes(0, 1), strict=True))
    | {"x": POINTS[:, 0], "y": POINTS[:, 1], "t": TIMES, "U": 8.0, "T": 3.0},
    "vectors": {"velocity": FIELD.swapaxes(1, 2), "points": POINTS, "time": TIMES},
}


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def save_matlab_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update({name: np.atleast_2d(values).T for name, values in arrays.items()})
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_bare_zarr(path, arrays):
    group = zarr.open_group(path, mode="w")
    for name, values in arrays.items():
        group.create_array(name, data=np.asarray(values))


SAVERS = {
    "hdf5": save_hdf5,
    "npz": save_npz,
    "matlab 5": lambda path, arrays: savemat(path, arrays, appendmat=False),
    "matlab structure": lambda path, arrays: savemat(path, {"data": arrays}, appendmat=False),
    "matlab 7.3": save_matlab_73,
    "zarr": save_bare_zarr,
}


@pytest.mark.parametrize("form", LABELLED)
def test_netcdf_and_zarr_give_the_flow(tmp_path, form):
    LABELLED[form].to_netcdf(tmp_path / "file")
    LABELLED[form].to_zarr(tmp_path / "store", consolidated=False)
    assert_is_the_flow(read(tmp_path / "file"))
    assert_is_the_flow(read(tmp_path / "store"))


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("form", UNLABELLED)
def test_unnamed_axes_are_told_apart_by_their_sizes(tmp_path, saver, form):
    SAVERS[saver](tmp_path / "file", UNLABELLED[form])
    assert_is_the_flow(read(tmp_path / "file"))


def test_packed_integers_are_unpacked(tmp_path):
    packing = {"dtype": "i2", "scale_factor": 5e-4, "add_offset": 4.0, "_FillValue": -32768}
    DATASET.to_netcdf(tmp_path / "a.nc", encoding=dict.fromkeys("uvw", packing))
    assert_is_the_flow(read(tmp_path / "a.nc"), tolerance=3e-4)
    assert_is_the_flow(read(tmp_path / "a.nc", format="hdf5"), tolerance=3e-4)


def test_files_of_several_snapshots_join_across_a_restart(tmp_path):
    dated = DATASET.assign_coords(time=DATES)
    first = dated.isel(time=slice(8)).copy(deep=True)
    first["u"][6:] = 99
    first.to_netcdf(tmp_path / "start.nc")
    dated.isel(time=slice(6, None)).to_netcdf(tmp_path / "continued.nc")
    assert_is_the_flow(read(tmp_path))
    assert_allclose(velocity(read(tmp_path, skip=1, stride=3)), FIELD[1::3], atol=1e-5)


def test_a_sampler_of_amr_wind_is_chosen_by_its_group(tmp_path):
    fields = {f"velocity{a}": (("steps", "num_points"), FIELD[:, n]) for n, a in enumerate("xyz")}
    plane = xr.Dataset(
        fields | {"coordinates": (("num_points", "ndim"), np.pad(POINTS, [(0, 0), (0, 1)]))}
    )
    root = xr.Dataset({"time": ("steps", TIMES)})
    xr.DataTree.from_dict({"/": root, "hub": plane, "tip": 2 * plane}).to_netcdf(tmp_path / "a.nc")
    assert "`names.group`" in refusal(tmp_path / "a.nc")
    assert_is_the_flow(read(tmp_path / "a.nc", names={"group": "hub"}))


def test_hdf5_may_hold_a_group_for_each_step(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"grid/x": X, "grid/y": Y})
        for number, time in enumerate(TIMES):
            file.update({f"step{number}/{name}": UVW[name][number] for name in UVW})
            file[f"step{number}"].attrs["time"] = time
    assert_is_the_flow(read(tmp_path / "a.h5"))


def test_a_square_grid_needs_its_dimensions_named(tmp_path):
    save_npz(tmp_path / "a", {k: v[..., :5] for k, v in UVW.items()} | AXES | {"x": X[:5]})
    assert "`dimensions`" in refusal(tmp_path / "a")
    snapshots = read(tmp_path / "a", dimensions=["time", "y", "x"])
    assert_allclose(velocity(snapshots), FIELD[..., :25], atol=1e-5)


def test_matrices_without_coordinates_take_them_from_spacing(tmp_path, caplog):
    for number in range(len(TIMES)):
        savemat(tmp_path / f"PIV_{number:04d}.mat", {k: v[number, ::-1] for k, v in UVW.items()})
    assert_is_the_flow(read(tmp_path, dt=0.25, spacing=(0.5, -0.375), centre=(-0.25, 0.75)))
    assert not caplog.text
    read(tmp_path, dt=0.25)
    assert "set `spacing`" in caplog.text


def test_polar_components_become_cartesian(tmp_path):
    axes = {"time": TIMES, "r": [1.0, 1.5, 2.0, 2.5], "theta": np.linspace(0, 360, 25)}
    wind = TIMES[:, None, None] * np.ones((4, 1)) * np.exp(-1j * np.radians(axes["theta"]))
    fields = {"u_r": (tuple(axes), wind.real), "u_theta": (tuple(axes), wind.imag)}
    xr.Dataset(fields, axes).to_netcdf(tmp_path / "a.nc")
    snapshots = read(tmp_path / "a.nc")
    assert len(snapshots.points) == 4 * 24  # 360° is 0° again
    assert_allclose(velocity(snapshots) - np.outer(TIMES, [1, 0])[..., None], 0, atol=1e-5)
    assert snapshots.weights.sum() == pytest.approx(np.pi * (2.75**2 - 0.75**2))


def test_staggered_components_are_refused(tmp_path):
    save_npz(tmp_path / "a", UVW | AXES | {"v": UVW["v"][:, 1:]})
    assert "at the same points" in refusal(tmp_path / "a")


@pytest.mark.parametrize("saver", ["netcdf 3", "netcdf 4", "hdf5", "npz", "matlab 5", "matlab 7.3"])
def test_a_cut_off_file_is_refused(tmp_path, saver):
    path = tmp_path / "record"
    if saver in SAVERS:
        SAVERS[saver](path, UVW | AXES)
    else:
        kind = "NETCDF4" if saver == "netcdf 4" else "NETCDF3_64BIT"
        DATASET.to_netcdf(path, format=kind, engine="netcdf4", unlimited_dims=["time"])
    path.write_bytes(path.read_bytes()[:-60])
    assert refusal(path).startswith(f"{path}: is cut off")


def test_an_absurd_size_is_refused_before_it_is_allocated(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name in "uv":
            file.create_dataset(name, (10**6, 10**6), "f4", chunks=(10, 10))
    assert "the limit is 50,000,000" in refusal(tmp_path / "a.h5", dt=1, spacing=(1, 1))
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("u.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    assert "claims 8,000,000,000,000 bytes" in refusal(tmp_path / "a.npz")


class Tripwire:
    """Creates a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    wire = Tripwire(tmp_path / "tripped")
    save_npz(tmp_path / "a.npz", UVW | AXES | {"u": np.array([wire])})
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(wire))
    DATASET.to_zarr(tmp_path / "a.zarr", zarr_format=2, consolidated=False)
    metadata = tmp_path / "a.zarr" / "x" / ".zarray"
    metadata.write_text(
        json.dumps(json.loads(metadata.read_text()) | {"compressor": {"id": "pickle"}})
    )
    metadata.with_name("0").write_bytes(pickle.dumps(wire))
    for name in ("a.npz", "a.pkl", "a.zarr"):
        assert "pickle" in refusal(tmp_path / name).removeprefix(str(tmp_path))
    assert not wire.path.exists()

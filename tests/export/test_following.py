"""Exports that follow the blade or the gusts, as a load code reads them."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.signal import resample

from towerwake import TowerwakeError, build_model, export_realisation, realise, write_realisation
from towerwake.ambient.files import open_boxes, open_bts
from towerwake.ambient.frame import Frame
from towerwake.ambient.mann import mann_field
from towerwake.config import Sampling, Tower, WindProfile
from towerwake.export import spool
from towerwake.synthesis import tiles
from towerwake.synthesis.wind import TowerWind

ROTOR = {"y": {"start": -40, "stop": 40, "count": 33}, "z": {"start": 40, "stop": 100, "count": 25}}
PLANE = Sampling(x=15, **ROTOR, duration=32, dt=0.05)
CURTAIN = Sampling(x=[{"z": 90, "x": 6}, {"z": 50, "x": 24}], **ROTOR, duration=32, dt=0.05)
T, Y, Z = 0.1 * np.arange(400), np.linspace(-60, 60, 13), np.linspace(30, 130, 11)


@pytest.fixture(scope="module")
def model(wake_model):
    return build_model([wake_model], 20, Tower(top=90), WindProfile(reference_height=80))


@pytest.fixture(scope="module")
def sheared(wake_model):
    wind = WindProfile(reference_height=80, shear_exponent=0.2)
    return build_model([wake_model], 20, Tower(top=90), wind)


def boxes(path, sampling, model):
    """An export's boxes, with the settings of its InflowWind file."""
    lines = map(str.split, path.with_name(f"{path.stem}_InflowWind_boxes.dat").open())
    given = {words[1]: words[0] for words in lines if len(words) == 2}
    ny, nz, steps = (int(given[key]) for key in ("ny", "nz", "nx"))
    dy, dz, dx, speed = (float(given[key]) for key in ("dy", "dz", "dx", "URef"))
    frame = Frame(ny, nz, steps, dy, dz, dx / speed, sampling.z.start, speed, 70, periodic=True)
    files = [path.with_name(f"{path.stem}_{name}.bin") for name in "uvw"]
    return open_boxes(files, frame, "first_plane", model.wind_speed)


@pytest.mark.parametrize("name", ["a.bts", "a.htc"])
def test_a_load_code_finds_each_height_of_a_curtain_at_its_own_distance(sheared, tmp_path, name):
    export_realisation(sheared, tmp_path / name, sampling=CURTAIN, index=2)
    file = (
        open_bts(tmp_path / name) if name == "a.bts" else boxes(tmp_path / name, CURTAIN, sheared)
    )
    for z, x in [(40, 24), (70, 15), (85, 8.25)]:
        plane = realise(sheared, PLANE.model_copy(update={"x": (x,), "y": (2.5,)}), index=2)
        series = resample(plane.sel(z=z).to_dataarray().values[..., 0, 0].T, 640 * 200)
        time = plane.time.values + x / file.frame.speed  # when a step of the file arrives there
        expected = series[np.rint(time / 0.05 * 200).astype(int) % len(series)]
        assert_allclose(file.at([[x, 2.5, z]], time)[:, 0], expected, atol=0.03)


@pytest.mark.parametrize("sampling", [PLANE, CURTAIN], ids=["plane", "curtain"])
def test_a_model_a_store_and_a_dataset_give_one_export(sheared, tmp_path, monkeypatch, sampling):
    export_realisation(sheared, tmp_path / "model.nc", sampling=sampling, seed=1)
    expected = xr.load_dataset(tmp_path / "model.nc")
    monkeypatch.setattr(tiles, "TILE_BYTES", 4 * 640 * 70)
    monkeypatch.setattr(spool, "SLAB_BYTES", 2**16)
    monkeypatch.setattr(spool, "READ_BYTES", 2**19)
    write_realisation(sheared, tmp_path / "r.zarr", sampling, seed=1)
    for source in (tmp_path / "r.zarr", realise(sheared, sampling, 1), sheared):
        options = {"sampling": sampling, "seed": 1} if source is sheared else {}
        export_realisation(source, tmp_path / "a.nc", **options)
        xr.testing.assert_allclose(xr.load_dataset(tmp_path / "a.nc"), expected, atol=1e-4)


@pytest.mark.parametrize("name", ["a.bts", "a.htc"])
def test_a_file_fitted_to_a_blade_gives_its_nodes_the_models_wind(sheared, tmp_path, name):
    z = np.linspace(43.7, 93.7, 13)
    nodes = np.column_stack([24 - 0.35 * (z - 43), 0.06 * (z - 60), z])
    sampling = Sampling(
        x=[dict(zip("xyz", node, strict=True)) for node in nodes], **ROTOR, duration=32, dt=0.025
    )
    export_realisation(sheared, path := tmp_path / name, sampling=sampling, seed=3)
    file = open_bts(path) if name == "a.bts" else boxes(path, sampling, sheared)
    wind = TowerWind(sheared, z, 0.025, 1280, seed=3)
    found, expected = file.at(nodes, wind.time), wind.at(nodes)
    assert np.std(found - expected) < 0.03 * expected[:, :12].std(axis=0).mean()
    assert_allclose(file.at([[0, 0, 97.5]], wind.time)[..., 1:], 0, atol=1e-3)


def test_a_curtain_may_pass_upwind_of_the_tower_but_not_between_it_and_the_data(model):
    ahead = Sampling(x=[{"z": 50, "x": -10}], y=[0], z=[50], duration=2, dt=0.05)
    assert_allclose(realise(model, ahead).u, 20 * (1 - (2.5 / 10) ** 2), rtol=1e-5)
    with pytest.raises(TowerwakeError, match=r"output\.x: 3 m at z = 50 m lies outside the data"):
        realise(model, Sampling(x=[{"z": 50, "x": 3}], z=[50]))


def test_a_grid_above_the_tower_gets_the_undisturbed_wind(sheared, read_bts, tmp_path):
    export_realisation(sheared, tmp_path / "a.bts", sampling=Sampling(z=[95, 120], duration=2))
    found = read_bts(tmp_path / "a.bts")
    assert_allclose(found.u - 20 * (found.z / 80) ** 0.2, 0, atol=1e-4)


@pytest.fixture(scope="module")
def gusty():
    """(3, time, y, z) Mann turbulence of 12 % about 20 m/s."""
    frame = Frame(14, 12, 400, 10, 10, 0.1, 30, 20, 80, periodic=True)
    field = mann_field(frame, 42, 2.4, np.random.SeedSequence(0))[:, :, :11, :13]
    return field.transpose(0, 1, 3, 2) + np.reshape([20, 0, 0], (3, 1, 1, 1))


def test_in_turbulence_the_wake_is_steered_and_all_else_is_the_ambient(
    model, gusty, write_turbsim, tmp_path
):
    path = write_turbsim(tmp_path / "in.bts", lambda *_: gusty, T, Y, Z)
    sampling = PLANE.model_copy(update={"duration": 40.0})
    wakes = {}
    for gusts in ("follow", "add"):
        export_realisation(model, tmp_path / "a.nc", path, sampling=sampling, gusts=gusts)
        found = xr.load_dataset(tmp_path / "a.nc").isel(x=0)
        assert found.periodic == 1
        ambient = open_bts(path).planes(*(found[axis].values for axis in ("y", "z", "time")))
        wakes[gusts] = wake = found.to_dataarray() - ambient
        assert_allclose(wake.sel(y=[-40, -35, 35, 40]), 0, atol=2e-5)
        assert_allclose(wake.sel(z=slice(91, None)), 0, atol=2e-5)

    follow, add = (wake.sel(z=slice(90)) for wake in wakes.values())
    # Along the span, and from the last step to the first, it changes as the steady wake does.
    # Vortices slip at other heights in each, so the heights are pooled.
    changes = [wake.diff("z").std(["time", "y"]) for wake in (follow, add)]
    assert_allclose(changes[0].mean("z"), changes[1].mean("z"), rtol=0.25)
    assert (changes[0].max("z") < 1.5 * changes[1].max("z")).all()
    steps = np.sqrt(((follow - follow.roll(time=1)) ** 2).mean(["variable", "z", "y"]))
    assert steps[0] < 1.1 * steps[1:].max()
    # The deficit lies along the wind: 15 m behind the tower, its centre is at y = 15 m · v/U.
    centres = [(w[0] * w.y).sum(["y", "z"]) / w[0].sum(["y", "z"]) for w in (follow, add)]
    direction = ambient[1, :, :21, 14:19].mean(axis=(1, 2)) / 20
    slow = np.reshape([direction, *centres], (3, 10, 80)).mean(axis=2)
    assert_allclose(np.polyfit(slow[0], slow[1:].T, 1)[0], [15, 0], atol=4)


def test_without_gusts_following_gives_the_steady_realisation(model, write_turbsim, tmp_path):
    path = write_turbsim(tmp_path / "in.bts", lambda *_: (20, 0, 0), T[:320], Y, Z)
    export_realisation(model, tmp_path / "a.nc", path, sampling=PLANE, index=1)
    steady = realise(model, PLANE, index=1)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "a.nc"), steady, atol=1e-3)
    with pytest.raises(TowerwakeError, match="give the model"):
        export_realisation(steady, tmp_path / "a.nc", path, gusts="follow")


@pytest.mark.parametrize("periodic", [False, True])
def test_an_export_that_is_not_periodic_lines_up_with_its_ambient(
    model, write_turbsim, read_bts, tmp_path, periodic
):
    def wind(t, y, z):
        return 20 + 2 * np.sin(2 * np.pi * t / 8), 0.01 * y * np.cos(2 * np.pi * t / 5), 0

    path = write_turbsim(tmp_path / "in.bts", wind, T, Y, Z, periodic)
    for name in ("a.bts", "a.htc"):
        export_realisation(realise(model, PLANE), tmp_path / name, path)
    file, time = read_bts(tmp_path / "a.bts"), 0.05 * np.arange(560)
    assert file.ID == 7
    # InflowWind starts each file half its own width in: 2 s for the export, 3 s for the original.
    beside = file.sel(y=40, z=95).interp(time=time + 40 / 20)
    u, v, _ = wind(time + (0 if periodic else 60 / 20), 40, 95)
    assert_allclose([beside.u, beside.v], [u, v], atol=0.01)
    points = [[0, 40, 95], [0, 0, 60]]
    from_boxes = boxes(tmp_path / "a.htc", PLANE, model).at(points, time)
    assert_allclose(from_boxes, open_bts(tmp_path / "a.bts").at(points, time), atol=0.01)


def test_a_store_keeps_little_but_the_wake_and_misses_no_chunk(sheared, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "TILE_BYTES", 4 * 640 * 128 * 4)
    wide = PLANE.model_copy(
        update={"y": tuple(np.linspace(-80, 80, 128)), "z": tuple(np.linspace(20, 160, 14))}
    )
    write_realisation(sheared, store := tmp_path / "r.zarr", wide)
    whole = realise(sheared, wide)
    xr.testing.assert_allclose(xr.open_zarr(store), whole, atol=1e-4)
    size = sum(file.stat().st_size for file in store.rglob("*"))
    assert size < 0.16 * whole.nbytes  # the wake has a quarter of the width and half the height
    (store / "u" / "c.0.3.0.0").unlink()  # above the tower
    with pytest.raises(TowerwakeError, match=r"the chunk u/c\.0\.3\.0\.0 is missing"):
        export_realisation(store, tmp_path / "a.bts")


@pytest.mark.parametrize(
    ("change", "dt", "steps", "kind"),
    [
        (lambda data: data.isel(time=slice(None, None, 2)), 0.1, 320, 8),
        (lambda data: data.isel(time=slice(None, None, 3)), 0.15, 214, 7),
        (lambda data: data.isel(time=slice(100, 300), x=0), 0.05, 200, 7),
        (lambda data: data.transpose("y", "x", "time", "z"), 0.05, 640, 8),
    ],
    ids=["halved", "thinned", "cut", "transposed"],
)
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_store_saved_again_is_exported_by_its_coordinates(
    model, read_bts, tmp_path, change, dt, steps, kind
):
    write_realisation(model, tmp_path / "r.zarr", PLANE)
    changed = change(xr.open_zarr(tmp_path / "r.zarr").load()).drop_encoding()
    changed.to_zarr(tmp_path / "changed.zarr")
    export_realisation(tmp_path / "changed.zarr", tmp_path / "a.bts")
    found = read_bts(tmp_path / "a.bts")
    assert kind == found.ID
    assert_allclose(found.time, dt * np.arange(steps), atol=1e-4)
    assert_allclose(found.v, changed.v.squeeze().transpose("time", "z", "y"), atol=1e-3)

import logging
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import towerwake as tw
from support import model_of
from towerwake.config import (
    Conditions,
    PodSettings,
    Reading,
    Sampling,
    SynthesisSettings,
    Tower,
    WindProfile,
)
from towerwake.errors import ConfigError, StoreError
from towerwake.readers import Record
from towerwake.snapshots.ingest import ingest
from towerwake.synthesis import tiles

TAPER = Tower(diameter=[{"z": 0, "diameter": 6}, {"z": 100, "diameter": 4}])
SHORT = Sampling(x=[10, 20], y=[-3, 0, 4], z=[30, 35, 90], duration=40, dt=0.05)


@pytest.fixture(scope="module")
def uniform(wake_model):
    return tw.build_model([wake_model], 19.0)


@pytest.fixture(scope="module")
def sheared(wake_model):
    return tw.build_model([wake_model], 25.0, TAPER, WindProfile(shear_exponent=0.2))


@pytest.mark.parametrize("z", [10.0, 50.0, 100.0])
def test_each_height_sheds_and_scales_with_its_own_speed_and_diameter(wake, sheared, z):
    speed, diameter = 25 * (z / 100) ** 0.2, 6 - 0.02 * z
    i, j = 9, 10  # a node of the record, moved to the same place in diameters
    place = {"x": [wake.x[i] / 5 * diameter], "y": [wake.y[j] / 5 * diameter]}
    sampling = Sampling(**place, z=[10, 50, 100], duration=600, dt=0.02)
    runs = np.array(
        [tw.realise(sheared, sampling, 0, n).sel(z=z).to_array()[..., 0, 0] for n in range(4)]
    )

    power = np.mean(np.abs(np.fft.rfft(runs[:, 1])) ** 2, axis=0)
    peak = np.fft.rfftfreq(30000, 0.02)[np.convolve(power, np.hanning(7), "same").argmax()]
    # A height sheds with its cell, so at the frequency of some height near it.
    near = sheared.levels(z + np.array([-1, 1]) * diameter)
    assert 0.2 * near.rate[0] < peak < 0.2 * near.rate[1]
    assert runs[:, 0].mean() == pytest.approx(wake.mean[0, j, i] * speed, rel=2e-3)
    variance = np.var([wake.velocity(level)[:, :, j, i] / 19 for level in range(3)], axis=(0, 1))
    assert_allclose(runs.var(axis=2).mean(axis=0), variance * speed**2, rtol=0.04)


def test_a_gaussian_driver_has_no_cells_and_sheds_at_each_heights_own_frequency(sheared):
    model = replace(sheared, wake=replace(sheared.wake, oscillator=None))
    sampling = Sampling(x=[15], y=[0], z=[10, 50, 100], duration=600, dt=0.05)
    runs = np.array([tw.realise(model, sampling, 0, n).v[..., 0, 0] for n in range(4)])
    power = np.mean(np.abs(np.fft.rfft(runs, axis=1)) ** 2, axis=0)
    peaks = [np.convolve(each, np.hanning(7), "same").argmax() / 600 for each in power.T]
    assert_allclose(peaks, 0.2 * model.levels(np.array(sampling.z)).rate, rtol=0.01)


def test_the_same_seed_and_index_give_the_same_field_on_any_number_of_threads(sheared):
    first = tw.realise(sheared, SHORT, seed=3, index=5)
    tw.realise(sheared, SHORT, seed=3, index=4)
    xr.testing.assert_identical(first, tw.realise(sheared, SHORT, seed=3, index=5))
    with threadpool_limits(2):
        xr.testing.assert_allclose(first, tw.realise(sheared, SHORT, seed=3, index=5), atol=1e-4)


def test_indices_seeds_and_speeds_are_independent(uniform):
    sampling = Sampling(x=[15], y=[0], z=[50], duration=1500, dt=0.05)
    runs = [
        (uniform, 0, 0),
        (uniform, 0, 1),
        (uniform, 1, 0),
        (replace(uniform, speed=19.001), 0, 0),
    ]
    series = [tw.realise(model, sampling, *keys).w.values.ravel() for model, *keys in runs]
    assert np.abs(np.corrcoef(series) - np.eye(4)).max() < 0.06


def test_store_holds_the_same_field_however_it_is_tiled(sheared, tmp_path, monkeypatch):
    whole = tw.realise(sheared, SHORT)
    for points in (1, 4, 12, 1000):
        monkeypatch.setattr(tiles, "TILE_BYTES", 4 * 800 * points)
        tw.write_realisation(sheared, tmp_path / "r.zarr", SHORT)
        stored = xr.open_zarr(tmp_path / "r.zarr")
        xr.testing.assert_allclose(stored, whole, atol=1e-4)
    assert stored.u.dims == ("time", "z", "y", "x")
    assert (stored.u.dtype, stored.u.units, stored.sizes["time"]) == (np.float32, "m s-1", 800)


def test_a_probe_has_the_history_of_the_same_point_in_a_whole_field(uniform):
    whole = SHORT.model_copy(update={"x": tuple(range(5, 40, 5)), "y": tuple(range(-8, 9))})
    probe = tw.realise(uniform, SHORT.model_copy(update={"x": (20.0,), "y": (4.0,)}))
    xr.testing.assert_allclose(probe, tw.realise(uniform, whole).sel(x=[20], y=[4]), atol=1e-3)


def test_heights_may_coincide_or_come_in_any_order(sheared):
    mixed = tw.realise(sheared, SHORT.model_copy(update={"z": (90.0, 30.0, 35.0, 30.0)}))
    assert_array_equal(mixed.u, tw.realise(sheared, SHORT).u[:, [2, 0, 1, 0]])


def test_a_request_larger_than_the_disk_is_refused_before_it_starts(uniform, tmp_path):
    axis = {"start": 5, "stop": 30, "count": 2000}
    with pytest.raises(StoreError, match=r"r\.zarr: needs [\d,.]+ GB and the disk has"):
        tw.write_realisation(uniform, tmp_path / "r.zarr", Sampling(x=axis, y=axis, z=[40, 50]))
    assert not list(tmp_path.iterdir())


def test_an_x_before_the_data_at_any_height_is_an_error(sheared):
    with pytest.raises(ConfigError, match=r"output\.x: 3 m lies outside .* which start"):
        tw.realise(sheared, SHORT.model_copy(update={"x": (3.0,)}))


def test_a_coarse_step_leaves_out_the_energy_above_nyquist_and_warns(wake, caplog):
    model = tw.build_model(
        [model_of(wake, synthesis=SynthesisSettings(marginals="gaussian"))], 19.0
    )
    sampling = Sampling(x=tuple(wake.x), y=tuple(wake.y), z=[50], duration=400, dt=0.3)
    with caplog.at_level(logging.WARNING, "towerwake"):
        field = tw.realise(model, sampling).to_array()
    frequency = np.linspace(0, 2, 4001)
    density = wake.density(frequency)
    kept = density[:, frequency < 0.5 / 0.3 * 5 / 19].sum(axis=1) / density.sum(axis=1)
    assert 3 * field.var("time").mean() == pytest.approx(kept @ wake.variance * 19**2, rel=0.01)
    assert "Lower `output.dt`" in caplog.text


def test_defaults_suit_the_data_and_drop_no_energy(sheared, caplog):
    field = tw.realise(sheared, Sampling(duration=10))
    assert field.x.item() == pytest.approx(3 * 5.6)
    assert field.dt == 0.04  # the record's tU/D of 0.25, at the top
    assert np.isfinite(field.to_array()).all()
    assert not caplog.records


def test_a_periodogram_repeats_after_its_record_and_says_so(wake, caplog):
    model = tw.build_model(
        [model_of(wake, synthesis=SynthesisSettings(spectrum="periodogram"))], 19.0
    )
    u = tw.realise(model, Sampling(y=[1], z=[50], duration=1200 * wake.dt, dt=wake.dt)).u.values
    assert_array_equal(u[512:], u[:-512])
    assert "repeats every" in caplog.text


def test_the_ground_is_still_in_a_sheared_wind(sheared):
    field = tw.realise(sheared, SHORT.model_copy(update={"z": (0.0, 50.0)})).to_array()
    assert_array_equal(field.sel(z=0), 0)
    assert field.sel(z=50).std("time").min() > 0.1


def test_a_polar_record_of_two_components_gives_a_cartesian_field_around_the_tower():
    radius, angle = np.meshgrid(
        np.geomspace(2.5, 30, 50), np.linspace(-np.pi, np.pi, 120, endpoint=False)
    )
    x, y = (radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()
    time = 0.1 * np.arange(400)

    def amplitude(x, y):
        return 4 * np.exp(-((y / 8) ** 2) - ((x - 12) / 15) ** 2)

    phase = 2 * np.pi * 0.76 * time[:, None] - x / 4
    values = np.stack([15 + 0.1 * y + 0 * phase, amplitude(x, y) * np.cos(phase)], axis=1)
    record = Record(
        "polar", np.column_stack([x, y]), ("u", "v"), 400, time, lambda i: iter([values[i]])
    )
    slices = [ingest(record, Reading(diameter=5))]
    basis = tw.decompose(slices, PodSettings(modes=2))
    # With radial weights the energy is the area integral of the variance.
    fine = np.mgrid[-30:30:0.1, -30:30:0.1]
    ring = (np.hypot(*fine) > 2.5) & (np.hypot(*fine) < 30)
    integral = np.sum(amplitude(*fine) ** 2 / 2, where=ring) * 0.1**2
    assert basis.total_energy / 400 == pytest.approx(integral, rel=0.01)

    wake = tw.fit(Conditions(name="polar", wind_speed=19, diameter=5), slices, basis)
    sampling = Sampling(x=[1, 10, 20], y=[-6, 0, 3], z=[50], duration=300, dt=0.1)
    field = tw.realise(tw.build_model([wake], 19.0), sampling).isel(z=0)
    assert np.isnan(field.sel(x=1, y=0).to_array()).all()
    behind = field.sel(x=[10, 20])
    assert_allclose(
        behind.v.std("time"),
        amplitude(behind.x, behind.y).transpose("y", "x") / np.sqrt(2),
        rtol=0.03,
    )
    assert_allclose(behind.u.mean("time"), (15 + 0.1 * behind.y + 0 * behind.x), atol=0.01)
    assert_array_equal(behind.w, 0)

"""Ambient wind from each of its sources, read at points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RegularGridInterpolator

from towerwake import TowerwakeError, load_config
from towerwake.ambient import field
from towerwake.ambient.files import open_bts
from towerwake.ambient.opening import ambient_of
from towerwake.ambient.plan import check_ambient_files

CASE = {"name": "a", "wind_speed": 20, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
T, Y, Z = 0.5 * np.arange(40), np.linspace(-20, 20, 5), np.linspace(60, 120, 7)


def study(ambient, seed=0, **output):
    output = {"z": [70, 110], "duration": 20, "realisations": 2, "formats": "bts", **output}
    wind = {"reference_height": 90, "shear_exponent": 0.2}
    return load_config(
        {"cases": [CASE], "seed": seed, "wind": wind, "output": {**output, "ambient": ambient}}
    )


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("shape", [(9, 3), (70, 9, 3)])
def test_a_file_is_read_as_inflowwind_reads_it(
    write_turbsim, read_bts, tmp_path, monkeypatch, periodic, shape
):
    monkeypatch.setattr(field, "WINDOW_VALUES", 400)
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(3, 40, 5, 7)) + np.reshape([20, 0, 0], (3, 1, 1, 1))
    path = write_turbsim(tmp_path / "a.bts", lambda *_: noise, T, Y, Z, periodic, tower_points=2)
    file, ambient = read_bts(path), open_bts(path)
    values = file.to_dataarray().transpose("time", "y", "z", "variable").to_numpy()
    peer = RegularGridInterpolator((np.r_[T, 20], Y, Z), np.concatenate([values, values[:1]]))

    points, time = rng.uniform([-30, -25, 50], [30, 25, 130], shape), np.linspace(0, 45, 70)
    x, y, z = np.moveaxis(points, -1, 0)
    passed = time[:, None] - x / file.uRef
    passed = passed % 20 if periodic else np.clip(passed + 20 / file.uRef, 0, T[-1])
    expected = peer(tuple(np.broadcast_arrays(passed, y.clip(-20, 20), z.clip(60, 120))))
    assert_allclose(ambient.at(points, time), expected, atol=2e-4)
    assert ambient.period == (20 if periodic else None)

    y, z = np.array([-30, -3, 11.0]), np.array([61, 99.0])
    grid = np.stack(np.broadcast_arrays(0, y, z[:, None]), axis=-1).reshape(-1, 3)
    planes = ambient.planes(y, z, time).reshape(3, 70, -1).transpose(1, 2, 0)
    assert_allclose(planes, ambient.at(grid, time), atol=2e-5)


@pytest.fixture
def boxes(tmp_path):
    values = np.random.default_rng(1).normal(size=(2, 3, 40, 5, 7)).astype("<f4")
    for index, axis in np.ndindex(2, 3):
        values[index, axis].tofile(tmp_path / f"s{index}{'uvw'[axis]}.bin")
    pattern = str(tmp_path / "s*{component}.bin")
    return values, {"boxes": pattern, "points": [40, 5, 7], "spacing": [10, 10, 10]}


@pytest.mark.parametrize(
    ("front", "node"), [("first_plane", (3, 4, 1)), ("last_plane", (36, 0, 1))]
)
def test_boxes_get_their_order_and_the_mean_wind(boxes, front, node):
    values, settings = boxes
    ambient = ambient_of(study({**settings, "box_front": front}), 20, 1)
    mean = [20 * (70 / 90) ** 0.2, 0, 0]
    assert_allclose(ambient.at([[10, -20, 70]], [2.0])[0, 0], values[1, :, *node] + mean, 1e-6)


def test_boxes_are_scaled_to_an_intensity_and_checked_for_size(boxes):
    values, settings = boxes
    ambient = ambient_of(study({**settings, "intensity": 0.15}), 20)
    found = ambient.planes(Y, Z, T).var(axis=1).mean(axis=(1, 2))
    given = values[0].var(axis=1).mean(axis=(1, 2))
    assert_allclose(found, 3.0**2 * given / given[0], 1e-4)
    with pytest.raises(TowerwakeError, match=r"s0u\.bin: has 5,600 bytes, .* need 6,400"):
        check_ambient_files(study({**settings, "points": [40, 5, 8]}))


@pytest.mark.parametrize(
    ("mean", "intensity", "message"),
    [
        (np.linspace(-0.5, 0.3, 7), 0.1, r"s-u\.bin: holds a mean wind of -0\.5 at its bottom"),
        (20, None, "holds a mean wind of 20"),
        (0, None, r"is not in m/s, as s\.hawc holds factors"),
    ],
    ids=["sheared", "whole", "unit"],
)
def test_turbsims_boxes_get_no_second_mean_and_are_not_taken_for_m_s(
    boxes, tmp_path, mean, intensity, message
):
    gusts = boxes[0][0] - boxes[0][0].mean(axis=1, keepdims=True)
    gusts[0] += mean
    for name, box in zip("uvw", gusts, strict=True):
        box.tofile(tmp_path / f"s-{name}.bin")
    (tmp_path / "s.hawc").write_text("; factor_scaling 4.3 4.3 4.3\n")
    settings = {**boxes[1], "boxes": str(tmp_path / "s-{component}.bin"), "intensity": intensity}
    with pytest.raises(TowerwakeError, match=message):
        ambient_of(study(settings, realisations=1), 20)


def test_made_turbulence_has_a_column_on_the_towers_axis():
    ambient = ambient_of(study({"intensity": 0.1, "dt": 0.5}, duration=100), 20)
    frame = ambient.frame
    y, z = np.array([-frame.dy, 0, frame.dy]), frame.bottom + frame.dz * np.arange(frame.nz)
    left, axis, right = np.diff(ambient.planes(y, z, 0.5 * np.arange(200))[0], axis=0).var((0, 1))
    assert axis == pytest.approx((left + right) / 2, rel=0.15)  # half as much between two columns


def test_made_turbulence_has_the_strength_of_its_class_and_its_own_seed():
    settings = {"turbulence_class": "B", "dt": 0.5}
    ambient = ambient_of(study(settings, duration=100), 20)
    frame, time = ambient.frame, 0.5 * np.arange(200)
    assert (frame.bottom, ambient.period) == (70, 100)
    assert frame.top >= 110
    assert frame.half_width >= 10
    y, z = np.linspace(-1, 1, frame.ny) * frame.half_width, np.linspace(70, frame.top, frame.nz)
    u, v, w = planes = ambient.planes(y, z, time)
    assert_allclose(u.mean(axis=0).T, np.tile(20 * (z / 90) ** 0.2, (frame.ny, 1)), 1e-5)
    assert_allclose(u.var(axis=0).mean() ** 0.5, 0.14 * (0.75 * 20 + 5.6), 1e-4)
    assert u.var(axis=0).mean() > v.var() > w.var()
    gust = u - u.mean(axis=0)
    assert np.mean(gust * w) < -0.2 * gust.std() * w.std()  # shear carries momentum down
    # Shear tilts the eddies downwind, so a gust arrives at the greater height first.
    high, low = gust[:, 2:], gust[:, :-2]
    assert np.mean(high[:-1] * low[1:]) > np.mean(high[1:] * low[:-1])

    def again(seed, index):
        return ambient_of(study(settings, seed, duration=100), 20, index).planes(y, z, time)

    assert_allclose(again(0, 0), planes, atol=1e-4)
    assert all(abs(np.corrcoef(again(*n)[2].flat, w.flat)[0, 1]) < 0.2 for n in [(0, 1), (1, 0)])


@pytest.mark.parametrize(
    ("ambient", "cause"),
    [
        ({"dt": 0.1}, "output.ambient: give one of `turbulence_class`, `intensity`"),
        ({"intensity": 11}, "output.ambient.intensity: should be less than 1"),
        ({"turbulence_class": "D"}, "output.ambient.turbulence_class: should be 'A\\+'"),
        ({"boxes": "u.bin", "points": [2] * 3, "spacing": [1] * 3}, "boxes: should hold `{comp"),
    ],
)
def test_a_bad_setting_names_its_key(ambient, cause):
    with pytest.raises(TowerwakeError, match=cause):
        study(ambient)

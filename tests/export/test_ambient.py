import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from towerwake import TowerwakeError, load_config
from towerwake.ambient.matching import ambient_files
from towerwake.ambient.plan import check_ambient_files
from towerwake.export.write import export_realisation

T, Y, Z = 0.5 * np.arange(12), np.linspace(-20, 20, 5), np.linspace(15, 105, 7)


def gusts(t, y, z, speed=12, shear=0.2):
    """Linear between the file's nodes in y and t, so that interpolation there is exact."""
    wave = np.abs(t - 3) - 1.5  # a period of 6 s
    return speed * (z / 80) ** shear + 0.02 * y + wave, 0.05 * y * wave, 0.01 * z - wave


@pytest.mark.parametrize("tower_points", [0, 2])
def test_the_disturbance_is_added_to_the_ambient_on_the_output_grid(
    skewed, write_turbsim, read_bts, tmp_path, tower_points
):
    ambient = write_turbsim(tmp_path / "in.bts", gusts, T, Y, Z, tower_points=tower_points)
    export_realisation(skewed, tmp_path / "a.bts", ambient)
    found, wake = read_bts(tmp_path / "a.bts"), skewed.isel(x=0)
    wake["u"] = wake.u - 12 * (wake.z / 80) ** 0.2
    assert found.ID == 8
    for name, gust in zip("uvw", gusts(wake.time, wake.y, wake.z), strict=True):
        assert_allclose(found[name], wake[name] + gust, atol=1e-3)


def test_heights_between_the_files_are_interpolated(skewed, write_turbsim, tmp_path):
    ambient = write_turbsim(tmp_path / "in.bts", gusts, T, Y, Z + 4)
    export_realisation(skewed, tmp_path / "a.nc", ambient)
    found = xr.load_dataset(tmp_path / "a.nc")
    assert found.ambient == "in.bts"
    assert_allclose(found.w, skewed.w + gusts(skewed.time, skewed.y, skewed.z)[2], atol=1e-3)


@pytest.mark.parametrize(("steps", "periodic"), [(12, False), (14, True), (14, False)])
def test_an_export_is_periodic_only_if_the_ambient_has_its_period(
    skewed, write_turbsim, read_bts, tmp_path, steps, periodic
):
    ambient = write_turbsim(tmp_path / "in.bts", gusts, 0.5 * np.arange(steps), Y, Z, periodic)
    skewed.attrs["wind_speed"] = float(read_bts(ambient).uRef) / 0.75**0.2
    export_realisation(skewed, tmp_path / "a.bts", ambient)
    assert read_bts(tmp_path / "a.bts").ID == 7


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": Y / 4}, "y = -5 to 5 m, and `output.y` needs -9 to 9 m"),
        ({"z": Z[2:]}, "z = 45 to 105 m, and `output.z` needs 30 to 90 m"),
        ({"t": T[:10]}, "lasts 5 s, and `output.duration` needs 6 s"),
        (
            {"velocity": lambda *at: gusts(*at, speed=13)},
            "12.27 m/s at 60 m, where `wind` gives 11.33",
        ),
        ({"velocity": lambda t, y, z: gusts(t, y, z, 12 + 2 * (z != 60))}, "match `wind.speeds`"),
    ],
)
def test_a_mismatch_names_the_file_and_both_values(skewed, write_turbsim, tmp_path, change, cause):
    given = {"velocity": gusts, "t": T, "y": Y, "z": Z, **change}
    ambient = write_turbsim(tmp_path / "in.bts", **given)
    with pytest.raises(TowerwakeError, match=f"in.bts: .*{cause}"):
        export_realisation(skewed, tmp_path / "a.bts", ambient)


def test_another_shear_is_warned_of(skewed, write_turbsim, tmp_path, caplog):
    flat = write_turbsim(tmp_path / "in.bts", lambda *at: gusts(*at, 11.33, 0), T, Y, Z)
    export_realisation(skewed, tmp_path / "a.nc", flat)
    assert "at 30 m, where the wake is scaled for 9.863 m/s" in caplog.text


def test_a_damaged_file_is_refused_and_a_good_one_never_replaced(skewed, write_turbsim, tmp_path):
    ambient = write_turbsim(tmp_path / "in.bts", gusts, T, Y, Z)
    with pytest.raises(TowerwakeError, match="is the ambient file"):
        export_realisation(skewed, ambient, ambient)
    whole = ambient.read_bytes()
    spoilt = [(whole[:-2], "cut off"), (b"", "not a TurbSim"), (b"x" * 99, "not a")]
    for content, cause in [*spoilt, (b"version https://git-lfs.github.com", "git lfs pull")]:
        ambient.write_bytes(content)
        with pytest.raises(TowerwakeError, match=cause):
            export_realisation(skewed, tmp_path / "a.bts", ambient)


@pytest.fixture
def study(write_turbsim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for speed in (9, 12):
        for seed in (0, 1, 2, 10):
            path = tmp_path / "wind" / f"u{speed}_s{seed}.bts"
            write_turbsim(path, lambda *at, speed=speed: gusts(*at, speed), T, Y, Z)

    def load(ambient, **output):
        case = {"name": "a", "wind_speed": 9, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
        output = {"realisations": 3, "duration": 6, "z": [30, 90], "formats": "bts", **output}
        wind = {"speeds": [9, 12], "reference_height": 80, "shear_exponent": 0.2}
        return load_config(
            {"cases": [case], "wind": wind, "output": {**output, "ambient": ambient}}
        )

    return load


@pytest.mark.parametrize(
    "ambient",
    [
        "wind",
        "wind/*.bts",
        "wind/u{speed}_*.bts",
        "wind/u{speed}_s{index}.bts",
        "wind/u*_s{index:01d}.bts",
        [f"wind/u{speed}_s{seed}.bts" for seed in range(3) for speed in (12, 9)],
    ],
)
def test_each_realisation_gets_its_own_file_at_its_speed(study, ambient):
    check_ambient_files(study(ambient))
    for speed in ("9", "12"):
        names = [file.name for file in ambient_files(study(ambient), speed)]
        assert names == [f"u{speed}_s{seed}.bts" for seed in range(3)]


@pytest.mark.parametrize(
    ("ambient", "output", "cause"),
    [
        ("wind", {"realisations": 5}, "gives 4 files for a mean speed of 9 m/s, .* needs 5"),
        ("wind/u9*", {}, "gives 0 files for a mean speed of 12 m/s"),
        ("gale/*.bts", {}, "no .bts file at gale"),
        ("wind", {"duration": 60}, "u9_s0.bts: lasts 6 s"),
        ("wind", {"y": [-30, 30]}, "`output.y` needs -30 to 30 m"),
    ],
)
def test_the_files_are_checked_from_the_config_alone(study, ambient, output, cause):
    with pytest.raises(TowerwakeError, match=cause):
        check_ambient_files(study(ambient, **output))

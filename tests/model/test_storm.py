"""Wake files, the built-in wakes, and their move to another regime."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import towerwake as tw
from support import model_of
from towerwake.config import Sampling, SynthesisSettings, Tower
from towerwake.model.rescale import recirculation_length
from towerwake.model.tower import lock_in
from towerwake.stores.wakes import BUILT_IN, wake_path
from towerwake.synthesis.wind import TowerWind
from towerwake.validation.regime import measure_regime

SHORT = Sampling(x=[15], y=[0, 3], z=[50], duration=10, dt=0.1)


@pytest.fixture(scope="module")
def regular():
    return tw.open_wake("storm-regular")


def moved(cases, sway=None, **regime):
    return tw.build_model(cases, 20, Tower(diameter=5, regime=regime, sway=sway))


def test_the_built_in_wakes_are_small_and_have_their_regimes():
    assert sum(wake_path(name).stat().st_size for name in BUILT_IN) <= 10e6
    regular, irregular = (measure_regime(tw.open_wake(name)[0]) for name in BUILT_IN)
    for each in (regular, irregular):
        assert (each.strouhal, each.recirculation) == pytest.approx((0.24, 1), rel=0.03)
    assert irregular.peak_width > 5 * regular.peak_width
    assert regular.correlation_length > 3 * irregular.correlation_length


@pytest.mark.parametrize(("strouhal", "length"), [(0.18, 1.8), (0.3, 0.5)])
def test_a_realisation_shows_the_regime_that_was_asked_for(regular, strouhal, length):
    x = np.arange(2.5, 15, 0.25)
    model = moved(regular[:1], strouhal=strouhal, recirculation=length)
    field = tw.realise(model, Sampling(x=x, y=[0], z=[50], duration=400, dt=0.1)).squeeze()
    assert x[field.u.mean("time") < 0][-1] / 5 - 0.5 == pytest.approx(length, abs=0.15)
    power, hertz = np.abs(np.fft.rfft(field.v[:, -1])) ** 2, np.fft.rfftfreq(4000, 0.1)
    assert np.average(hertz, weights=power**2) * 5 / 20 == pytest.approx(strouhal, rel=0.03)


def test_the_wall_and_the_flow_beside_it_stay(regular):
    points = np.array([[-2.5, 2.5, 50], [0, 2.7, 50], [0, 2.4, 50], [2.6, 0, 50], [2.4, 0, 50]])
    models = moved(regular[:1]), moved(regular[:1], strouhal=0.2, recirculation=2)
    before, after = (TowerWind(each, [50], 0.1, 64).at(points).mean(axis=0) for each in models)
    assert np.isnan(after[:, 0]).tolist() == [False, False, True, False, True]
    assert_allclose(after[[0, 3]], before[[0, 3]], atol=0.05 * 20)


def test_lock_in_moves_with_the_strouhal_number(regular):
    def locked(hertz):
        model = moved(regular, {"amplitude": 0.1, "frequency": hertz}, strouhal=0.19)
        return 1 - lock_in(model, np.array([50.0]))[0][0, 0]

    assert [locked(0.19 * 4), locked(0.24 * 4)] == pytest.approx([1, 0], abs=0.1)


def test_scattered_points_and_stream_functions_move_too(regular):
    wake = regular[0]
    jitter = np.random.default_rng(0).uniform(-1e-2, 1e-2, wake.points.shape)
    model = moved([replace(wake, points=wake.points + jitter)], recirculation=1.6)
    assert recirculation_length(model.wake) == pytest.approx(1.6, abs=0.05)
    small = tw.SyntheticWake(nx=12, ny=9, steps=128, modes=4)
    stream = moved(
        [model_of(small, None, SynthesisSettings(basis="stream_function"))], strouhal=0.25
    )
    assert any("no longer free of divergence" in note for note in stream.wake.notes)
    assert np.isfinite(tw.realise(stream, SHORT).v).all()


def test_a_far_move_is_doubted_and_an_impossible_one_refused(regular, wake_model):
    assert not any("trusted" in n for n in moved(regular[:1], strouhal=0.26).wake.notes)
    assert any("trusted" in n for n in moved(regular[:1], strouhal=0.3).wake.notes)
    with pytest.raises(tw.TowerwakeError, match=r"regime\.strouhal: .* 0\.187 .* moved to 24"):
        moved(regular, strouhal=24)
    with pytest.raises(tw.TowerwakeError, match=r"regime\.recirculation: .* cannot be stretched"):
        moved([replace(wake_model, mean=np.abs(wake_model.mean))], recirculation=1)


def test_the_notes_compare_real_reynolds_numbers(regular):
    (note,) = tw.build_model(regular, 45, Tower(diameter=6.5)).wake.notes
    assert "million, which is 5000 times" in note  # 45 · 6.5 / 1.5e-5 / 3900


def test_a_file_a_fit_and_a_zipped_fit_give_the_wake_that_was_saved(wake_model, tmp_path):
    tw.save_wake([wake_model], tmp_path / "ours.zip")
    tw.save_fit(wake_model, tmp_path / "fit.zarr")
    shutil.make_archive(tmp_path / "by hand", "zip", tmp_path, "fit.zarr")
    expected = tw.realise(tw.build_model([wake_model], 25), SHORT).v
    for name in ("ours.zip", "fit.zarr", "by hand.zip"):
        model = tw.learn({"wake": str(tmp_path / name), "wind": {"speeds": 25}})[25]
        assert_allclose(tw.realise(model, SHORT).v, expected, atol=1e-4)


def test_a_wrong_wake_is_explained(wake_model, tmp_path):
    tw.save_wake([wake_model], whole := tmp_path / "whole.zip")
    data = whole.read_bytes()
    (tmp_path / "cut.zip").write_bytes(data[: len(data) // 2])
    (tmp_path / "holed.zip").write_bytes(data[:40000] + bytes(9000) + data[49000:])
    tw.write_realisation(tw.build_model([wake_model], 19), tmp_path / "r.zarr", SHORT)
    for name, cause in {
        "storm_regular": "did you mean storm-regular",
        tmp_path / "cut.zip": "cut.zip is damaged",
        tmp_path / "holed.zip": "holed.zip (cannot be read|is damaged)",
        tmp_path / "r.zarr": "is a realisation store",
    }.items():
        with pytest.raises(tw.TowerwakeError, match=cause):
            tw.open_wake(name)
    with pytest.raises(tw.TowerwakeError, match=r"wind\.speeds: a `wake` needs them"):
        tw.load_config({"wake": "storm-regular"})

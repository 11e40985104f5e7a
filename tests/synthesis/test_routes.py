"""Every route from a model to a velocity, for every kind of wake, with and without gusts."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

import towerwake as tw
from towerwake.synthesis.reach import reach_of
from towerwake.synthesis.table_sampler import NO_WAKE, add_wake
from towerwake.synthesis.wake_table import wake_table
from towerwake.synthesis.wind import TowerWind
from towerwake.velocity.placement import in_continued_part

KINDS = ["measured", "formula", "periodogram", "stream", "swaying"]
X, Y, Z, DT, STEPS = [16.0, 70.0], [-2.2, 3.0, 13.0], [50.0, 51.5], 0.05, 1600
POINTS = np.stack(np.meshgrid(Z, Y, X, indexing="ij")[::-1], axis=-1).reshape(-1, 3)


@dataclass
class Veering:
    """The model's own profile, whose speed and direction swing slowly."""

    model: object
    size: float
    period = STEPS * DT

    def gust(self, time):
        phase = 2 * np.pi * time / self.period
        return (1 + self.size * np.sin(3 * phase)) * np.exp(0.5j * self.size * np.sin(5 * phase))

    def at(self, points, time):
        wind = self.gust(time)[:, None] * self.model.wind_speed(points[..., 2])
        return np.stack([wind.real, wind.imag, 0 * wind.real], axis=-1)


def table_for(wind, points, margin, finest=0.0):
    return wake_table(wind, reach_of(wind, points, margin, finest))[0]


def sampled(table, points, times):
    out = np.zeros((len(times), *points.shape[-2:]))
    for time, at, values in zip(times, np.broadcast_to(points, out.shape), out, strict=True):
        add_wake(table, float(time), at.copy(), values)
    return out


def error(found, expected):
    """(point,) the RMS difference over the fluctuations' RMS."""
    scale = expected.var(axis=0).sum(axis=-1)
    return np.sqrt(
        ((found - expected) ** 2).mean(axis=0).sum(axis=-1) / (scale + 0.01 * scale.max())
    )


@pytest.mark.parametrize("gusts", [0, 0.15])
@pytest.mark.parametrize("kind", KINDS)
def test_all_routes_give_the_same_wind(model_by_kind, kind, gusts):
    model = model_by_kind(kind)
    ambient = Veering(model, gusts)
    wind = TowerWind(model, Z, DT, STEPS, seed=3, ambient=ambient if gusts else None)
    expected, free = wind.disturbance(POINTS), ambient.at(POINTS, wind.time)

    sampling = tw.config.Sampling(x=X, y=Y, z=Z, dt=DT, duration=STEPS * DT)
    grid = tw.realise(model, sampling, seed=3, ambient=wind.ambient).to_dataarray()
    same_draw = {
        "grid": grid.transpose(..., "variable").values.reshape(expected.shape) - free,
        "moving": wind.disturbance(np.broadcast_to(POINTS, expected.shape)),
        "table": sampled(table_for(wind, POINTS, 0.0), POINTS, wind.time),
    }
    for route, found in same_draw.items():
        assert error(found, expected).max() < (0.08 if kind == "stream" else 0.06), route

    generator = tw.WakeGenerator(model, DT, Z, seed=3)
    given = [(19 * g.real, 19 * g.imag) if gusts else None for g in ambient.gust(wind.time)]
    stepped = np.array([generator.step(POINTS, wind=each) for each in given]) - free
    assert_allclose(stepped.mean(axis=0), expected.mean(axis=0), atol=0.03 * 19)
    assert_allclose(stepped.std(axis=0), expected.std(axis=0), rtol=0.15, atol=0.1)


@pytest.fixture(scope="module")
def wind(model_by_kind):
    return TowerWind(model_by_kind("measured"), np.linspace(40, 60, 13), DT, STEPS)


def test_a_table_follows_a_turning_blade_between_levels_and_steps(wind):
    angle = 0.2 * np.sin(wind.time / 3)[:, None]
    radius = np.linspace(31, 49, 7)
    path = np.stack(
        np.broadcast_arrays(17.0, radius * np.sin(angle), 90 - radius * np.cos(angle)), -1
    )
    table = table_for(wind, path[:400].reshape(-1, 3), 1.0)
    found = sampled(table, path, wind.time)
    assert error(found, wind.disturbance(path)).max() < 0.03
    assert_allclose(sampled(table, path[:9], wind.time[:9] - STEPS * DT), found[:9], atol=1e-4)
    finer = sampled(table, path[0], np.arange(4 * STEPS) * DT / 4)
    power = np.abs(np.fft.rfft(finer - finer.mean(axis=0), axis=0)) ** 2
    assert power[STEPS // 2 :].sum() < 0.005 * power.sum()


def test_thinned_rows_keep_the_variance(wind):
    full, thin = (table_for(wind, POINTS, 3.0, finest) for finest in (0, 0.75))
    assert len(thin.rows) < len(full.rows)
    found, expected = (sampled(table, POINTS, wind.time) for table in (thin, full))
    assert_allclose(found.std(axis=0), expected.std(axis=0), rtol=0.05)


def in_blocks(wind, windows, memory=8.0):
    """The (time, point, 3) wind over some runs of steps, and the bytes of the rows."""
    table, rows = wake_table(wind, reach_of(wind, POINTS, 0.0), memory)
    table, found = table._replace(gain=0 * table.gain), []  # the remainder alone
    for steps in windows:
        rows.cover(wind.time[steps[0]] - 4, wind.time[steps[-1]])  # the far points lag
        found.append(sampled(table, POINTS, wind.time[steps]))
    return np.concatenate(found), table.rows.nbytes


@pytest.mark.parametrize(("kind", "gusts"), [("measured", 0), ("measured", 0.15), ("formula", 0)])
def test_blocks_have_the_spectrum_of_one_long_draw_in_any_order(
    model_by_kind, monkeypatch, kind, gusts
):
    monkeypatch.setattr("towerwake.synthesis.remainder_rows.BLOCK_STEPS", 800)
    monkeypatch.setattr("towerwake.synthesis.remainder_rows.JOIN", 0.25)
    model, steps = model_by_kind(kind), np.arange(8 * STEPS)
    wind = TowerWind(model, Z, DT, len(steps), ambient=Veering(model, gusts) if gusts else None)
    windows = np.split(steps, len(steps) // 80)
    (found, size), (whole, whole_size) = in_blocks(wind, windows), in_blocks(wind, windows, None)
    assert size < whole_size / 8

    def power(values):
        return welch(values, nperseg=32, axis=0)[1][1:12].sum(axis=(1, 2))

    assert_allclose(power(found), power(whole), rtol=0.1)
    joined = steps % 801 < 200
    assert found[joined].var(axis=0).sum() == pytest.approx(whole.var(axis=0).sum(), rel=0.06)
    new, expected = ((each[801:] - each[:-801]).var() for each in (found, whole))
    assert new == pytest.approx(expected, rel=0.06)  # no block repeats the one before

    out_of_order = [steps[4000:4060], steps[1590:1620], steps[1620:1621], steps[-50:], steps[:70]]
    again = in_blocks(wind, out_of_order)[0]
    assert_allclose(again, found[np.concatenate(out_of_order)], atol=0.01)


def test_a_table_is_finite_anywhere_and_has_one_type(wind, model_by_kind):
    odd = np.array([[0, 0, 50], [1, 1, 50], [15, 0, 5], [15, 0, -5], [1e5, 0, 50], [np.nan, 0, 50]])
    other = TowerWind(model_by_kind("formula"), Z, DT, 64)
    for table in (table_for(wind, POINTS, 0), table_for(other, POINTS[:0], 0)):
        assert np.isfinite(sampled(table, odd, [-1e-20, 0.0, 1e9, np.nan])).all()
        assert not sampled(table, np.array([[15.0, 0, 91], [15, 90, 50]]), [1.0]).any()
    assert not sampled(NO_WAKE, POINTS, [0.0]).any()
    assert len(add_wake.signatures) == 1


def test_the_continued_part_can_be_left_out(wind):
    far = in_continued_part(wind.model, POINTS)
    assert (far == (POINTS[:, 0] == 70)).all()
    table = table_for(wind, POINTS, 0)
    full, none = (
        sampled(each, POINTS, wind.time) for each in (table, table._replace(continued=0.0))
    )
    assert full[:, far].any()
    assert_allclose(none, full * ~far[:, None], atol=1e-6)

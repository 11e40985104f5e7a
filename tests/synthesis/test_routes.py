"""Every route from a model to a velocity, for every kind of wake, with and without gusts."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import towerwake as tw
from towerwake.synthesis.wake_table import NO_WAKE, add_wake, wake_table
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
        "table": sampled(wake_table(wind, POINTS, 0.0), POINTS, wind.time),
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
    table = wake_table(wind, path[:400].reshape(-1, 3), 1.0)
    found = sampled(table, path, wind.time)
    assert error(found, wind.disturbance(path)).max() < 0.03
    assert_allclose(sampled(table, path[:9], wind.time[:9] - STEPS * DT), found[:9], atol=1e-4)
    finer = sampled(table, path[0], np.arange(4 * STEPS) * DT / 4)
    power = np.abs(np.fft.rfft(finer - finer.mean(axis=0), axis=0)) ** 2
    assert power[STEPS // 2 :].sum() < 0.005 * power.sum()


def test_a_spooled_table_gives_the_same_wind(wind, tmp_path):
    tables = (wake_table(wind, POINTS, 1.0, spool=each) for each in (tmp_path, None))
    assert_allclose(*(sampled(table, POINTS, wind.time[:50]) for table in tables), atol=1e-2)


def test_thinned_rows_keep_the_variance(wind, monkeypatch):
    full = wake_table(wind, POINTS, 3.0)
    monkeypatch.setattr("towerwake.synthesis.reach.MOST_ROWS", 1)
    thin = wake_table(wind, POINTS, 3.0)
    assert len(thin.rows) < len(full.rows)
    found, expected = (sampled(table, POINTS, wind.time) for table in (thin, full))
    assert_allclose(found.std(axis=0), expected.std(axis=0), rtol=0.05)


def test_a_table_is_finite_anywhere_and_has_one_type(wind, model_by_kind, tmp_path):
    odd = np.array([[0, 0, 50], [1, 1, 50], [15, 0, 5], [15, 0, -5], [1e5, 0, 50], [np.nan, 0, 50]])
    other = TowerWind(model_by_kind("formula"), Z, DT, 64)
    for table in (wake_table(wind, POINTS, 0), wake_table(other, POINTS[:0], 0, spool=tmp_path)):
        assert np.isfinite(sampled(table, odd, [-1e-20, 0.0, 1e9, np.nan])).all()
        assert not sampled(table, np.array([[15.0, 0, 91], [15, 90, 50]]), [1.0]).any()
    assert not sampled(NO_WAKE, POINTS, [0.0]).any()
    assert len(add_wake.signatures) == 1


def test_the_continued_part_can_be_held_steady_or_left_out(wind):
    far = in_continued_part(wind.model, POINTS)
    assert (far == (POINTS[:, 0] == 70)).all()
    full, steady, none = (
        sampled(wake_table(wind, POINTS, 0, each), POINTS, wind.time)
        for each in ("full", "steady", "none")
    )
    assert_allclose(none, full * ~far[:, None], atol=1e-6)
    assert_allclose(steady, np.where(far[:, None], full.mean(axis=0), full), atol=0.05)

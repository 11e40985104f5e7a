import json
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from towerwake import TowerwakeError, build_model, open_model, save_model
from towerwake.config import Tower, WindProfile
from towerwake.generator.stepping import WakeGenerator
from towerwake.model.fields import QUANTILE_SCORES
from towerwake.velocity.fixed import locate, probes
from towerwake.velocity.moving import node_model


@pytest.fixture(scope="module")
def model(wake_model):
    return build_model([wake_model], 15, Tower(top=90), WindProfile(shear_exponent=0.14))


def blade(t):
    r = np.linspace(1, 40, 9)
    return np.column_stack([12 + 0.1 * r, r * np.sin(t), 80 + r * np.cos(t)])


def test_a_restored_generator_continues_identically(model, tmp_path):
    save_model(model, tmp_path / "model.zarr")
    reopened, original, copies = (
        open_model(tmp_path / "model.zarr"),
        WakeGenerator(model, 0.5, spacing=1),
        [],
    )
    hop = round(original.block_interval / 0.5)
    for step in range(2 * hop):
        if step in (0, 25, hop - 5):  # at the start, during a switch, and within a join
            state = json.loads(json.dumps(original.state(), allow_nan=False))
            copies += [WakeGenerator.restore(reopened, state), pickle.loads(pickle.dumps(original))]
        given = blade(original.time), {20: 0.2, hop - 10: 0.05}.get(step)
        expected = original.step(*given)
        for copy in copies:
            assert_array_equal(copy.step(*given), expected)


def test_the_wind_depends_on_seed_and_index_but_not_on_what_was_asked_before(model, run):
    def last(points, **options):
        generator = WakeGenerator(model, 0.5, **options)
        run(generator, points, 30)
        return generator.velocity(blade(3))

    assert_array_equal(last(blade(3)), last([[30, 5, 20]]))
    for other in (last(blade(3), seed=1), last(blade(3), index=1)):
        assert np.abs(other - last(blade(3))).max() > 0.5


def test_a_finer_time_step_samples_the_same_wind(model, run):
    coarse, fine = (run(WakeGenerator(model, 0.04 / n), blade(3), 20 * n) for n in (1, 4))
    assert_allclose(fine[::4], coarse, atol=1e-4)


@pytest.mark.reference
def test_memory_does_not_grow_with_time(wake_model, run):
    wake = replace(wake_model, shedding=replace(wake_model.shedding, bandwidth=0.05))
    generator, held = WakeGenerator(build_model([wake], 19), 5.0, z=(40, 120)), []
    tracemalloc.start()
    for _ in range(4):
        tracemalloc.reset_peak()
        run(generator, blade(3), 100)
        held.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert generator.time > 10 * generator.block_interval
    assert held[-1] < 1.05 * held[1]


def test_the_wind_is_continuous_along_a_line_out_of_the_wake(model):
    share = np.linspace(0, 1, 4001)[:, None]
    values = WakeGenerator(model, 0.05).velocity((8, -25, 30) + share * (20, 50, 55))
    assert np.abs(np.diff(values, axis=0)).max() < 0.01 * np.ptp(values[:, 1])


def test_outside_the_wake_the_wind_is_undisturbed_at_any_x(model):
    points = np.array([[-50, 20, 50], [15, 0, 90.1], [0, 0, 300], [15, 0, -1]])
    speed = 15 * (points[:, 2].clip(0) / 100) ** 0.14
    assert_allclose(WakeGenerator(model, 0.1).step(points), np.outer(speed, [1, 0, 0]))


def test_points_keep_their_shape_and_one_inside_the_tower_is_nan(model):
    generator = WakeGenerator(model, 0.1, z=[50])
    assert generator.step(np.empty((0, 3))).shape == (0, 3)
    values = generator.velocity([[[1, 1, 50], [15, 1, 50]]])
    assert np.isnan(values[0, 0]).all()
    assert_allclose(values[0, 1], generator.step((15, 1, 50)), rtol=1e-6)


@pytest.mark.parametrize("kind", ["tables", "gaussian", "two components", "scattered"])
def test_a_moving_point_gets_what_a_fixed_one_gets_for_the_same_modal_values(wake_model, kind):
    rng, wake = np.random.default_rng(0), wake_model
    wake = replace(wake, marginals=wake.marginals * (1 + 0.1 * np.tanh(QUANTILE_SCORES)))
    if kind == "gaussian":
        wake = replace(wake, marginals=None)
    if kind == "two components":
        wake = replace(
            wake,
            modes=wake.modes[:, :2],
            mean=wake.mean[:2],
            marginals=wake.marginals[:2],
            shedding_gain=None,
            spectral_gain=None,
        )
    if kind == "scattered":
        wake = replace(wake, points=wake.points + rng.uniform(-0.02, 0.02, wake.points.shape))
    points, plane = rng.uniform((1, -1.9), (7.5, 1.9), (50, 2)), node_model(wake)
    periodic = rng.standard_normal(len(wake.shedding.patterns))
    remainder = rng.standard_normal(wake.rank) * np.sqrt(np.diag(wake.spectrum.covariance))
    at = probes(wake, locate(wake, points))
    standard = (at.patterns @ periodic + at.loadings @ remainder).astype("f4")[:, None]
    expected = at.velocity(standard, 1.0).reshape(-1, 50).T - np.eye(len(wake.mean))[0]

    corners = plane.corners(*points.T)
    between = np.einsum("pi,pic->pc", corners.weights, (plane.loadings @ remainder)[corners.nodes])
    found = plane.disturbance(corners, np.tile(periodic[:, None], 50), between)
    assert_allclose(found, expected, atol=0.02 if kind == "scattered" else 1e-5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda g: g.step([[3, 1, 50]]), "x = 3 m lies outside .* start 3.75 m"),
        (lambda g: g.step([[15, 0, 30]]), "z = 30 m .* 40 to 60 m"),
        (lambda g: g.step([[15, 0]]), r"shape \(..., 3\)"),
        (lambda g: g.step([[15, np.nan, 50]]), "should be finite"),
        (lambda g: g.step([[15, 0, 50]], amplitude=-0.1), "0 or more"),
        (lambda g: WakeGenerator(g.model, 0), "above 0"),
        (lambda g: WakeGenerator(g.model, 0.1, z=(100, 120)), "no wake from 100 to 120 m"),
        (lambda g: WakeGenerator.restore(g.model, {}), "is not from"),
        (lambda g: WakeGenerator.restore(replace(g.model, speed=9), g.state()), "another model"),
    ],
)
def test_a_bad_call_is_explained_and_changes_nothing(model, call, cause):
    generator = WakeGenerator(model, 0.1, z=(40, 60))
    before = generator.state()
    with pytest.raises(TowerwakeError, match=cause):
        call(generator)
    assert generator.state() == before


def test_a_state_is_refused_by_a_model_that_differs_in_any_part(model):
    wake, state = model.wake, WakeGenerator(model, 0.1).state()
    for change in (
        {"modes": -wake.modes},
        {"marginals": None},
        {"shedding": replace(wake.shedding, strouhal=0.3)},
        {"spectrum": replace(wake.spectrum, vectors=1j * wake.spectrum.vectors)},
    ):
        with pytest.raises(TowerwakeError, match="another model"):
            WakeGenerator.restore(replace(model, wake=replace(wake, **change)), state)


def test_upwind_of_the_data_the_wind_is_potential_flow(model):
    x, y = np.array([-10.0, -6, -4]), np.array([0.0, 3, -5])
    values = WakeGenerator(model, 0.1).step(np.column_stack([x, y, [80] * 3]))
    scale, r2 = 15 * 0.8**0.14, x**2 + y**2
    assert_allclose(values[:, 0], scale * (1 - 2.5**2 * (x**2 - y**2) / r2**2), rtol=1e-6)
    assert_allclose(values[:, 1], -scale * 2.5**2 * 2 * x * y / r2**2, atol=1e-6)

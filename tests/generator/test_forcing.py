"""What steers the generator, and the three calls that make a step."""

import json
import pickle
import pickletools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import towerwake as tw

Z, NEAR, FAR = (40, 60), [15.0, 1.0, 50.0], [15.0, 100.0, 50.0]


@pytest.fixture(scope="module")
def model(wake_model):
    return tw.build_model([wake_model], 30)


def test_a_point_far_from_the_tower_does_not_steer_its_wake(model):
    alone, beside = (tw.WakeGenerator(model, 0.05, Z) for _ in range(2))
    for _ in range(60):
        expected = alone.step([NEAR], wind=[[30, 0, 0]])[0]
        found = beside.step([NEAR, FAR], wind=[[30, 0, 0], [42, 0, 0]])
        assert_allclose(found, [expected, [42, 0, 0]], atol=1e-4)


def test_force_at_and_advance_are_a_step_that_a_corrector_may_repeat(model):
    whole, parts = (tw.WakeGenerator(model, 0.05, Z) for _ in range(2))
    for step in range(40):
        wind, sway = (30 + step / 4, step / 8), 0.3 * np.sin(step / 3)
        parts.force((20, -5), 1.0)
        parts.at([NEAR])
        parts.force([wind, wind], sway)
        if step == 20:
            parts = tw.WakeGenerator.restore(model, json.loads(json.dumps(parts.state())))
        assert_allclose(parts.at([NEAR]), whole.step([NEAR], None, wind, sway), atol=1e-4)
        parts.advance()


def test_the_towers_own_wind_steers_in_place_of_the_points(model):
    forced, steady = (tw.WakeGenerator(model, 0.05, Z) for _ in range(2))
    for _ in range(20):
        forced.force((30, 0))
        found = forced.step([NEAR], wind=[[42, 0, 0]])
        assert_allclose(found - [12, 0, 0], steady.step([NEAR]), atol=1e-4)


def test_only_the_towers_motion_across_the_wind_counts(model):
    def amplitude(direction):
        generator = tw.WakeGenerator(model, 0.05, Z)
        for step in range(200):
            generator.force((0, 30), [0.25 * np.sin(0.38 * step) * np.array(direction)])
            generator.advance()
        return generator.amplitude

    assert amplitude((0, 1)) is None
    assert amplitude((1, 0)) == pytest.approx(0.1, abs=0.011)


def test_a_pickle_names_no_class_of_the_model(model):
    texts = (
        text for _, text, _ in pickletools.genops(pickle.dumps(tw.WakeGenerator(model, 0.1, Z)))
    )
    modules = {text for text in texts if isinstance(text, str) and text.startswith("towerwake.")}
    assert modules == {"towerwake.generator.stepping"}

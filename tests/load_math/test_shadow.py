from dataclasses import asdict

import numpy as np
import pytest

from towerwake.load_math.shadow import eames, fit_shadow, powles

Y = np.linspace(-6, 6, 1201)
POINTS = np.concatenate([np.column_stack([np.full_like(Y, x), Y]) for x in (2.0, 4.5)])


def test_nine_radii_downwind_powles_is_a_third_of_the_drag_deep_and_three_radii_wide():
    deficit = powles(np.array([[4.5, 0], [4.5, 1.45], [4.5, 1.6]]), 1.2)
    assert deficit[0] == pytest.approx(0.4)
    assert deficit[1] > 0 == deficit[2]


def test_near_the_tower_powles_keeps_to_aerodyns_limit_of_half_the_wind():
    assert powles(np.array([[1.4, 0], [2.0, 0], [2.2, 0]]), 1) == pytest.approx(
        [0.5, 0.5, 4.4**-0.5]
    )


def test_the_eames_deficit_carries_the_drag_at_every_distance():
    in_radii = np.trapezoid(eames(POINTS, 0.7, 0.2).reshape(2, -1), 2 * Y)
    assert in_radii == pytest.approx([0.7, 0.7])


def test_each_fit_recovers_its_own_model():
    assert fit_shadow(POINTS, powles(POINTS, 0.9)).powles_drag == pytest.approx(0.9, abs=1e-5)
    found = asdict(fit_shadow(POINTS, eames(POINTS, 0.6, 0.12)))
    assert [found["eames_drag"], found["eames_intensity"]] == pytest.approx([0.6, 0.12], rel=1e-3)

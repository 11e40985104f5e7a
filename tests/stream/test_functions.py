import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import eval_hermite, eval_laguerre, factorial

from towerwake.errors import DataError
from towerwake.stream_function.errors import mode_errors
from towerwake.stream_function.fit import fit_stream_functions
from towerwake.stream_function.functions import (
    POLAR_TERMS,
    StreamFunctions,
    hermite_functions,
    laguerre_terms,
)

RANDOM = StreamFunctions(
    (20, 12), (0.3, 1.2), np.random.default_rng(0).normal(size=(3, POLAR_TERMS + 240))
)


def grid(nx, ny):
    x, y = np.meshgrid(np.linspace(-1, 8, nx), np.linspace(-2.5, 2.5, ny))
    points = np.column_stack([x.ravel(), y.ravel()])
    return points[np.hypot(*points.T) > 0.5]


def street(points):
    """(1, 2, point) the curl of ψ = sin(2x)·exp(−y² − (x − 5)²/4)."""
    x, y = points.T
    bell = np.exp(-(y**2) - (x - 5) ** 2 / 4)
    return (
        np.array([[-2 * y * np.sin(2 * x), (x - 5) / 2 * np.sin(2 * x) - 2 * np.cos(2 * x)]]) * bell
    )


@pytest.mark.parametrize("order", [0, 1, 7, 40])
def test_the_recurrences_give_the_functions_of_scipy(order):
    def slope(s):
        return (eval_laguerre(order, s) - eval_laguerre(order + 1, s)) * np.exp(-s / 2)

    s, t = np.array([0, 0.4, 9, 60]), np.array([-6, 0, 0.3, 4])
    values, slopes = laguerre_terms(s, order + 1)
    assert_allclose(slopes[order], slope(s), atol=1e-12)
    assert_allclose(values[order], [quad(slope, 0, end, limit=200)[0] for end in s], atol=1e-9)
    norm = np.sqrt(np.sqrt(np.pi) * 2.0**order * factorial(order))
    wanted = eval_hermite(order, t) * np.exp(-(t**2) / 2) / norm
    assert_allclose(hermite_functions(t, order + 1)[0][order], wanted, atol=1e-12)


def test_any_expansion_has_no_divergence():
    def slope(component, step=1e-4):  # to fourth order
        shift = step * np.eye(2)[component]
        at = {n: RANDOM.velocity(points + n * shift)[:, component] for n in (-2, -1, 1, 2)}
        return (8 * (at[1] - at[-1]) - (at[2] - at[-2])) / (12 * step)

    points = grid(40, 21)
    points = points[np.hypot(*points.T) > 0.51]
    assert np.abs(slope(0) + slope(1)).max() < 1e-9 * np.abs(slope(0)).max()


def test_any_expansion_is_still_at_the_wall():
    angle = np.linspace(0, 2 * np.pi, 73)
    wall = 0.5 * np.column_stack([np.cos(angle), np.sin(angle)])
    assert np.abs(RANDOM.velocity(wall)).max() < 1e-12 * np.abs(RANDOM.velocity(1.1 * wall)).max()


@pytest.mark.parametrize("x", [0.6, 2, 7])
def test_no_net_flux_passes_through_a_cross_section(x):
    y = np.linspace(-20, 20, 10001)
    u = RANDOM.velocity(np.column_stack([np.full_like(y, x), y]))[:, 0]
    assert np.all(np.abs(u.sum(axis=1)) < 1e-12 * np.abs(u).sum(axis=1))


def test_the_search_finds_a_fit_that_holds_between_and_beside_the_points():
    points, finer = grid(31, 13), grid(150, 90) * [1, 2]
    found = fit_stream_functions(points, np.ones(len(points)), street(points))
    assert mode_errors(street(finer), found.expansion.velocity(finer), np.ones(len(finer))) < 0.03


def test_the_fit_leaves_out_what_has_divergence():
    points = grid(60, 31)
    offset = points - [4, 0]
    source = offset.T * np.exp(-2 * (offset**2).sum(axis=1))  # a gradient, so orthogonal to curls
    weights = np.ones(len(points))
    found = fit_stream_functions(
        points, weights, street(points) + source, None, (24, 16), (0.4, 1.3)
    )
    assert mode_errors(street(points), found.expansion.velocity(points), weights) < 0.02


@pytest.mark.parametrize("scale", [[0, 1], [-1, 1]], ids=["a line", "upwind"])
def test_data_without_a_plane_behind_the_tower_are_refused(scale):
    points = (grid(20, 9) + np.array([2, 0])) * scale + [max(1 + scale[0], 0), 0]
    with pytest.raises(DataError, match=r"synthesis\.basis: stream functions need a horizontal"):
        fit_stream_functions(points, np.ones(len(points)), street(points))

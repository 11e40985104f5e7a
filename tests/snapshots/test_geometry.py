import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from towerwake.geometry.cell_sizes import cell_sizes
from towerwake.geometry.interpolation import stencil
from towerwake.geometry.lattice import find_lattice


def grid(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def polar(radii, angles):
    radius, angle = grid(radii, angles).T
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def scattered(count, dimensions=2):
    """In the box from −2 to 2, corners included."""
    inner = np.random.default_rng(0).uniform(-2, 2, (count, dimensions))
    return np.vstack([grid(*[[-2.0, 2.0]] * dimensions), inner])


def printed(points):
    return np.char.mod("%.6g", points).astype(float)


CIRCLE = np.linspace(0, 2 * np.pi, 48, endpoint=False)


def test_an_even_grid_has_equal_cells_despite_six_digit_coordinates():
    assert_allclose(
        cell_sizes(printed(grid(np.arange(9) / 3, np.arange(6) / 7)), 0), 1 / 21, rtol=1e-4
    )


def test_a_stretched_cell_reaches_half_way_to_its_neighbours():
    x = np.arange(1.0, 9) ** 2  # ((n + 1)² − (n − 1)²)/2 = 2n
    sizes = cell_sizes(grid(x, [0, 0.5, 1]), 0).reshape(8, 3)
    assert_allclose(sizes[1:-1, 1], 2 * np.arange(2, 8) * 0.5)


@pytest.mark.parametrize("rays", [48, 13])
def test_polar_cells_add_up_to_their_ring_or_sector(rays):
    sizes = cell_sizes(printed(polar(np.arange(1.25, 4, 0.5), CIRCLE[:rays])), 1)
    assert sizes.sum() == pytest.approx(np.pi * (4**2 - 1) * rays / 48, rel=1e-4)
    assert sizes[-1] / sizes[0] == pytest.approx(3.75 / 1.25, rel=1e-4)


def test_a_scattered_point_has_the_area_that_is_nearest_to_it():
    points, middles = scattered(40), np.linspace(-2, 2, 801)[1::2]
    nearest = KDTree(points).query(grid(middles, middles))[1]
    assert_allclose(cell_sizes(points, 0), np.bincount(nearest) * 0.01**2, atol=2e-3)
    assert cell_sizes(points, 0).sum() == pytest.approx(16)


def test_the_tower_is_no_part_of_any_scattered_cell():
    points = scattered(1500)
    points = np.vstack([points[np.hypot(*points.T) > 1], polar([1.0], CIRCLE)])
    assert cell_sizes(points, 1).sum() == pytest.approx(16 - np.pi, rel=2e-3)


def test_a_refined_patch_has_smaller_cells_than_the_grid_around_it():
    coarse, fine = (
        grid(np.arange(20.0), np.arange(20.0)),
        grid(np.arange(0, 15, 0.5), np.arange(0, 19.5, 0.5)),
    )
    points = np.unique(np.vstack([coarse, fine]), axis=0)
    sizes = dict(zip(map(tuple, points), cell_sizes(points, 0), strict=True))
    assert (sizes[5, 5], sizes[17, 5]) == pytest.approx((0.25, 1))


def test_very_many_scattered_points_are_no_lattice():
    assert find_lattice(scattered(500_000)) is None


def test_volumes_add_up_on_cartesian_cylindrical_and_scattered_points():
    assert_allclose(cell_sizes(grid(np.arange(4), np.arange(0, 2, 0.5), [0, 3, 6]), 0), 1.5)
    ring = polar(np.arange(1.25, 4, 0.5), CIRCLE)
    along_x = np.vstack([np.column_stack([np.full(len(ring), x), ring]) for x in (0, 2, 4)])
    assert cell_sizes(along_x, 0).sum() == pytest.approx(np.pi * 15 * 6)
    assert cell_sizes(scattered(300, 3), 0).sum() == pytest.approx(64)


def test_a_slanting_plane_has_its_own_area():
    points = scattered(200) @ [[1, 0, 0], [0, 0.6, 0.8]]
    assert cell_sizes(points, 0).sum() == pytest.approx(16)


@pytest.mark.parametrize("source", [grid(*[np.linspace(-2, 2, 9) ** 3 / 4] * 2), scattered(60)])
def test_a_stencil_is_exact_for_a_linear_field_and_empty_beyond_its_source(source):
    targets = np.vstack([0.99 * scattered(30)[::-1], [(2.0, 0.3), (2.5, 0)]])
    onto = stencil(source, targets)
    assert onto.covered.tolist() == [True] * (len(targets) - 1) + [False]
    assert_allclose(onto(3 + source @ [2, -1])[:-1], 3 + targets[:-1] @ [2, -1], atol=1e-3)


def test_bilinear_interpolation_converges_at_second_order():
    targets = scattered(500)

    def error(count):
        source = grid(*[np.linspace(-2, 2, count)] * 2)
        return np.std(stencil(source, targets)(np.sin(source).prod(1)) - np.sin(targets).prod(1))

    assert np.log2(error(21) / error(41)) == pytest.approx(2, abs=0.15)

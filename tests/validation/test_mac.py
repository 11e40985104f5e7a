from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ortho_group

from towerwake.pod.pairs import travelling_pairs
from towerwake.validation.mac import best_permutation, best_rotation


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def test_shuffled_and_flipped_modes_are_found_again():
    order = [2, 0, 3, 1]
    match = best_permutation(np.eye(4)[order] * [1, -1, -1, 1])
    assert_allclose(match.mac, 1)
    assert match.own.tolist() == order


def test_a_turned_and_reflected_pair_is_whole_again_only_with_rotation():
    overlap = np.zeros((3, 3))
    overlap[:2, [0, 2]], overlap[2, 1] = turn(0.6) * [1, -1], 1
    assert_allclose(best_permutation(overlap).mac, [np.cos(0.6), np.cos(0.6), 1])
    match = best_rotation(overlap, [(0, 1)])
    assert_allclose(match.mac, 1)
    assert match.own.tolist() == [0, 2, 1]


@pytest.mark.parametrize("seed", range(4))
def test_the_joint_optimum_is_that_of_a_search_over_all_orders_and_angles(seed):
    overlap = ortho_group.rvs(8, random_state=seed)[:5, :5]
    turns = np.moveaxis(turn(np.linspace(0, np.pi, 1000)), -1, 0)

    def best(block):
        return np.abs(np.einsum("ij,aji->ai", block, turns)).sum(axis=1).max()

    ordered = (overlap[:, order] for order in permutations(range(5)))
    wanted = max(best(c[:2, :2]) + abs(c[2, 2]) + best(c[3:, 3:]) for c in ordered)
    assert best_rotation(overlap, [(0, 1), (3, 4)]).mac.sum() == pytest.approx(wanted, abs=1e-4)


def test_a_slice_with_too_few_modes_leaves_the_others_unmatched():
    overlap = np.eye(3)[:, :1]
    assert_allclose(best_permutation(overlap).mac, [1, 0, 0])
    assert_allclose(best_rotation(overlap, [(0, 1)]).mac, [1, 0, 0], atol=1e-12)


def test_only_the_street_of_the_synthetic_wake_is_a_travelling_pair(wake):
    assert travelling_pairs(list(wake.series[..., [2, 0, 3, 1, 4]])) == [(1, 3)]

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles

from towerwake.speeds.grassmann import geodesic, principal_angles


@pytest.fixture(params=["general", "shared and orthogonal directions"])
def bases(request):
    if request.param == "general":
        return np.linalg.qr(np.random.default_rng(0).normal(size=(2, 30, 4)))[0]
    return np.eye(30)[:, [0, 1, 2, 3]], np.eye(30)[:, [1, 0, 4, 5]]


def test_principal_angles_are_those_of_scipy(bases):
    assert_allclose(principal_angles(*bases), np.sort(subspace_angles(*bases)), atol=1e-7)


@pytest.mark.parametrize("fraction", [0, 0.25, 1])
def test_the_geodesic_turns_at_a_constant_rate_and_ends_on_its_end_point(bases, fraction):
    here, whole = geodesic(*bases).at(fraction), subspace_angles(*bases)
    assert_allclose(here.T @ here, np.eye(4), atol=1e-12)
    assert_allclose(subspace_angles(bases[0], here), fraction * whole, atol=1e-7)
    assert_allclose(subspace_angles(here, bases[1]), (1 - fraction) * whole, atol=1e-7)


def test_carrying_is_a_rotation_that_brings_both_ends_together(bases):
    path = geodesic(*bases)
    rotation = path.carry(np.eye(30), 0, 0.3)
    assert_allclose(rotation.T @ rotation, np.eye(30), atol=1e-12)
    assert_allclose(
        subspace_angles(rotation @ bases[0], path.carry(bases[1], 1, 0.3)), 0, atol=1e-7
    )

import logging
from dataclasses import replace
from functools import partial

import dask
import numpy as np
import pytest
import scipy.linalg
from dask.core import get_deps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from towerwake.config import PodSettings
from towerwake.errors import DataError
from towerwake.pod import blocks, randomized
from towerwake.pod.blocks import Workers
from towerwake.pod.decompose import decompose
from towerwake.pod.plan import Plan, plan
from towerwake.pod.projection import coefficients
from towerwake.snapshots.matrix import Snapshots

METHODS = ["randomized", "exact"]
SHAPES = {"tall": (400, 150), "wide": (60, 500)}  # points, times


def snapshots(values, weights=None, chunks=(37, 41)):
    """From (time, 2, point) values."""
    values = values.astype(np.float32)
    count = values.shape[2]
    points = np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    weights = np.ones(count) if weights is None else weights
    variance = np.mean(values.astype(float) ** 2, axis=0)
    return Snapshots(values, 0 * variance, variance, points, weights, 0.1, 0.0, 0.0, "test", chunks)


def with_spectrum(points, times, singular, seed=0):
    rng = np.random.default_rng(seed)
    left = np.linalg.qr(rng.standard_normal((2 * points, len(singular))))[0]
    right = np.linalg.qr(rng.standard_normal((times, len(singular))))[0]
    return (right * singular @ left.T).reshape(times, 2, points)


def wake_like(shape):
    rank = min(2 * shape[0], shape[1])
    return with_spectrum(*shape, np.r_[4, 3.9, np.arange(1, rank - 1) ** -0.55])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_weighted_basis_holds_the_energy_of_lapacks(method, shape):
    values, weights = wake_like(shape), np.geomspace(0.2, 5, shape[0])
    basis = decompose([snapshots(values, weights)], PodSettings(method=method, modes=30))
    matrix = (values * np.sqrt(weights)).reshape(len(values), -1)
    singular = scipy.linalg.svdvals(matrix)
    held = np.sum((matrix @ (basis.modes * np.sqrt(weights)).reshape(30, -1).T) ** 2)
    assert 1 - held / np.sum(singular[:30] ** 2) < (1e-5 if method == "exact" else 1e-3)
    assert_allclose(basis.singular_values, singular[:30], rtol=1e-5 if method == "exact" else 2e-2)
    assert_allclose(basis.energy_fraction[:2], singular[:2] ** 2 / np.sum(singular**2), rtol=1e-5)


@given(
    points=st.integers(1, 40),
    times=st.integers(2, 60),
    chunks=st.tuples(st.integers(3, 70), st.integers(3, 50)),
    method=st.sampled_from(METHODS),
    workers=st.integers(1, 3),
)
def test_all_modes_are_orthonormal_and_rebuild_the_data(points, times, chunks, method, workers):
    rng = np.random.default_rng(points * times)
    values, weights = rng.standard_normal((times, 2, points)), rng.uniform(0.5, 2, points)
    data = snapshots(values, weights, chunks)
    basis = decompose([data], PodSettings(method=method, energy=1), Workers(workers))
    inner = np.einsum("acp,bcp,p->ab", basis.modes, basis.modes, weights)
    assert_allclose(inner, np.eye(basis.rank), atol=1e-4)
    assert_allclose(np.tensordot(coefficients(data, basis), basis.modes, 1), values, atol=1e-3)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_modes_and_their_signs_do_not_depend_on_method_chunks_or_threads(shape):
    data = snapshots(wake_like(shape))
    one = decompose([replace(data, chunks=(999, 999))], PodSettings(method="exact", modes=20))
    other = decompose([data], PodSettings(method="randomized", modes=20), Workers(3))
    assert_allclose(other.modes[:3], one.modes[:3], atol=1e-3)


def test_slices_side_by_side_give_the_basis_of_the_joined_matrix():
    values = wake_like((100, 120))
    joined = decompose([snapshots(values)], PodSettings(method="exact", modes=8))
    parts = [snapshots(values[:50]), snapshots(values[50:])]
    assert_allclose(
        decompose(parts, PodSettings(method="exact", modes=8)).modes, joined.modes, atol=1e-4
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("energy", [0.5, 0.9, 0.97])
def test_energy_cut_counts_squared_singular_values(method, energy):
    singular = np.arange(1, 401) ** -0.6
    basis = decompose(
        [snapshots(with_spectrum(300, 400, singular))], PodSettings(method=method, energy=energy)
    )
    assert basis.rank == np.argmax(np.cumsum(singular**2) >= energy * np.sum(singular**2)) + 1


def test_hard_threshold_finds_the_rank_under_noise_and_says_that_it_is_exact(caplog):
    noise = np.random.default_rng(1).standard_normal((200, 2, 300))
    values = with_spectrum(300, 200, np.array([400, 300, 200, 100, 80.0])) + noise
    with caplog.at_level(logging.INFO, "towerwake"):
        assert decompose([snapshots(values)], PodSettings(svht=True)).rank == 5
    assert "the method is exact" in caplog.text


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_small_singular_values_survive_and_rounding_noise_is_dropped(method, shape):
    singular = np.geomspace(1, 1e-5, 11)
    basis = decompose(
        [snapshots(with_spectrum(*shape, singular))], PodSettings(method=method, modes=20)
    )
    assert_allclose(basis.singular_values, singular, rtol=1e-3)


@pytest.mark.parametrize("way", ["from the disk", "in memory", "by the Gram matrix"])
@pytest.mark.parametrize("shape", [(400, 500), (250, 800)], ids=SHAPES)
@pytest.mark.parametrize(
    "singular",
    [
        np.arange(1, 501) ** -0.2,
        np.exp(-np.arange(500) / 30),
        np.r_[[30] * 5, np.linspace(1, 0.3, 495)],
        np.r_[[10] * 70, np.linspace(1, 0.3, 430)],
    ],
    ids=["slow", "steep", "noise floor", "more equal values than a pass is wide"],
)
def test_the_randomized_method_misses_under_a_thousandth(singular, shape, way, monkeypatch):
    chosen = Plan(exact=False, gram=way == "by the Gram matrix", width=32, reason="")
    monkeypatch.setattr(randomized, "plan", lambda *_: chosen)
    monkeypatch.setattr(blocks, "HELD_BYTES", 2**30 * (way == "in memory"))
    values = with_spectrum(*shape, singular)
    data = snapshots(values, chunks=(300, 150))
    modes = decompose([data], PodSettings(method="randomized", modes=64)).modes.reshape(64, -1)
    held = np.sum((values.reshape(len(values), -1) @ modes.T) ** 2)
    assert held / np.sum(singular[:64] ** 2) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("cut", "rows", "columns", "exact"),
    [
        ({"modes": 5}, 2000, 300, True),
        ({"energy": 0.95}, 3 * 10**6, 1000, True),
        ({"modes": 3000}, 7518, 6000, True),
        ({"modes": 200}, 7518, 6000, False),
        ({"modes": 10}, 3 * 10**6, 4000, False),
        ({"energy": 0.95}, 3 * 10**6, 20_000, False),
        ({"svht": True}, 3 * 10**6, 20_000, True),
    ],
)
def test_auto_is_exact_for_a_short_side_that_is_near_the_rank(cut, rows, columns, exact):
    assert plan(PodSettings(**cut), rows, columns).exact == exact


def test_auto_logs_its_choice_and_keeps_to_it(caplog):
    with caplog.at_level(logging.INFO, "towerwake"):
        basis = decompose([snapshots(wake_like((100, 120)))], PodSettings(modes=3))
    assert "the method is exact, as a matrix of 200 × 120 is small" in caplog.text
    assert len(basis.spectrum) == 120


def test_a_small_matrix_is_read_once():
    class Counted:
        values, reads = wake_like((400, 150)).astype(np.float32), 0
        shape = values.shape

        def __getitem__(self, key):
            self.reads += self.values[key].size
            return self.values[key]

    data = replace(snapshots(Counted.values), fluctuation=Counted())
    decompose([data], PodSettings(method="randomized", energy=0.9))
    assert data.fluctuation.reads == Counted.values.size


def test_a_clients_workers_add_their_sums_in_pairs_and_send_back_one():
    class Client:
        def compute(self, graph, sync):
            self.results, self.inputs = len(graph), get_deps(dict(graph[0].dask))[0].values()
            return dask.compute(*graph, scheduler="sync")

    client = Client()
    total = Workers(11, client).total([partial(np.full, 3, float(n)) for n in range(11)])
    assert_allclose(total, 55)
    assert (client.results, max(map(len, client.inputs))) == (1, 2)


def test_a_steady_flow_is_refused():
    with pytest.raises(DataError, match="test: the velocity does not change"):
        decompose([snapshots(np.zeros((10, 2, 5)))])

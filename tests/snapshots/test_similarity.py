"""Slices with their own wind speed, diameter and grid."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import model_of, snakemake
from towerwake import (
    SyntheticWake,
    ingest_case,
    learn,
    load_config,
    open_fit,
    open_snapshots,
    validate,
)
from towerwake.stores.layout import Layout

WAKE = SyntheticWake(nx=16, ny=9, steps=128, modes=4, heights=(0.0, 10.0))
UPPER = replace(WAKE, wind_speed=15.2, diameter=4.0, heights=(0.0, 8.0))  # the same in diameters


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """The upper slice is the same wake behind a tower of 4 m in a wind of 15.2 m/s."""
    folder = tmp_path_factory.mktemp("similar")
    case = WAKE.write(folder, "lower")
    upper = UPPER.write(folder, "upper")["slices"][1]
    case["slices"][1] = upper | {"z": 10.0, "wind_speed": 15.2, "diameter": 4.0}
    return {"cases": [case], "pod": {"modes": WAKE.modes}}


def test_similar_slices_give_the_model_of_equal_ones(config):
    wake, equal = learn(config)[19].wake, model_of(WAKE)
    for name in ("points", "mean", "variance"):
        assert_allclose(getattr(wake, name), getattr(equal, name), atol=1e-5)
    assert_allclose(wake.origin.speeds, [19, 15.2])
    assert_allclose(wake.origin.diameters, [5, 4])
    assert np.diff(wake.origin.span) == pytest.approx(10 * np.log(5 / 4))  # ∫dz/(5 − z/10)
    check = validate(wake, ingest_case(load_config(config).cases[0]), plane=False)
    assert check.errors["tke"].error < 0.1


def test_slices_on_different_grids_are_compared_in_diameters(config, tmp_path):
    finer = replace(UPPER, nx=31, ny=17).write(tmp_path)["slices"][1]
    case = config["cases"][0]
    slices = [case["slices"][0], case["slices"][1] | {"path": finer["path"]}]
    wake, equal = learn(config | {"cases": [case | {"slices": slices}]})[19].wake, model_of(WAKE)
    assert_allclose(wake.points, equal.points)
    assert_allclose(wake.mean, equal.mean, atol=1e-5)


def test_the_workflow_scales_alike_and_stores_snapshots_as_recorded(config, tmp_path):
    snakemake(tmp_path, config, "results/fits/lower.zarr")
    layout, wake = Layout(str(tmp_path / "results")), learn(config)[19].wake
    stored = open_fit(layout.fit("lower"))
    assert_allclose(stored.covariance, wake.covariance, atol=1e-4 * wake.covariance.max())
    assert stored.origin.diameter_ratios == (1, 0.8)
    upper = open_snapshots(layout.snapshots("lower", "z10"))
    assert upper.points[:, 0].max() == pytest.approx(8 * 4.0)
    assert upper.mean[0].max() == pytest.approx(15.2, rel=0.01)

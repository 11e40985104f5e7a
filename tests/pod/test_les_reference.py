"""The workflow on all six LES slices, against the data's published reference values."""

import numpy as np
import pytest
import scipy.linalg
import xarray as xr
from numpy.testing import assert_allclose

from support import LES_HEIGHTS, SHARED
from towerwake.config import PodSettings
from towerwake.model.store import open_model
from towerwake.pod.decompose import decompose
from towerwake.snapshots.matrix import open_snapshots


def test_global_basis(les):
    basis = xr.open_zarr(les.pod("les"))
    assert basis.modes.dims == ("mode", "component", "point")
    assert basis.sizes["mode"] == 735
    assert_allclose(basis.energy_fraction[:5], [0.2193, 0.2141, 0.0153, 0.0141, 0.0123], atol=6e-5)


def test_strouhal_number_and_leading_correlation(les):
    wake = open_model(les.model("19")).wake
    assert wake.shedding.strouhal == pytest.approx(0.222, rel=0.005)
    separations, reference = np.array(LES_HEIGHTS[1:]) / 5, [0.99, 0.98, 0.95, 0.91, 0.91]
    assert_allclose(wake.measured.separations[:5], separations)
    assert_allclose(wake.measured.values[0, :5], reference, atol=0.005)
    assert_allclose(wake.mode_correlation(separations)[0], reference, atol=0.025)


def test_randomized_basis_of_one_slice_misses_under_a_thousandth_of_lapacks_energy(les):
    basis = decompose(
        [open_snapshots(les.snapshots("les", "z0"))], PodSettings(method="randomized")
    )
    assert basis.rank == 427
    field = xr.open_dataset(SHARED / "les" / "les_z0.nc").to_dataarray("component")
    at = {name: xr.DataArray(values) for name, values in zip("xy", basis.points.T, strict=True)}
    matrix = field.sel(at).transpose("time", ...).values.reshape(1000, -1)
    matrix -= matrix.mean(axis=0)
    held = np.sum((matrix @ (basis.modes * np.sqrt(basis.weights)).reshape(427, -1).T) ** 2)
    assert 0 < 1 + 1e-6 - held / np.sum(scipy.linalg.svdvals(matrix)[:427] ** 2) < 1e-3

import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from support import snakemake


def test_adding_formats_redoes_nothing_else(tmp_path, write_turbsim, read_bts):
    axes = 0.5 * np.arange(16), np.linspace(-20, 20, 3), np.linspace(0, 100, 3)
    write_turbsim(tmp_path / "my wind" / "s0.bts", lambda t, y, z: (19, 0.1 * y, 0), *axes)
    output = {"z": [40, 50], "duration": 8, "dt": 0.1, "realisations": 1, "formats": ["bts"]}
    config = {"wake": "storm-regular", "tower": {"diameter": 5}, "wind": {"speeds": 19}}
    config["output"] = {**output, "ambient": "my wind/s{index}.bts"}
    said = snakemake(tmp_path, config, "exports").stdout
    size = (tmp_path / "results/exports/u19/r0000.bts").stat().st_size
    assert float(re.search(r"exports will take about (\S+) MB", said)[1]) == pytest.approx(
        size / 1e6, 0.02
    )
    files = (f for f in (tmp_path / "results").rglob("*") if f.is_file() and "runs" not in f.parts)
    before = {file: file.stat().st_mtime_ns for file in files}

    config["output"] |= {"formats": ["bts", "hawc2", "netcdf", "vtk"], "vtk": {"stride": 40}}
    snakemake(tmp_path, config, "exports")
    assert {file: file.stat().st_mtime_ns for file in before} == before
    folder = tmp_path / "results" / "exports" / "u19"
    assert {file.name.removeprefix("r0000") for file in folder.iterdir()} == {
        *(".bts", "_InflowWind.dat", ".nc", ".pvd", "_vtk"),
        *(".htc", "_u.bin", "_v.bin", "_w.bin", "_InflowWind_boxes.dat"),
    }
    assert len(list(folder.glob("r0000_vtk/*.vtr"))) == 2
    wake = xr.open_zarr(tmp_path / "results/realisations/u19/r0000.zarr").isel(x=0)
    assert_allclose(read_bts(folder / "r0000.bts").v, wake.v + 0.1 * wake.y, atol=1e-3)

"""The records of a long tower that blade.py, driven.py and planning.py score models on.

A record is a folder of planes z{height}.nc and a curtain.nc, which holds the same stretch of time
at 40 heights, for a 5 m tower in 19 m/s at z = 250 m. Without any, a synthetic wake stands in.
"""

import argparse
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from towerwake import SyntheticWake, realise
from towerwake.base.arrays import Array
from towerwake.config import Sampling, WindProfile
from towerwake.model.tower import TowerModel
from towerwake.validation.blade import BLADE_HEIGHTS, measure_moment, moment_errors, moment_weights

SPEED, DIAMETER, REFERENCE_HEIGHT = 19.0, 5.0, 250.0
SHEDDING = 0.809  # Hz
RUNS = 6
BLADE_ROOTS = (4, 8, 12)  # the first height of each blade
SEPARATIONS = (1, 2, 4, 6, 8, 12, 16, 20)  # in heights, of the correlation


@dataclass(frozen=True)
class BladeErrors:
    """RMS errors over the strong probes. All but the correlation's are relative."""

    deviation: float
    fatigue_range: float
    bands: float
    correlation: float
    band_ratios: Array  # (band,) the mean amplitude over the record's


@dataclass(frozen=True)
class Record:
    folder: Path
    shear_exponent: float = 0.0

    @property
    def heights(self) -> list[float]:
        return sorted(float(file.stem[1:]) for file in self.folder.glob("z*.nc"))

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def wind(self) -> WindProfile:
        return WindProfile(reference_height=REFERENCE_HEIGHT, shear_exponent=self.shear_exponent)

    def case(self, heights: list[float] | None = None, **keys: Any) -> dict[str, Any]:
        """The entry for `cases`, of all planes or of some."""
        slices = [
            {
                "z": z,
                "path": str(self.folder / f"z{z:g}.nc"),
                "wind_speed": SPEED * (z / REFERENCE_HEIGHT) ** self.shear_exponent,
            }
            for z in heights or self.heights
        ]
        return {"name": "tower", "wind_speed": SPEED, "diameter": DIAMETER, "slices": slices} | keys

    def score(
        self, model: TowerModel, seed: int = 0, times: slice = slice(None), runs: int = RUNS
    ) -> BladeErrors:
        """The blade check of realisations against the curtain, or against some of its times."""
        curtain = xr.load_dataset(self.folder / "curtain.nc").isel(time=times)
        dt = float(curtain.time.diff("time").mean())
        axes = {name: curtain[name].values.tolist() for name in "xyz"}
        sampling = Sampling(**axes, dt=dt, duration=dt * curtain.sizes["time"])
        made = (velocity(realise(model, sampling, seed, index)) for index in range(runs))
        return blade_check(made, velocity(curtain), dt, SHEDDING)


def blade_check(made: Iterable[Array], record: Array, dt: float, shedding: float) -> BladeErrors:
    """Compare realisations with a record on a curtain of evenly spaced heights.

    Each is (u and v, time, z, y, x) in m/s. Three blades are pooled, and the correlation is that of
    v at the middle y and x, pooled over all pairs of heights at each separation.
    """
    sources = list(made), [record]
    found, wanted = (measure_moment(blades(each), dt, shedding) for each in sources)
    errors = moment_errors(found, wanted)
    correlations = [_correlation(each) for each in sources]
    deviation, fatigue_range, bands, correlation = (
        float(np.sqrt(np.mean(each**2))) for each in (*errors, np.subtract(*correlations))
    )
    return BladeErrors(deviation, fatigue_range, bands, correlation, 1 + errors[2].mean(axis=1))


def blades(curtains: Iterable[Array]) -> Iterable[Array]:
    """(u and v, y, x, time) moments. A short curtain has one blade, over all of its heights."""
    for curtain in curtains:
        heights = min(BLADE_HEIGHTS, curtain.shape[2])
        weights = moment_weights(np.linspace(0, 1, heights))
        for root in BLADE_ROOTS if heights == BLADE_HEIGHTS else [0]:
            yield np.einsum("ctzyx,z->cyxt", curtain[:, :, root : root + heights], weights)


def _correlation(curtains: Iterable[Array]) -> Array:
    lateral = (each[1, :, :, each.shape[3] // 2, each.shape[4] // 2] for each in curtains)
    matrix = np.mean([np.corrcoef(each.T) for each in lateral], axis=0)
    return np.array([matrix.diagonal(k).mean() for k in SEPARATIONS])


def velocity(data: xr.Dataset) -> np.ndarray:
    return np.array([data[name].transpose("time", "z", "y", "x") for name in "uv"])


def parse_options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=RUNS, help="realisations that are pooled")
    parser.add_argument("--figure", type=Path, help="where blade.py draws the cells in shear")
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    options = parser.parse_args()
    logging.getLogger("towerwake").setLevel(logging.ERROR)
    if options.folder and not (options.folder / "uniform" / "curtain.nc").is_file():
        parser.error(f"{options.folder}: holds no uniform/curtain.nc")
    return options


def synthetic_record(folder: Path, tiny: bool, peak_width: float = 0.01, seed: int = 0) -> Record:
    """A made-up wake, with planes and a curtain like those of the LES."""
    (folder := folder / "synthetic").mkdir(parents=True)
    heights, steps = 2.5 * np.arange(40), 256 if tiny else 1000
    wake = SyntheticWake(
        heights=tuple(heights),
        steps=steps,
        step=1 / 3,
        strouhal=0.21,
        modes=6,
        peak_width=peak_width,
        seed=seed,
    )
    field = xr.DataArray(
        [wake.velocity(level) for level in range(len(heights))],
        {"z": heights, "time": wake.dt * np.arange(steps), "c": [*"uvw"], "y": wake.y, "x": wake.x},
    ).to_dataset("c")
    for z in (0, 2.5, 7.5, 15, 25, 50):
        field.sel(z=z, drop=True).to_netcdf(folder / f"z{z:g}.nc")
    curtain = field.sel(x=[10, 15, 20], y=np.linspace(-5, 5, 5), method="nearest")
    curtain.to_netcdf(folder / "curtain.nc")
    return Record(folder)


def cells(errors: BladeErrors) -> list[str]:
    shares = (errors.deviation, errors.fatigue_range, errors.bands)
    return [*(f"{100 * share:.1f} %" for share in shares), f"{errors.correlation:.3f}"]


COLUMNS = ["Standard deviation", "Fatigue range", "Band amplitude", "Correlation"]

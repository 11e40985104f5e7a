"""The records of a long tower that blade.py, driven.py and planning.py score models on.

A record is a folder of planes z{height}.nc and a curtain.nc, which holds the same stretch of time
at 40 heights, for a 5 m tower in 19 m/s at z = 250 m. Without any, a synthetic wake stands in.
"""

import argparse
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from towerwake import SyntheticWake, realise
from towerwake.config import Sampling, WindProfile
from towerwake.model.tower import TowerModel
from towerwake.validation.blade import BladeErrors, blade_check

SPEED, DIAMETER, REFERENCE_HEIGHT = 19.0, 5.0, 250.0
SHEDDING = 0.809  # Hz
RUNS = 6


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

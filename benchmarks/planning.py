"""What a blade's moment needs of the CFD: its length, its slices, its time step and its domain.

FOLDER holds the record uniform/, which long_tower.py describes, and perhaps wide/mean.nc, which is
the mean of the same flow in a domain three times as wide. Prints Markdown tables.
"""

import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from harness import print_table
from long_tower import (
    COLUMNS,
    DIAMETER,
    SHEDDING,
    SPEED,
    Record,
    blade_check,
    cells,
    parse_options,
    synthetic_record,
    velocity,
)

from towerwake import learn
from towerwake.model.tower import TowerModel

RUNS = 12
WIDE_STROUHAL = 0.185
LAYOUTS = [  # heights in m; those that a record lacks are left out
    [0],
    [0, 1.25, 3.75],
    [0, 1.25, 3.75, 8.75],
    [0, 25, 50],
    [0, 3.75, 15, 37.5],
    [0, 1.25, 3.75, 8.75, 15, 25, 37.5, 50],
]


class Study:
    """Models of one record, each from a part of it."""

    def __init__(self, record: Record, options: Namespace) -> None:
        self.record, self.seed, self.tiny = record, options.seed, options.tiny
        curtain = xr.load_dataset(record.folder / "curtain.nc")
        self.curtain, self.dt = velocity(curtain), float(curtain.time.diff("time").mean())

    def model(self, heights: list[float] | None = None, **keys: Any) -> TowerModel:
        return learn({"cases": [self.record.case(heights, **keys)]})[SPEED]

    def errors(self, model: TowerModel, times: slice = slice(None)) -> list[str]:
        return cells(self.record.score(model, self.seed, times, 1 if self.tiny else RUNS))

    def some(self, choices: list[Any]) -> list[Any]:
        return choices[-1:] if self.tiny else choices


def length(study: Study) -> None:
    half, rows = study.curtain.shape[1] // 2, []
    for count in study.some([half // 4, half // 2, half]):
        periods = f"{count * study.dt * SHEDDING:.0f}"
        own = blade_check([study.curtain[:, :count]], study.curtain[:, half:], study.dt, SHEDDING)
        rows.append(
            [periods, "The model", *study.errors(study.model(stop=count), slice(half, None))]
        )
        rows.append([periods, "The CFD itself", *cells(own)])
    print("Learnt from the start of the record, and scored on the second half of the curtain:\n")
    print_table(["Periods", "Source", *COLUMNS], rows)


def slices(study: Study) -> None:
    rows = []
    for layout in study.some(LAYOUTS):
        heights = [z for z in layout if z in study.record.heights]
        named = ", ".join(f"{z / DIAMETER:g}" for z in heights)
        rows.append([named, *study.errors(study.model(heights))])
    print("Learnt from some planes, and scored on the curtain:\n")
    print_table(["Slices at z/D", *COLUMNS], rows)


def time_step(study: Study) -> None:
    rows = [
        [f"{1 / (SHEDDING * study.dt * stride):.1f}", *study.errors(study.model(stride=stride))]
        for stride in study.some([1, 2, 3, 4])
    ]
    print("Learnt from every snapshot or from fewer, and scored on the curtain:\n")
    print_table(["Snapshots in a period", *COLUMNS], rows)


def domain(study: Study, wide: Path) -> None:
    mean = xr.load_dataset(wide).u.sel(x=slice(2 * DIAMETER, 3 * DIAMETER))
    beside = float(mean.sel(y=[-2 * DIAMETER, 2 * DIAMETER]).mean()) / SPEED
    rows = [["The wide domain", "", f"{beside:.3f}", f"{WIDE_STROUHAL:.3f}"]]
    for blockage in ("none", "auto"):
        wake = study.model(blockage=blockage).wake
        x, y = wake.points.T
        speed = wake.mean[0, np.isclose(np.abs(y), 2) & (np.abs(x - 2.5) < 0.51)].mean()
        numbers = wake.origin.blockage, speed, wake.shedding.strouhal
        rows.append([f"`blockage: {blockage}`", *(f"{each:.3f}" for each in numbers)])
    print_table(["Model", "Divided by", "u/U beside the wake", "Strouhal number"], rows)


def main(scratch: Path) -> None:
    options = parse_options(__doc__)
    if not (folder := options.folder):
        print("No FOLDER was given, so a synthetic wake stands in for the LES.\n")
    study = Study(
        Record(folder / "uniform") if folder else synthetic_record(scratch, options.tiny), options
    )
    for question in (length, slices, time_step):
        question(study)
    if folder and (folder / "wide" / "mean.nc").is_file():
        domain(study, folder / "wide" / "mean.nc")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

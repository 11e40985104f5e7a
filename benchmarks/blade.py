"""How close a blade's moment in realisations comes to that in the LES of a long tower.

FOLDER holds the records uniform/ and shear/, which long_tower.py describes.
"""

import tempfile
from pathlib import Path

import xarray as xr
from harness import print_table
from long_tower import (
    COLUMNS,
    SHEDDING,
    SPEED,
    BladeErrors,
    Record,
    blade_check,
    cells,
    parse_options,
    synthetic_record,
    velocity,
)
from scipy.signal import welch

from towerwake import build_model, learn, realise
from towerwake.config import Sampling
from towerwake.model.tower import TowerModel


def row(learnt: str, scored: str, errors: BladeErrors) -> list[str]:
    return [learnt, scored, *cells(errors), " ".join(f"{r:.2f}" for r in errors.band_ratios)]


def halves(record: Record, seed: int, runs: int) -> list[list[str]]:
    """Each half as a model of the other, and as it is."""
    curtain = xr.load_dataset(record.folder / "curtain.nc")
    middle, dt, rows = curtain.sizes["time"] // 2, float(curtain.time.diff("time").mean()), []
    first, second = slice(middle), slice(middle, None)
    for name, own, other in (("first", first, second), ("second", second, first)):
        case = record.case(skip=own.start or 0, stop=own.stop)
        errors = record.score(learn({"cases": [case]})[SPEED], seed, other, runs)
        rows.append(row(f"{record.name}, {name} half", "the other half", errors))
        made, wanted = (velocity(curtain.isel(time=each)) for each in (own, other))
        rows.append(
            row("that half itself", "the other half", blade_check([made], wanted, dt, SHEDDING))
        )
    return rows


def draw_cells(record: Record, model: TowerModel, seed: int, path: Path) -> None:
    """The spectrum of v at each height, at y = 0 and x/D = 3, in the LES and in realisations."""
    from matplotlib.figure import Figure

    curtain = xr.load_dataset(record.folder / "curtain.nc").sel(x=[15.0], y=[0.0])
    dt, z = float(curtain.time.diff("time").mean()), curtain.z.values
    sampling = Sampling(x=[15], y=[0], z=z.tolist(), dt=dt, duration=dt * curtain.sizes["time"])
    fields = {"LES": curtain} | {
        f"Realisation {n}": realise(model, sampling, seed, n) for n in (1, 2)
    }
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (name, field) in zip(figure.subplots(1, 3, sharey=True), fields.items(), strict=True):
        frequency, power = welch(field.v.values[..., 0, 0], 1 / dt, nperseg=400, nfft=4096, axis=0)
        image = axes.pcolormesh(frequency, z, (power / power.max(axis=0)).T, cmap="Blues")
        axes.plot(frequency[power.argmax(axis=0)], z, ".", color="tab:orange", ms=4, label="Peak")
        own = model.wake.shedding.strouhal * model.levels(z).rate
        axes.plot(own, z, "k--", linewidth=1, label="St·U/D")
        axes.set(title=name, xlabel="Frequency (Hz)", xlim=(0.55, 1.05))
    figure.axes[0].set_ylabel("Height (m)")
    figure.axes[0].legend(loc="upper left")
    figure.colorbar(image, label="Power of v over its peak")
    figure.savefig(path, dpi=100)


def main(scratch: Path) -> None:
    options = parse_options(__doc__)
    seed, runs, rows = options.seed, 1 if options.tiny else options.runs, []
    checks = {}
    if options.folder:
        uniform, shear = Record(options.folder / "uniform"), Record(options.folder / "shear", 1.0)
        checks = {uniform: [uniform, shear], shear: [shear]}
    else:
        print("No FOLDER was given, so only a synthetic wake is scored.\n")
    for learnt, targets in checks.items():
        wake = learn({"cases": [learnt.case()]})[SPEED].wake
        for target in targets:
            model = build_model([wake], SPEED, wind=target.wind)
            rows.append(row(learnt.name, target.name, target.score(model, seed, runs=runs)))
            if options.figure and learnt != target:
                draw_cells(target, model, seed, options.figure)
    if options.folder:
        rows += halves(uniform, seed, runs)
    for width in (0.15,) if options.tiny else (0.05, 0.15, 0.4):
        own, later = (
            synthetic_record(scratch / f"{width}-{n}", options.tiny, width, n) for n in range(2)
        )
        errors = later.score(learn({"cases": [own.case()]})[SPEED], seed, runs=runs)
        rows.append(row(f"a synthetic peak {width:.0%} wide", "another record of it", errors))
    print_table(["Learnt from", "Scored on", *COLUMNS, "Mean ratio in each band"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

"""The errors of the move between regimes and of the continued wake, and the loads in both wakes.

FOLDER holds the record uniform/ of long_tower.py, with regimes/ beside it. Without it, only the
loads are drawn, into the file that `--figure` names.
"""

from pathlib import Path

import numpy as np
import xarray as xr
from harness import print_table
from long_tower import DIAMETER, SPEED, Record, parse_options
from matplotlib.figure import Figure

import towerwake as tw
from towerwake.config import Sampling, Tower, WindProfile
from towerwake.model.rescale import recirculation_length
from towerwake.stores.wakes import BUILT_IN

TURBINE, STORM = "IEA-15-240-RWT", (35.0, 50.0)  # m/s


def learnt(record: Record, **keys) -> tw.WakeModel:
    case = record.case(blockage="auto") | keys
    return tw.learn({"cases": [case], "pod": {"modes": 60}})[SPEED].wake


def errors(model: tw.TowerModel, record: Record, x: tuple[float, float], blockage: float) -> list:
    """RMS over |y/D| ≤ 1: of the mean u over U, and relative of the standard deviations."""
    window = {"x": slice(*(DIAMETER * (np.add(x, [-0.01, 0.01])))), "y": slice(-5.01, 5.01)}
    planes = [xr.load_dataset(file).sel(window) for file in record.folder.glob("z*.nc")]
    wanted = xr.concat(planes, "z") / blockage
    axes = {name: wanted[name].values.tolist() for name in "xy"}
    found = tw.realise(model, Sampling(**axes, z=[0, 20, 40, 60], duration=400, dt=0.06))
    mean = (found.u.mean(["time", "z"]).values - wanted.u.mean(["time", "z"]).values) / SPEED
    stds = [
        found[c].std("time").mean("z").values / wanted[c].std("time").mean("z").values - 1
        for c in "uv"
    ]
    return [float(np.sqrt(np.mean(each**2))) for each in (mean, *stds)]


def moved_errors(wake: tw.WakeModel, target: Record) -> dict[str, list]:
    """The errors against another record at 1.5 to 4 D, before and after a move to its regime."""
    other = learnt(target)
    regime = {"strouhal": other.shedding.strouhal, "recirculation": recirculation_length(other)}
    towers = {"as it is": Tower(), "moved": Tower(regime=regime)}
    return {
        name: errors(tw.build_model([wake], SPEED, tower), target, (1.5, 4), other.origin.blockage)
        for name, tower in towers.items()
    }


def continued_errors(record: Record) -> list:
    """The errors at 5.5 to 7 D of a model that saw nothing beyond 4.5 D."""
    wake = learnt(record, blockage="none", crop={"x": [-5, 4.51 * DIAMETER]})
    return errors(tw.build_model([wake], SPEED), record, (5.5, 7), 1.0)


def draw_loads(path: Path | None, strouhal: np.ndarray, runs: int, duration: float) -> None:
    """The root's fatigue loads of a blade that hangs in the wake, at yaw 180° and pitch 90°."""
    turbine, figure = tw.load_turbine(TURBINE), Figure((9, 3.4), layout="constrained")
    wind = WindProfile(reference_height=turbine.hub_height, shear_exponent=0.11)
    panels, rows = dict(zip(("flap", "edge"), figure.subplots(1, 2), strict=True)), []
    for name, colour in zip(BUILT_IN, ("C3", "C0"), strict=True):
        cases = tw.open_wake(name)[:1]
        for speed, style in zip(STORM, ("--", "-"), strict=True):
            loads = np.zeros((len(strouhal), 2, runs))
            for n, each in enumerate(strouhal):
                tower = Tower(**turbine.tower.model_dump() | {"regime": {"strouhal": each}})
                model = tw.build_model(cases, speed, tower, wind)
                for index in range(runs):
                    found = tw.blade_loads(turbine, model, duration=duration, dt=0.05, index=index)
                    loads[n, :, index] = [tw.equivalent_load(found[c], 0.05, 10) for c in panels]
            curves = np.mean(loads**10, axis=2).T ** 0.1 / 1e6
            for axes, curve in zip(panels.values(), curves, strict=True):
                axes.plot(strouhal, curve, style, color=colour, label=f"{name}, {speed:g} m/s")
            rows.append([name, f"{speed:g}", *(f"{c.min():.1f} to {c.max():.1f}" for c in curves)])
    for channel, axes in panels.items():
        axes.set(xlabel="Strouhal number", ylabel=f"{channel}wise DEL (MN·m)", ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    print_table(["Wake", "m/s", "Flapwise DEL (MN·m)", "Edgewise"], rows)
    if path:
        figure.savefig(path, dpi=110)


def main() -> None:
    options = parse_options(__doc__)
    if folder := options.folder:
        uniform, other = Record(folder / "uniform"), Record(folder.parent / "regimes/transcritical")
        found = moved_errors(learnt(uniform), other) | {"continued": continued_errors(uniform)}
        rows = [[k, f"{e[0]:.3f} U", f"{e[1]:.1%}", f"{e[2]:.1%}"] for k, e in found.items()]
        print_table(["Wake", "Mean u", "Standard deviation of u", "Of v"], rows)
    if options.tiny:
        draw_loads(options.figure, np.array([0.24]), 1, 20)
    elif options.figure or not folder:
        draw_loads(options.figure, np.linspace(0.18, 0.3, 13), options.runs, 600)


if __name__ == "__main__":
    main()

"""The blade's fatigue load in exports that follow it, beside that straight from the model."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from harness import is_tiny, les_study, verdict

import towerwake as tw
from towerwake.cli import WORKFLOW
from towerwake.config import Sampling
from towerwake.load_math.fatigue import EXPONENTS, damage_rate, equivalent_range
from towerwake.turbine.defaults import with_turbine

DECK = WORKFLOW.parent / "shared" / "data" / "public" / "nrel5mw" / "parked.fst"
SPEED = 35.0


def fatigue(moment: xr.DataArray) -> float:
    """The damage-equivalent range at m = 10 and 1 Hz."""
    rate = damage_rate(moment.to_numpy(), float(moment.time[1]))
    return float(equivalent_range(rate)[EXPONENTS == 10].item())


def compare(turbine: str, seeds: int, duration: float, folder: Path) -> None:
    wind, output = (
        {"speeds": SPEED, "shear_exponent": 0.14},
        {"duration": duration, "formats": "bts"},
    )
    config = {"cases": les_study()["cases"], "turbine": turbine, "wind": wind, "output": output}
    study, blade = with_turbine(tw.load_config(config)), tw.load_turbine(turbine)
    model, y = tw.learn(study)[SPEED], np.array(study.output.axis("y"))
    # Only the columns near the blade are written. They hold what they would in the whole file.
    near = {"y": y[np.abs(y) < 7].tolist()}
    sampling = Sampling(**study.output.sampling.model_dump() | near)
    ranges = np.empty((seeds, 2, 2, 2))
    for seed in range(seeds):
        tw.export_realisation(model, folder / "a.bts", sampling=sampling, seed=seed)
        for source, flexible in np.ndindex(2, 2):
            wind = [folder / "a.bts", model][source]
            loads = tw.blade_loads(
                blade, wind, flexible=bool(flexible), duration=duration, seed=seed
            )
            ranges[seed, source, flexible] = [fatigue(loads[name]) for name in ("flap", "edge")]
    print(f"{blade.name} at {SPEED:g} m/s: {seeds} seeds of {duration:g} s")
    exported, direct = ranges.mean(axis=0)
    worst = np.abs(ranges[:, 0] / ranges[:, 1] - 1).max(axis=0)
    for at in np.ndindex(2, 2):
        ratio = exported[at] / direct[at]
        name = f"{('rigid', 'flexible')[at[0]]} {('flap', 'edge')[at[1]]}"
        print(f"  {name}: exports over model {ratio:.3f}; the worst seed is {worst[at]:.1%} off")
    verdict("largest difference, %", 100 * np.abs(exported / direct - 1).max(), most=2)


def main() -> None:
    seeds, duration = (2, 10) if is_tiny(__doc__) else (10, 600)
    logging.getLogger("towerwake").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        for turbine in ["IEA-15-240-RWT", *[str(DECK)] * DECK.exists()]:
            compare(turbine, seeds, duration, Path(name))


if __name__ == "__main__":
    main()

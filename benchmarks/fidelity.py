"""How close the defaults and the thesis's method come to the LES. Prints Markdown tables.

FOLDER holds slices named les_z{height}.nc, of a 5 m tower in 19 m/s.
"""

import argparse
from pathlib import Path

from harness import print_table

from towerwake.config import Case, Config, load_config
from towerwake.model.fit import fit
from towerwake.model.wake import WakeModel
from towerwake.pod.basis import Basis
from towerwake.pod.decompose import decompose
from towerwake.snapshots.matrix import Snapshots
from towerwake.study import ingest_case
from towerwake.validation.check import validate
from towerwake.validation.heldout import excerpt, halves, hold_out
from towerwake.validation.scores import METRICS
from towerwake.validation.sites import choose_sites

ROOT = Path(__file__).parents[1]
OTHER_SITES = (1.5, 4.0, 6.0), [-1.375 + 0.25 * n for n in range(12)]  # x/D and y/D
HELD_OUT = ("tke", "der_4", "der_10", "kurtosis", "band_power", "correlation")


def learn(case: Case, slices: list[Snapshots], basis: Basis, config: Config) -> WakeModel:
    return fit(case, slices, basis, config.correlation, config.synthesis)


def fidelity(case: Case, slices: list[Snapshots], defaults: Config, seed: int) -> None:
    basis = decompose(slices, defaults.pod)
    methods = load_config(ROOT / "config/examples/thesis.yaml"), defaults
    thesis, ours = (
        validate(
            learn(case, slices, basis, each),
            slices,
            seed,
            held_out=True,
            correlation=each.correlation,
            synthesis=each.synthesis,
        )
        for each in methods
    )
    assert thesis.held_out is not None
    assert ours.held_out is not None
    columns = {
        "Held out: the thesis": thesis.held_out.model,
        "Held out: the defaults": ours.held_out.model,
        "Half against half": ours.held_out.learnt,
        "Learnt: the thesis": thesis.errors,
        "Learnt: the defaults": ours.errors,
    }
    rows = [
        [metric.name, *(metric.text(column[key].error) for column in columns.values())]
        for key, metric in METRICS.items()
        if all(key in column for column in columns.values())
    ]
    print_table(["Metric", *columns], rows)


def held_out(case: Case, slices: list[Snapshots], defaults: Config, seed: int) -> None:
    first, second = halves(slices)
    rows = []
    for name, learnt, unseen in (("first half", first, second), ("second half", second, first)):
        wake = learn(case, learnt, decompose(learnt, defaults.pod), defaults)
        for where, choice in (("standard", ()), ("other", OTHER_SITES)):
            found = hold_out(wake, learnt, unseen, choose_sites(wake.points, *choice), seed)
            rows.append([name, where, *(f"{found.ratio(key):.2f}" for key in HELD_OUT)])
    print("The error on the other half, over that of the half that was learnt from:\n")
    print_table(["Learnt from", "Probes", *(METRICS[key].name for key in HELD_OUT)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "data", metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tiny", action="store_true", help="two slices and 128 snapshots")
    options = parser.parse_args()
    files = sorted(options.folder.glob("les_z*.nc"))[: 2 if options.tiny else None]
    if len(files) < 2:
        parser.error(f"{options.folder}: needs at least two files named les_z{{height}}.nc")
    planes = [{"z": float(file.stem.removeprefix("les_z")), "path": str(file)} for file in files]
    defaults = load_config(
        {"cases": [{"name": "les", "wind_speed": 19, "diameter": 5, "slices": planes}]}
    )
    (case,) = defaults.cases
    slices = ingest_case(case)
    if options.tiny:
        slices = [excerpt(each, slice(128)) for each in slices]
    print(f"{len(slices)} slices of {slices[0].count} snapshots, from {options.folder}\n")
    fidelity(case, slices, defaults, options.seed)
    held_out(case, slices, defaults, options.seed)


if __name__ == "__main__":
    main()

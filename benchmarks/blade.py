"""How close a blade's moment in realisations comes to that in the LES of a long tower.

FOLDER holds the records uniform/ and shear/, which long_tower.py describes.
"""

import tempfile
from pathlib import Path

from harness import print_table
from long_tower import COLUMNS, RUNS, SPEED, Record, cells, parse_options, synthetic_record

from towerwake import build_model, learn


def main(scratch: Path) -> None:
    options = parse_options(__doc__)
    if options.folder:
        uniform, shear = Record(options.folder / "uniform"), Record(options.folder / "shear", 1.0)
        checks = {uniform: [uniform, shear], shear: [shear]}
    else:
        synthetic = synthetic_record(scratch, options.tiny)
        checks = {synthetic: [synthetic]}
    rows = []
    for learnt, targets in checks.items():
        wake = learn({"cases": [learnt.case()]})[SPEED].wake
        for target in targets:
            model = build_model([wake], SPEED, wind=target.wind)
            errors = target.score(model, options.seed, runs=1 if options.tiny else RUNS)
            ratios = " ".join(f"{ratio:.2f}" for ratio in errors.band_ratios)
            rows.append([learnt.name, target.name, *cells(errors), ratios])
    print_table(["Learnt from", "Scored on", *COLUMNS, "Mean ratio in each band"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

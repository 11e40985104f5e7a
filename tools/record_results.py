"""Record what this release makes of its model fixtures, for later releases to reproduce.

Run it once for each new format version, after `make_fixtures.py`, as
`python tools/record_results.py tests/fixtures/format-N`. It uses the public API alone.
"""

import gzip
import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import towerwake as tw
from towerwake.config import Sampling, Tower, WindProfile

# Points near the wall, between nodes, in the fade and beyond it.
SAMPLING = {"x": [4, 14.2], "y": [-13, -1.7, 0, 4, 40], "z": [40, 41, 52], "duration": 20}
POINTS = [[14.2, -1.7, 40], [9, 3, 41.1], [20, -13, 47.3], [15, 40, 50], [12, 0.4, 52]]
SITE = {
    "speed": 22.0,
    "tower": {"diameter": [{"z": 0, "diameter": 6}, {"z": 60, "diameter": 4.5}], "top": 60},
    "wind": {"reference_height": 50, "shear_exponent": 0.14},
}
STEPS_BEFORE, STEPS_AFTER = 40, 700  # the steps after cross a join of two blocks


def models(fixtures: Path, folder: Path) -> dict:
    """Each model fixture, and the fit fixture behind a tapered tower in shear."""
    for archive in [*fixtures.glob("model*.zip"), fixtures / "fit.zarr.zip"]:
        shutil.unpack_archive(archive, folder / archive.stem)
    found = {path.stem: tw.open_model(path) for path in sorted(folder.glob("model*"))}
    site = SITE["speed"], Tower(**SITE["tower"]), WindProfile(**SITE["wind"])
    return {**found, "fit": tw.build_model([tw.open_fit(folder / "fit.zarr")], *site)}


def main(fixtures: Path) -> None:
    arrays, states = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for name, model in models(fixtures, Path(folder)).items():
            field = tw.realise(model, Sampling(**SAMPLING), seed=3, index=1)
            arrays[f"{name}/realisation"] = field.to_dataarray().values
            wind = tw.WakeGenerator(model, dt=0.1, z=(40, 52), seed=3, index=1)
            for step in range(STEPS_BEFORE):
                forcing = {"wind": (16, step / 40), "displacement": 0.4 * np.sin(0.38 * step)}
                driven = forcing if name == "model-sway" else {}
                wind.step(POINTS, amplitude=0.15 if name == "fit" and step > 30 else None, **driven)
            states[name] = wind.state()
            if name == "model-stream-function":
                pickled = gzip.compress(pickle.dumps(wind), mtime=0)
                (fixtures / f"{name}.generator.pickle.gz").write_bytes(pickled)
            steps = [wind.step(POINTS) for _ in range(STEPS_AFTER)]
            arrays[f"{name}/steps"] = np.array(steps, np.float32)
    np.savez_compressed(fixtures / "results.npz", **arrays)
    record = {"sampling": SAMPLING, "points": POINTS, "site": SITE, "states": states}
    (fixtures / "results.json").write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Write one tiny store of each kind in today's format, for later releases to open.

Run it once for each new format version. Never replace the fixtures of a released one.
"""

import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import yaml

from towerwake.stores.store import FORMAT_VERSION
from towerwake.synthetic.tower import SyntheticWake

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures" / f"format-{FORMAT_VERSION}"
STORES = {
    "snapshots": "results/snapshots/u15/z0.zarr",
    "pod": "results/pod/u15.zarr",
    "projection": "results/projections/u15/z0.zarr",
    "fit": "results/fits/u15.zarr",
    "model": "results/models/u15.zarr",
    "realisation": "results/realisations/u15/r0000.zarr",
    "analysis": "results/analysis/street.zarr",
    "validation": "results/validation/u15.zarr",
    "prediction": "results/predictions/u15.zarr",
    "model-periodogram": "periodogram/models/u15.zarr",
    "model-stream-function": "stream/models/u15.zarr",
    "model-sway": "sway/models/u15.zarr",
    "fit-swaying": "sway/fits/swaying.zarr",
    "loads": "sway/loads/u15/r0000.zarr",
    "turbine_loads": "design/loads/6.4/wake/u15/r0000.zarr",
    "lifetime_cycles": "design/loads/lifetime_cycles.zarr",
}
WAKE_FILE = "sway/wake.zip"
DESIGN = {
    "turbine": "IEA-15-240-RWT",
    "output": {"duration": 2, "realisations": 1},
    "loads": {
        "design": {"turbine_class": "I", "cases": 6.4, "changes": {6.4: {"speeds": 15, "yaw": 8}}},
        "compare": [],
        "keep_histories": True,
    },
    "wake": "storm-irregular",
}
VARIANTS = {
    "results": {},
    "periodogram": {"spectrum": "periodogram", "dominant_modes": 2},
    "stream": {"basis": "stream_function", "stream_function": {"orders": [6, 5]}},
}


def swaying(size: dict) -> dict:
    """A study with a swaying case and blade loads. Its POD is cut, so it has fine-scale modes."""
    still = SyntheticWake(**size | {"modes": 8}, wind_speed=15).write("data", "still")
    locked = SyntheticWake(**size, wind_speed=15, peak_width=0.002, seed=1).write("data", "swaying")
    return {
        "cases": [still, locked | {"sway": {"amplitude": 0.2, "frequency": 0.6}}],
        "tower": {"diameter": 5, "top": 145, "sway": {"amplitude": 0.15, "frequency": 0.61}},
        "turbine": "IEA-15-240-RWT",
        "output": {"duration": 20, "realisations": 1},
        "loads": {"yaw": [180], "pitch": [90], "flexible": False},
        "analyses": [],
    }


def main() -> None:
    FIXTURES.mkdir()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        size = {"nx": 10, "ny": 7, "steps": 96, "modes": 4, "heights": (0.0, 2.5), "step": 0.5}
        study = {
            "cases": [
                SyntheticWake(**size, wind_speed=speed, seed=speed).write("data", f"u{speed}")
                for speed in (11, 15, 19)
            ],
            "pod": {"modes": 4},
            "wind": {"speeds": [15]},
            "output": {"x": [15], "y": [-2, 2], "z": [50, 52], "duration": 20, "realisations": 1},
            "analyses": [{"name": "street", "case": "u15", "method": "dmd", "rank": 3}],
        }
        variants = {name: {"synthesis": synthesis} for name, synthesis in VARIANTS.items()}
        for results, changes in (variants | {"sway": swaying(size), "design": DESIGN}).items():
            config = {**study, "results": results, **changes}
            Path("config.yaml").write_text(yaml.safe_dump(config))
            targets = [each for each in (*STORES.values(), WAKE_FILE) if each.startswith(results)]
            subprocess.run([sys.executable, "-m", "towerwake", "run", *targets], check=True)
        for kind, store in STORES.items():
            shutil.make_archive(str(FIXTURES / f"{kind}.zarr"), "zip", store)
        shutil.copy(WAKE_FILE, FIXTURES / "sway.wake")


if __name__ == "__main__":
    main()

"""What a run says of its exports before it starts. The Snakefile imports this: keep it light."""

import sys
from collections.abc import Mapping, Sequence

from towerwake.config import Config, Pose
from towerwake.config.output import PLANE_FORMATS
from towerwake.config.site import stations_of

BYTES = {"bts": 6, "hawc2": 12, "netcdf": 12, "vtk": 12}  # of one velocity
USUAL_STEP = 0.22  # in D/U: a guess at the default step, which only the wake's model settles


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"


def announce_exports(study: Config, missing: Mapping[str, Sequence[float]], points: int) -> None:
    """`missing` has the wind speed of each export that is to be written, by format."""
    output, learnt = study.output, min((case.diameter for case in study.tower_cases), default=5)
    slimmest = min(stations_of(study.tower, learnt)[1])
    kept = min(output.vtk.duration or output.duration, output.duration) / output.vtk.stride
    for name, speeds in missing.items():
        steps = (output.dt or USUAL_STEP * slimmest / speed for speed in speeds)
        seconds = kept if name == "vtk" else output.duration
        if sizes := [BYTES[name] * points * seconds / step for step in steps]:
            print(
                f"towerwake: the {len(sizes):,} `{name}` exports will take about "
                f"{size_text(sum(sizes))}, at up to {size_text(max(sizes))} each",
                file=sys.stderr,
            )
    pose, loads = study.output.pose, study.loads
    posed = set(study.output.formats) & set(PLANE_FORMATS)
    if posed and pose and loads and not any(_is_same(pose, each) for each in loads.poses):
        print(
            f"towerwake WARNING: the exports are for {pose}, which is no pose of `loads`, so a "
            "load code's results cannot be compared with those. Set `output.pose`",
            file=sys.stderr,
        )


def _is_same(first: Pose, second: Pose) -> bool:
    turns = (getattr(first, key) - getattr(second, key) for key in Pose.model_fields)
    return all(abs((turn + 180) % 360 - 180) < 1e-6 for turn in turns)

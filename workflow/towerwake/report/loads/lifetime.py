"""The table of lifetime DELs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Lifetime
from towerwake.config.loads import CHANNELS
from towerwake.load_math.lifetime import lifetime_load, pooled
from towerwake.loads.cases import LoadCases
from towerwake.report.loads.figures import figures, unit_of
from towerwake.report.parts import Table

MOST_ROWS = 12
MOST_EXTRAPOLATED = 0.5  # of the damage


@dataclass(frozen=True)
class LifetimeLoads:
    table: Table
    metrics: dict[str, Any]
    warnings: list[str]


def lifetime_loads(cases: LoadCases, life: Lifetime) -> LifetimeLoads:
    """A pose that is unstable at any speed has no lifetime DEL."""
    poses, exponent = cases.settings.poses, cases.settings.wohler_exponent
    stable, (size, unit) = ~cases.is_unstable().any(axis=0), unit_of(cases)
    names, keys = [str(pose) for pose in poses], [pose.model_dump() for pose in poses]
    loads = np.concatenate([cases.load(), cases.load("shadow_")])  # (column, speed, pose)
    if stable.sum() > 1:
        loads = np.dstack([loads, pooled(loads[..., stable], exponent)])
        names.append(f"equal time in each {'pose' if stable.all() else 'stable pose'}")
    found, beyond = np.moveaxis(np.apply_along_axis(_over_life, 1, loads, cases, life), 1, 0)

    columns = [*CHANNELS, *(f"shadow_{name}" for name in CHANNELS)]
    entries = [dict(zip(columns, each, strict=True)) for each in found.T]
    metrics: dict[str, Any] = {"poses": [a | b for a, b in zip(keys, entries, strict=False)]}
    if stable.sum() > 1:
        metrics["equal_time"] = entries[-1]
    shown = [
        *np.sort(np.argsort(-found[0, : len(poses)])[:MOST_ROWS]),
        *range(len(poses), len(names)),
    ]
    rows = [
        [names[n], *("unstable" if np.isnan(v) else figures(v / size) for v in found[:, n])]
        for n in shown
    ]
    caption = (
        f"Lifetime DEL in {unit}, for {life.cycles:,.0f} cycles: {life.hours:g} idle hours in one "
        f"pose, in Weibull winds of A = {life.weibull_scale:g} m/s and k = {life.weibull_shape:g}."
    )
    if len(poses) > MOST_ROWS:
        caption += f" These are the {MOST_ROWS} poses with the largest flapwise DEL."
    header = ["Pose", "Flap", "Edge", "Flap in Powles's shadow", "Edge in Powles's shadow"]
    # The share that counts is that of the poses which do the damage.
    damage = np.nan_to_num(found[:2] / max(np.nanmax(found[:2], initial=0), 1)) ** exponent
    share = float(np.max((damage * beyond[:2]).sum(axis=1) / damage.sum(axis=1).clip(1e-300)))
    metrics["extrapolated_damage"] = share
    warnings = [
        f"{100 * share:.0f} % of the lifetime damage comes from winds outside `wind.speeds`, where "
        "the DEL is taken to go with the square of the speed. Widen the range of speeds."
    ]
    return LifetimeLoads(
        Table(caption, header, rows), metrics, warnings * (share > MOST_EXTRAPOLATED)
    )


def _over_life(loads: Array, cases: LoadCases, life: Lifetime) -> tuple[float, float]:
    if np.isnan(loads).any():
        return np.nan, 0.0
    return lifetime_load(cases.speeds, loads, cases.settings.wohler_exponent, life)

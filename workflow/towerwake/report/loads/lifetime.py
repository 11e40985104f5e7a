"""The table of lifetime DELs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Lifetime
from towerwake.load_math.lifetime import lifetime_load, pooled
from towerwake.loads.pooled import Sweep
from towerwake.report.loads.figures import figures, unit_of
from towerwake.report.loads.trouble import pose_name
from towerwake.report.parts import Table

MOST_ROWS = 12
MOST_EXTRAPOLATED = 0.5  # of the damage


@dataclass(frozen=True)
class LifetimeLoads:
    table: Table
    metrics: dict[str, Any]
    warnings: list[str]


def lifetime_loads(cases: Sweep, life: Lifetime) -> LifetimeLoads:
    """A pose that is unstable at any speed has no lifetime DEL."""
    poses, count, (size, unit) = cases.settings.poses, len(cases.channels), unit_of(cases)
    stable, exponents = ~np.isnan(cases.load()[0]).any(axis=0), np.tile(cases.exponents, 2)
    names, keys = [pose_name(cases.settings, p) for p in poses], [p.model_dump() for p in poses]
    loads = np.concatenate([cases.load(), cases.load("shadow_")])  # (column, speed, pose)
    if stable.sum() > 1:
        loads = np.dstack([loads, list(map(pooled, loads[..., stable], exponents))])
        names.append(f"{'all' if stable.all() else 'all stable'}, equal time")
    pairs = zip(loads, exponents, strict=True)
    both = np.array([np.apply_along_axis(_over_life, 0, each, m, cases, life) for each, m in pairs])
    found, beyond = both[:, 0], both[:, 1]

    columns = [*cases.channels, *(f"shadow_{name}" for name in cases.channels)]
    entries = [dict(zip(columns, each, strict=True)) for each in found.T]
    metrics: dict[str, Any] = {"poses": [a | b for a, b in zip(keys, entries, strict=False)]}
    if stable.sum() > 1:
        metrics["equal_time"] = entries[-1]
    shown = [
        *np.sort(np.argsort(-found[0, : len(poses)])[:MOST_ROWS]),
        *range(len(poses), len(names)),
    ]
    header = ["Pose", *(name[0].upper() + name[1:] for name in cases.channels)]
    if cases.table["shadow_del"].notna().any():
        header += [f"{name} in Powles's shadow" for name in header[1:]]
    rows = [
        [
            names[n],
            *(
                "unstable" if np.isnan(v) else figures(v / size)
                for v in found[: len(header) - 1, n]
            ),
        ]
        for n in shown
    ]
    caption = (
        f"Lifetime DEL in {unit}, for {life.cycles:,.0f} cycles: {life.hours:g} idle hours in one "
        f"pose, in Weibull winds of A = {life.weibull_scale:g} m/s and k = {life.weibull_shape:g}."
    )
    if len(poses) > MOST_ROWS:
        caption += f" These are the {MOST_ROWS} poses with the largest flapwise DEL."
    # The share that counts is that of the poses which do the damage.
    damage = (
        np.nan_to_num(found[:count] / max(np.nanmax(found[:count], initial=0), 1))
        ** exponents[:count, None]
    )
    share = float(np.max((damage * beyond[:count]).sum(axis=1) / damage.sum(axis=1).clip(1e-300)))
    metrics["extrapolated_damage"] = share
    warnings = [
        f"{100 * share:.0f} % of the lifetime damage comes from winds outside `wind.speeds`, where "
        "the air's part of the DEL is taken to go with the square of the speed. Widen the range "
        "of speeds."
    ]
    return LifetimeLoads(
        Table(caption, header, rows), metrics, warnings * (share > MOST_EXTRAPOLATED)
    )


def _over_life(loads: Array, exponent: float, cases: Sweep, life: Lifetime) -> tuple[float, float]:
    if np.isnan(loads).any():
        return np.nan, 0.0
    return lifetime_load(cases.speeds, loads, exponent, life, cases.settings.idles)

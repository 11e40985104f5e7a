"""The loads of one realisation in every pose of a study, as a store."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import track
from towerwake.config import Loads
from towerwake.config.loads import CHANNELS
from towerwake.load_math.fatigue import equivalent_load, fatigue_share
from towerwake.loads.blade_model import blade_model
from towerwake.loads.blade_summary import INFLOWS, STATISTICS
from towerwake.loads.load_cases import ANGLES
from towerwake.loads.lone_blade import (
    blade_cautions,
    clearance,
    shadowed,
    winds_at_nodes,
    within_the_data,
)
from towerwake.loads.response import Response, blade_response
from towerwake.loads.wind import Realisation
from towerwake.stores.store import StrPath, create_store, require_space
from towerwake.turbine.rotor import Turbine


def write_loads(turbine: Turbine, wind: Realisation, loads: Loads, path: StrPath) -> None:
    """Each pose's series go to the store as they are made, so that memory stays flat."""
    blade, axis, poses = blade_model(turbine, loads), wind.axis, loads.poses
    sizes = {name: len(getattr(loads, name)) for name in ANGLES}
    shape = (len(INFLOWS), *sizes.values())
    statistics = np.zeros((*shape, len(CHANNELS), len(STATISTICS)))
    damping = np.zeros((*shape, len(blade.mode_names)))
    growth, gap, continued = (
        np.ones(shape),
        np.zeros(shape[1:]),
        np.full((*shape[1:], len(CHANNELS)), np.nan),
    )
    notes = np.full(shape[1:], "", object)
    require_space(path, 8 * axis.steps * len(poses), "sweep fewer poses, or shorten the duration")
    settings = {"loads": loads.model_dump(mode="json"), "gusts": wind.gusts}
    with create_store(path, "loads", settings) as store:
        series = [
            store.create(name, {**sizes, "time": axis.steps}, "f4", "N m", (1, 1, 1, axis.steps))
            for name in CHANNELS
        ]
        for pose, at_nodes in track(winds_at_nodes(wind, blade, poses), "poses", len(poses)):
            in_wake = blade_response(blade, pose, at_nodes, axis)
            at = tuple(getattr(loads, name).index(getattr(pose, name)) for name in ANGLES)
            for variable, moment in zip(series, in_wake.moments, strict=True):
                variable[tuple(slice(n, n + 1) for n in at)] = moment[None, None, None]
            for inflow, response in enumerate([in_wake, shadowed(wind, blade, pose)]):
                statistics[inflow][at] = _statistics(response, axis.dt, loads.wohler_exponent)
                damping[inflow][at] = response.stability.damping
                growth[inflow][at] = response.stability.growth
            gap[at] = clearance(wind, blade, pose, in_wake)
            # The first realisation shows well enough what the wake's continued part adds.
            if not wind.index:
                continued[at] = 0.0
                if (cut := within_the_data(wind, blade, pose, at_nodes)) is not None:
                    moments = blade_response(blade, pose, cut, axis).moments
                    for n, pair in enumerate(zip(in_wake.moments, moments, strict=True)):
                        continued[at][n] = fatigue_share(*pair, loads.wohler_exponent)
            notes[at] = "\n".join(blade_cautions(wind, blade, pose, in_wake))
        for name in ANGLES:
            store.add(name, [name], getattr(loads, name), "degree")
        store.add("time", ["time"], axis.time, "s")
        labels = {"inflow": INFLOWS, "channel": CHANNELS, "statistic": STATISTICS}
        for name, words in {**labels, "mode": blade.mode_names}.items():
            store.add(name, [name], np.array(words, str))
        store.add("statistics", ["inflow", *ANGLES, "channel", "statistic"], statistics, None)
        store.add("damping", ["inflow", *ANGLES, "mode"], damping)
        store.add("growth", ["inflow", *ANGLES], growth)
        store.add("note", ANGLES, notes.astype(str))
        store.add("clearance", ANGLES, gap, "m")
        store.add("continued", [*ANGLES, "channel"], continued)
        store.attrs.update(
            turbine=turbine.name,
            wind_speed=wind.speed,
            seed=wind.seed,
            index=wind.index,
            dt=axis.dt,
        )


def _statistics(response: Response, dt: float, exponent: float) -> Array:
    """(channel, statistic) in the order of STATISTICS."""
    rows = []
    for moment, tip in zip(response.moments, response.tip, strict=True):
        spread = (moment - moment[0]).std()  # which is exactly 0 for a steady moment
        load = equivalent_load(moment, dt, exponent)
        rows.append([moment.mean(), spread, moment.min(), moment.max(), load, np.abs(tip).max()])
    return np.array(rows)

"""The solver of the whole turbine: beside OpenFAST, its convergence, and Sears's admittance.

PARTS in the environment picks some of them: speed, openfast, convergence, admittance.
SEED picks the random poses.
"""

import logging
import os
import resource
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from harness import is_tiny, measure, print_table, row, verdict

import towerwake as tw
from towerwake.config import Tower, WindProfile
from towerwake.load_math.channels import channels
from towerwake.load_math.lifetime import pooled

NREL = Path(__file__).parents[2] / "shared" / "data" / "public" / "nrel5mw" / "whole.fst"
IEA = "IEA-15-240-RWT"
JUDGED = ("RootMyb1", "RootMxb1", "TwrBsMyt", "TwrBsMxt", "YawBrMzp")
logging.getLogger("towerwake").setLevel(logging.ERROR)


def in_wake(name: str | Path, speed: float) -> tuple[tw.Turbine, tw.TowerModel]:
    turbine = tw.load_turbine(name)
    tower = Tower(diameter=turbine.tower.diameter, top=turbine.tower.top)
    wind = WindProfile(reference_height=turbine.hub_height, shear_exponent=0.11)
    return turbine, tw.build_model(tw.open_wake("storm-regular"), speed, tower, wind)


def fatigue(loads: xr.Dataset) -> np.ndarray:
    dt, of_blade = float(loads.time[1]), channels(3)
    return np.array(
        [tw.equivalent_load(loads[n], dt, 10 if of_blade[n].of_blade else 4) for n in JUDGED]
    )


def statistics(loads: xr.Dataset) -> np.ndarray:
    """(channel, 3) the mean, the least and the largest value."""
    return np.array([[loads[n].mean(), loads[n].min(), loads[n].max()] for n in JUDGED])


def one_case(solver: str, rpm: str | float, duration: float) -> Callable[[], tuple[float, float]]:
    """It returns the CPU seconds of its child processes, and the rotor's mean speed."""
    turbine, model = in_wake(NREL, 35)
    tw.turbine_loads(turbine, model, duration=1, settling=1)  # loads the compiled kernels

    def run() -> tuple[float, float]:
        loads = tw.turbine_loads(turbine, model, rpm=rpm, solver=solver, duration=duration)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), float(loads.RotSpeed.mean())

    return run


def speed(duration: float) -> None:
    print(f"The NREL 5 MW at yaw 180 and 35 m/s for {duration:g} s, with its wind")
    cases = [("openfast", "free"), ("turbine", "free"), ("turbine", 0.0)]
    theirs, *ours = (measure(one_case, *case, duration, threads=1) for case in cases)
    row("OpenFAST's own process, idling", theirs, f"and {theirs.result[0]:.1f} CPU s in the child")
    for timing, name in zip(ours, ("idling", "parked"), strict=True):
        row(f"solver turbine, {name}", timing)
    verdict(
        "OpenFAST's CPU time over ours",
        theirs.result[0] / max(e.cpu_seconds for e in ours),
        least=30,
    )
    verdict("GB", max(each.megabytes for each in ours) / 1024, most=0.8)
    print(f"  mean speeds: {theirs.result[1]:.3f} rpm in OpenFAST, {ours[0].result[1]:.3f} in ours")
    verdict("their difference, %", 100 * abs(ours[0].result[1] / theirs.result[1] - 1), most=15)


def beside_openfast(duration: float, count: int) -> None:
    """Every other pose has the rotor behind the tower. It is parked, turning and free in turn."""
    rng, rows, errors = np.random.default_rng(int(os.environ.get("SEED", 0))), [], []
    while len(rows) < count:
        wind, rpm = rng.uniform(25, 50), [0.0, 1.0, "free"][len(rows) % 3]
        yaw = rng.uniform(0, 360) if len(rows) % 2 else rng.uniform(160, 200)
        pose = yaw, rng.uniform(80, 100), rng.uniform(150, 210)
        turbine, model = in_wake(NREL, wind)
        ours = tw.turbine_loads(turbine, model, *pose, rpm=rpm, duration=duration)
        if ours.unstable:
            continue
        theirs = tw.turbine_loads(
            turbine, model, *pose, rpm=rpm, duration=duration, solver="openfast"
        )
        found, expected = statistics(ours), statistics(theirs)
        level = (np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1)).max()
        errors.append([*(fatigue(ours) / fatigue(theirs) - 1), level])
        rows.append(
            [
                f"{wind:.0f}",
                *(f"{angle:.0f}" for angle in pose),
                str(rpm),
                *(f"{100 * e:+.1f}" for e in errors[-1]),
            ]
        )
        print(*rows[-1], flush=True)
    print_table(["m/s", "Yaw", "Pitch", "Azimuth", "rpm", *JUDGED, "Mean and extremes"], rows)
    for name, worst, most in zip(
        [*JUDGED, "means and extremes"],
        np.abs(errors).max(axis=0),
        (10, 20, 20, 20, 20, 10),
        strict=True,
    ):
        verdict(f"{name}, worst error in %", 100 * worst, most=most)


def changes(
    name: str | Path, wind: float, variants: dict[str, dict], seeds: int, **case: object
) -> float:
    """Print how each variant changes the pooled DELs and mean extremes, and return the worst."""
    turbine, model = in_wake(name, wind)
    found, rows, worst = {}, [], 0.0
    for label, options in {"default": {}, **variants}.items():
        runs = [tw.turbine_loads(turbine, model, index=n, **case | options) for n in range(seeds)]
        loads = np.array(list(map(fatigue, runs))).T
        pool = [pooled(each, 10 if n < 2 else 4) for n, each in enumerate(loads)]
        found[label] = np.array(pool), np.mean(list(map(statistics, runs)), axis=0)[:, 1:]
        (base, ends), (loads, its_ends) = found["default"], found[label]
        shares = [
            *(loads / base - 1),
            (np.abs(its_ends - ends).max(axis=1) / np.abs(ends).max(axis=1)).max(),
        ]
        rows.append([label, *(f"{100 * share:+.1f}" for share in shares)])
        worst = max(worst, *map(abs, shares))
    print(f"{turbine.name} at {wind:g} m/s, {case}, {seeds} seeds: changes in %", flush=True)
    print_table(["", *JUDGED, "Extremes"], rows[1:])
    return worst


def convergence(duration: float, seeds: int) -> None:
    """Each variant meets the same draws. A free rotor would drift off, and meet other eddies."""
    worst = 0.0
    for name, wind, nodes, rpm in (
        (NREL, 25, 37, 0),
        (NREL, 35, 37, 0.6),
        (IEA, 45, 61, 0),
        (IEA, 45, 61, 0.6),
    ):
        variants = {"twice the nodes": {"nodes": nodes}, "under half the step": {"step": 0.006}}
        variants |= {"twice the modes": {"modes": 16}} if name == IEA else {}
        worst = max(worst, changes(name, wind, variants, seeds, duration=duration, rpm=rpm))
    verdict("the largest change, %", 100 * worst, most=3)


def main() -> None:
    tiny, parts = is_tiny(__doc__), os.environ.get("PARTS", "speed openfast convergence admittance")
    if "admittance" in parts:
        changes(
            IEA,
            45,
            {"Sears": {"admittance": "sears"}},
            1 if tiny else 4,
            duration=5 if tiny else 300,
        )
    if not NREL.exists():
        print(f"The other parts need the NREL 5 MW's deck, at {NREL}.")
        return
    if "convergence" in parts:
        convergence(*((5, 1) if tiny else (600, 6)))
    if "openfast" in parts:
        beside_openfast(*((2, 1) if tiny else (120, 9)))
    if "speed" in parts:
        speed(2 if tiny else 600)


if __name__ == "__main__":
    main()

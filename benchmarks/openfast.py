"""Real OpenFAST in towerwake's wind: what that wind costs, and how it compares with an export."""

import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from harness import is_tiny, les_study, measure, verdict

import towerwake as tw
from towerwake.cli import WORKFLOW
from towerwake.config import Config
from towerwake.openfast.case import storm_deck
from towerwake.openfast.library import find_library
from towerwake.openfast.output import read_output
from towerwake.turbine.deck_edit import MAIN, DeckCopy
from towerwake.turbine.defaults import with_turbine
from towerwake.turbine.state import RotorState

sys.path.append(str(WORKFLOW / "tests"))
from decks import write_deck

NREL = WORKFLOW.parent / "shared" / "data" / "public" / "nrel5mw"
SPEED, SETTLING = 35.0, 30.0


def study_of(deck: Path, duration: float, **output: object) -> Config:
    wind, cases = {"speeds": SPEED, "shear_exponent": 0.14}, les_study()["cases"]
    output = {"duration": duration, "formats": "bts", **output}
    config = {"cases": cases, "turbine": str(deck), "wind": wind, "output": output}
    return with_turbine(tw.load_config(config))


def cpu_seconds() -> np.ndarray:
    """Those of this process, and of its children that have ended."""
    return np.array([time.process_time(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])])


def run_program(deck: DeckCopy, folder: Path) -> tuple[Path, float]:
    """The output file, and the program's CPU seconds."""
    fst = deck.write(lambda name: folder / ("own.fst" if name == MAIN else f"own_{name}.dat"))
    command = [find_library().parents[1] / "bin" / "openfast", fst.name]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as program:
        _, status, usage = os.wait4(program.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return fst.with_suffix(".outb"), sum(usage[:2])


def cost(deck: Path, model: tw.TowerModel, duration: float, folder: Path) -> None:
    """A free rotor in the wake and in gusts, beside OpenFAST's program in a steady wind."""
    ambient = tw.ambient_of(study_of(deck, duration, ambient={"intensity": 0.11}), SPEED)
    case = {"rpm": "free", "solver": "openfast", "ambient": ambient, "settling": SETTLING}
    tw.turbine_loads(deck, model, **case | {"settling": 1.0}, duration=1)  # loads compiled code
    own = storm_deck(deck, RotorState(180, (90,) * 3, 180, "free"), 0, {}, None, None)
    steady = write_deck(folder / "steady", HWindSpeed=SPEED, RefHt=90).with_name("wind.dat")
    own.set(MAIN, {"InflowFile": str(steady), "TMax": duration + SETTLING, "OutFileFmt": 2})
    # Side by side, since from one minute to the next a machine varies by as much as the wind adds.
    start = cpu_seconds()
    with ThreadPoolExecutor(1) as pool:
        program = pool.submit(run_program, own, folder)
        loads = tw.turbine_loads(deck, model, **case, duration=duration)
    (ours, children), alone = cpu_seconds() - start, program.result()[1]
    driven = children - alone
    print(f"{deck.name}, {duration:g} s after {SETTLING:g} s of settling, in CPU s:")
    print(f"  OpenFAST alone {alone:.1f}; driven {driven:.1f}, and towerwake {ours:.1f}")
    print(f"  the free rotor idles at {float(loads.RotSpeed.mean()):.2f} rpm")
    verdict("time added, %", 100 * ((ours + driven) / alone - 1), most=15)


def exported(deck: Path, model: tw.TowerModel, seeds: int, duration: float, folder: Path) -> None:
    """With a `wake_spacing` of 0, a seed's wake is the one in its export."""
    sampling = study_of(deck, duration, dt=0.025).output.sampling
    gravity = {"overrides": {"Gravity": DeckCopy(deck).main.number("Gravity")}}
    ranges = np.empty((seeds, 2, 2))
    for seed in range(seeds):
        tw.export_realisation(model, folder / "a.bts", sampling=sampling, seed=seed)
        copy = DeckCopy(tw.write_openfast_deck(deck, folder / "a.bts"))
        copy.set(MAIN, {"TStart": SETTLING, "TMax": SETTLING + duration, "OutFileFmt": 2})
        copy.set(MAIN, {"DT_Out": 0.025})
        from_file = read_output(run_program(copy, folder)[0])
        record = {"duration": duration, "dt": 0.025, "seed": seed, "settling": SETTLING}
        driven = tw.turbine_loads(
            deck, model, solver="openfast", wake_spacing=0, openfast=gravity, **record
        )
        for n, name in enumerate(("RootMyb1", "RootMxb1")):
            both = driven[name], from_file[name.lower()]
            ranges[seed, n] = [tw.equivalent_load(series, 0.025, 10) for series in both]
    ratio = np.divide(*ranges.mean(axis=0).T)
    worst = np.abs(ranges[..., 0] / ranges[..., 1] - 1).max()
    print(f"{deck.name}, parked, {seeds} seeds of {duration:g} s: DELs, driven over exported")
    print(f"  flap {ratio[0]:.3f}, edge {ratio[1]:.3f}; the worst seed is {worst:.1%} off")
    verdict("largest difference, %", 100 * np.abs(ratio - 1).max(), most=5)


def long_case(deck: Path, duration: float) -> Callable[[], float]:
    """It gives the peak memory of OpenFAST's process, MB."""
    config = {"wake": "storm-irregular", "turbine": str(deck), "wind": {"speeds": SPEED}}
    model = tw.learn(config)[SPEED]

    def work() -> float:
        peak, me = 0.0, psutil.Process()
        with ThreadPoolExecutor(1) as pool:
            case = pool.submit(tw.turbine_loads, deck, model, solver="openfast", duration=duration)
            while wait([case], timeout=0.5).not_done:
                with suppress(psutil.Error):
                    peak = max([peak, *(each.memory_info().rss / 2**20 for each in me.children())])
        case.result()
        return peak

    return work


def main() -> None:
    tiny = is_tiny(__doc__)
    logging.getLogger("towerwake").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        small = write_deck((folder := Path(name)) / "small")
        has_nrel = NREL.is_dir() and not tiny
        whole, parked = (NREL / each if has_nrel else small for each in ("whole.fst", "parked.fst"))
        model = tw.learn(study_of(whole, 1))[SPEED]
        cost(whole, model, 5 if tiny else 600, folder)
        exported(parked, model, *((1, 5) if tiny else (3, 60)), folder)
        for duration in (5,) if tiny else (150, 600):
            timing = measure(long_case, small, duration, threads=1)
            memory = f"towerwake {timing.megabytes:.0f} MB, OpenFAST {timing.result:.0f} MB"
            print(f"The made-up turbine for {duration} s: {memory}")


if __name__ == "__main__":
    main()

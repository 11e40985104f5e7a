"""A sweep in OpenFAST that is killed half way."""

import time

import pandas as pd
import psutil
import pytest

import towerwake as tw
from decks import needs_openfast, write_deck
from support import run, start, write_config


def openfasts(processes):
    def is_one(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE and "case.fst" in process.cmdline()
        except psutil.NoSuchProcess:
            return False

    return list(filter(is_one, processes))


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@needs_openfast
@pytest.mark.workflow
def test_a_killed_sweep_leaves_no_openfast_and_its_rerun_does_what_is_missing(tmp_path):
    loads = {"solver": "openfast", "yaw": [170, 180], "settling": 4}
    config = {"wake": "storm-regular", "turbine": str(write_deck(tmp_path / "deck"))}
    config |= {"wind": {"speeds": 30}, "loads": loads, "output": {"duration": 8, "realisations": 1}}
    write_config(tmp_path, config)
    with start(tmp_path, "loads", "--cores", "1") as sweep:
        try:
            (done,) = wait_for(lambda: list(tmp_path.glob("results/loads/**/r*yaw*.zarr")))
            running = wait_for(
                lambda: openfasts(psutil.Process(sweep.pid).children(recursive=True))
            )
        finally:
            for process in [
                *psutil.Process(sweep.pid).children(recursive=True),
                psutil.Process(sweep.pid),
            ]:
                if not openfasts([process]):  # which must end by itself
                    process.kill()
    wait_for(lambda: not openfasts(running))

    written = (done / "zarr.json").stat().st_mtime_ns
    run(tmp_path, "loads")
    assert (done / "zarr.json").stat().st_mtime_ns == written
    table = pd.read_csv(tmp_path / "results/loads/summary.csv").set_index(["channel", "yaw"])
    model = tw.learn(config)[30]
    for yaw in loads["yaw"]:
        case = {"solver": "openfast", "settling": 4.0, "duration": 8}
        flap = tw.turbine_loads(config["turbine"], model, yaw, **case).RootMyb1
        assert table["max"]["flap", yaw] == pytest.approx(float(flap.max()), rel=1e-3)

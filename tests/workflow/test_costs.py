import re
from types import SimpleNamespace

import pytest

from towerwake import open_wake
from towerwake.config import load_config
from towerwake.stores.store import create_store
from towerwake.stores.wakes import wake_path
from towerwake.wiring.costs import SNAKEMAKE_MB, Costs, memory, runtime

JOB = SimpleNamespace(case="a", part="z0")


def costs(folder, times, points, **settings):
    """For a case whose snapshot store has this size. Only the store's metadata is real."""
    case = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
    store = folder / "snapshots" / "a" / "z0.zarr"
    with create_store(store, "snapshots") as writer:
        writer.add("fluctuation", ["time", "component", "point"], [[[1.0]]])
    text = (store / "zarr.json").read_text()
    (store / "zarr.json").write_text(
        text.replace('"shape": [1, 1, 1]', f'"shape": [{times}, 3, {points}]')
    )
    config = load_config(
        {"results": str(folder), "cases": [case], "pod": {"modes": 200}, **settings}
    )
    return Costs(config, lambda *_: [store / "zarr.json"])


@pytest.mark.parametrize("rule", ["pod", "project", "fit", "model", "realise", "validate"])
def test_a_million_points_ask_for_room_for_their_modes(tmp_path, rule):
    small, large = (getattr(costs(tmp_path / str(n), 2000, n), rule)(JOB) for n in (1000, 10**6))
    assert small.megabytes < 1000
    assert large.megabytes > 200 * 3e6 * 4 / 2**20


def test_a_large_pod_gets_more_threads_unless_workers_do_its_passes(tmp_path):
    assert costs(tmp_path, 1000, 1000).pod(JOB).threads == 1
    assert costs(tmp_path, 10_000, 10**6).pod(JOB).threads > 8
    assert costs(tmp_path, 10_000, 10**6, dask={"cluster": "slurm"}).pod(JOB).threads == 1


@pytest.mark.parametrize("where", [{"cluster": "slurm"}, {"address": "tcp://127.0.0.1:8786"}])
def test_the_time_limit_of_pod_includes_the_wait_for_workers(tmp_path, where):
    alone = runtime(costs(tmp_path, 1000, 1000).pod)(JOB, 1)
    waiting = runtime(costs(tmp_path, 1000, 1000, dask={**where, "minutes": 120}).pod)(JOB, 1)
    assert waiting == alone + 120


def test_dask_changes_the_request_of_no_rule_but_pod(tmp_path):
    alone, helped = (costs(tmp_path, 10_000, 10**6, dask=d) for d in ({}, {"cluster": "slurm"}))
    assert helped.validate(JOB) == alone.validate(JOB)


def test_a_built_in_wake_is_sized_by_its_own_modes():
    config = load_config(
        {"wake": "storm-regular", "wind": {"speeds": [40]}, "tower": {"diameter": 5}}
    )
    costs, (wake, *_) = Costs(config, None, wake_path(config.wake)), open_wake(config.wake)
    assert (costs._largest().rank, costs._largest().rows) == (len(wake.modes), wake.modes[0].size)
    assert (costs.group("model"), costs.group("realise")) == ("model", "realise")


def test_the_report_asks_for_room_for_the_table_of_loads():
    """It holds at least eight bytes for each of 20 columns, 30 channels and a million histories."""
    config = {"wake": "storm-regular", "turbine": "IEA-15-240-RWT", "wind": {"speeds": 30}}
    config = load_config(config | {"loads": {"solver": "turbine"}})
    found = Costs(config, lambda *_: [], wake_path("storm-regular")).report(JOB, 10**6)
    assert found.megabytes > 8 * 20 * 30


def test_only_short_realisations_are_grouped(tmp_path):
    whole_field = {"x": {"start": 5, "stop": 40, "count": 200}}
    assert costs(tmp_path, 2000, 1000).group("realise") == "realise"
    assert costs(tmp_path, 2000, 1000, output=whole_field).group("realise") is None


@pytest.mark.parametrize("resource", [memory, runtime])
def test_each_try_asks_for_twice_as_much(tmp_path, resource):
    asked = resource(costs(tmp_path, 2000, 1000).fit)
    assert [asked(JOB, attempt) / asked(JOB, 1) for attempt in (1, 2, 3)] == [1, 2, 4]


def test_each_job_of_a_run_stays_within_the_memory_that_it_asked_for(loaded):
    printed = "".join(log.read_text() for log in sorted(loaded.glob(".snakemake/log/*")))
    job = r"rule (\w+):\n(?: .*\n)*? +log: (.*)\n(?: .*\n)*? +resources: .*mem_mb=(\d+)"
    jobs = {log: (rule, int(asked)) for rule, log, asked in re.findall(job, printed)}
    assert {rule for rule, _ in jobs.values()} >= {"fit", "realise", "blade_loads", "report"}
    for log, (_, asked) in jobs.items():
        peak, held = re.findall(r"CPU s, (\d+) MB\D*(\d*)", (loaded / log).read_text())[-1]
        inherited = max(0, int(held or 0) - 180)  # beyond the libraries, which every job loads
        assert int(peak) - inherited < asked - SNAKEMAKE_MB, log

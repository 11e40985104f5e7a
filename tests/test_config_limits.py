"""A config that asks for too much is refused when it is read, and one at the limits is not."""

import pytest
import yaml

from towerwake.config import Sampling, load_config
from towerwake.errors import ConfigError

CASES = "cases: [{name: a, wind_speed: 19, diameter: 5, slices: [{z: 0, path: a.nc}]}]\n"
ANGLES = list(range(50))


def aliases(form):
    lines = [f"a{n + 1}: &a{n + 1} " + form.format(", ".join([f"*a{n}"] * 9)) for n in range(9)]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


def axis(count):
    return f"{{start: 1, stop: 9, count: {count}}}"


TOO_MUCH = {
    "realisations": ("output: {realisations: 100000000}", "output.realisations: .* 100,000,000$"),
    "in all": ("output: {realisations: 50001}\nwind: {speeds: [1, 2]}", "100,000 realisations"),
    "axis": (f"output: {{y: {axis(2_000_000_000)}}}", "output: `y`: .* 100,000 points"),
    "heights": (f"output: {{z: {axis(20_000)}}}", "`z`: the limit is 2,048 heights"),
    "listed heights": (f"output: {{z: {list(range(2049))}}}", "asks for 2,049"),
    "duration": ("output: {duration: 1.0e+300}", "`duration`: .* asks for far more"),
    "steps": ("output: {dt: 1.0e-320}", "10,000,000 time steps"),
    "grid": (f"output: {{x: {axis(10**5)}, y: {axis(10**5)}, dt: 1}}", "the grid: the limit"),
    "speeds": (f"wind: {{speeds: {list(range(1, 1002))}}}", "wind.speeds: .* 1,000 wind speeds"),
    "poses": (
        f"turbine: IEA-15-240-RWT\nloads: {{yaw: {ANGLES}, pitch: {ANGLES}, azimuth: {ANGLES}}}",
        "loads: .* 125,000",
    ),
    "phases": (
        "analyses: [{name: p, case: a, method: phase_average, period: 1, phases: 100000000}]",
        r"analyses\[0\].phases: the limit is 3,600",
    ),
    "workers": ("dask: {cluster: slurm, workers: 100000}", "dask.workers: the limit is 2,000"),
    "aliases": (aliases("[{}]"), "20,000 keys and values, with every alias"),
    "merged aliases": (aliases("{{<<: [{}]}}"), "20,000 keys and values, with every alias"),
    "an alias in itself": ("wind: &w {speeds: *w}", "does an alias hold itself"),
    "nesting": ("wind: " + "[" * 5000, "30 levels"),
    "bytes": ("#" * 2**20, "1,048,576 bytes"),
    "digits": ("seed: " + "1" * 5000, "4300 digits"),
}


@pytest.mark.parametrize(("text", "message"), TOO_MUCH.values(), ids=TOO_MUCH)
def test_too_much_is_refused_with_its_key_and_the_limit(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(CASES + text)
    with pytest.raises(ConfigError, match=rf"study\.yaml: .*{message}"):
        load_config(tmp_path / "study.yaml")


def test_aliases_that_another_program_has_read_are_refused_too():
    with pytest.raises(ConfigError, match="with every alias written out"):
        load_config(yaml.safe_load(CASES + aliases("[{}]")))


def test_a_thousand_faults_give_a_short_message():
    with pytest.raises(ConfigError, match=r"^.{,2000}; and more$"):
        load_config(yaml.safe_load(CASES) | {f"key{n}": 1 for n in range(1000)})


def test_the_limits_themselves_and_ordinary_aliases_are_accepted(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "cases:\n- &a {name: a, wind_speed: 19, diameter: 5, slices: [{z: 0, path: a.nc}]}\n"
        "- {<<: *a, name: b, wind_speed: 20}\n"
        f"output: {{realisations: 50000, z: {axis(2048)}, duration: 100000, dt: 0.01}}"
    )
    assert load_config(tmp_path / "study.yaml").speeds == {"19": 19, "20": 20}
    assert Sampling(y=yaml.safe_load(axis(100_000))).y.count == 100_000

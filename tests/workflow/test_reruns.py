"""Each config key in turn, and exactly which jobs it reruns."""

import copy
import os
import re
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import get_args

import pytest
import yaml

import support
from support import ROOT, run, write_config
from towerwake.config import Config, load_config
from towerwake.config.base import Section
from towerwake.export.names import BOX_INFLOW, BOXES
from towerwake.wiring.fingerprint import settings_json

RESULTS = Path("résultats ici")
ANALYSES = {
    "pod": {"segment": 32},
    "permuted_pod": {},
    "spod": {"segment": 32, "overlap": 0.25, "window": "hann", "modes": 3, "confidence": 0.9},
    "dmd": {"exact": True, "subtract_mean": True, "segment": 32},
    "sparse_dmd": {"subtract_mean": True, "extra_loss": 0.1, "gamma": 1, "modes": 3},
    "hodmd": {
        "fit_snapshots": 50,
        "delays": 5,
        "svd_tolerance": 0.1,
        "amplitude_tolerance": 0.1,
        "modes": 3,
        "growth_tolerance": 1,
        "subtract_mean": True,
        "forecast_times": [1],
    },
    "phase_average": {"period": 1, "harmonics": 2, "phases": 3, "threshold": 0.1},
    "entrainment": {"radius": 3, "radii": [2], "axis": [0, 1]},
    "spatial_growth": {
        "modes": 3,
        "fit_range": [1, 9],
        "spacing": 2,
        "convection_speed": 2,
        "circulation": 2,
    },
}
READING = {
    "diameter": 4.9,
    "dt": 0.1,
    "skip": 1,
    "stop": 99,
    "stride": 2,
    "centre": [1, 0],
    "crop.x": [0, 30],
    "crop.y": [0, 9],
    "crop.z": [0, 9],
    "mask": [{"x": [0, 5]}],
    "vertical": "y",
    "downwind": "-x",
    "weights": "uniform",
    "format": "netcdf",
    "names": {"u": "v"},
    "dimensions": ["time", "y", "x"],
    "spacing": [1, 1],
    "flattened": {"x": 12, "y": 9, "z": 1, "order": ["y", "x", "component"], "components": 3},
    "units.length": "mm",
    "units.velocity": 2,
    "units.time": "ms",
    "units.angle": "deg",
    "mask_zeros": True,
    "max_invalid": 0.1,
    "max_speed": 99,
    "max_gap": 5,
}


def jobs(**counts):
    return Counter(counts)


def realised(count):
    return jobs(realise=count, export_bts=count, export_hawc2=count, export_vtk=count)


# Two cases of two slices, a speed for each, one realisation, and nine analyses of case b's z = 0.
NOTHING, REPORT = jobs(), jobs(report=1)
FROM_REALISE = realised(2) + REPORT
FROM_MODEL = jobs(model=2) + FROM_REALISE
FROM_FIT = jobs(fit=2, validate=2) + FROM_MODEL
FROM_POD = jobs(pod=2, project=4) + FROM_FIT
ONE_FIT = jobs(fit=1, validate=1, model=1) + realised(1) + REPORT
ONE_POD = jobs(pod=1, project=2) + ONE_FIT
ONE_CASE = jobs(ingest=2) + ONE_POD
EXPORTS = realised(2) - jobs(realise=2)

TABLE = [
    ("results", "elsewhere", jobs(ingest=4, analyse=9) + FROM_POD),
    ("seed", 1, jobs(validate=2) + FROM_REALISE),
    ("cases.0.name", "c", ONE_CASE),
    ("cases.0.wind_speed", 15.000001, ONE_FIT),
    ("cases.0.reynolds", 1e6, ONE_FIT),
    ("cases.0.blockage", 1.1, ONE_FIT),
    # Case b is then the only still one, so both speeds are made from the two together.
    (
        "cases.0.sway",
        {"amplitude": 0.2, "frequency": 0.6},
        jobs(fit=1, validate=1) + FROM_MODEL,
    ),
    ("cases.0.slices.1.wind_speed", 16, ONE_POD),
    ("cases.0.slices.1.diameter", 4.9, jobs(ingest=1) + ONE_POD),
    ("cases.0.slices.1.z", 3, jobs(ingest=1) + ONE_POD),
    ("cases.0.slices.1.path", "données 1/b_z2.5.nc", jobs(ingest=1) + ONE_POD),
    (
        "cases.2",
        {"name": "v", "wind_speed": 9, "diameter": 9, "volume": "config.yaml"},
        jobs(ingest=1) + REPORT,
    ),
    ("cases.0.diameter", 4.9, ONE_CASE),
    ("cases.0.skip", 1, ONE_CASE),
    ("pod.method", "exact", FROM_POD),
    ("pod.modes", 3, FROM_POD),
    ("pod", {"energy": 0.9}, FROM_POD),
    ("pod", {"svht": True}, FROM_POD),
    ("correlation.model", "exponential", FROM_FIT),
    ("correlation.fit", "plain", FROM_FIT),
    ("correlation", {"model": "exponential", "length": 2}, FROM_FIT),
    *[
        ("correlation", {"model": "stretched_power_law", key: 0.2}, FROM_FIT)
        for key in ("preset", "a", "alpha", "beta", "p")
    ],
    ("synthesis.spectrum", "periodogram", FROM_FIT),
    ("synthesis.dominant_modes", 2, FROM_FIT),
    ("synthesis.marginals", "gaussian", FROM_FIT),
    *[
        ("synthesis", {"basis": "stream_function", "stream_function": option}, FROM_FIT)
        for option in ({"orders": [9, 9]}, {"scales": [2, 2]}, {"weights": "variance"})
    ],
    ("tower.diameter", [{"z": 0, "diameter": 5}, {"z": 90, "diameter": 4}], FROM_MODEL),
    ("tower.regime", {"strouhal": 0.25}, FROM_MODEL),
    ("tower.regime", {"recirculation": 1.2}, FROM_MODEL),
    ("wake", "storm-regular", FROM_MODEL),
    ("tower.top", 45, FROM_MODEL),
    ("tower.sway", {"amplitude": 0.1, "frequency": 0.7, "shape": "cantilever"}, FROM_MODEL),
    ("wind.reference_height", 90, FROM_MODEL),
    ("wind.shear_exponent", 0.1, FROM_MODEL),
    ("wind.speeds", [15, 17, 19], jobs(model=1) + realised(1) + REPORT),
    ("wind.speeds", [19], REPORT),
    ("output.x", [16], FROM_REALISE),
    ("output.y.count", 8, FROM_REALISE),
    ("output.z.start", 41, FROM_REALISE),
    ("output.z.stop", 51, FROM_REALISE),
    ("output.duration", 30, FROM_REALISE),
    ("output.dt", 0.04, FROM_REALISE),
    ("output.realisations", 3, realised(4) + REPORT),
    ("output.formats", ["bts", "hawc2", "vtk", "netcdf"], jobs(export_netcdf=2)),
    ("output.ambient", "ambient/u{speed}.bts", EXPORTS + REPORT),
    *[
        ("output.ambient", settings, EXPORTS + REPORT)
        for settings in ({"turbulence_class": "B", "spacing": 9, "dt": 1}, {"intensity": 0.1})
    ],
    (
        "output.ambient",
        {"boxes": "ambient/{component}.bin", "points": [2, 2, 2], "spacing": [9999, 999, 999]}
        | {"centre_height": 90, "box_front": "last_plane"},
        EXPORTS + REPORT,
    ),
    ("output.keep_realisations", False, NOTHING),
    ("output.x", [{"z": 40, "x": 16}, {"z": 50, "x": 12}], FROM_REALISE),
    ("output.x", [{"z": 40, "x": 16, "y": 0}, {"z": 50, "x": 12, "y": 1}], FROM_REALISE),
    ("output.gusts", "add", NOTHING),
    ("output.hawc2.box_front", "last_plane", jobs(export_hawc2=2)),
    ("output.hawc2.folder", "turb", jobs(export_hawc2=2)),
    ("output.vtk.stride", 2, jobs(export_vtk=2)),
    ("output.vtk.duration", 2, jobs(export_vtk=2)),
    ("analyses.2.overlap", 0.25, jobs(analyse=1) + REPORT),
    *[
        (f"analyses.0.{key}", value, jobs(analyse=1) + REPORT)
        for key, value in {
            "name": "new",
            "case": "à 15",
            "method": "dmd",
            "z": 2.5,
            "region": {"x": [0, 9]},
            "components": ["u"],
            "vorticity": True,
            "rank": 3,
        }.items()
    ],
    ("dask.address", "tcp://127.0.0.1:8786", NOTHING),
    (
        "dask",
        {"cluster": "slurm", "workers": 3, "cores": 2, "memory_gb": 9, "minutes": 9}
        | {"account": "a", "partition": "p", "interface": "lo"},
        NOTHING,
    ),
    ("wind.speeds", [19.0, 15.0], NOTHING),
    ("cases.0.wind_speed", 15.0, NOTHING),
    ("pod.method", "auto", NOTHING),
    ("output.x", 15, NOTHING),
]

# The finished study with a turbine and two yaws, and with no formats and no grid.
LOADS = jobs(blade_loads=2, loads=1) + REPORT
LOADS_TABLE = [
    ("loads.yaw", [160, 170, 180], LOADS),
    *[
        (f"loads.{key}", value, LOADS)
        for key, value in {
            "pitch": 60,
            "azimuth": 170,
            "rpm": 1,
            "gravity": False,
            "flexible": False,
            "damping": 0.01,
            "air_density": 1.2,
            "wohler_exponent": 4,
        }.items()
    ],
    ("loads.lifetime", {"hours": 9, "weibull_scale": 9, "weibull_shape": 3, "cycles": 9}, REPORT),
    ("turbine", "IEA-22-280-RWT", jobs(model=2) + LOADS),
    ("output.ambient", {"intensity": 0.1}, LOADS),
    ("output.realisations", 2, LOADS),
    ("output.x", [15], jobs(realise=2) + REPORT),
    ("loads.yaw", [180.0, 170], NOTHING),
    ("output.pose", {"yaw": 170}, NOTHING),
]


# That study in turbulence, with a wind file for the blade's own positions.
GUSTY_TABLE = [
    ("output.gusts", "add", jobs(export_bts=2) + LOADS),
    *[
        (f"output.pose.{key}", 170, jobs(export_bts=2, realise=2) + REPORT)
        for key in ("yaw", "azimuth")
    ],
    ("output.pose.pitch", 60, NOTHING),  # this straight blade stays where it is
]


# A whole turbine's design cases, and whether a key has them solved again or only tabled again.
WHOLE = {
    "wake": "storm-irregular",
    "turbine": "IEA-15-240-RWT",
    "loads": {"solver": "turbine", "design": {"turbine_class": "I", "cases": ["6.1", "6.4"]}},
    "output": {"duration": 60, "realisations": 1},
}
SOLVED = {
    "admittance": "sears",
    "compare": ["no_tower", "shadow"],
    "foundation.frequency": 0.15,
    "foundation.stiffness": 1e12,
    "keep_histories": True,
    "modes": 4,
    "nodes": 20,
    "other_pitch": 80,
    "settling": 5,
    "step": 0.01,
    "steel_wohler_exponent": 5,
    "tower_damping": 0.02,
    "wake_spacing": 0.5,
    "design.cases": ["6.1", "6.3", "6.4"],
    "design.dt": 0.2,
    "design.reference_speed": 45,
    "design.spacing": 9,
    "design.turbine_class": "II",
    "design.turbulence_class": "A",
}
CHANGES = {"speeds": [44], "yaw": [3], "pitch": [85], "other_pitch": 80, "azimuth": [9], "rpm": 1}
CHANGES |= {"shear_exponent": 0.2, "intensity": 0.2}
TABLED = {
    "cut_in": 3.1,
    "cut_out": 24.9,
    "cycles": 9,
    "extra_speeds": [20],
    "idle_share": 0.1,
    "mean_speed": 9,
    "one_year_speed": 33,
    "weibull_shape": 3,
    "years": 9,
    "changes": {"6.1": {"factor": 2}},
}
WHOLE_TABLE = [
    *[(f"loads.{key}", value, True) for key, value in SOLVED.items()],
    *[("loads.design.changes", {"6.1": {key: value}}, True) for key, value in CHANGES.items()],
    *[(f"loads.design.{key}", value, False) for key, value in TABLED.items()],
]
NEEDS_A_DECK = (
    "loads.solver",
    "loads.openfast.library",
    "loads.openfast.overrides",
    "loads.rerun_in_openfast",
)


def placeholders(folder, files, stores):
    """Have Snakemake record further results as made. A dry run never opens them."""
    for path in files:
        (folder / RESULTS / path).touch()
    for path in stores:
        (folder / RESULTS / path).mkdir(parents=True)
    run(folder, "--touch", "--forceall")


@pytest.fixture(scope="module")
def study(once, finished):
    def build(folder):
        shutil.copytree(finished, folder, dirs_exist_ok=True)
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        config["output"]["formats"] = ["bts", "hawc2", "vtk"]
        config["analyses"] = [{"name": m, "case": "b", "z": 0, "method": m} for m in ANALYSES]
        config["analyses"][-1].update(spacing=1, convection_speed=1, circulation=1)
        write_config(folder, config)
        (folder / "ambient").mkdir()
        for component in "uvw":
            (folder / "ambient" / f"{component}.bin").write_bytes(bytes(32))
        stems = [f"exports/u{speed}/r0000" for speed in (15, 19)]
        for speed, stem in zip((15, 19), stems, strict=True):
            shutil.copy(folder / RESULTS / f"{stem}.bts", folder / "ambient" / f"u{speed}.bts")
        files = [stem + ending for stem in stems for ending in (".htc", *BOXES, BOX_INFLOW, ".pvd")]
        placeholders(
            folder, files, [f"{s}_vtk" for s in stems] + [f"analysis/{m}.zarr" for m in ANALYSES]
        )

    return once("reruns", build)


@pytest.fixture(scope="module")
def gusty(once, loaded):
    def build(folder):
        shutil.copytree(loaded, folder, dirs_exist_ok=True)
        config = config_of(folder)
        config["output"].update(formats=["bts"], ambient={"intensity": 0.1})
        write_config(folder, config)
        placeholders(folder, [], [f"realisations/u{speed}/r0000.zarr" for speed in (15, 19)])

    return once("gusty", build)


@pytest.fixture(scope="module")
def whole(once):
    def build(folder):
        write_config(folder, WHOLE)
        for paths in re.findall(r"(?m)^ +output: (.*)", run(folder, "loads", "--dry-run")):
            for path in (folder / each for each in paths.split(", ")):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.mkdir() if path.suffix == ".zarr" else path.touch()
        run(folder, "loads", "--touch", "--forceall")
        assert not support.planned(folder, "loads")

    return once("whole", build)


@pytest.fixture(scope="module")
def planned():
    def count(folder, config, *targets):
        with tempfile.TemporaryDirectory() as scratch:
            write_config(Path(scratch), config)
            return support.planned(folder, *targets, "--configfile", f"{scratch}/config.yaml")

    return count


def config_of(folder):
    return yaml.safe_load((folder / "config.yaml").read_bytes())


def changed(config, key, value):
    config = copy.deepcopy(config)
    *parents, last = key.split(".")
    section = config
    for part in parents:
        section = section[int(part)] if part.isdigit() else section.setdefault(part, {})
    section.append(value) if last.isdigit() else section.update({last: value})
    return config


@pytest.mark.parametrize(("key", "value", "expected"), TABLE, ids=[row[0] for row in TABLE])
def test_a_change_reruns_exactly(study, planned, key, value, expected):
    assert planned(study, changed(config_of(study), key, value)) == expected


@pytest.mark.parametrize(("key", "value", "expected"), LOADS_TABLE, ids=[r[0] for r in LOADS_TABLE])
def test_a_change_to_a_study_of_loads_reruns_exactly(loaded, planned, key, value, expected):
    assert planned(loaded, changed(config_of(loaded), key, value)) == expected


@pytest.mark.parametrize(("key", "value", "expected"), GUSTY_TABLE, ids=[r[0] for r in GUSTY_TABLE])
def test_gusts_and_the_pose_rerun_where_they_have_an_effect(gusty, planned, key, value, expected):
    assert planned(gusty, changed(config_of(gusty), key, value)) == expected


@pytest.mark.parametrize(("key", "value", "solved"), WHOLE_TABLE, ids=[r[0] for r in WHOLE_TABLE])
def test_a_change_to_a_whole_turbines_cases_reruns(whole, planned, key, value, solved):
    found = planned(whole, changed(WHOLE, key, value), "loads")
    assert (found["loads"], found["turbine_loads"] > 0) == (1, solved)


def test_a_changed_turbine_file_redoes_the_loads(loaded, planned, tmp_path):
    folder = shutil.copytree(loaded, tmp_path / "copy")
    (folder / "plain.yaml").write_text((folder / "plain.yaml").read_text().replace("200.0", "210"))
    assert planned(folder, config_of(folder)) == LOADS


PLAIN = {
    "cases": [{"name": "a", "wind_speed": 9, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}],
    "analyses": [{"name": f"{n}", "case": "a", "method": m} for n, m in enumerate(ANALYSES)],
}
PLAIN["analyses"][-1].update(spacing=1, convection_speed=1, circulation=1)
PLAIN_TABLE = [
    *[(f"cases.0.{key}", value) for key, value in READING.items()],
    *[
        (f"analyses.{number}.{key}", value)
        for number, keys in enumerate(ANALYSES.values())
        for key, value in keys.items()
    ],
]


@pytest.mark.parametrize(("key", "value"), PLAIN_TABLE, ids=[row[0] for row in PLAIN_TABLE])
def test_a_key_of_a_reading_or_an_analysis_is_in_the_settings_of_its_job_alone(key, value):
    """The rules pass these sections whole, so the table above has a real run for few of them."""

    def settings(config):
        study = load_config(config)
        sections = {"cases.0": study.cases[0].reading_of("z0")}
        sections |= {f"analyses.{each.name}": each for each in study.analyses}
        return {n: settings_json(ROOT / "scripts/ingest.py", of=s) for n, s in sections.items()}

    before, after = settings(PLAIN), settings(changed(PLAIN, key, value))
    assert [name for name in before if before[name] != after[name]] == [
        ".".join(key.split(".")[:2])
    ]


def test_the_tables_name_every_key_of_every_section():
    def sections(annotation):
        if isinstance(annotation, type) and issubclass(annotation, Section):
            return [annotation]
        return [found for each in get_args(annotation) for found in sections(each)]

    def keys(section, path):
        for name, field in section.model_fields.items():
            yield (section, name), f"{path}{name}"
            for inner in sections(field.annotation):
                yield from keys(inner, f"{path}{name}.")

    def named(path, value):
        yield path
        for each in value if isinstance(value, list) else [value]:
            for key, inner in each.items() if isinstance(each, dict) else ():
                yield from named(f"{path}.{key}", inner)

    Config.model_rebuild(force=True)
    rows = [row[:2] for row in TABLE + LOADS_TABLE + PLAIN_TABLE + GUSTY_TABLE + WHOLE_TABLE]
    rows += [(key, None) for key in NEEDS_A_DECK]
    paths = {
        ".".join(part for part in path.split(".")[:end] if not part.isdigit())
        for row in rows
        for path in named(*row)
        for end in range(1, 9)
    }
    # A section that serves in several places, such as a range, needs a row in one of them.
    covered = {key for key, path in keys(Config, "") if path in paths}
    assert sorted({path for key, path in keys(Config, "") if key not in covered}) == []


def test_a_reordered_config_does_nothing(study, planned):
    def backwards(value):
        if isinstance(value, dict):
            return {key: backwards(value[key]) for key in reversed(value)}
        return [backwards(each) for each in reversed(value)] if isinstance(value, list) else value

    assert planned(study, backwards(config_of(study))) == NOTHING


def test_thirty_to_forty_realisations_runs_ten_and_the_report(folder, config, planned):
    config = changed(changed(config, "wind.speeds", [19]), "output.formats", [])
    write_config(folder, changed(config, "output.realisations", 30))
    placeholders(folder, [], [f"realisations/u19/r{index:04d}.zarr" for index in range(1, 30)])
    assert planned(folder, changed(config, "output.realisations", 40)) == jobs(realise=10) + REPORT


@pytest.mark.parametrize("age", [0, 1e6], ids=["newer", "older"])
def test_a_changed_input_file_redoes_its_own_ingest_and_what_follows(folder, config, planned, age):
    file = shutil.copyfile(folder / "données 1" / "à 15_z0.nc", folder / "données 1" / "b_z0.nc")
    os.utime(file, (file.stat().st_mtime - age,) * 2)
    assert planned(folder, config) == jobs(ingest=1) + ONE_POD - jobs(export_hawc2=1, export_vtk=1)

import copy

import jsonschema
import pytest
import yaml

from support import ROOT
from towerwake.config import load_config
from towerwake.config.reference import reference_text, schema_text
from towerwake.errors import ConfigError
from towerwake.stores.layout import Layout

CASE = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
SHIPPED = sorted([*ROOT.glob("config/**/*.yaml"), *ROOT.glob("examples/*/*.yaml")])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pod": {"enrgy": 0.9}}, r"pod\.enrgy: unknown key \(did you mean `energy`\?\)"),
        ({"pod": {"energy": 95}}, r"pod\.energy: should be less than or equal to 1"),
        ({"pod": {"energy": 0.9, "modes": 3}}, "pod: give only one of"),
        ({"results": "run {1}"}, "results: Snakemake would take the braces"),
        ({"cases": []}, "cases: give the records to learn from"),
        ({"cases": [CASE, CASE]}, "cases: the name a is given twice"),
        ({"cases": [{**CASE, "wind_speed": -1}]}, r"cases\[0\]\.wind_speed: should be greater"),
        (
            {"cases": [{**CASE, "slices": [{"z": 0}]}]},
            r"cases\[0\]\.slices\[0\]\.path: is required",
        ),
        ({"wind": {"speeds": [19, 19.0]}}, r"wind\.speeds: the speed 19 is given twice"),
        ({"output": {"y": {"start": 0, "stop": 1}}}, r"output\.y\.count: is required"),
        ({"output": {"dt": float("nan")}}, r"output\.dt: should be"),
        ({"output": {"realisations": True}}, r"output\.realisations: should be a number"),
        ({"tower": {"diameter": [{"z": 0, "diameter": 0}]}}, r"tower\.diameter\[0\]\.diameter: "),
        ({"synthesis": {"dominant_modes": "some"}}, r"synthesis\.dominant_modes: should be 'all'"),
        ({"correlation": {"model": "exponential", "p": 1}}, "correlation: `p` is not a parameter"),
        ({"correlation": {"model": "stretched_exponential", "alpha": 3}}, r"correlation\.alpha: "),
        ({"dask": {"cluster": "scheduler"}}, "dask: `address` goes with"),
        ({"dask": {"account": "a; touch b"}}, r"dask\.account: "),
    ],
)
def test_a_bad_setting_gets_one_line_with_its_key_and_cause(change, message):
    with pytest.raises(ConfigError, match=f"^config: {message}[^;\n]*(; touch b'\\))?$"):
        load_config({"cases": [CASE], **change})


@pytest.mark.parametrize(
    "name",
    [
        "../up",
        "a/b",
        "..",
        "a\\b",
        "$(touch x)",
        "a;b",
        "a'b",
        'a"b',
        "`a`",
        "{a}",
        "-a",
        "a\nb",
        "",
    ],
)
def test_a_case_name_can_neither_leave_its_folder_nor_be_code(name):
    with pytest.raises(ConfigError, match=r"cases\[0\]\.name: "):
        load_config({"cases": [{**CASE, "name": name}]})


@pytest.mark.parametrize("name", ["Østerild mast 2", "u19.5", "les_fine-2", 19])
def test_ordinary_names_are_accepted(name):
    assert load_config({"cases": [{**CASE, "name": name}]}).cases[0].name == str(name)


def test_only_cases_is_required_and_an_empty_section_takes_its_defaults():
    config = load_config({"cases": [copy.deepcopy(CASE)], "pod": None})
    assert (config.speeds, config.pod.energy) == ({"19": 19.0}, 0.95)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: str(path.relative_to(ROOT)))
def test_shipped_configs_suit_the_schema_and_survive_freezing(path):
    config = load_config(path)
    jsonschema.validate(yaml.safe_load(path.read_bytes()), yaml.safe_load(schema_text()))
    assert load_config(config.model_dump(mode="json")).model_dump() == config.model_dump()


def test_the_reference_and_the_schema_are_those_of_the_models():
    """If this fails, run `make reference`."""
    assert (ROOT / "config" / "README.md").read_text(encoding="utf-8") == reference_text()
    assert (ROOT / "config" / "schema.json").read_text(encoding="utf-8") == schema_text()


@pytest.mark.parametrize(("results", "store"), [("./out/", "out/pod/a.zarr"), (".", "pod/a.zarr")])
def test_the_results_folder_may_be_spelt_in_any_way(results, store):
    assert Layout(load_config({"cases": [CASE], "results": results}).results).pod("a") == store

"""The public API explains itself, and its examples are true."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
from pydantic import BaseModel

import towerwake
from support import ROOT
from towerwake import analysis, config
from towerwake.ambient.field import Ambient
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel
from towerwake.pod.basis import Basis
from towerwake.snapshots.matrix import Snapshots
from towerwake.turbine.rotor import Turbine
from towerwake.validation.check import Validation

EXPORTED = {
    name: getattr(home, name) for home in (towerwake, analysis, config) for name in home.__all__
}
RETURNED = (Ambient, Basis, Snapshots, TowerModel, Turbine, Validation, WakeModel)
FUNCTIONS = {name: each for name, each in EXPORTED.items() if inspect.isfunction(each)}
CLASSES = [*filter(inspect.isclass, EXPORTED.values()), *RETURNED]
BUILT_BY_USERS = {
    each.__name__: each
    for each in CLASSES
    if each not in RETURNED and not issubclass(each, analysis.Result | Exception)
}
METHODS = {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner in CLASSES
    for name in vars(owner)
    if not name.startswith("_") and inspect.isroutine(getattr(owner, name))
    if callable(getattr(owner, name)) and name not in inspect.get_annotations(owner)
}
CALLABLES = FUNCTIONS | BUILT_BY_USERS | METHODS
WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT / "workflow").with_suffix("").parts)
    for file in sorted((ROOT / "workflow").rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


def section(thing, title):
    """The text under a heading of a NumPy docstring."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def explained(thing):
    """The names in a Parameters section that have a description under them."""
    heads = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n +\S", section(thing, "Parameters"), re.MULTILINE)
    return {name.strip("* ") for head in heads for name in head.split(",")}


def arguments(thing):
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        return set(thing.model_fields)
    return set(inspect.signature(thing).parameters) - {"self"}


@pytest.mark.parametrize("name", CALLABLES)
def test_parameters_section_names_all_arguments_and_no_others(name):
    thing = CALLABLES[name]
    found = explained(thing)
    if name in BUILT_BY_USERS and "keys" in found:  # **keys stands for those of its bases
        found = (found - {"keys"}).union(*map(explained, thing.__bases__))
    assert inspect.getdoc(thing)
    assert found == arguments(thing)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_explains_its_result_and_has_an_example(name):
    function = FUNCTIONS[name]
    if inspect.signature(function).return_annotation is not None:
        assert section(function, "Returns")
    assert ">>> " in section(function, "Examples")


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_print_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_models_bases_and_turbines_print_as_a_few_lines(wake, wake_model):
    slices = [towerwake.ingest(wake.record(0), config.Reading(diameter=wake.diameter), 0.0)]
    summaries = {
        "for 25 m/s": towerwake.build_model([wake_model], 25.0),
        "St = 0.": wake_model,
        "of 4 modes": towerwake.decompose(slices, config.PodSettings(modes=4)),
        "z = 0 m": slices[0],
        "150 m": towerwake.load_turbine("IEA-15-240-RWT"),
    }
    for fact, thing in summaries.items():
        assert fact in repr(thing)
        assert len(repr(thing)) < 800

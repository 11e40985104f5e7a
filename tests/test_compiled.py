"""The cache of compiled kernels is never stale, and never stops a job."""

import importlib
import resource
import sys

import pytest

HEAD = "from typing import NamedTuple\nfrom towerwake.base.compiled import compiled\n"
CALLEE = """
WIDTH = 2.0
class Pair(NamedTuple):
    a: float
    b: float
@compiled
def scaled(x):
    return x * WIDTH
"""
CALLER = """
from made_up_callee import Pair, scaled
@compiled
def kernel(pair):
    return scaled(pair.a)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """run(callee) imports a kernel anew, and gives its result and whether the cache had it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "made_up_caller.py").write_text(HEAD + CALLER)

    def run(callee=CALLEE):
        (tmp_path / "made_up_callee.py").write_text(HEAD + callee)
        importlib.invalidate_caches()
        module = importlib.import_module("made_up_caller")
        value = module.kernel(module.Pair(1.0, 10.0))
        del sys.modules["made_up_caller"], sys.modules["made_up_callee"]
        return value, bool(module.kernel.stats.cache_hits)

    return run


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("WIDTH = 2.0", "WIDTH = 4.0", (4, False)),
        ("x * WIDTH", "x + WIDTH", (3, False)),
        ("a: float\n    b:", "b: float\n    a:", (20, False)),
        ("WIDTH = 2.0", "OTHER = 1  # no kernel uses it\nWIDTH = 2.0", (2, True)),
    ],
)
def test_a_kernel_is_compiled_again_exactly_when_what_it_holds_has_changed(run, old, new, expected):
    assert run() == (2, False)
    assert run(CALLEE.replace(old, new)) == expected


@pytest.mark.parametrize("kept", [0, 500])
def test_a_damaged_cache_is_replaced(run, tmp_path, kept):
    run()
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:kept])
    assert [run(), run()] == [(2, False), (2, True)]


def test_a_full_disk_only_costs_the_cache(run, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        found = run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert found == (2, False)
    assert not list((tmp_path / "__pycache__").iterdir())

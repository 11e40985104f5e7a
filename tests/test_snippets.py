"""Every command and snippet of the pages works after the demo. The tutorial has its own test.

A page's Python runs in one namespace, and each YAML block must suit the config as a part of it. A
run is planned and not made, and a benchmark must exist and know its options.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import matplotlib
import pytest
import yaml

from support import ROOT, run
from towerwake.cli import main
from towerwake.config import Case, load_config

TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = sorted({ROOT / "README.md", *ROOT.glob("docs/*.md")} - {TUTORIAL})
SET_UP = ("cd", "pip", ".", "micromamba", "export")  # what only a reader's own shell can do


def blocks(page, kind):
    return re.findall(rf"(?ms)^```{kind}\n(.*?)^```", page.read_text(encoding="utf-8"))


def pages_with(kind):
    pages = [page for page in PAGES if blocks(page, kind)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def after_the_demo(demo, tmp_path, monkeypatch):
    main(["init", str(tmp_path), "--demo"])
    shutil.copytree(demo / "results", tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("python")
def test_python(page, after_the_demo):
    matplotlib.use("Agg")
    names = {"__name__": "snippet"}
    for number, block in enumerate(blocks(page, "python"), start=1):
        if not shutil.which("openfast") and re.search(r"""solver=.openfast|\.fst["']""", block):
            pytest.skip("this page needs OpenFAST")
        exec(compile(block, f"{page.name}, block {number}", "exec"), names)


@pages_with("yaml")
def test_yaml(page):
    demo = yaml.safe_load((ROOT / "config" / "config.yaml").read_bytes())
    (case,) = demo["cases"]
    for block in blocks(page, "yaml"):
        part = yaml.safe_load(block)
        if part.keys() <= Case.model_fields.keys():
            part = {"cases": [part]}
        if "cases" in part:  # a page may leave out a case's usual keys
            part["cases"] = [each if "volume" in each else case | each for each in part["cases"]]
        whole = {"cases", "wake"} & part.keys()
        base = {"turbine": demo["turbine"], "wind": demo["wind"]} if whole else demo
        load_config(base | part)


@pages_with("sh")
def test_commands(page, after_the_demo):
    commands = re.split(r"\n|&&", "".join(blocks(page, "sh")).replace("\\\n", ""))
    plans = ""
    for words in filter(None, (shlex.split(command, comments=True) for command in commands)):
        if f"$ {shlex.join(words)}\n" in TUTORIAL.read_text(encoding="utf-8") or words[0] in SET_UP:
            continue
        if words[:2] == ["towerwake", "run"]:
            plans += run(after_the_demo, *words[2:], "--dry-run")
        elif words[0] == "towerwake":
            main(words[1:])
        elif words[0] == "make":
            subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)
        elif words[0] == "python":
            source = (ROOT / words[1]).read_text(encoding="utf-8")
            for module in re.findall(r"(?m)^from (\w+) import", source):  # it may share a parser
                source += "".join(map(Path.read_text, ROOT.glob(f"benchmarks/{module}.py")))
            assert [w for w in words if w.startswith("--") and f'"{w}"' not in source] == []
        else:
            assert words[0] == "openfast", f"this test cannot try `{shlex.join(words)}`"
            assert words[-1] in plans

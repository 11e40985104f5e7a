import json
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path

import pytest

from support import snakemake
from towerwake import SyntheticWake


class Page(HTMLParser):
    """The tags and the text of a page, as a parser sees them."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attrs for tag, attrs in self.tags if tag == name]


@dataclass
class Report:
    folder: Path

    @property
    def page(self):
        return Page((self.folder / "index.html").read_text(encoding="utf-8"))

    @property
    def metrics(self):
        text = (self.folder / "metrics.json").read_text(encoding="utf-8")
        return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(scope="session")
def parse():
    return Page


@pytest.fixture(scope="session")
def report_in():
    return lambda results: Report(Path(results) / "report")


@pytest.fixture(scope="session")
def study(once):
    """The folder of a workflow run to the report, with its config in study.yaml."""

    def build(folder):
        wake = SyntheticWake(nx=16, ny=9, steps=768, heights=(0.0, 2.5), modes=6)
        config = {
            "cases": [wake.write(folder / "data", "wake 1")],
            "pod": {"method": "exact", "modes": 6},
            "wind": {"speeds": [24]},
            "output": {"y": [0, 30], "z": [20, 30, 40], "duration": 30, "dt": 0.25},
        }
        snakemake(folder, config, "results/report/index.html")

    return once("report", build)

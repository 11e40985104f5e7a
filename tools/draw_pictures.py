"""Draw docs/images from the results of the demo and of the tutorial: `make pictures`."""

import base64
import io
import re
import sys
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Circle
from PIL import Image

from towerwake import load_config
from towerwake.loads.pooled import read_sweep
from towerwake.report.build import STYLE
from towerwake.report.loads.figures import draw_load_map
from towerwake.report.parts import new_figure
from towerwake.stores.layout import Layout
from towerwake.validation.store import open_validation

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "images"
FROM_THE_TUTORIAL = {  # the beginnings of their captions in its report
    "tutorial-wake": "One instant",
    "tutorial-loads": "The root moment&#39;s DEL",
    "tutorial-resonance": "The tower&#39;s shedding frequency",
}


def front_picture() -> None:
    config = load_config(ROOT / "config" / "config.yaml")
    layout = Layout(str(ROOT / config.results))
    check = open_validation(layout.validation(config.cases[0].name))
    figure = new_figure(9.6, 2.25)
    left, right = figure.subfigures(1, 2, width_ratios=[2.25, 1])
    panels = left.subplots(1, 2, sharey=True)
    titles = "the CFD: velocity across the wind", "a new realisation"
    for axes, title, frames in zip(panels, titles, check.plane.frames, strict=True):
        colours = _wake(axes, check.plane.points, frames[-1], check.origin.diameter)
        axes.set(title=title, xlabel="x (m)")
    panels[0].set_ylabel("y (m)")
    left.colorbar(colours, ax=panels, label="v (m/s)", ticks=[-15, 0, 15], pad=0.02, aspect=14)
    axes = right.subplots()
    draw_load_map(axes, read_sweep(layout.loads_summary, config.loads), channel=0)
    axes.set_title("the blade's flapwise fatigue load")
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=170)
    _save(buffer, "demo")


def _wake(axes: Axes, points: np.ndarray, velocity: np.ndarray, diameter: float) -> ScalarMappable:
    levels = np.linspace(-18.75, 18.75, 26)
    colours = axes.tricontourf(*points.T, velocity[1], levels, cmap="RdBu_r", extend="both")
    axes.add_artist(Circle((0, 0), diameter / 2, facecolor="0.35"))
    axes.set(aspect="equal")
    axes.grid(False)
    return colours


def tutorial_pictures(study: Path) -> None:
    page = (study / "results" / "report" / "index.html").read_text(encoding="utf-8")
    for name, caption in FROM_THE_TUTORIAL.items():
        (data,) = re.findall(rf'base64,([^"]+)" alt="{re.escape(caption)}', page)
        _save(io.BytesIO(base64.b64decode(data)), name)


def _save(image: io.BytesIO, name: str) -> None:
    Image.open(image).convert("RGB").save(PICTURES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with matplotlib.style.context(["default", STYLE]):
        front_picture()
    tutorial_pictures(Path(sys.argv[1]))

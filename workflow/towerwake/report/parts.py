"""What a report is made of. All text is plain: the page escapes it.

Users' text belongs in captions, and not in figures, whose labels are mathtext in one font.
"""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from towerwake.base.arrays import Array

PIXELS_PER_INCH = 130
LONG_CELL = 24  # characters
HALF_WIDTH = 5.0  # inches; two such pictures stand side by side, or one above the other on a phone


@dataclass(frozen=True)
class Picture:
    source: str  # a data URI
    caption: str
    wide: bool = True


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def text_columns(self) -> set[int]:
        """The columns with a long cell of words, which are set flush left and may wrap."""
        return {n for row in self.rows for n, cell in enumerate(row) if n and len(cell) > LONG_CELL}


Block = str | Picture | Table


@dataclass(frozen=True)
class Finding:
    """What the verdict says of one case."""

    headline: str
    groups: Sequence[tuple[str, str, dict[str, str]]]  # a grade, its heading, its metrics' errors
    notes: Sequence[str] = ()  # paragraphs under the headline


@dataclass(frozen=True)
class Section:
    """A heading and its blocks, of which a string is a paragraph."""

    title: str
    blocks: Sequence[Block]
    metrics: dict[str, Any] = field(default_factory=dict)  # merged into metrics.json, key by key
    warnings: Sequence[str] = ()  # repeated in the verdict
    finding: Finding | None = None
    leads: bool = False  # it stands above the verdict, and has no number


def new_figure(width: float = 10, height: float = 3.6) -> Figure:
    """A figure of the given size in inches. It needs no display and no pyplot."""
    return Figure(figsize=(width, height), layout="constrained")


def picture(figure: Figure, caption: str) -> Picture:
    figure.set_dpi(PIXELS_PER_INCH)
    return _embedded(figure, _pixels(FigureCanvasAgg(figure), draw=True), caption, "png")


def animation(
    figure: Figure, frames: int, update: Callable[[int], Sequence[Any]], caption: str
) -> Picture:
    """A loop at ten frames a second. `update(frame)` returns the artists to draw again."""
    figure.set_dpi(90)
    canvas, images = FigureCanvasAgg(figure), []
    canvas.draw()
    for frame in range(frames):
        for artist in update(frame):
            figure.draw_artist(artist)
        images.append(_pixels(canvas, draw=False))
    options = {"save_all": True, "append_images": images[1:], "duration": 100, "method": 1}
    return _embedded(figure, images[0], caption, "webp", quality=70, **options)


def shown_components(values: Array) -> int:
    """How many of (component, ...) values to show: 2 where w is only rounding noise."""
    sizes = np.nanmax(np.abs(values).reshape(len(values), -1), axis=1)
    return 2 if len(sizes) == 3 and sizes[2] <= 1e-6 * sizes.max() else len(sizes)


def verbatim(text: str) -> str:
    """A user's text, whose backticks stay backticks on the page."""
    return text.replace("`", "\\`")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _pixels(canvas: FigureCanvasAgg, draw: bool) -> Image.Image:
    if draw:
        canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _embedded(
    figure: Figure, image: Image.Image, caption: str, kind: str, **options: Any
) -> Picture:
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    source = f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return Picture(source, caption, wide=figure.get_figwidth() > 1.2 * HALF_WIDTH)

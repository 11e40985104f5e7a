"""What a report is made of. All text is plain: the page escapes it."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    source: str  # a data URI
    caption: str


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    """A heading and its blocks, of which a string is a paragraph."""

    title: str
    blocks: Sequence[str | Picture | Table]
    metrics: dict[str, Any] = field(default_factory=dict)  # merged into metrics.json, key by key
    warnings: Sequence[str] = ()  # repeated in the verdict


def new_figure(width: float = 10, height: float = 3.6) -> Figure:
    """A figure of the given size in inches. It needs no display and no pyplot."""
    return Figure(figsize=(width, height), layout="constrained")


def picture(figure: Figure, caption: str) -> Picture:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    return Picture(f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}", caption)

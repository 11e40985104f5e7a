"""Units as solvers and PIV programs spell them, in SI."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal

Quantity = Literal["length", "velocity", "time", "angle"]


def _spelt(sizes: dict[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


def _metric(symbol: str, name: str, size: float) -> dict[str, float]:
    return {f"{symbol}m {name}meter {name}meters {name}metre {name}metres": size}


LENGTHS = _spelt(
    _metric("", "", 1.0)
    | _metric("k", "kilo", 1e3)
    | _metric("d", "deci", 1e-1)
    | _metric("c", "centi", 1e-2)
    | _metric("m", "milli", 1e-3)
    | _metric("u", "micro", 1e-6)
    | {"micron microns": 1e-6, "in inch inches": 0.0254, "ft foot feet": 0.3048}
)
TIMES = _spelt(
    {
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "us microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
        "min minute minutes": 60.0,
        "h hr hour hours": 3600.0,
        "day days": 86400.0,
    }
)
SPEEDS = _spelt({"mps ms": 1.0, "kmh kph": 1 / 3.6, "mph": 0.44704, "kt knot knots": 1852 / 3600})
ANGLES = _spelt({"rad radian radians": 1.0, "deg degree degrees °": math.pi / 180})


@lru_cache(maxsize=1024)
def si_factor(unit: str | float, quantity: Quantity) -> float | None:
    """The size of a unit in m, m/s, s or rad, or None if it has none, as with a pixel."""
    if not isinstance(unit, str):
        return float(unit)
    text = unicodedata.normalize("NFKC", unit).casefold().strip()
    text = text.replace("μ", "u").replace("−", "-")
    if quantity != "velocity":
        return {"length": LENGTHS, "time": TIMES, "angle": ANGLES}[quantity].get(text)
    if text in SPEEDS:
        return SPEEDS[text]
    ratio = re.fullmatch(r"([a-z]+)\s*(?:/|[ _]per[ _]|_)\s*([a-z]+)", text) or re.fullmatch(
        r"([a-z]+?)[\s.*·]*(s|sec|second|ms|min|h|hr)(?:\^|\*\*)?[({]?-1[)}]?", text
    )
    if ratio and ratio[1] in LENGTHS and ratio[2] in TIMES:
        return LENGTHS[ratio[1]] / TIMES[ratio[2]]
    return None


def is_unit(text: str) -> bool:
    """Whether a word after a column's name is its unit."""
    if re.fullmatch(r"(px|pix|pixels?)(/\w+)?", text.casefold()):
        return True
    quantities: tuple[Quantity, ...] = ("length", "velocity", "time", "angle")
    return any(si_factor(text, quantity) for quantity in quantities)

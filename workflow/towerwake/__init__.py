"""Stochastic reduced-order models of the wake behind a wind-turbine tower.

Names load on first use, so that a short job imports only what it needs.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.3.0"

_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {name: home for home, name in re.findall(r"^from (\.\S+) import (\w+)", _STUB, re.M)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("analysis", "config"):
        return import_module(f"towerwake.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'towerwake' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__

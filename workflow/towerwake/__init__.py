"""Stochastic reduced-order models of the wake behind a wind-turbine tower.

Names load on first use, so that a short job imports only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from towerwake.config import load_config as load_config
    from towerwake.errors import TowerwakeError as TowerwakeError
    from towerwake.model.fit import fit as fit
    from towerwake.model.speeds import build_model as build_model
    from towerwake.model.store import open_model as open_model
    from towerwake.model.store import save_model as save_model
    from towerwake.pod.decompose import decompose as decompose
    from towerwake.study import ingest_case as ingest_case
    from towerwake.study import learn as learn
    from towerwake.synthesis.realisation import realise as realise
    from towerwake.synthesis.realisation import write_realisation as write_realisation
    from towerwake.synthetic import SyntheticWake as SyntheticWake

_HOMES = {
    "SyntheticWake": "synthetic",
    "TowerwakeError": "errors",
    "build_model": "model.speeds",
    "decompose": "pod.decompose",
    "fit": "model.fit",
    "ingest_case": "study",
    "learn": "study",
    "load_config": "config",
    "open_model": "model.store",
    "realise": "synthesis.realisation",
    "save_model": "model.store",
    "write_realisation": "synthesis.realisation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'towerwake' has no attribute {name!r}")
    return getattr(import_module(f"towerwake.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""Stochastic reduced-order models of the wake behind a wind-turbine tower.

Names load on first use, so that a short job imports only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from towerwake.ambient.opening import ambient_of as ambient_of
    from towerwake.config import load_config as load_config
    from towerwake.errors import TowerwakeError as TowerwakeError
    from towerwake.export.deck import write_openfast_deck as write_openfast_deck
    from towerwake.export.write import export_realisation as export_realisation
    from towerwake.generator.stepping import WakeGenerator as WakeGenerator
    from towerwake.loads.moments import blade_loads as blade_loads
    from towerwake.model.fit import fit as fit
    from towerwake.model.store import open_fit as open_fit
    from towerwake.model.store import open_model as open_model
    from towerwake.model.store import save_model as save_model
    from towerwake.pod.basis import open_basis as open_basis
    from towerwake.pod.decompose import decompose as decompose
    from towerwake.snapshots.ingest import ingest as ingest
    from towerwake.snapshots.matrix import open_snapshots as open_snapshots
    from towerwake.speeds.build import build_model as build_model
    from towerwake.study import ingest_case as ingest_case
    from towerwake.study import learn as learn
    from towerwake.synthesis.realisation import realise as realise
    from towerwake.synthesis.realisation import write_realisation as write_realisation
    from towerwake.synthetic.rotor import SyntheticRotor as SyntheticRotor
    from towerwake.synthetic.tower import SyntheticWake as SyntheticWake
    from towerwake.turbine.curtain import blade_curtain as blade_curtain
    from towerwake.turbine.load import load_turbine as load_turbine
    from towerwake.validation.check import validate as validate

_HOMES = {
    "SyntheticRotor": "synthetic.rotor",
    "SyntheticWake": "synthetic.tower",
    "TowerwakeError": "errors",
    "WakeGenerator": "generator.stepping",
    "ambient_of": "ambient.opening",
    "blade_curtain": "turbine.curtain",
    "blade_loads": "loads.moments",
    "build_model": "speeds.build",
    "decompose": "pod.decompose",
    "export_realisation": "export.write",
    "fit": "model.fit",
    "ingest": "snapshots.ingest",
    "ingest_case": "study",
    "learn": "study",
    "load_config": "config",
    "load_turbine": "turbine.load",
    "open_basis": "pod.basis",
    "open_fit": "model.store",
    "open_model": "model.store",
    "open_snapshots": "snapshots.matrix",
    "realise": "synthesis.realisation",
    "save_model": "model.store",
    "validate": "validation.check",
    "write_openfast_deck": "export.deck",
    "write_realisation": "synthesis.realisation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("analysis", "config"):
        return import_module(f"towerwake.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'towerwake' has no attribute {name!r}")
    return getattr(import_module(f"towerwake.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

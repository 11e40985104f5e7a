"""A generator's saved state: its plain values, and what ties it to its model."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from towerwake.base.arrays import Array
from towerwake.compat.format_1 import format_1_hash
from towerwake.errors import ConfigError
from towerwake.model.tower import TowerModel

STATE_VERSION = 2
UNUSED = {"origin", "measured", "formula", "notes", "stream_errors", "motion", "name"}


def check_state(state: Mapping[str, Any], model: TowerModel) -> None:
    digest = {1: format_1_hash, STATE_VERSION: model_hash}.get(state.get("version", 0))
    if digest is None:
        raise ConfigError("state: is not from `WakeGenerator.state` of this or an older towerwake")
    if state["model"] != digest(model):
        raise ConfigError("state: was saved with another model, tower or wind")


def model_hash(model: TowerModel) -> str:
    """A hash of the model. Fields at their defaults are skipped, so new ones keep old hashes."""
    digest = hashlib.sha256()

    def add(value: Any) -> None:
        if is_dataclass(value):
            for field in fields(value):
                part = getattr(value, field.name)
                if field.name not in UNUSED and part is not None and part is not field.default:
                    add(part)
        elif isinstance(value, BaseModel):
            digest.update(value.model_dump_json(exclude_defaults=True).encode())
        elif isinstance(value, tuple):
            for part in value:
                add(part)
        elif isinstance(value, str):
            digest.update(value.encode())
        else:
            digest.update(np.asarray(value, "<c8" if np.iscomplexobj(value) else "<f4").tobytes())

    add(model)
    return digest.hexdigest()[:16]


def to_plain(value: Array | int) -> Any:
    """The value for JSON, which has no arrays and no complex numbers."""
    if isinstance(value, int):
        return value
    if np.iscomplexobj(value):
        return {"real": value.real.tolist(), "imag": value.imag.tolist()}
    return value.tolist()


def from_plain(value: Any) -> Any:
    if isinstance(value, dict):
        return np.array(value["real"]) + 1j * np.array(value["imag"])
    return value if isinstance(value, int) else np.array(value)

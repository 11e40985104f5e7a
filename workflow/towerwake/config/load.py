"""Read a config, and say in one line what is wrong with a bad one."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from towerwake.config.base import Section
from towerwake.config.root import Config
from towerwake.errors import ConfigError


def load_config(source: str | os.PathLike[str] | Mapping[str, Any] | Config) -> Config:
    """A checked config from a YAML file or a mapping."""
    if isinstance(source, Config):
        return source
    name, data = (
        ("config", source) if isinstance(source, Mapping) else (source, _yaml(Path(source)))
    )
    try:
        return Config.model_validate(dict(data))
    except ValidationError as error:
        raise ConfigError(f"{name}: {_explain(error.errors(), data)}") from None


def _yaml(path: Path) -> Mapping[str, Any]:
    import yaml

    try:
        data = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(data, dict):
        raise ConfigError(f"{path}: should hold keys and values, `cases` among them")
    return data


def _explain(errors: list[ErrorDetails], data: Mapping[str, Any]) -> str:
    causes: dict[str, list[str]] = {}
    for error in errors:
        causes.setdefault(_key(error, data), []).append(_cause(error))
    # A value that suits no member of a union fails once for each. The deepest failure is the one
    # that the user meant.
    deepest = {
        key: found
        for key, found in causes.items()
        if not any(other.startswith((f"{key}.", f"{key}[")) for other in causes)
    }
    return "; ".join(
        f"{key}: " * bool(key) + ", or ".join(dict.fromkeys(found))
        for key, found in deepest.items()
    )


def _key(error: ErrorDetails, data: Any) -> str:
    """The path as the user wrote it, without pydantic's names for the members of a union."""
    key = ""
    for position, step in enumerate(error["loc"], start=1):
        if isinstance(data, Mapping) and step in data:
            key, data = f"{key}.{step}", data[step]
        elif isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
            key, data = f"{key}[{step}]", data[step]
        elif error["type"] == "missing" and position == len(error["loc"]):
            key += f"[{step}]" if isinstance(step, int) else f".{step}"
    return key.lstrip(".")


def _cause(error: ErrorDetails) -> str:
    kind = error["type"]
    if kind == "missing":
        return "is required"
    if kind == "extra_forbidden":
        wrong = str(error["loc"][-1])
        close = difflib.get_close_matches(wrong.lower(), _known_keys(Section) - {wrong}, n=1)
        return "unknown key" + (f" (did you mean `{close[0]}`?)" if close else "")
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if kind == "too_short":
        return "should not be empty"
    if kind in ("tuple_type", "list_type"):
        return "should be a list"
    if kind in ("model_type", "dict_type"):
        return "should hold keys and values"
    return f"{error['msg'].removeprefix('Input ')} (got {error['input']!r})"


def _known_keys(section: type[Section]) -> set[str]:
    return set(section.model_fields).union(*map(_known_keys, section.__subclasses__()))

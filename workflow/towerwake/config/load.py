"""Read a config, and say in one line what is wrong with a bad one."""

import difflib
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from towerwake.config.base import Section
from towerwake.config.limits import VALUES, check_tree
from towerwake.config.reading import Role
from towerwake.config.root import Config
from towerwake.config.yaml_text import read_yaml
from towerwake.errors import ConfigError

S = TypeVar("S", bound=Section)
DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
SHORT = reprlib.Repr()
SHORT.maxstring = SHORT.maxother = 200
MOST_FAULTS = 40  # that one message names


def load_config(source: str | os.PathLike[str] | Mapping[str, Any] | Config) -> Config:
    """A checked config from a YAML file or a mapping.

    Parameters
    ----------
    source : str, path-like, mapping or Config
        A YAML file, or what one holds. The config reference lists the keys.

    Returns
    -------
    Config
        With every default filled in, but for those that come from a `turbine`.

    Raises
    ------
    TowerwakeError
        It names each wrong key, and what is wrong with it.

    Examples
    --------
    >>> import towerwake as tw
    >>> planes = [{"z": 0, "path": "plane.nc"}]
    >>> case = {"name": "les", "wind_speed": 19, "diameter": 5, "slices": planes}
    >>> tw.load_config({"cases": [case]}).pod.energy
    0.95
    """
    if isinstance(source, Config):
        return source
    name, data = (
        ("config", source) if isinstance(source, Mapping) else (source, read_yaml(Path(source)))
    )
    try:
        check_tree(data, _children, 10 * VALUES.most)  # a mapping may have every default filled in
    except ValueError as error:
        raise ConfigError(f"{name}: {error}") from None
    data = _usual_keys(data, _known_keys(Section) | set(get_args(Role)), name)
    while True:
        try:
            return Config.model_validate(data)
        except ValidationError as error:
            if not sum(_respell(each, data) for each in error.errors()):
                faults = _explain(error.errors()[:MOST_FAULTS], data)
                more = "; and more" * (error.error_count() > MOST_FAULTS)
                raise ConfigError(f"{name}: {faults}{more}") from None


def _children(data: Any) -> Iterable[Any]:
    if isinstance(data, Mapping):
        return data.values()
    return data if isinstance(data, list | tuple) else ()


def checked(section: type[S], **values: Any) -> S:
    """A section from a function's arguments, whose faults read like those of a config."""
    try:
        return section.model_validate(values)
    except ValidationError as error:
        raise ConfigError(_explain(error.errors(), values)) from None


def _usual_keys(data: Any, known: set[str], name: object) -> Any:
    """A copy in which keys such as `Wind Speed` are spelt as the config spells them."""
    if isinstance(data, list | tuple):
        return [_usual_keys(each, known, name) for each in data]
    if not isinstance(data, Mapping):
        return data
    copy = {}
    for key, value in data.items():
        usual = re.sub(r"[ -]+", "_", str(key).strip().lower())
        usual = usual if usual in known and key not in known else key
        if usual in copy:
            raise ConfigError(f"{name}: `{usual}` is given twice")
        copy[usual] = _usual_keys(value, known, name)
    return copy


def _respell(error: ErrorDetails, data: Any) -> bool:
    """Mend a refused choice in capitals, or a number with a decimal comma."""
    steps = list(error["loc"])
    if error["type"] == "union_tag_invalid":
        steps.append(error["ctx"]["discriminator"].strip("'"))
    holder, key = None, None
    for step in steps:
        if _holds(data, step):
            holder, key, data = data, step, data[step]
    if holder is None or not isinstance(data, str):
        return False
    if error["type"] in ("literal_error", "union_tag_invalid"):
        choices = re.findall(r"'([^']*)'", error["msg"].rpartition("expected tags")[2])
        holder[key] = next((c for c in choices if c.lower() == data.strip().lower()), data)
    elif error["type"] == "float_parsing" and not THOUSANDS.fullmatch(data):
        holder[key] = data.replace(",", ".") if DECIMAL_COMMA.fullmatch(data) else data
    return bool(holder[key] != data)


def _holds(data: Any, step: str | int) -> bool:
    if isinstance(data, Mapping):
        return step in data
    return isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)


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
        if _holds(data, step):
            key += f".{step}" if isinstance(data, Mapping) else f"[{step}]"
            data = data[step]
        elif error["type"] == "missing" and position == len(error["loc"]):
            key += f"[{step}]" if isinstance(step, int) else f".{step}"
    return key.lstrip(".")


def _cause(error: ErrorDetails) -> str:
    kind = error["type"]
    if kind == "missing":
        return "is required"
    if kind in ("extra_forbidden", "invalid_key") and str(error["loc"][-1]).isdigit():
        return "is no key; inside { } a comma ends a value, so write decimals with a point"
    if kind == "float_parsing" and THOUSANDS.fullmatch(str(error["input"])):
        return f"the comma in {error['input']} is ambiguous; write a decimal point, or no mark"
    if kind == "extra_forbidden":
        wrong = str(error["loc"][-1])
        close = difflib.get_close_matches(wrong.lower(), _known_keys(Section) - {wrong}, n=1)
        return "unknown key" + (f" (did you mean `{close[0]}`?)" if close else "")
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if error["input"] is None:
        return "has no value; give it one, or remove the key"
    if kind == "too_short":
        return "should not be empty"
    if kind in ("tuple_type", "list_type"):
        return "should be a list"
    if kind in ("model_type", "dict_type"):
        return "should hold keys and values"
    return f"{error['msg'].removeprefix('Input ')} (got {SHORT.repr(error['input'])})"


def _known_keys(section: type[Section]) -> set[str]:
    return set(section.model_fields).union(*map(_known_keys, section.__subclasses__()))

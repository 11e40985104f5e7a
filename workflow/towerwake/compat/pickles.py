"""The `__setstate__` of classes that have changed since a release pickled them."""

from typing import Any

from pydantic import BaseModel


def with_new_keys(section: BaseModel, state: dict[Any, Any]) -> None:
    """A section's later keys get their defaults."""
    defaults = {key: field.default for key, field in type(section).model_fields.items()}
    BaseModel.__setstate__(section, state | {"__dict__": defaults | state["__dict__"]})


def with_uncoupled(spectrum: Any, state: dict[str, Any]) -> None:
    """Format 1 calls a spectrum's `uncoupled` by another name."""
    vars(spectrum).update({"uncoupled": state.get("own"), **state})

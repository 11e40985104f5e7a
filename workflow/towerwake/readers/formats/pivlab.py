"""PIVlab's MAT export, which holds the velocity at each stage of its processing."""

import re
from collections.abc import Mapping
from typing import Any

STAGES = ("original", "filtered", "smoothed")


def with_pivlab_velocity(contents: Mapping[str, Any]) -> tuple[Mapping[str, Any], dict[str, str]]:
    """The variables with u, v and typevector added, and their units.

    Each frame is the validated one, or the original where it was not validated. Smoothing takes
    away turbulence, so it is used only by name.
    """
    if "u_original" not in contents or "u" in contents:
        return contents, {}
    added: dict[str, Any] = {}
    validated = contents.get("u_filtered")
    for name in ("u", "v", "typevector"):
        original, filtered = (contents.get(f"{name}_{stage}") for stage in STAGES[:2])
        if (
            isinstance(original, list)
            and isinstance(filtered, list)
            and isinstance(validated, list)
        ):
            frames = zip(original, filtered, validated, strict=True)
            added[name] = [old if done is None else new for old, new, done in frames]
        else:
            added[name] = original if validated is None or filtered is None else filtered
    units = {}
    if stated := re.fullmatch(r"\[(.+?)\] respectively \[(.+)\]", str(contents.get("units"))):
        speeds = [*"uv", *(f"{name}_{stage}" for name in "uv" for stage in STAGES)]
        units = dict.fromkeys("xy", stated[1]) | dict.fromkeys(speeds, stated[2])
    return {**contents, **added}, units

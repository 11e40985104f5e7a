"""The schema and the reference page, generated from the models: `make reference`."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from towerwake.config.limits import LIMITS
from towerwake.config.root import Config

HEADER = """\
# Config reference

A study's settings are in its `config/config.yaml`, or in the file that `--configfile` names.
Each table below is one section of that file, and an unknown key is an error.
[The demo's config](config.yaml) is one to start from, and `examples/` holds other studies.

`make reference` writes this page and `schema.json` from the models in `workflow/towerwake/config`.
"""
LIMITS_HEADER = """
## Limits

A config that asks for more than this is refused when it is read, before any job runs. To go beyond
the limit on realisations, run several studies with different values of `seed` and `results`.

| What | At most |
|---|---|
"""


def _schema() -> dict[str, Any]:
    """A section is described by its docstring, without the parts that are about Python."""
    schema = Config.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        if "description" in section:
            section["description"] = re.split(r"\n\n\w+\n-{4,}\n", section["description"])[0]
    return schema


def schema_text() -> str:
    return json.dumps(_schema(), indent=1, ensure_ascii=False) + "\n"


def reference_text() -> str:
    schema = _schema()
    tables = "".join(_tables("Top level", "", schema, schema["$defs"], set()))
    limits = "".join(f"| {limit.keys} | {limit.most:,} {limit.what} |\n" for limit in LIMITS)
    return HEADER + tables + LIMITS_HEADER + limits


def _tables(
    title: str, path: str, section: dict[str, Any], known: dict[str, Any], shown: set[str]
) -> Iterator[str]:
    yield f"\n## {title}\n\n{' '.join(section.get('description', '').split())}\n\n"
    yield "| Key | Takes | Default | Meaning |\n|---|---|---|---|\n"
    for key, field in section["properties"].items():
        default = "required" if key in section.get("required", ()) else _default(field)
        meaning = field.get("description") or _summary(known[next(_sections(field))])
        yield f"| `{key}` | {_kind(field)} | {default} | {meaning} |\n"
    for key, field in section["properties"].items():
        for name in _sections(field):
            if name not in shown and "properties" in known[name]:
                shown.add(name)
                yield from _tables(
                    f"{name} (`{path}{key}`)", f"{path}{key}.", known[name], known, shown
                )


def _summary(section: dict[str, Any]) -> str:
    """Its first sentence."""
    return " ".join(section["description"].split()).partition(". ")[0].rstrip(".") + "."


def _sections(field: Any) -> Iterator[str]:
    if isinstance(field, dict):
        if "$ref" in field:
            yield field["$ref"].rpartition("/")[2]
        field = list(field.values())
    if isinstance(field, list):
        for part in field:
            yield from _sections(part)


def _kind(field: dict[str, Any]) -> str:
    if "$ref" in field:
        return next(_sections(field))
    if options := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(_kind(option) for option in options if option.get("type") != "null")
    if "const" in field or "enum" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum") or [field["const"]])
    if "prefixItems" in field:
        return f"{len(field['prefixItems'])} numbers"
    if field.get("type") == "array":
        return f"list of {_kind(field['items'])}"
    kind = str(field.get("type", "any"))
    return {"object": "mapping", "string": "text"}.get(kind, kind)


def _default(field: dict[str, Any]) -> str:
    value = field.get("default")
    return "" if value is None else f"`{value if isinstance(value, str) else json.dumps(value)}`"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "schema.json").write_text(schema_text(), encoding="utf-8")
    (folder / "README.md").write_text(reference_text(), encoding="utf-8")

"""A rule's settings as one string, which changes exactly when its result would."""

import hashlib
import json
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

PACKAGE = Path(__file__).parents[1]
IMPORT = re.compile(r"^\s*from towerwake((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


def settings_json(script: Path, **values: Any) -> str:
    """Sorted JSON of `values` and of the code's digest.

    Snakemake misses changes in most objects, and in any package that a script imports.
    """
    return json.dumps({**values, "code": code_digest(script)}, sort_keys=True, default=_plain)


def files_digest(files: Iterable[Path]) -> str:
    """A digest of sizes and times. Snakemake alone misses a file that an older one has replaced."""
    marks = [(status.st_size, int(status.st_mtime)) for status in map(Path.stat, files)]
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:12]


@cache
def code_digest(script: Path) -> str:
    """A digest of the script and of every module of the package that it can reach."""
    reached, waiting = set(), {script}
    while waiting:
        reached |= waiting
        waiting = {module for file in waiting for module in _imports(file)} - reached
    assets = {asset for file in reached for asset in (file.parent / "assets").glob("*")}
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in reached | assets)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:12]


@cache
def _imports(file: Path) -> set[Path]:
    modules, found = _modules(PACKAGE), set()
    for module, names in IMPORT.findall(file.read_text(encoding="utf-8")):
        found |= {module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))}
    # The package's own file holds only the version and the names of the API.
    return {modules[name] for name in found if name and name in modules}


@cache
def _modules(package: Path) -> dict[str, Path]:
    """Each module's file, by what follows `towerwake` in its name."""
    return {
        "".join(f".{part}" for part in file.relative_to(package).parts)
        .removesuffix(".py")
        .removesuffix(".__init__"): file
        for file in package.rglob("*.py")
    }


def _plain(value: BaseModel) -> Any:
    return value.model_dump(mode="json")

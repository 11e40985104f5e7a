"""A rule's settings as one string, which changes exactly when its result would."""

import ast
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

PACKAGE = Path(__file__).parents[1]
IMPORT = re.compile(r"^\s*from towerwake((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)

Unit = tuple[Path, str]  # a file, and one of its top-level names or "" for all of it


def settings_json(script: Path, **values: Any) -> str:
    """Sorted JSON of `values` and of the code's hash.

    Snakemake misses changes in most objects, and in any package that a script imports.
    """
    return json.dumps({**values, "code": code_digest(script)}, sort_keys=True, default=_plain)


@cache
def code_digest(script: Path) -> str:
    """A hash of the script and of all code of the package that it can reach.

    Every script reaches `config/`, so that counts by its single classes, functions and constants,
    without comments and descriptions. Any other module counts whole, with its `assets/`.
    """
    reached: set[Unit] = set()
    waiting = {(script, "")}
    while waiting:
        reached |= waiting
        waiting = {used for unit in waiting for used in _read(unit)[1]} - reached
    hashes = [_read(unit)[0] for unit in reached]
    hashes += map(_assets_hash, {file.parent / "assets" for file, _ in reached})
    return hashlib.sha256(b"".join(sorted(hashes))).hexdigest()[:12]


@cache
def _read(unit: Unit) -> tuple[bytes, set[Unit]]:
    """The unit's hash, and the units that it uses."""
    file, name = unit
    if not _is_config(file):
        text, used = file.read_text(encoding="utf-8"), set()
    elif name:
        text = _definitions(file).get(name, "")
        used = {(file, word) for word in re.findall(r"\w+", text) if word in _definitions(file)}
    else:
        text, used = "", {(file, word) for word in _definitions(file)}
    return hashlib.sha256(text.encode()).digest(), {*used, *_imports(text)}


def _imports(text: str) -> Iterator[Unit]:
    modules = _modules(PACKAGE)
    for module, names in IMPORT.findall(text):
        for name in re.findall(r"\w+", names):
            if submodule := modules.get(f"{module}.{name}"):
                yield submodule, ""
            # The package's own file holds only the version and the names of the API.
            if module and (file := modules.get(module)):
                yield file, name if _is_config(file) else ""


def _is_config(file: Path) -> bool:
    return file.parent == PACKAGE / "config"


@cache
def _definitions(file: Path) -> dict[str, str]:
    """The code that binds each of a module's top-level names, without its prose."""
    tree, found = ast.parse(file.read_bytes()), defaultdict[str, str](str)
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node, False):
            del node.body[0]
        elif isinstance(node, ast.Call):
            node.keywords = [each for each in node.keywords if each.arg != "description"]
    for statement in tree.body:
        if isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                found[alias.asname or alias.name] = f"from {statement.module} import {alias.name}"
        elif isinstance(statement, ast.ClassDef | ast.FunctionDef):
            found[statement.name] += ast.unparse(statement)
        else:
            for node in ast.walk(statement):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    found[node.id] += ast.unparse(statement)
    return found


@cache
def _assets_hash(folder: Path) -> bytes:
    files = sorted(file for file in folder.glob("*") if file.is_file())
    return b"".join(hashlib.sha256(file.read_bytes()).digest() for file in files)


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

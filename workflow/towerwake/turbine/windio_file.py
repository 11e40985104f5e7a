"""A windIO file as a tree, whose faults name the file and the key."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded, narrowed
from towerwake.errors import DataError

MOST_INCLUDES = 20  # of one file


@dataclass(frozen=True)
class Branch:
    """The data under one key."""

    data: Any
    file: Path
    key: str = ""

    def __str__(self) -> str:
        return f"{self.file}: {self.key}"

    def __contains__(self, key: str) -> bool:
        return isinstance(self.data, dict) and self.data.get(key) is not None

    def __getitem__(self, keys: str) -> "Branch":
        """The branch at a dotted path."""
        first, _, rest = keys.partition(".")
        key = f"{self.key}.{first}".lstrip(".")
        if first not in self:
            raise DataError(f"{self.file}: has no {key}")
        branch = Branch(self.data[first], self.file, key)
        return branch[rest] if rest else branch

    def entries(self) -> list["Branch"]:
        if not isinstance(self.data, list) or not self.data:
            raise DataError(f"{self} should be a list that is not empty")
        return [Branch(each, self.file, f"{self.key}[{n}]") for n, each in enumerate(self.data)]

    def numbers(self) -> Array:
        try:
            values = np.array(self.data, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            values = np.array([])
        if not values.size or not np.isfinite(values).all():
            raise DataError(f"{self} should hold numbers")
        return values

    def number(self) -> float:
        return float(self.numbers()[0])

    def table(self, values: str = "values") -> tuple[Array, Array]:
        """A distribution's `grid` and its values."""
        grid, found = self["grid"].numbers(), self[values].numbers()
        if len(grid) != len(found):
            raise DataError(f"{self[values]} has {len(found)} values on a grid of {len(grid)}")
        return grid, found

    def at(self, grid: Array, values: str = "values") -> Array:
        """A distribution, joined by straight lines."""
        return np.asarray(np.interp(grid, *self.table(values)))


def read_tree(path: Path, files: list[Path]) -> Any:
    """The file's data, with those of any `!include`. Each file read is added to `files`."""

    class Loader(yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader):  # type: ignore[misc]
        """windIO's own loader is written in Python, and takes many times as long."""

    Loader.add_constructor("!include", lambda _, node: read_tree(path.parent / node.value, files))
    if files.count(path) > MOST_INCLUDES:
        raise DataError(f"{path}: includes itself")
    files.append(path)
    try:
        return yaml.load(decoded(narrowed(path.read_bytes())), Loader)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise DataError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None

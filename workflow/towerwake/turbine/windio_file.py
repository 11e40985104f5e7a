"""A windIO file as a tree, whose faults name the file and the key."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from towerwake.base.arrays import Array
from towerwake.base.encoding import decoded, narrowed
from towerwake.errors import DataError
from towerwake.readers.guards import refuse_stand_in
from towerwake.turbine.blade import interpolation_matrix

MOST_INCLUDES = 20  # of one file


@dataclass(frozen=True)
class Branch:
    """The data under one key."""

    data: Any
    file: Path
    key: str = ""

    def __str__(self) -> str:
        return f"{self.file}: {self.key}"

    def __contains__(self, keys: str) -> bool:
        first, _, rest = keys.partition(".")
        given = isinstance(self.data, dict) and self.data.get(first) is not None
        return given and (not rest or rest in self[first])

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
        if isinstance(self.data, bool) or len(values := self.numbers()) > 1:
            raise DataError(f"{self} should be one number")
        return float(values.flat[0])

    def table(self, values: str = "values") -> tuple[Array, Array]:
        """A distribution's `grid` and its values."""
        grid, found = self["grid"].numbers(), self[values].numbers()
        if len(grid) != len(found):
            raise DataError(f"{self[values]} has {len(found)} values on a grid of {len(grid)}")
        if grid.ndim > 1 or (np.diff(grid) < 0).any():
            raise DataError(f"{self['grid']} should ascend")
        return grid, found

    def along(self, values: str = "values") -> tuple[Array, Array]:
        """A distribution of single numbers along a blade or a tower."""
        grid, found = self.table(values)
        if grid[0] < -1e-3 or grid[-1] > 1 + 1e-3:
            raise DataError(f"{self['grid']} should lie between 0 and 1, as shares of the length")
        if found.ndim > 1:
            raise DataError(f"{self[values]} should hold one number for each point of its grid")
        return grid, found

    def at(self, grid: Array, values: str = "values") -> Array:
        """A distribution, joined by straight lines."""
        return np.interp(grid, *self.along(values))

    def point_masses(self, fractions: Array) -> Array:
        """(point,) kg: a beam's `point_mass`, each shared between its two nearest `fractions`."""
        if "point_mass" not in self:
            return np.zeros_like(fractions)
        places, masses = self["point_mass"].along("mass")
        return masses @ interpolation_matrix(places, fractions)


class _Loader(yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader):  # type: ignore[misc]
    """YAML 1.2 as windIO's own loader reads it, which is written in Python and much slower."""

    def construct_yaml_int(self, node: yaml.ScalarNode) -> int | str:
        """In YAML 1.1, 060 is 48 and 1:30 is 90."""
        text = str(node.value)
        return int(text) if text.lstrip("+-").isdigit() else text

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value if isinstance(key.value, str)]
        if len(set(keys)) < len(keys):
            twice = max(keys, key=keys.count)
            raise yaml.MarkedYAMLError(f"{twice} is given twice", node.start_mark)
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_yaml_int)


class _Reanchoring(yaml.composer.Composer, _Loader):
    """YAML lets an anchor be defined again, and PyYAML does not."""

    def __init__(self, text: str) -> None:
        super(yaml.composer.Composer, self).__init__(text)  # past Composer, to the parser
        self.anchors = {}

    def compose_node(self: Any, parent: Any, index: Any) -> Any:
        if not self.check_event(yaml.AliasEvent):
            self.anchors.pop(self.peek_event().anchor, None)
        return super().compose_node(parent, index)


def read_tree(path: Path, files: list[Path]) -> Any:
    """The file's data, with those of any `!include`. Each file read is added to `files`."""
    if files.count(path) > MOST_INCLUDES:
        raise DataError(f"{path}: includes itself")
    refuse_stand_in(path)
    files.append(path)

    def load(base: type) -> Any:
        loader: Any = type("Loader", (base,), {})
        loader.add_constructor("!include", lambda _, at: read_tree(path.parent / at.value, files))
        return yaml.load(decoded(narrowed(path.read_bytes())), loader)

    try:
        try:
            return load(_Loader)
        except yaml.composer.ComposerError:
            return load(_Reanchoring)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise DataError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None

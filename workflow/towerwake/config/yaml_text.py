"""A config file as people save it, without the surprises of YAML 1.1."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from towerwake.base.encoding import decoded, narrowed
from towerwake.base.progress import log
from towerwake.config.limits import DEPTH, FILE_BYTES, VALUES, check_tree
from towerwake.errors import ConfigError


class _Loader(yaml.SafeLoader):
    depth = values = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth, self.values = self.depth + 1, self.values + 1
        if self.depth > DEPTH.most or self.values > VALUES.most:
            limit = DEPTH if self.depth > DEPTH.most else VALUES
            raise ValueError(f"the limit is {limit.most:,} {limit.what}")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_document(self, node: yaml.Node) -> Any:
        check_tree(node, _children, VALUES.most)
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """YAML lets a repeated key replace the first without a word."""
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value != "<<" and key.value in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"`{key.value}` is given twice", key.start_mark
                )
            seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_text(self, node: Any) -> str:
        return str(node.value)

    def construct_number(self, node: Any) -> Any:
        """010 is not 8, nor 1:30 ninety. As text they get their right value, or an error."""
        if re.match(r"[+-]?0\d", node.value) or ":" in node.value:
            return node.value
        whole = node.tag.endswith("int")
        return self.construct_yaml_int(node) if whole else self.construct_yaml_float(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_text)


def read_yaml(path: Path) -> Mapping[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(FILE_BYTES.most + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(raw) > FILE_BYTES.most:
        raise ConfigError(f"{path}: the limit is {FILE_BYTES.most:,} bytes; is this the config?")
    raw = narrowed(raw)
    text = decoded(raw)
    # Text that is pasted from a page may be indented with no-break spaces.
    tidy = re.sub(r"(?m)^[ \xa0]+|(?<=[:,-])\xa0+", lambda blanks: " " * len(blanks[0]), text)
    trailing = r"(?<![ \t\xa0])[ \t\xa0]+(?=\r?$)"
    tidy = re.sub(rf"(?m)(?<=:)\t+|{trailing}|(?<=\S)[ \t]*\t(?=#)", " ", tidy)
    tidy = re.sub(r"(?m)^```\w* *(?=\r?$)", "", tidy)  # and may come with its Markdown fence
    try:
        data = yaml.load(tidy, _Loader)
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: not valid YAML: {_cause(error)}") from None
    except ValueError as error:
        raise ConfigError(f"{path}: {str(error).partition('; use sys.')[0]}") from None
    if not isinstance(data, dict):
        raise ConfigError(f"{path}: should hold keys and values, `cases` among them")
    if text.encode() != raw and not str(data).isascii():
        log.warning(
            "%s: is not UTF-8, so it is read as Windows-1252; if that is wrong, save it as UTF-8",
            path,
        )
    return data


def _children(node: yaml.Node) -> Iterable[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return (part for pair in node.value for part in pair)
    return node.value if isinstance(node, yaml.SequenceNode) else ()


def _cause(error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return " ".join(str(error).split())
    problem = str(error.problem)
    if "'\\t'" in problem:
        problem = "a tab, where YAML takes only spaces"
    elif "escape" in problem or "hexadecimal" in problem:
        problem = "a backslash in double quotes; put a Windows path in single quotes"
    return f"line {error.problem_mark.line + 1}: {problem}"

"""A config file as people save it, without the surprises of YAML 1.1."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from towerwake.base.encoding import decoded, narrowed
from towerwake.base.progress import log
from towerwake.errors import ConfigError


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """YAML lets a repeated key replace the first without a word."""
        keys = [key for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        for number, key in enumerate(keys):
            if key.value != "<<" and key.value in (other.value for other in keys[:number]):
                raise yaml.MarkedYAMLError(
                    None, None, f"`{key.value}` is given twice", key.start_mark
                )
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
        raw = narrowed(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    text = decoded(raw)
    # Text that is pasted from a page may be indented with no-break spaces.
    tidy = re.sub(r"(?m)^[ \xa0]+|(?<=[:,-])\xa0+", lambda blanks: " " * len(blanks[0]), text)
    tidy = re.sub(r"(?m)(?<=:)\t+|[ \t\xa0]+(?=\r?$)|(?<=\S)[ \t]*\t(?=#)", " ", tidy)
    try:
        data = yaml.load(tidy, _Loader)
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: not valid YAML: {_cause(error)}") from None
    if not isinstance(data, dict):
        raise ConfigError(f"{path}: should hold keys and values, `cases` among them")
    if text.encode() != raw and not str(data).isascii():
        log.warning("%s: is not UTF-8, so it is read as Windows-1252", path)
    return data


def _cause(error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return " ".join(str(error).split())
    problem = str(error.problem)
    if "'\\t'" in problem:
        problem = "a tab, where YAML takes only spaces"
    elif "escape" in problem or "hexadecimal" in problem:
        problem = "a backslash in double quotes; put a Windows path in single quotes"
    return f"line {error.problem_mark.line + 1}: {problem}"

"""Read a YAML file as its author meant it.

PyYAML follows YAML 1.1, where `no` is false, `1e-3` is text, `007` is 7 and a repeated key
silently wins. Here keys are always text and values follow YAML 1.2.
ruamel.yaml would not do: it too reads `007` as 7, and keys as numbers.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from epilatent.errors import InputError

MAX_BYTES = 5_000_000
_MAX_VALUES = 2_000_000
_MERGE = "tag:yaml.org,2002:merge"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {  # noqa: RUF012
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"({p})$")) for tag, p in _SCALARS.items()]
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value, deep) for key, value in node.value}


class _StrictLoader(_Loader):
    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(None, None, "a key must be plain text", key.start_mark)
            if key.value in lines and key.tag != _MERGE:
                fault = f"the key '{key.value}' is already on line {lines[key.value]}; keep one"
                raise yaml.MarkedYAMLError(None, None, fault, key.start_mark)
            lines[key.value] = key.start_mark.line + 1
        return node


def read_yaml(path: Path, strict: bool = True) -> Any:
    """Unless `strict`, the last of two equal keys wins."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: a config is at most {MAX_BYTES:,} bytes. Is this the data?")
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot read this config: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path}: the config is not UTF-8 text. Save it as UTF-8.") from None
    return parse_yaml(text, str(path), strict)


def parse_yaml(text: str, source: str, strict: bool = True) -> Any:
    # Text copied from a web page or a mail has these where YAML needs a plain space.
    if odd := re.search(r"(?m)^(?: *|[^#\"'\n]*?(?::|^ *-))[\xa0\u2007\u202f\u3000]", text):
        raise InputError(
            f"{source}, line {text.count(chr(10), 0, odd.end()) + 1}: there is a no-break space, "
            "which looks like a space but is not one to YAML. Replace each with a plain space."
        )
    try:
        loader = (_StrictLoader if strict else _Loader)(text)
        root = loader.get_single_node()
        if root is None:
            return None
        if _expanded_size(root, {}) > _MAX_VALUES:
            raise InputError(f"{source}: its aliases (*name) expand to millions of values.")
        return loader.construct_document(root)
    except RecursionError:
        raise InputError(f"{source}: it nests too deeply, or an alias refers to itself.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = ""
        if "\\t" in str(error.problem):
            hint = " Indent with spaces, not tabs."
        elif "'['" in str(error.problem):
            hint = ' Inside { }, put a key with brackets in quotes: "sensitivity[stool]".'
        raise InputError(f"{source}, line {line}: {error.problem}.{hint}") from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source}: this is not YAML: {str(error).splitlines()[0]}.") from None


def _expanded_size(node: yaml.Node, known: dict[int, int]) -> int:
    if id(node) not in known:
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        values = (child[1] if isinstance(child, tuple) else child for child in children)
        known[id(node)] = 1 + sum(_expanded_size(value, known) for value in values)
    return known[id(node)]

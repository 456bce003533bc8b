"""The `read:` line that settles a problem, ready to paste into the config."""

import json
import re
from dataclasses import dataclass
from typing import Any

from epilatent.config.read import Read

_YAML_WORDS = {"true", "false", "yes", "no", "y", "n", "on", "off", "null"}


@dataclass(frozen=True)
class Fixes:
    read: Read
    setting: str = "read"

    def line(self, **changes: Any) -> str:
        """The whole block, with what it holds already, so that pasting it loses nothing."""
        block = _flow(_merge(self.read.model_dump(exclude_defaults=True), changes))
        if "." in self.setting:
            return f"`{self.setting.rpartition('.')[2]}: {block}` at {self.setting}"
        return f"`{self.setting}: {block}`"

    def as_missing(self, column: str, values: list[str]) -> str:
        return self.line(recode={column: dict.fromkeys(values)})


def _merge(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merge(old.get(key), value) for key, value in new.items()}
    if isinstance(old, list) and isinstance(new, list):
        return old + [item for item in new if item not in old]
    return new


def _flow(value: Any) -> str:
    """One line of YAML, with quotes wherever a loader might take text for something else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    bare = r"[^\W\d]\w*(?:[ .]\w+)*|0|-?[1-9][0-9]*"
    if isinstance(value, str) and re.fullmatch(bare, value) and value.lower() not in _YAML_WORDS:
        return value
    return json.dumps(value, ensure_ascii=False)

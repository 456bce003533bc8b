"""The `read:` line that settles a problem, ready to paste into the config."""

import json
import re
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

from epilatent.config.read import Read

_YAML_WORDS = {"true", "false", "yes", "no", "y", "n", "on", "off", "null"}


class Advice(str):
    """A message, with the change to `read` that it calls for. An error gathers these."""

    changes: dict[str, Any]

    def __new__(cls, message: str, **changes: Any) -> Self:
        advice = super().__new__(cls, message)
        advice.changes = changes
        return advice


@dataclass(frozen=True)
class Fixes:
    read: Read
    setting: str = "read"

    def line(self, *advised: dict[str, Any], **changes: Any) -> str:
        """The whole block, with what it holds already, so that pasting it loses nothing."""
        block = flow(
            reduce(_merge, [*advised, changes], self.read.model_dump(exclude_defaults=True))
        )
        block = _once(block)
        if "." in self.setting:
            return f"`{self.setting.rpartition('.')[2]}: {block}` at {self.setting}"
        return f"`{self.setting}: {block}`"


def _once(block: str) -> str:
    """Columns that are all coded 1 and 2 share one choice, through an anchor."""
    codings = re.findall(r"\{[12]: <choose[^{}]*?[12]: <choose[^{}]*\}", block)
    if len(codings) < 2:
        return block
    plain = "{1: <choose 1 or 0>, 2: <choose 1 or 0>}"
    for coding in (one for one in codings if one.count(":") == 2):
        block = block.replace(coding, "*coding" if "&coding" in block else f"&coding {plain}", 1)
    return block


def _merge(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merge(old.get(key), value) for key, value in new.items()}
    if isinstance(old, list) and isinstance(new, list):
        return old + [item for item in new if item not in old]
    return new


def flow(value: Any) -> str:
    """One line of YAML, with quotes wherever a loader might take text for something else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(k)}: {flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    bare = r"[^\W\d]\w*(?:[ .]\w+)*|0|-?[1-9][0-9]*|<choose [\w .-]+>"
    if isinstance(value, str) and re.fullmatch(bare, value) and value.lower() not in _YAML_WORDS:
        return value
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return json.dumps(value, ensure_ascii=False)

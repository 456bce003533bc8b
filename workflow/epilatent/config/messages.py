"""Pydantic's findings as sentences for the person who wrote the config."""

import re

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from epilatent.config.priors import EVERY_LABEL
from epilatent.errors import suggest

_PLAIN = {
    "missing": "this is required; add it",
    "model_type": "write a map of keys and values here",
    "dict_type": "write a map of keys and values here",
    "tuple_type": "write a list here, as in [1, 2]",
}


def explain(error: ValidationError, place: str) -> str:
    """A line for each fault, with its dotted key after `place`."""
    return "\n".join(dict.fromkeys(_line(fault, place) for fault in error.errors()))


def _line(fault: ErrorDetails, place: str) -> str:
    # Pydantic also lists the branch of a union, such as `list[str]`, which nobody wrote.
    steps = [s for s in fault["loc"] if s != EVERY_LABEL and not re.search(r"^[\w-]+\[", str(s))]
    key = "".join(f" (item {s + 1})" if isinstance(s, int) else f".{s}" for s in steps)
    where = place + (" " + key.lstrip(".") if place.endswith(":") else key)
    value = fault["input"]
    if fault["type"] == "value_error":
        message = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault.get("ctx", {}).get("expected", ""))
        message = f"'{value}' is not a choice. {suggest(str(value), choices)}"
    elif fault["type"] in _PLAIN:
        message = _PLAIN[fault["type"]]
    else:
        message = f"{fault['msg'].replace('Input should', 'this should')}, but it is {value!r:.60}"
    return f"{where.rstrip(': ')}: {message}{'' if message.endswith(('.', '?')) else '.'}"

"""The errors that a user can mend, which are shown without a traceback."""

import sys
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A fault in the config or the data. The message names the place and the fix."""


class GateError(RuntimeError):
    """Results were made and kept, but did not pass their gate."""


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise InputError(
            "On Windows, install and run epilatent inside WSL (`wsl --install` in PowerShell)."
        )


def suggest(name: str, known: Iterable[str], most: int = 20) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    if near := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[near[0]]}'?"
    names = list(by_folded.values())
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:most])}{', …' if len(names) > most else ''}."

"""Executed notebooks among the results. One that a user has edited is set aside, never lost."""

import hashlib
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epilatent.results.atomic import read_json

SIGNATURE = "epilatent_cells"
"""The key, in a notebook's metadata, of `signature` as it was when the notebook was run."""
_UNSIGNED = "106d88c7e38a56f3"
"""Of the report in format 1, which recorded none."""


def signature(notebook: Mapping[str, Any]) -> str:
    """Of the cells' text, so that running a notebook again is no edit."""
    text = "\0".join("".join(cell["source"]) for cell in notebook["cells"])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _is_edited(path: Path) -> bool:
    try:
        notebook = read_json(path)
        return bool(signature(notebook) != notebook["metadata"].get(SIGNATURE, _UNSIGNED))
    except (ValueError, KeyError, TypeError):
        return True


def set_aside_if_edited(path: Path) -> None:
    """As `report.edited-1.ipynb`, in the same folder, where it still runs."""
    if path.is_file() and _is_edited(path):
        names = (path.with_suffix(f".edited-{number}.ipynb") for number in itertools.count(1))
        path.rename(next(name for name in names if not name.exists()))

"""The page that lists every analysis in a results folder."""

import base64
from collections.abc import Sequence
from pathlib import Path

from epilatent.reporting.html import render
from epilatent.results.atomic import read_json, write_text
from epilatent.results.folder import Folder
from epilatent.results.status import recorded_errors


def write_index(results: Path, names: Sequence[str]) -> None:
    """These analyses first, then any that other configs left in the same folder."""
    others = sorted(path.parent.name for path in results.glob("*/findings.json"))
    analyses = []
    for name in dict.fromkeys([*names, *others]):
        folder = Folder(results / name)
        findings = folder / "findings.json"
        analyses.append(
            {
                "name": name,
                "findings": read_json(findings) if findings.exists() else None,
                "report": (folder / "report.html").exists(),
                "figure": _main_figure(folder / "figures"),
                "errors": [error.message for error in recorded_errors(folder)],
            }
        )
    write_text(results / "index.html", render("index", title="Results", analyses=analyses))


def _main_figure(folder: Path) -> dict[str, str] | None:
    try:
        first = read_json(folder / "captions.json")[0]
        png = (folder / f"{first['name']}.png").read_bytes()
    except (OSError, IndexError):
        return None
    return {"png": base64.b64encode(png).decode(), "caption": first["caption"]}

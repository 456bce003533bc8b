"""The names in one analysis's results folder."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from epilatent.results.atomic import remove
from epilatent.results.notebooks import set_aside_if_edited

FORMAT_VERSION = 1
"""Of everything outside `.work`. Raise it with a migration in `results.stored` and a test."""

PRODUCTS = {
    "prepare": ("data_flow.csv",),
    "priors": ("priors.csv",),
    "check": ("findings.json", "summary.csv", "diagnostics.csv", "provenance.json", "draws"),
    "tables": ("tables",),
    "figures": ("figures",),
    "report": ("report.html", "report.ipynb"),
}
"""Step: what it makes for the user to see."""
_SIMULATED = ("planning", "calibration")


@dataclass(frozen=True)
class Folder:
    path: Path

    def __truediv__(self, name: str) -> Path:
        return self.path / name

    @property
    def work(self) -> Path:
        """What one step hands to the next. It is no part of the stored format."""
        return self.path / ".work"

    @property
    def errors(self) -> Path:
        return self.work / "errors"

    def retire(self, keep: Collection[str] = ()) -> list[str]:
        """Move all other results into `outdated`, so that a failure leaves nothing stale."""
        ran = [f"notebooks/{path.stem}" for path in self.path.glob("notebooks/*.ipynb")]
        ran = [name for name in ran if ".edited-" not in name]
        every = [
            *(name + suffix for name in ran for suffix in (".html", ".ipynb")),
            *(name for names in reversed(PRODUCTS.values()) for name in names),
            *_SIMULATED,
        ]
        stale = [name for name in every if name not in keep and (self / name).exists()]
        for name in stale:
            if name.endswith(".ipynb"):
                set_aside_if_edited(self / name)
            retired = self / "outdated" / name
            retired.parent.mkdir(parents=True, exist_ok=True)
            remove(retired)
            with contextlib.suppress(FileNotFoundError):
                (self / name).replace(retired)
        with contextlib.suppress(OSError):
            (self / "notebooks").rmdir()
        return stale

    def drop_outdated(self, target: str) -> None:
        """Once `estimates`, `planning` or `calibration` has new results."""
        for path in self.path.glob("outdated/*"):
            if target == (path.name if path.name in _SIMULATED else "estimates"):
                remove(path)
        with contextlib.suppress(OSError):
            (self / "outdated").rmdir()


def draws_name(cell: int, cells: int, engine: str) -> str:
    """The file under `draws`. Cells count from 1, in the order of `diagnostics.csv`."""
    return f"{engine}.nc" if cells == 1 else f"cell-{cell + 1:0{len(str(cells))}}-{engine}.nc"

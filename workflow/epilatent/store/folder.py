"""The names in one analysis's results folder."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from epilatent.store.atomic import remove

FORMAT_VERSION = 1
"""Of everything outside `.work`. Raise it with a migration in `store.results` and a test."""

_STAGES = (
    ("prepare",),
    ("priors",),
    ("fit",),
    ("check", "tables"),
    ("figures",),
    ("report",),
)
_PRODUCTS = {
    "priors": ("priors.csv",),
    "check": ("findings.json", "summary.csv", "diagnostics.csv", "provenance.json", "draws"),
    "tables": ("tables",),
    "figures": ("figures",),
    "report": ("report.html", "report.ipynb"),
}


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

    def retire_after(self, step: str, index: bool = True) -> None:
        """Move what later steps made into `outdated`, so that a failure leaves nothing stale.

        The workflow's `index` page beside the folder goes too, as it quotes the results.
        """
        stage = next((i for i, steps in enumerate(_STAGES) if step in steps), None)
        if stage is None:
            return
        later = [name for s in _STAGES[stage + 1 :] for n in s for name in _PRODUCTS.get(n, ())]
        if index:
            (self.path.parent / "index.html").unlink(missing_ok=True)
        for name in reversed(later):
            if (self / name).exists():
                (self / "outdated").mkdir(exist_ok=True)
                # Batches start together, and another may have moved it first.
                with contextlib.suppress(OSError):
                    (self / name).replace(self / "outdated" / name)
                remove(self / name)


def draws_name(cell: int, cells: int, engine: str) -> str:
    """The file under `draws`. Cells count from 1, in the order of `diagnostics.csv`."""
    return f"{engine}.nc" if cells == 1 else f"cell-{cell + 1:0{len(str(cells))}}-{engine}.nc"

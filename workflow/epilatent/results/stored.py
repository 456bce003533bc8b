"""Stored results, opened again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from epilatent.errors import InputError, suggest
from epilatent.results.atomic import read_json
from epilatent.results.csv_tables import read_csv
from epilatent.results.folder import FORMAT_VERSION

if TYPE_CHECKING:
    from xarray import DataTree

    from epilatent.results.rebuild import Data


@dataclass(frozen=True, repr=False)
class Results:
    """One analysis. Each part is read when it is first used; docs/results.md describes them."""

    folder: Path
    provenance: dict[str, Any]
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The data frames that `fit` was given."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        return read_csv(self.folder / "summary.csv")

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        return read_csv(self.folder / "diagnostics.csv")

    @cached_property
    def priors(self) -> pd.DataFrame:
        return read_csv(self.folder / "priors.csv")

    @cached_property
    def data_flow(self) -> pd.DataFrame:
        return read_csv(self.folder / "data_flow.csv")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {path.stem: read_csv(path) for path in sorted(self.folder.glob("tables/*.csv"))}

    @cached_property
    def findings(self) -> dict[str, Any]:
        """The verdict, the answer in words, the warnings and the methods."""
        return dict(read_json(self.folder / "findings.json"))

    @property
    def converged(self) -> bool:
        """Whether every fit met the gate, and the engines agree."""
        return not self.findings["failures"]

    @cached_property
    def draws(self) -> "DataTree":
        """The draws for ArviZ, if there is one fit. Otherwise use `draws_of`."""
        return self.draws_of()

    def draws_of(self, cell: dict[str, Any] | None = None, engine: str | None = None) -> "DataTree":
        """One fit's draws, as in `draws_of({"priors.sensitivity": 0.9}, engine="jags")`."""
        import xarray

        path = self.folder / "draws" / self.diagnostics["draws"][self._fit(cell, engine)]
        return xarray.load_datatree(path, engine="h5netcdf")

    def to_arviz(
        self,
        cell: dict[str, Any] | None = None,
        engine: str | None = None,
        *,
        draws: int | None = None,
        data: "Data" = None,
    ) -> "DataTree":
        """One fit with the groups for `az.loo`, `az.compare`, and predictive and prior plots.

        They are worked out from the data, which must be as they were. `draws` is the number kept
        from each chain; `data` says where the data are, if they have moved away from the results.
        """
        from epilatent.results.arviz_groups import with_groups
        from epilatent.results.rebuild import rebuild

        stored, place = self.draws_of(cell, engine), self._fit(cell, engine)
        index = place // len(self.provenance["engines"])
        data = (self.frames or None) if data is None else data
        problem = rebuild(self.folder, self.provenance, self.priors, index, data)
        return with_groups(stored, problem, draws, self.provenance["fits"][place]["seed"])

    def _fit(self, cell: dict[str, Any] | None, engine: str | None) -> int:
        """The row of `diagnostics`."""
        fits = self.diagnostics
        keys = [*self.provenance["grid"], "engine"]
        for key, value in ((cell or {}) | ({"engine": engine} if engine else {})).items():
            if key not in keys:
                raise InputError(f"'{key}' is not an axis of the grid. {suggest(key, keys)}")
            fits = fits[(fits[key] == value) | (fits[key].astype(str) == str(value))]
        if len(fits) != 1:
            raise InputError(
                f"{len(fits)} fits match. Choose one by its {', '.join(keys)}, as they stand in "
                "`diagnostics`: draws_of({axis: value}, engine=...)."
            )
        return int(fits.index[0])

    def __repr__(self) -> str:
        return f"<Results of {self.findings['name']}: {self.findings['verdict']}>"


def load(folder: str | Path) -> Results:
    """Open the results of one analysis, such as `results/zika`."""
    folder = Path(folder)
    if not (folder / "provenance.json").is_file():
        inside = sorted(str(path.parent) for path in folder.glob("*/provenance.json"))
        fix = f"Open one of: {', '.join(inside)}." if inside else "Run the analysis first."
        raise InputError(f"{folder} holds no finished analysis: there is no provenance.json. {fix}")
    try:
        provenance = dict(read_json(folder / "provenance.json"))
    except (ValueError, TypeError):
        provenance = {}
    version = provenance.get("format_version")
    if version != FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        fix = "Upgrade epilatent to open it." if newer else "It is damaged; run the analysis again."
        raise InputError(
            f"{folder / 'provenance.json'} has format_version {version}, and this epilatent "
            f"reads {FORMAT_VERSION}. {fix}"
        )
    return Results(folder.absolute(), provenance)

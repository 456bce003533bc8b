"""The sections of a report, as a notebook shows them. They read the stored results alone."""

import base64
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.reporting.html import block
from epilatent.results.atomic import read_json
from epilatent.results.csv_tables import read_csv
from epilatent.results.stored import load
from epilatent.text import number

MOST_ROWS = 60
_UNFOLDED_ROWS = 16
_ALWAYS_OPEN = ("summary.csv", "priors.csv")
_FLAGS = {"converged": False, "agrees": False, "flagged": True, "conflict": True}


class Section(str):
    """HTML that a notebook displays as such."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/html": str(self), "text/plain": "A section of the report."}


class Report:
    def __init__(self, folder: str | Path) -> None:
        self.results = load(folder)
        self.findings = self.results.findings
        self._figures = read_json(self.results.folder / "figures" / "captions.json")

    def opening(self) -> Section:
        return Section(block("opening", self.findings))

    def answer(self) -> Section:
        return Section(block("answers", self.findings) + self._show_figures("main"))

    def warnings(self) -> Section:
        return Section(block("warnings", self.findings["warnings"]))

    def data_flow(self) -> Section:
        table = self._table("data_flow.csv", "Rows read, dropped and used.")
        return Section(table + block("paragraphs", self.findings["notes"]))

    def priors(self) -> Section:
        return Section(
            self._show_figures("priors")
            + self._table("priors.csv", "Each prior, and the median and 95% interval it implies.")
            + self._table(
                "tables/prior_sensitivity.csv",
                "An estimate leans on the priors if its prior sensitivity is 0.05 or more, or if "
                "its prior is flat and the data do little (shrinkage under 0.5, or likelihood "
                "sensitivity under 0.04).",
            )
        )

    def estimates(self) -> Section:
        captions = {"published": "Our estimates beside the published ones."}
        captions |= self.findings["captions"]
        return Section(
            self._table(
                "summary.csv", "Posterior summaries; lower and upper bound the central 95%."
            )
            + self._show_figures("results")
            + "".join(self._table(f"tables/{name}.csv", text) for name, text in captions.items())
        )

    def checks(self) -> Section:
        return Section(
            self._show_figures("checks")
            + self._table(
                "tables/fit_checks.csv",
                "Posterior predictive checks. The p-values are for one statistic at a time; "
                "flags allow for how many there are.",
            )
            + block("paragraphs", [self.findings["comparison"]])
            + self._table(
                "tables/comparison.csv",
                "Leave-one-out cross-validation: a higher elpd_loo predicts better, as does a "
                "lower DIC. Only cells of one data_set can be compared.",
            )
            or block("paragraphs", ["These checks were turned off."])
        )

    def diagnostics(self) -> Section:
        return Section(
            self._table("diagnostics.csv", "The worst figures of each fit.", first="min_ess_bulk")
            + self._show_figures("diagnostics")
            + self._table(
                "tables/engine_agreement.csv",
                "Differences between engines; z is in Monte Carlo standard errors.",
            )
        )

    def methods(self) -> Section:
        return Section(
            block("paragraphs", self.findings["methods"])
            + block("references", self.findings["references"])
        )

    def _show_figures(self, section: str) -> str:
        shown = []
        for figure in self._figures:
            if figure["section"] == section:
                png = (self.results.folder / "figures" / f"{figure['name']}.png").read_bytes()
                encoded = base64.b64encode(png).decode()
                shown.append(block("figure", encoded, figure["caption"], figure["name"]))
        return "".join(shown)

    def _table(self, name: str, caption: str, first: str | None = None) -> str:
        """A stored table if there is one. A long one is cut, keeping flagged rows."""
        path = self.results.folder / name
        if not path.exists() or (table := read_csv(path)).empty:
            return ""
        flagged = pd.Series(False, table.index)
        for column, bad in _FLAGS.items():
            flagged |= table.get(column, default=not bad) == bad
        if len(table) > MOST_ROWS:
            order = table[first].sort_values(kind="stable").index if first else table.index
            kept = flagged[order].sort_values(ascending=False, kind="stable").index[:MOST_ROWS]
            caption += f" {MOST_ROWS} of {len(table):,} rows."
            table = table.loc[kept]
        # Columns that say nothing here only push the others off the page.
        idle = {"draws", "verdict", *table.columns[table.isna().all()]}
        idle |= {"engine"} if len(self.results.provenance["engines"]) == 1 else set()
        idle |= {"converged"} if self.results.converged else set()
        table = table.drop(columns=list(idle), errors="ignore")
        columns = [(name, dtype.kind in "fi") for name, dtype in table.dtypes.items()]
        cells = zip(*(_formatted(table[name]) for name in table.columns), strict=True)
        rows = list(zip(flagged[table.index], cells, strict=True))
        unfolded = len(rows) <= _UNFOLDED_ROWS or flagged.any() or name in _ALWAYS_OPEN
        return block("table", f"{caption} ({name})", columns, rows, unfolded)


def _formatted(column: pd.Series) -> list[str]:
    name = str(column.name)
    whole = column.dtype.kind in "fi" and ((column.dropna() % 1 == 0).all() or "ess_" in name)

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, float):
            return str(value)
        if "." in name:  # a grid axis
            return f"{value:.10g}"
        if whole:
            return f"{value:,.0f}"
        if name.endswith("hat"):
            return f"{value:.3f}"
        return f"{value:,.1f}" if 100 <= abs(value) < 1e9 else number(value)

    return [text(value) for value in column.tolist()]

"""The sections of a report, as a notebook shows them. They read the stored results alone."""

import base64
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.reporting.html import block, render
from epilatent.results.atomic import read_json
from epilatent.results.csv_tables import read_csv
from epilatent.results.stored import load
from epilatent.text import number, relabelled

MOST_ROWS = 60
_UNFOLDED_ROWS = 16
_MOST_COLUMNS = 8
_HEADINGS = {
    "parameter": "Quantity",
    "sd": "SD",
    "lower": "2.5%",
    "upper": "97.5%",
    "resolved": "Prior",
    "r_hat": "R-hat",
    "max_rhat": "Largest R-hat",
    "min_ebfmi": "Least E-BFMI",
    "p_value": "P-value",
    "elpd_loo": "ELPD",
    "elpd_diff": "ELPD difference",
    "se": "SE",
    "se_diff": "SE of difference",
    "p_loo": "Effective parameters",
    "dic": "DIC",
    "pd": "pD",
    "aic": "AIC",
    "warmup": "Warm-up",
    "max_pareto_k": "Largest Pareto k",
    "high_pareto_k": "Units with a high k",
    "mean_p_infected": "Mean chance of infection",
    **{f"ess_{part}": f"{part.capitalize()} ESS" for part in ("bulk", "tail")},
    **{f"min_ess_{part}": f"Least {part} ESS" for part in ("bulk", "tail")},
    **{f"mcse_{end}": f"MC error of {end}" for end in ("median", "lower", "upper")},
}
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
        caption = "Posterior medians and 95% credible intervals."
        paper = self._table("tables/paper.csv", caption)
        return Section(block("answers", self.findings) + paper + self._show_figures("main"))

    def warnings(self) -> Section:
        lacking = "".join(
            sorted({one for figure in self._figures for one in figure.get("lacking", "")})
        )
        glyphs = (
            f"No font on this system has {lacking[:30]}, so the figures show boxes for them. "
            "Install one, such as Noto Sans, or give those names other `labels`."
        )
        return Section(block("warnings", self.findings["warnings"] + [glyphs] * bool(lacking)))

    def data_flow(self) -> Section:
        table = self._table(
            "data_flow.csv", "The rows of the file that were read, dropped and used."
        )
        understood = block("items", self.findings.get("understood", []))
        return Section(understood + block("paragraphs", self.findings["notes"]) + table)

    def priors(self) -> Section:
        elsewhere = "Any prior that is not listed here is in the program."
        return Section(
            block("paragraphs", [elsewhere] * bool(self.findings.get("listings")))
            + self._show_figures("priors")
            + self._table("priors.csv", "Each prior, and the median and 95% interval it implies.")
            + self._table(
                "tables/prior_sensitivity.csv",
                "An estimate leans on the priors if its prior sensitivity is 0.05 or more, or if "
                "they account for a quarter or more of its variance (its prior share).",
            )
        )

    def estimates(self) -> Section:
        captions = {
            "solutions": "The two solutions, each with its weight.",
            "published": "Our estimates beside the published ones.",
        }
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
                "Leave-one-out cross-validation: a higher expected log predictive density (ELPD) "
                "predicts better, as does a lower DIC. Only cells of one data set can be compared.",
            )
            or block("paragraphs", ["These checks were not made."])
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
            + block("items", self.findings["references"])
            + block("listings", self.findings.get("listings", {}))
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
        axes, stated = list(self.results.provenance["grid"]), self.findings.get("headings", {})
        if name == "priors.csv" and axes:
            table = _priors_once(table, axes)
        if name == "tables/paper.csv" and len(table.columns) > _MOST_COLUMNS:
            table = (
                table.drop(columns="converged")
                .set_index("Quantity")
                .T.rename_axis("Setting")
                .reset_index()
            )
        flagged = pd.Series(False, table.index)
        for column, bad in _FLAGS.items():
            flagged |= table.get(column, default=not bad) == bad
        if len(table) > MOST_ROWS:
            order = table[first].sort_values(kind="stable").index if first else table.index
            kept = flagged[order].sort_values(ascending=False, kind="stable").index[:MOST_ROWS]
            caption += f" {MOST_ROWS} of {len(table):,} rows."
            table = table.loc[kept]
        # Columns that say nothing here only push the others off the page.
        idle = {"draws", "verdict", "written", "pareto_k_limit", *table.columns[table.isna().all()]}
        idle |= {"engine"} if len(self.results.provenance["engines"]) == 1 else set()
        idle |= {"converged"} if self.results.converged else set()
        table = table.drop(columns=list(idle), errors="ignore")
        labels = self.results.provenance["resolved_config"].get("labels", {})
        headings = _HEADINGS | {axis: stated.get(axis, axis) for axis in axes}
        columns = [
            (headings.get(n) or (n[:1].upper() + n[1:]).replace("_", " "), d.kind in "fi")
            for n, d in table.dtypes.items()
        ]

        def in_words(column: str, text: str) -> str:
            said = stated.get(f"{column}={text}") or stated.get(text)
            return said or relabelled(text, labels)

        shown = {n: _formatted(table[n]) for n in table}
        for n in table.select_dtypes(exclude="number"):
            shown[n] = [in_words(str(n), text) for text in shown[n]]
        cells = zip(*shown.values(), strict=True)
        rows = list(zip(flagged[table.index], cells, strict=True))
        unfolded = len(rows) <= _UNFOLDED_ROWS or ("paper" in name and not axes)
        if name == "data_flow.csv":  # one row may stand for many people
            unfolded &= "reason" in table
        return block("table", caption, name, columns, rows, unfolded)


def _priors_once(table: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """Each distinct prior once, beside the settings that decide it."""
    for axis in axes:
        decides = (
            table.groupby([*(one for one in axes if one != axis), "parameter"], dropna=False)[
                "resolved"
            ].transform("nunique")
            > 1
        )
        table = table.assign(**{axis: table[axis].astype(object).where(decides)})
    return table.drop_duplicates([*axes, "parameter", "resolved"]).reset_index(drop=True)


def page(notebook: Any, folder: Path) -> str:
    """The executed report as one page, with its contents. Its text cells are only headings."""
    parts, contents = [], []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            contents.append(cell.source.lstrip("# "))
            parts.append(block("heading", len(contents), contents[-1]))
        parts += [one.get("data", {}).get("text/html", "") for one in cell.get("outputs", ())]
    title = read_json(folder / "findings.json").get("title", folder.name)
    return render("page", title=title, body="".join(parts), contents=contents)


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
        if whole and abs(value) < 1e15:
            return f"{value:,.0f}"
        if name.endswith("hat"):
            return f"{value:.3f}"
        return f"{value:,.1f}".removesuffix(".0") if 100 <= abs(value) < 1e9 else number(value)

    return [text(value) for value in column.tolist()]
